"""A cascade's coefficients as one vector, and the integers that may stand for them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from fwl_design import limits as size_limits
from fwl_design.arrays import Array
from fwl_design.fixed import csd
from fwl_design.fixed.stability import is_stable, may_be_stable
from fwl_design.fixed.word import Fixed, Word, fixed, most_fraction_bits, reduced, signed_range
from fwl_design.response.transfer import Transfer
from fwl_design.spec.tables import Options, pole_limit
from fwl_design.spec.words import WordLimits
from fwl_design.structures.iir.coefficients import Iir, Section

Sections: TypeAlias = Sequence[tuple[Array, Array]]

_SAME = 1e-9
_FAR_OUTSIDE = 2.0**56  # Of every word, and still an int64.


@dataclass(frozen=True)
class Cascade:
    """Polynomials in the order scale, b, a, b, a, …; and which of their coefficients a search may move."""

    polynomials: tuple[Array, ...]
    movable: tuple[Array, ...]
    mirrors: tuple[int, ...] = ()  # The numerators, by index, that are the next polynomial reversed.

    @classmethod
    def direct(cls, b: Array, a: Array, scale: float = 1.0, keep_zeros: bool = False) -> "Cascade":
        """One section with a fixed scale."""
        b_moves, a_moves = (v != 0 if keep_zeros else np.ones(len(v), dtype=bool) for v in (b, a))
        return cls((np.array([scale]), b, a), (np.zeros(1, dtype=bool), b_moves, a_moves & (np.arange(len(a)) > 0)))

    @classmethod
    def of_sections(cls, sections: Sections, scale: float = 1.0) -> "Cascade":
        """Each numerator is divided by its first coefficient, which saves a multiplier.

        Coefficients that are then exactly 0, ±1 or ±2 stay so, which keeps zeros on the unit circle there.
        """
        polynomials, movable = [], []
        for b, a in sections:
            b, a = (np.trim_zeros(np.asarray(v, dtype=float) / a[0], "b") for v in (b, a))
            lead = b[np.argmax(np.abs(b) > 0.2 * np.abs(b).max())]
            b, scale = b / lead, scale * lead
            whole = (np.abs(b - np.rint(b)) < _SAME) & (np.abs(b) < 2.5)
            polynomials += [np.where(whole, np.rint(b), b), a]
            movable += [~whole, (a != 0) & (np.arange(len(a)) > 0)]
        return cls((np.array([scale]), *polynomials), (np.ones(1, dtype=bool), *movable))

    def with_all_passes(self, denominators: Sequence[Array]) -> "Cascade":
        """With an all-pass section for each denominator."""
        polynomials, movable, mirrors = list(self.polynomials), list(self.movable), list(self.mirrors)
        for a in denominators:
            mirrors.append(len(polynomials))
            polynomials += [a[::-1], a]
            movable += [np.zeros(len(a), dtype=bool), (a != 0) & (np.arange(len(a)) > 0)]
        return Cascade(tuple(polynomials), tuple(movable), tuple(mirrors))

    @property
    def sections(self) -> Sections:
        return list(zip(self.polynomials[1::2], self.polynomials[2::2], strict=True))

    @property
    def transfer(self) -> Transfer:
        return Transfer(((float(self.polynomials[0][0]), tuple(self.sections)),))

    def expanded(self) -> "Cascade":
        """As one direct form."""
        b, a = self.polynomials[0], np.ones(1)
        for numerator, denominator in self.sections:
            b, a = np.convolve(b, numerator), np.convolve(a, denominator)
        return Cascade.direct(b, a)

    def within(self, radius: float) -> "Cascade":
        """With each section's poles drawn in to just inside the radius."""
        polynomials = list(self.polynomials)
        for index, (_, a) in enumerate(self.sections, 1):
            outermost = np.abs(np.roots(a)).max(initial=1e-9)
            polynomials[2 * index] = a * min(radius * (1 - 1e-3 * (1 - radius)) / outermost, 1) ** np.arange(len(a))
        return Cascade(tuple(polynomials), self.movable)

    def rescaled(self, scale: float) -> "Cascade":
        """The same direct form with this scale at its input."""
        (old,), b, a = self.polynomials
        return Cascade((np.array([scale]), b * old / scale, a), self.movable)


def _word(values: Array, limits: WordLimits, at_least: int) -> Word:
    if limits.fraction_bits is not None:
        return limits.word(max(limits.fraction_bits, at_least))
    assert limits.span is not None
    if not values.any():
        return limits.word(max(limits.span[1].bit_length(), at_least))
    return limits.word(max(most_fraction_bits(values, *limits.span), at_least))


def _all_pass_word(a: Array, limits: WordLimits) -> Word:
    """For both polynomials. In the numerator the 1 is a coefficient like any other, so it must fit too."""
    word = _word(a, limits, 0)
    return replace(word, fraction_bits=max(min(word.fraction_bits, most_fraction_bits(a, word.low, word.high)), 0))


class Grid:
    """The integer points near a cascade: one coordinate for each movable coefficient."""

    def __init__(self, cascade: Cascade, limits: WordLimits, options: Options) -> None:
        self.cascade, self._radius, self._limits = cascade, pole_limit(options), limits
        self.words = [self._scale_word(options)]
        for (b, a), moves in zip(cascade.sections, cascade.movable[1::2], strict=True):
            # A numerator with a fixed 1 needs that 1 to be whole.
            self.words += [
                _word(b, limits, -size_limits.FRACTION_BITS if moves[b != 0].all() else 0),
                _word(a[1:], limits, 0),
            ]
        for index in cascade.mirrors:
            self.words[index] = self.words[index + 1] = _all_pass_word(cascade.polynomials[index + 1], limits)
        self._ends = np.cumsum([len(polynomial) for polynomial in cascade.polynomials])
        self._free = np.flatnonzero(np.concatenate(cascade.movable))
        self._owner = np.searchsorted(self._ends, self._free, side="right")
        self.steps = np.array([word.step for word in self.words])[self._owner]
        in_steps = np.concatenate(cascade.polynomials)[self._free] / self.steps
        self.centre = np.clip(in_steps, -_FAR_OUTSIDE, _FAR_OUTSIDE)
        self._low, self._high = (
            np.array([getattr(word, end) for word in self.words])[self._owner] for end in ("low", "high")
        )

    def _scale_word(self, options: Options) -> Word:
        """As long as the others, with a binary point of its own. A free gain gets a long one that is dropped later."""
        scale = self.cascade.polynomials[0]
        if options.scale_fraction_bits is not None and not options.free_gain:
            # Powers of two move into the numerators later, so these bits count from the scale's first.
            exponent = int(np.ceil(np.log2(abs(scale[0])))) if self.cascade.movable[0][0] else 0
            finest = most_fraction_bits(scale * 1.02, *signed_range(size_limits.COEFFICIENT_BITS))
            return WordLimits().word(min(options.scale_fraction_bits - exponent, finest))
        span = self._limits.span or (
            -(4 << max(self._limits.fraction_bits or 0, 0)),
            4 << max(self._limits.fraction_bits or 0, 0),
        )
        limits = WordLimits().with_bits(24) if options.free_gain else WordLimits(span, None, self._limits.max_terms)
        return _word(scale * 1.02, limits, -200)

    @cached_property
    def _base(self) -> Array:
        return np.concatenate(self.cascade.polynomials)

    def polynomials(self, points: Array) -> list[Array]:
        """Each with one row for each point."""
        values = np.tile(self._base, (len(points), 1))
        values[:, self._free] = points * self.steps
        polynomials = np.split(values, self._ends[:-1], axis=1)
        for index in self.cascade.mirrors:
            polynomials[index] = polynomials[index + 1][:, ::-1]
        return polynomials

    def rounded(self) -> Array:
        point = np.zeros(len(self.centre), dtype=np.int64)
        for index, word in enumerate(self.words):
            point[self._owner == index] = csd.nearest(word, self.centre[self._owner == index])
        return point

    def pulled_in(self) -> Array:
        """As `rounded`, but where that puts a pole outside, with the section's poles drawn in until none is."""
        point = self.rounded()
        for index in range(2, len(self.words), 2):
            own, a = self._owner == index, self.cascade.polynomials[index]
            failed = set()  # Most steps round to the same integers, and the exact test is slow.
            for shrink in 2.0 ** -np.arange(40, -0.1, -0.25):
                values = tuple(self.polynomials(point[None])[index][0])
                if values not in failed and is_stable(values, self._radius):
                    break
                failed.add(values)
                inner = a * (1 - shrink) ** np.arange(len(a))
                point[own] = csd.nearest(self.words[index], inner[self.cascade.movable[index]] / self.steps[own])
        return point

    @property
    def denominators(self) -> Array:
        """Which coordinates belong to one."""
        return np.asarray((self._owner > 0) & (self._owner % 2 == 0))

    def with_terms(self, points: Array) -> Array:
        """Each coordinate moved to the nearest value that `max_terms` allows."""
        points = points.copy()
        for index, word in enumerate(self.words):
            if word.max_terms is not None:
                points[:, self._owner == index] = csd.nearest(word, points[:, self._owner == index])
        return points

    def usable(self, points: Array) -> Array:
        """Within the words, not silent, and probably stable."""
        good = np.all((self._low <= points) & (points <= self._high), axis=1)
        for index, (word, values) in enumerate(zip(self.words, self.polynomials(points), strict=True)):
            good &= may_be_stable(values, self._radius) if index and index % 2 == 0 else values.any(axis=1)
            if word.max_terms is not None:
                good &= csd.fits(word, points[:, self._owner == index])
        return np.asarray(good)

    def stored(self, point: Array) -> Iir | None:
        """None unless it is exactly stable and within the words."""
        if not self.usable(point[None])[0]:
            return None
        words: list[Fixed] = [
            reduced(fixed(np.rint(values[0] / word.step), word.fraction_bits), min(word.fraction_bits, 0))
            for word, values in zip(self.words, self.polynomials(point[None]), strict=True)
        ]
        if not all(is_stable(a.values, self._radius) for a in words[2::2]):
            return None
        if not all(
            word.low <= min(b.values) and max(b.values) <= word.high
            for word, b in zip(self.words[1::2], words[1::2], strict=True)
        ):
            return None
        return Iir(
            scale=words[0], sections=tuple(Section(b=b, a=a) for b, a in zip(words[1::2], words[2::2], strict=True))
        )

    def response(self, points: Array, powers: Array) -> tuple[Array, Array]:
        """The whole numerator and denominator of each point. `powers` has z^−k in row k."""
        values = [polynomial @ powers[: polynomial.shape[1]] for polynomial in self.polynomials(points)]
        return values[0] * np.prod(values[1::2], axis=0), np.prod(values[2::2], axis=0)

    def slopes(self, point: Array, powers: Array) -> tuple[Array, Array]:
        """Of the whole numerator and denominator, with one column for each coordinate."""
        values = [polynomial[0] @ powers[: polynomial.shape[1]] for polynomial in self.polynomials(point[None])]
        slopes = np.zeros((2, powers.shape[1], len(point)), dtype=complex)
        for owner in np.unique(self._owner):
            below = int(owner > 0 and owner % 2 == 0)
            others = [v for k, v in enumerate(values) if k != owner and (k > 0 and k % 2 == 0) == below]
            columns = np.flatnonzero(self._owner == owner)
            power = self._free[columns] - (self._ends[owner - 1] if owner else 0)
            slopes[below][:, columns] = (np.prod(others, axis=0) * powers[power]).T * self.steps[columns]
            if owner - 1 in self.cascade.mirrors:
                others = [v for k, v in enumerate(values) if k != owner - 1 and (k == 0 or k % 2)]
                mirrored = powers[len(self.cascade.polynomials[owner]) - 1 - power]
                slopes[0][:, columns] = (np.prod(others, axis=0) * mirrored).T * self.steps[columns]
        return slopes[0], slopes[1]
