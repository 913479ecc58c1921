"""Canonic signed digits: a number as the fewest signed powers of two."""

from functools import lru_cache
from math import comb

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed.word import Word, trailing_zeros

_LARGEST_TABLE = 4_000_000


def digits(value: int) -> list[tuple[int, int]]:
    """(sign, exponent) of each non-zero digit, lowest first."""
    found = []
    while value:
        exponent = trailing_zeros(value)
        sign = 2 - (value >> exponent & 3)
        found.append((sign, exponent))
        value -= sign << exponent
    return found


def terms(value: int) -> int:
    return (3 * abs(value) ^ abs(value)).bit_count()


def terms_of(values: Array) -> Array:
    size = np.abs(values).astype(np.int64)
    return np.asarray(np.bitwise_count(3 * size ^ size), dtype=np.int64)


def adders(value: int) -> int:
    return max(terms(value) - 1, 0)


def spelled(value: int, fraction_bits: int = 0) -> str:
    """Such as '2^-1 − 2^-4'."""
    parts = [f"{'+' if sign > 0 else '−'} 2^{exponent - fraction_bits}" for sign, exponent in reversed(digits(value))]
    return " ".join(parts).removeprefix("+ ") or "0"


@lru_cache(maxsize=8)
def _sums_of_powers(bits: int, most_terms: int) -> Array:
    powers = 1 << np.arange(bits + 1, dtype=np.int64)
    steps = np.concatenate([[0], powers, -powers])
    values = np.zeros(1, dtype=np.int64)
    for _ in range(most_terms):
        values = np.unique(values[:, None] + steps)
    return values


def allowed_values(word: Word) -> Array | None:
    """The word's integers, sorted, where `max_terms` thins them enough to list; otherwise None."""
    bits = max(word.high, -word.low).bit_length()
    if word.max_terms is None or word.max_terms > bits // 2:
        return None
    if comb(bits, word.max_terms - 1) * 2**word.max_terms * bits > 4 * _LARGEST_TABLE:
        return None
    values = _sums_of_powers(bits, word.max_terms)
    return values[(word.low <= values) & (values <= word.high)]


def fits(word: Word, points: Array) -> Array:
    """For each row: does the word hold all of it?"""
    good = (word.low <= points) & (points <= word.high)
    if word.max_terms is not None:
        good &= terms_of(points) <= word.max_terms
    return np.asarray(good.all(axis=-1))


def _nearest_with_terms(value: float, most_terms: int) -> int:
    total = 0
    for _ in range(most_terms):
        rest = value - total
        if abs(rest) <= 0.5:
            break
        below = 1 << max(int(abs(rest)).bit_length() - 1, 0)
        total += (below if abs(rest) <= 1.5 * below else 2 * below) * (1 if rest > 0 else -1)
    return total


def nearest(word: Word, values: Array) -> Array:
    """Each value, in steps of the word, rounded to an integer that the word holds."""
    values = np.clip(values, word.low, word.high)
    if word.max_terms is None:
        return np.asarray(np.rint(values), dtype=np.int64)
    rounded = [_nearest_with_terms(float(v), word.max_terms) for v in values.ravel()]
    for index, value in enumerate(rounded):
        while not word.low <= value <= word.high or terms(value) > word.max_terms:
            # Rounded up past the limit: keep the limit's leading bits instead.
            size = min(abs(value), word.high if value > 0 else -word.low)
            while terms(size) > word.max_terms:
                size &= size - 1
            value = rounded[index] = size if value > 0 else -size
    return np.array(rounded, dtype=np.int64).reshape(values.shape)
