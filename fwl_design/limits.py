"""Limits on size. docs/spec.md lists them."""

DESIGNED_TAPS = 4096
TELESCOPED_TAPS = 400
GIVEN_TAPS = 16384
IIR_ORDER = 32
LWD_ORDER = 23
POLE_RADIUS = 1 - 1e-6  # Nearer the unit circle, the sums behind the bounds take minutes.
BANDS = 64
PROTOTYPES = 64
COEFFICIENT_BITS = 48
FRACTION_BITS = 96
STORED_FRACTION_BITS = 256  # In a design, where gains and states add to what the spec asks.
STORED_SAMPLE_BITS = 512
INPUT_BITS = 64
OUTPUT_BITS = 160
ATTENUATION_DB = 220
CHANNELS = 256
RATE_CHANGE = 1024
NAME_LENGTH = 64
SPEC_BYTES = 2**20
COEFFICIENT_BYTES = 4 * 2**20
MEMORY_WORDS = 2**22  # Samples in a file that is read whole, such as a .coe file.
MEMORY_BYTES = 128 * 2**20
COMPARED_SAMPLES = 20_000_000
DESIGN_BYTES = 16 * 2**20
