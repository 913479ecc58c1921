"""Limits on size. docs/spec.md lists them."""

DESIGNED_TAPS = 4096
TELESCOPED_TAPS = 400
GIVEN_TAPS = 16384
IIR_ORDER = 32
LWD_ORDER = 23
POLE_RADIUS = 1 - 1e-6  # Nearer the unit circle, the sums behind the bounds take minutes.
BANDS = 64
COEFFICIENT_BITS = 48
FRACTION_BITS = 96
INPUT_BITS = 64
OUTPUT_BITS = 160
ATTENUATION_DB = 220
NAME_LENGTH = 64
SPEC_BYTES = 2**20
DESIGN_BYTES = 16 * 2**20
