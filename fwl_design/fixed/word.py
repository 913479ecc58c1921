"""Integers with a binary point."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import Field, StrictInt

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.record import Record

_STORED_BITS = 128
_StoredInteger: TypeAlias = Annotated[StrictInt, Field(gt=-(2**_STORED_BITS), lt=2**_STORED_BITS)]
StoredFractionBits: TypeAlias = Annotated[
    StrictInt, Field(ge=-limits.STORED_FRACTION_BITS, le=limits.STORED_FRACTION_BITS)
]


def signed_bits(*values: int) -> int:
    """The two's complement width that holds all the values."""
    return max(max(value, ~value).bit_length() for value in values) + 1


def signed_range(bits: int) -> tuple[int, int]:
    """The least and the greatest integer of this two's complement width."""
    half = 1 << (bits - 1)
    return -half, half - 1


def trailing_zeros(value: int) -> int:
    """The factors of two in a value that is not 0."""
    return (value & -value).bit_length() - 1


def odd_part(value: int) -> int:
    """The magnitude without its factors of two; 0 for 0."""
    return abs(value) >> trailing_zeros(value) if value else 0


class Fixed(Record):
    """The numbers values[k] / 2^fraction_bits."""

    values: Annotated[tuple[_StoredInteger, ...], Field(min_length=1)]
    fraction_bits: StoredFractionBits

    @property
    def real(self) -> Array:
        return np.asarray(np.ldexp(np.array(self.values, dtype=float), -self.fraction_bits))

    @property
    def bits(self) -> int:
        return signed_bits(*self.values)


def fixed(values: Iterable[float], fraction_bits: int) -> Fixed:
    """A Fixed from whole numbers of any numeric type. Raises InputError if a design could not store it."""
    integers = tuple(int(value) for value in values)
    bits = signed_bits(0, *integers)
    if abs(fraction_bits) > limits.STORED_FRACTION_BITS or bits > _STORED_BITS:
        raise InputError(
            f"design: a coefficient would need {bits} bits with {fraction_bits} fraction bits, "
            "which is over the limit; bring the filter's gain nearer to 1, or remove fraction_bits"
        )
    return Fixed(values=integers, fraction_bits=int(fraction_bits))


def shifted(word: Fixed, exponent: int) -> Fixed:
    """The numbers times 2^exponent. Only the binary point moves."""
    return fixed(word.values, word.fraction_bits - exponent)


def reduced(word: Fixed, at_least: int = 0) -> Fixed:
    """The same numbers with the fewest fraction bits, but not fewer than `at_least`."""
    most_spare = max(word.fraction_bits - at_least, 0)
    spare = min([most_spare, *(trailing_zeros(value) for value in word.values if value)])
    return fixed((value >> spare for value in word.values), word.fraction_bits - spare)


@dataclass(frozen=True)
class Word:
    """The integers that a coefficient may take, and their binary point."""

    low: int
    high: int
    fraction_bits: int
    max_terms: int | None = None  # Non-zero CSD digits.

    @property
    def step(self) -> float:
        """The real value of the integer 1."""
        return 2.0**-self.fraction_bits


def most_fraction_bits(values: Array, low: int, high: int) -> int:
    """The finest binary point at which the rounded values stay within [low, high]."""
    fraction_bits = int(np.floor(np.log2(max(high, -low) / np.abs(values).max()))) + 1
    while True:
        rounded = np.rint(np.ldexp(values, fraction_bits))
        if low <= rounded.min() and rounded.max() <= high:
            return fraction_bits
        fraction_bits -= 1
