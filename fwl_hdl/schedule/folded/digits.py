"""Coefficients as signed digits, for multipliers that are built from adders."""

from collections.abc import Mapping
from functools import lru_cache

from fwl_design.fixed import csd

DIGIT_BITS = 2  # A digit picks one of four multiples of a sample, which takes one four-input LUT for each bit.
_REMEMBERED = 1 << 15  # Every plan of a filter asks for the digits of the same coefficients.


@lru_cache(_REMEMBERED)
def radix4(value: int) -> Mapping[int, int]:
    """The non-zero digits by their place, each −1, 1 or 2. With 0 that makes four values, where Booth's has five."""
    digits = {}
    place = 0
    while value:
        digit = (value + 1) % 4 - 1
        if digit:
            digits[place] = digit
        value = (value - digit) >> DIGIT_BITS
        place += 1
    return digits


@lru_cache(_REMEMBERED)
def in_planes(value: int, plane_bits: int) -> Mapping[int, int]:
    """The non-zero parts of value = Σ part · 2^(plane · plane_bits), by plane. With 0 bits there is one plane."""
    if plane_bits == 0:
        return {0: value}
    if plane_bits == DIGIT_BITS:
        # No two CSD digits are neighbours, so a plane holds at most one, and no other digits are fewer.
        return {exponent // DIGIT_BITS: sign << exponent % DIGIT_BITS for sign, exponent in csd.digits(value)}
    parts: dict[int, int] = {}
    for place, digit in radix4(value).items():
        plane, shift = divmod(place * DIGIT_BITS, plane_bits)
        parts[plane] = parts.get(plane, 0) + (digit << shift)
    return parts
