"""The integers of an integrator's numerator B.

B = I + (1 − z^−1) P, where I is the integral gain, and P the proportional and derivative part. I may be many orders
of magnitude smaller than P, so the two are rounded apart, and a move of B is judged against B at each frequency.
"""

from collections.abc import Iterator
from functools import cache
from math import fsum, pi
from typing import NamedTuple

import numpy as np

from fwl_design import limits as size_limits
from fwl_design.arrays import Array
from fwl_design.errors import SpecNotMetError
from fwl_design.fixed import csd
from fwl_design.fixed.word import Fixed, fixed, reduced
from fwl_design.response.transfer import Transfer, highest, on_circle
from fwl_design.spec.tables import Options
from fwl_design.spec.words import WordLimits
from fwl_design.structures.iir.kept import KEPT_BITS

_FLOOR = 0.01  # Of I. Beside a zero on the unit circle, B may move as much as where it is this large.
_LOST = 0.5  # A numerator that moves this much has lost I or P.
_LOW_FREQUENCIES = np.geomspace(1e-16, pi, 330)  # 20 in a decade, from below any corner that floats can hold.


class Numerator(NamedTuple):
    """Integers for B, and the most that they move its complex response, as a share of it."""

    word: Fixed
    move: float


def _proportional_part(b: Array) -> Array:
    return np.array([-fsum(b[index + 1 :]) for index in range(len(b) - 1)])


def _magnitude(b: Array, w: Array) -> Array:
    """|B|, without the cancellation that summing its values would suffer near DC."""
    return np.asarray(np.abs(fsum(b) - np.expm1(-1j * w) * on_circle(_proportional_part(b), w)))


def _roundings(b: Array, fraction_bits: int, limits: WordLimits, is_plain: bool) -> Iterator[Array]:
    """The nearest integers; then those with the nearest I, and with P rounded ever more coarsely."""
    scaled = np.ldexp(b, fraction_bits)
    yield csd.nearest(limits.word(fraction_bits), scaled)
    if is_plain:
        return
    for coarser in range(int(np.abs(scaled).max()).bit_length() + 1):
        part = np.ldexp(np.rint(np.ldexp(_proportional_part(scaled), -coarser)), coarser)
        yield np.diff(part, prepend=-round(fsum(scaled)), append=0)


def _words_by_length(b: Array, limits: WordLimits, is_plain: bool) -> Iterator[Fixed]:
    """For each binary point from the coarsest on, the roundings that fit and still integrate, cheapest first."""
    coarsest = -int(np.frexp(np.abs(b).max())[1])
    finest = coarsest + size_limits.COEFFICIENT_BITS - 1
    if limits.fraction_bits is not None:
        finest = min(finest, limits.fraction_bits)
    for fraction_bits in range(coarsest, finest + 1):
        rows = dict.fromkeys(tuple(map(int, row)) for row in _roundings(b, fraction_bits, limits, is_plain))
        usable = [row for row in rows if sum(row) * fsum(b) > 0 and csd.fits(limits.word(fraction_bits), np.array(row))]
        usable.sort(key=lambda row: sum(map(csd.terms, row)))
        yield from (reduced(fixed(row, fraction_bits)) for row in usable)


def cure_for(limits: WordLimits) -> str:
    """What would let a word hold a numerator better. Without limits, it is already the longest."""
    return "raise the integral gain, or lower the sample rate" if limits == WordLimits() else "allow more bits"


def quantized_numerator(b: Array, allowed_move: float, options: Options, keeps_exact: bool) -> Numerator:
    """The shortest integers that move B by no more than is allowed. In a given word, those that move it least.

    With `keeps_exact`, values that are fixed-point already stay as they are.
    """
    limits = WordLimits.of(options)
    grid = np.union1d(Transfer.cascade(1.0, [(np.ones(1), b)]).grid(0, pi), _LOW_FREQUENCIES)
    floor = _FLOOR * abs(fsum(b))

    @cache
    def judged(word: Fixed) -> Numerator:
        move = highest(lambda w: _magnitude(word.real - b, w) / np.maximum(_magnitude(b, w), floor), grid)
        return Numerator(word, move)

    words = list(_words_by_length(b, limits, is_plain=options.method == "round"))
    exact = next((word for word in words if np.array_equal(word.real, b)), None)
    if keeps_exact and exact and (exact.bits <= KEPT_BITS or not limits.is_open):
        return Numerator(exact, 0.0)
    if limits.is_open and (near := next((word for word in words if judged(word).move <= allowed_move), None)):
        return judged(near)
    nearest = min(map(judged, words), key=lambda numerator: numerator.move, default=None)
    if nearest is None or nearest.move > _LOST:
        raise SpecNotMetError(
            f"With {limits}, no numerator holds both the integral gain of {fsum(b):.3g} a sample and "
            f"values up to {np.abs(b).max():.3g}; {cure_for(limits)}."
        )
    return nearest
