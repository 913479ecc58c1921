"""A cascade as CMSIS-DSP's biquad stages.

CMSIS-DSP holds each stage's output in one word, so the gain is spread until no sine at full scale overflows any, and
none is needlessly small. Powers of two do that exactly. Where the word is too short for it, numerators are rounded.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import floor, log2
from typing import TypeAlias

import numpy as np

from fwl_design.fixed.word import Fixed, odd_part, signed_bits
from fwl_design.response.transfer import Transfer, largest_difference
from fwl_design.structures.description import Biquads

_Polynomial: TypeAlias = tuple[Fraction, ...]
_Section: TypeAlias = tuple[_Polynomial, _Polynomial]

_ONE: _Polynomial = (Fraction(1), Fraction(0), Fraction(0))
_MOST_POST_SHIFT = 7
_LEEWAY = 0.7  # A rounded numerator may be this much smaller than it could be, if its zeros then move less.
_MOST_TRIALS = 2000
_NEGLIGIBLE = 1e-3  # Of the peak. A response that moves less is not worth one more stage.


@dataclass(frozen=True)
class ScaledBiquads:
    """The integers that CMSIS-DSP takes, and the filter that they make."""

    rows: list[list[int]]  # b0, b1, b2, a1, a2 of each stage, with the feedback negated.
    post_shift: int
    transfer: Transfer
    moved: float  # The most that the response differs from the design's, over its peak.


def _exact(word: Fixed) -> _Polynomial:
    """The word as three fractions, padded with zeros."""
    step = Fraction(2) ** -word.fraction_bits
    values = [value * step for value in word.values]
    return (*values, Fraction(0), Fraction(0))[:3]


def _times(polynomial: _Polynomial, factor: Fraction) -> _Polynomial:
    return tuple(value * factor for value in polynomial)


def _transfer(sections: Sequence[_Section]) -> Transfer:
    return Transfer.cascade(1.0, [(np.array(b, dtype=float), np.array(a, dtype=float)) for b, a in sections])


def _original_transfer(biquads: Biquads) -> Transfer:
    return Transfer.cascade(float(biquads.scale.real[0]), [(b.real, a.real) for b, a in biquads.sections])


class _Spreader:
    """Spreads the gain for one word and one postShift. `ceiling` is the most that a stage before the last may give."""

    def __init__(self, biquads: Biquads, bits: int, post_shift: int, ceiling: float) -> None:
        self._bits = bits
        self._post_shift = post_shift
        self._ceiling = ceiling
        self._one = 1 << (bits - 1 - post_shift)  # The integer that stands for 1.
        self._largest_value = Fraction((1 << (bits - 1)) - 1, self._one)
        self._gain = _exact(biquads.scale)[0]
        self._sections = [(_exact(b), _exact(a)) for b, a in biquads.sections]
        self._original = _original_transfer(biquads)

    def _largest_factor_in_word(self, b: _Polynomial) -> float:
        return float(self._largest_value / max(map(abs, b)))

    def _largest_factor(self, before: Sequence[_Section], section: _Section) -> float:
        """The most that a numerator can be multiplied by, given the stage's level and the word."""
        by_level = self._ceiling * (1 + 1e-9) / _transfer([*before, section]).peak()
        return min(by_level, self._largest_factor_in_word(section[0]))

    def _in_word(self, sections: Sequence[_Section], is_exact: bool) -> ScaledBiquads | None:
        """The sections as integers. None unless the word holds every value, and every stage passes something."""
        rows = []
        for b, a in sections:
            values = _times((*b, -a[1], -a[2]), Fraction(self._one))
            row = [int(value) for value in values]
            if tuple(row) != values or not any(row[:3]) or signed_bits(*row) > self._bits:
                return None
            rows.append(row)
        transfer = _transfer(sections)
        moved = 0.0
        if not is_exact:
            moved = largest_difference(transfer, self._original) / self._original.peak()
        return ScaledBiquads(rows, self._post_shift, transfer, moved)

    def holds_feedback(self) -> bool:
        """Whether the word holds every denominator exactly."""
        feedback = [-value * self._one for _, a in self._sections for value in a[1:]]
        return all(value.denominator == 1 for value in feedback) and signed_bits(*map(int, feedback)) <= self._bits

    def _by_powers_of_two(self, sections: Sequence[_Section], owner: int) -> ScaledBiquads | None:
        """Gives each stage a power of two, and the stage numbered `owner` the gain's odd part as well."""
        spread: list[_Section] = []
        gain_left = self._gain
        for index, (b, a) in enumerate(sections[:-1]):
            factor = Fraction(odd_part(self._gain.numerator) if index == owner else 1)
            room = self._largest_factor(spread, (_times(b, factor), a))
            factor *= Fraction(2) ** floor(log2(room))
            if self._nearest(b, factor) != _times(b, factor):
                return None
            spread.append((_times(b, factor), a))
            gain_left /= factor
        b, a = sections[-1]
        return self._in_word([*spread, (_times(b, gain_left), a)], is_exact=True)

    def exact(self) -> ScaledBiquads | None:
        """The very same filter. It gets a stage that only scales, if no numerator has room for the gain."""
        has_odd_part = odd_part(self._gain.numerator) > 1
        for owner in range(len(self._sections) if has_odd_part else 1):
            if scaled := self._by_powers_of_two(self._sections, owner):
                return scaled
        return self._by_powers_of_two([(_ONE, _ONE), *self._sections], owner=0)

    def _nearest(self, b: _Polynomial, factor: Fraction) -> _Polynomial:
        """The numerator times the factor, rounded to the word."""
        return tuple(Fraction(round(value * factor * self._one), self._one) for value in b)

    def _best_factor(self, b: _Polynomial, low: float, high: float) -> Fraction:
        """The factor, from `high` down to `low`, after which rounding changes the numerator's shape least."""
        largest = max(map(abs, b))
        largest_in_steps = largest * self._one
        # Each trial is an integer for the numerator's largest value.
        first = max(floor(high * largest_in_steps), 1)
        end = max(min(floor(low * largest_in_steps), first - 1), first - _MOST_TRIALS, 0)
        trials = np.arange(first, end, -1)
        scaled = trials[:, None] * np.array(b, dtype=float) / float(largest)
        changes = np.abs(scaled - np.rint(scaled)).sum(axis=1) / trials
        return int(trials[changes.argmin()]) / largest_in_steps

    def rounded(self, with_gain_stage: bool) -> ScaledBiquads | None:
        """The filter with rounded numerators.

        A stage of its own can trim the gain finely, which leaves the last numerator free to keep its shape.
        """
        spread: list[_Section] = []
        gain_left = self._gain
        for b, a in self._sections[:-1]:
            largest = self._largest_factor(spread, (b, a))
            factor = self._best_factor(b, _LEEWAY * largest, largest)
            spread.append((self._nearest(b, factor), a))
            gain_left /= factor
        b, a = self._sections[-1]
        if not with_gain_stage:
            return self._in_word([*spread, (self._nearest(b, gain_left), a)], is_exact=False)
        smallest = float(abs(gain_left))
        factor = self._best_factor(b, smallest, min(smallest / _LEEWAY, self._largest_factor_in_word(b)))
        if factor < abs(gain_left):
            return None  # The stage before all others would have to amplify.
        trim = (self._nearest(_ONE, gain_left / factor), _ONE)
        return self._in_word([trim, *spread, (self._nearest(b, factor), a)], is_exact=False)


def scaled_biquads(biquads: Biquads, bits: int) -> ScaledBiquads | None:
    """The cascade in words of this width: exact if they allow. None if they cannot hold it at its levels."""
    # A filter that amplifies needs a smaller input anyway, so its stages may rise as high as its output.
    ceilings = sorted({1.0, max(_original_transfer(biquads).peak(), 1.0)})
    post_shifts = range(_MOST_POST_SHIFT + 1)
    spreaders = [_Spreader(biquads, bits, shift, ceiling) for ceiling in ceilings for shift in post_shifts]
    spreaders = [spreader for spreader in spreaders if spreader.holds_feedback()]
    for spreader in spreaders:
        if exact := spreader.exact():
            return exact
    candidates = []
    for spreader in spreaders:
        for with_gain_stage in (False, True):
            scaled = spreader.rounded(with_gain_stage)
            if scaled is None:
                continue
            if scaled.moved < _NEGLIGIBLE:
                return scaled
            candidates.append(scaled)
    return min(candidates, key=lambda scaled: scaled.moved, default=None)
