"""Canonic signed digits: a number as the fewest signed powers of two, which are its terms."""

from functools import lru_cache
from math import comb

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed.word import Word, trailing_zeros

_MOST_SUMS = 16_000_000  # That listing a word's allowed values may take.


def digits(value: int) -> list[tuple[int, int]]:
    """The sign and the exponent of each non-zero digit, lowest first."""
    nonzero = []
    while value:
        exponent = trailing_zeros(value)
        starts_run_of_ones = (value >> exponent) & 0b11 == 0b11
        sign = -1 if starts_run_of_ones else 1
        nonzero.append((sign, exponent))
        value -= sign << exponent
    return nonzero


def terms(value: int) -> int:
    """The number of non-zero digits. 3n and n differ in one bit for each."""
    size = abs(value)
    return ((3 * size) ^ size).bit_count()


def terms_of(values: Array) -> Array:
    """`terms` for each element of an array."""
    sizes = np.abs(values).astype(np.int64)
    return np.asarray(np.bitwise_count((3 * sizes) ^ sizes), dtype=np.int64)


def adders(value: int) -> int:
    """The adders that multiply by this constant, without any sharing."""
    return max(terms(value) - 1, 0)


def spelled(value: int, fraction_bits: int = 0) -> str:
    """The digits of value / 2^fraction_bits as text, such as '2^-1 − 2^-4'."""
    parts = []
    for sign, exponent in reversed(digits(value)):
        operator = "+" if sign > 0 else "−"
        parts.append(f"{operator} 2^{exponent - fraction_bits}")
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
    if comb(bits, word.max_terms - 1) * 2**word.max_terms * bits > _MOST_SUMS:
        return None
    values = _sums_of_powers(bits, word.max_terms)
    return values[(word.low <= values) & (values <= word.high)]


def fits(word: Word, points: Array) -> Array:
    """For each row of integers, whether the word holds all of them."""
    is_allowed = (word.low <= points) & (points <= word.high)
    if word.max_terms is not None:
        is_allowed &= terms_of(points) <= word.max_terms
    return np.asarray(is_allowed.all(axis=-1))


def _nearest_with_terms(value: float, most_terms: int) -> int:
    """Keeps adding the power of two that is nearest to what is left."""
    total = 0
    for _ in range(most_terms):
        rest = value - total
        if abs(rest) <= 0.5:
            break
        below = 1 << max(int(abs(rest)).bit_length() - 1, 0)
        power = below if abs(rest) <= 1.5 * below else 2 * below
        total += power if rest > 0 else -power
    return total


def _within_word(value: int, word: Word, most_terms: int) -> int:
    """The value; or, if it was rounded up past the word's limit, the leading bits of that limit."""
    size = min(abs(value), word.high if value > 0 else -word.low)
    while terms(size) > most_terms:
        size &= size - 1  # Clears the lowest bit that is set.
    return size if value > 0 else -size


def nearest(word: Word, values: Array) -> Array:
    """Each value, which is in steps of the word, rounded to an integer that the word holds."""
    values = np.clip(values, word.low, word.high)
    if word.max_terms is None:
        return np.asarray(np.rint(values), dtype=np.int64)
    rounded = [_nearest_with_terms(float(value), word.max_terms) for value in values.ravel()]
    held = [_within_word(value, word, word.max_terms) for value in rounded]
    return np.array(held, dtype=np.int64).reshape(values.shape)
