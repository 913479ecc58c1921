"""A real-valued cascade as one list of polynomials, and which of their coefficients a search may move."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from fwl_design.arrays import Array
from fwl_design.response.transfer import Transfer

Sections: TypeAlias = Sequence[tuple[Array, Array]]  # The numerator b and the denominator a of each.

# Where the polynomials are in a cascade's list, which runs scale, b, a, b, a, …
SCALE = 0
NUMERATORS = slice(1, None, 2)
DENOMINATORS = slice(2, None, 2)

_WHOLE = 1e-9  # A coefficient this near to an integer is meant to be one.
_LEADING = 0.2  # Of a numerator's largest coefficient. Dividing by a smaller one would make the others large.


def is_denominator(index: int) -> bool:
    """Whether the polynomial at this place in a cascade's list is one."""
    return index != SCALE and index % 2 == 0


def is_constant(b: Array, a: Array) -> bool:
    """Whether a section only scales."""
    return len(b) == len(a) == 1


def are_second_order(sections: Sections) -> bool:
    """Whether no section's order is above 2."""
    return all(len(b) <= 3 and len(a) <= 3 for b, a in sections)


def just_inside(radius: float) -> float:
    """A radius for real-valued poles that leaves them a little room to be rounded."""
    return radius * (1 - 1e-3 * (1 - radius))


def _movable_in_denominator(a: Array, keep_zeros: bool = True) -> Array:
    movable = a != 0 if keep_zeros else np.ones(len(a), dtype=bool)
    movable[0] = False  # The leading 1.
    return np.asarray(movable)


@dataclass(frozen=True)
class Cascade:
    """H = scale · Π B / A, where the scale is a polynomial with one coefficient."""

    polynomials: tuple[Array, ...]
    movable: tuple[Array, ...]  # A flag for each coefficient of each polynomial.
    # The numerators, by index, that follow from other coefficients: each is its matrix times its section's (b, a).
    ties: Mapping[int, Array] = field(default_factory=dict)

    @classmethod
    def of_scale(cls, scale: float, is_movable: bool) -> Cascade:
        """A cascade that has no sections yet."""
        return cls((np.array([scale]),), (np.array([is_movable]),))

    @classmethod
    def direct(cls, b: Array, a: Array, keep_zeros: bool = False) -> Cascade:
        """One section with a fixed scale of 1."""
        b_movable = b != 0 if keep_zeros else np.ones(len(b), dtype=bool)
        return cls((np.ones(1), b, a), (np.array([False]), b_movable, _movable_in_denominator(a, keep_zeros)))

    @classmethod
    def of_sections(cls, sections: Sections, scale: float = 1.0) -> Cascade:
        """The sections with each numerator divided by its first coefficient, which saves a multiplier.

        Coefficients that are then exactly 0, ±1 or ±2 stay so, which keeps zeros on the unit circle there.
        """
        polynomials = []
        movable = []
        for given_b, given_a in sections:
            b = np.trim_zeros(np.asarray(given_b, dtype=float) / given_a[0], "b")
            a = np.trim_zeros(np.asarray(given_a, dtype=float) / given_a[0], "b")
            lead = b[np.argmax(np.abs(b) > _LEADING * np.abs(b).max())]
            b = b / lead
            scale *= lead
            stays = (np.abs(b - np.rint(b)) < _WHOLE) & (np.abs(b) < 2.5)
            polynomials += [np.where(stays, np.rint(b), b), a]
            movable += [~stays, _movable_in_denominator(a)]
        return cls((np.array([scale]), *polynomials), (np.array([True]), *movable))

    def with_all_passes(self, denominators: Sequence[Array]) -> Cascade:
        """This cascade followed by an all-pass section for each denominator."""
        polynomials = list(self.polynomials)
        movable = list(self.movable)
        ties = dict(self.ties)
        for a in denominators:
            ties[len(polynomials)] = np.eye(2 * len(a))[::-1][: len(a)]  # The denominator, reversed.
            polynomials += [a[::-1], a]
            movable += [np.zeros(len(a), dtype=bool), _movable_in_denominator(a)]
        return Cascade(tuple(polynomials), tuple(movable), ties)

    @property
    def scale(self) -> float:
        return float(self.polynomials[SCALE][0])

    @property
    def sections(self) -> Sections:
        return list(zip(self.polynomials[NUMERATORS], self.polynomials[DENOMINATORS], strict=True))

    @property
    def transfer(self) -> Transfer:
        return Transfer.cascade(self.scale, self.sections)

    def expanded(self) -> Cascade:
        """The same filter as one direct form."""
        numerator = self.polynomials[SCALE]
        denominator = np.ones(1)
        for b, a in self.sections:
            numerator = np.convolve(numerator, b)
            denominator = np.convolve(denominator, a)
        return Cascade.direct(numerator, denominator)

    def within(self, radius: float) -> Cascade:
        """The cascade with each section's poles drawn in to just inside the radius."""
        polynomials = [self.polynomials[SCALE]]
        for b, a in self.sections:
            outermost = np.abs(np.roots(a)).max(initial=1e-9)
            shrink = min(just_inside(radius) / outermost, 1)
            polynomials += [b, a * shrink ** np.arange(len(a))]
        return Cascade(tuple(polynomials), self.movable)

    def rescaled(self, scale: float) -> Cascade:
        """The same direct form with this scale at its input."""
        ((b, a),) = self.sections
        return Cascade((np.array([scale]), b * self.scale / scale, a), self.movable)
