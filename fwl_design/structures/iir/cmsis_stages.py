"""A cascade as CMSIS-DSP's biquad stages.

CMSIS-DSP holds each stage's output in one word, so the gain is spread until no sine at full scale overflows any, and
none is needlessly small. Powers of two do that exactly. Where the word is too short for it, numerators are rounded.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import floor, log2, pi
from typing import TypeAlias

import numpy as np

from fwl_design.fixed.word import Fixed, odd_part, signed_bits
from fwl_design.response.transfer import Transfer, distinct, highest
from fwl_design.structures.coefficients import Iir, transfer_of

_Polynomial: TypeAlias = tuple[Fraction, ...]
_Section: TypeAlias = tuple[_Polynomial, _Polynomial]

_ONE: _Polynomial = (Fraction(1), Fraction(0), Fraction(0))
_MOST_POST_SHIFT = 7
_LEEWAY = 0.7  # A rounded numerator may be this much smaller than it could be, if its zeros then move less.
_MOST_TRIALS = 2000
_NEGLIGIBLE = 1e-3  # Of the peak. A response that moves less is not worth one more stage.


@dataclass(frozen=True)
class Stages:
    rows: list[list[int]]  # b0, b1, b2, a1, a2 of each, with the feedback negated.
    post_shift: int
    transfer: Transfer
    moved: float  # The most that the response differs from the design's, over its peak.


def _exact(word: Fixed) -> _Polynomial:
    return (*(value * Fraction(2) ** -word.fraction_bits for value in word.values), *_ONE[1:])[:3]


def _times(polynomial: _Polynomial, factor: Fraction) -> _Polynomial:
    return tuple(value * factor for value in polynomial)


def _transfer(sections: Sequence[_Section]) -> Transfer:
    return Transfer(((1.0, tuple((np.array(b, dtype=float), np.array(a, dtype=float)) for b, a in sections)),))


class _Spreader:
    """For one word and one postShift. `ceiling` is the most that a stage before the last may give."""

    def __init__(self, iir: Iir, bits: int, post_shift: int, ceiling: float) -> None:
        self._bits, self._post_shift, self._ceiling = bits, post_shift, ceiling
        self._one = 1 << bits - 1 - post_shift
        self._largest = Fraction((1 << bits - 1) - 1, self._one)
        self._gain = _exact(iir.scale)[0]
        self._sections = [(_exact(section.b), _exact(section.a)) for section in iir.sections]
        self._original = transfer_of(iir)

    def _most(self, before: Sequence[_Section], section: _Section) -> float:
        """The largest factor for a numerator, by the stage's level and by the word."""
        by_level = self._ceiling * (1 + 1e-9) / _transfer([*before, section]).peak()
        return min(by_level, float(self._largest / max(map(abs, section[0]))))

    def _stages(self, sections: Sequence[_Section], is_exact: bool) -> Stages | None:
        """None unless every value fits the word."""
        values = [_times((*b, -a[1], -a[2]), Fraction(self._one)) for b, a in sections]
        rows = [[int(value) for value in row] for row in values]
        if list(map(tuple, rows)) != values or not all(
            any(row[:3]) and signed_bits(*row) <= self._bits for row in rows
        ):
            return None
        transfer, moved = _transfer(sections), 0.0
        if not is_exact:
            grid = distinct(np.concatenate([transfer.grid(0, pi), self._original.grid(0, pi)]))
            moved = highest(lambda w: np.abs(transfer(w) - self._original(w)), grid) / self._original.peak()
        return Stages(rows, self._post_shift, transfer, moved)

    def holds_feedback(self) -> bool:
        feedback = [-value * self._one for _, a in self._sections for value in a[1:]]
        return all(value.denominator == 1 for value in feedback) and signed_bits(*map(int, feedback)) <= self._bits

    def _by_powers_of_two(self, sections: Sequence[_Section], owner: int) -> Stages | None:
        """Each stage gets a power of two, and the owner the gain's odd part as well."""
        spread: list[_Section] = []
        rest = self._gain
        for index, (b, a) in enumerate(sections[:-1]):
            factor = Fraction(odd_part(self._gain.numerator) if index == owner else 1)
            factor *= Fraction(2) ** floor(log2(self._most(spread, (_times(b, factor), a))))
            if self._nearest(b, factor) != _times(b, factor):
                return None
            spread.append((_times(b, factor), a))
            rest /= factor
        b, a = sections[-1]
        return self._stages([*spread, (_times(b, rest), a)], is_exact=True)

    def exact(self) -> Stages | None:
        """With a stage that only scales, if no numerator has room for the gain."""
        owners = range(len(self._sections) if odd_part(self._gain.numerator) > 1 else 1)
        for owner in owners:
            if stages := self._by_powers_of_two(self._sections, owner):
                return stages
        return self._by_powers_of_two([(_ONE, _ONE), *self._sections], owner=0)

    def _nearest(self, b: _Polynomial, factor: Fraction) -> _Polynomial:
        return tuple(Fraction(round(value * factor * self._one), self._one) for value in b)

    def _best_factor(self, b: _Polynomial, low: float, high: float) -> Fraction:
        """The one, from `high` down to `low`, after which rounding changes the numerator's shape least."""
        lead = max(map(abs, b)) * self._one
        top = max(floor(high * lead), 1)
        steps = np.arange(top, max(min(floor(low * lead), top - 1), top - _MOST_TRIALS, 0), -1)
        scaled = steps[:, None] * np.array(b, dtype=float) / float(max(map(abs, b)))
        return int(steps[(np.abs(scaled - np.rint(scaled)).sum(axis=1) / steps).argmin()]) / lead

    def rounded(self, with_gain_stage: bool) -> Stages | None:
        """A stage of its own can trim the gain finely, which leaves the last numerator free to keep its shape."""
        spread: list[_Section] = []
        rest = self._gain
        for b, a in self._sections[:-1]:
            most = self._most(spread, (b, a))
            factor = self._best_factor(b, _LEEWAY * most, most)
            spread.append((self._nearest(b, factor), a))
            rest /= factor
        b, a = self._sections[-1]
        if not with_gain_stage:
            return self._stages([*spread, (self._nearest(b, rest), a)], is_exact=False)
        size = float(abs(rest))
        factor = self._best_factor(b, size, min(size / _LEEWAY, float(self._largest / max(map(abs, b)))))
        if factor < abs(rest):
            return None  # The stage before all others would have to amplify.
        trim = self._nearest(_ONE, rest / factor), _ONE
        return self._stages([trim, *spread, (self._nearest(b, factor), a)], is_exact=False)


def stages_of(iir: Iir, bits: int) -> Stages | None:
    """Exact if the word allows. None if it cannot hold the feedback, or a numerator at its level."""
    # A filter that amplifies needs a smaller input anyway, so its stages may rise as high as its output.
    ceilings = sorted({1.0, max(transfer_of(iir).peak(), 1.0)})
    spreaders = [_Spreader(iir, bits, shift, ceiling) for ceiling in ceilings for shift in range(_MOST_POST_SHIFT + 1)]
    spreaders = [spreader for spreader in spreaders if spreader.holds_feedback()]
    for spreader in spreaders:
        if exact := spreader.exact():
            return exact
    rounded = []
    for spreader in spreaders:
        for with_gain_stage in (False, True):
            stages = spreader.rounded(with_gain_stage)
            if stages and stages.moved < _NEGLIGIBLE:
                return stages
            rounded += [stages] if stages else []
    return min(rounded, key=lambda stages: stages.moved, default=None)
