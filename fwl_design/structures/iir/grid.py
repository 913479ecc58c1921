"""The integers that may stand for a cascade's coefficients.

A *point* has one integer for each movable coefficient, in steps of its polynomial's word. `powers` is always a matrix
with z^−k in row k, and a column for each frequency.
"""

from dataclasses import replace

import numpy as np

from fwl_design import limits as size_limits
from fwl_design.arrays import Array
from fwl_design.fixed import csd
from fwl_design.fixed.stability import is_stable, may_be_stable
from fwl_design.fixed.word import Fixed, Word, fixed, most_fraction_bits, reduced, signed_range
from fwl_design.spec.tables import Options, pole_limit
from fwl_design.spec.words import WordLimits
from fwl_design.structures.iir.cascade import DENOMINATORS, NUMERATORS, SCALE, Cascade, is_denominator
from fwl_design.structures.iir.coefficients import Iir, Section

_FAR_OUTSIDE = 2.0**56  # Of every word, and still an int64.
_SCALE_ROOM = 1.02  # The scale's word leaves it this much room to grow.
_FREE_SCALE_BITS = 24
_ROWS_IN_CACHE = 8
_BIQUAD_COEFFICIENTS = 5
_COARSEST_SCALE = -200  # Fraction bits.
_SHRINKS = 2.0 ** -np.arange(40, -0.1, -0.25)  # The shares by which poles are drawn in, from hardly at all to wholly.


def _word(values: Array, limits: WordLimits, least_fraction_bits: int) -> Word:
    """The word with the finest binary point at which the limits hold these values."""
    if limits.fraction_bits is not None:
        fraction_bits = limits.fraction_bits
    else:
        assert limits.span is not None
        low, high = limits.span
        fraction_bits = most_fraction_bits(values, low, high) if values.any() else high.bit_length()
    return limits.word(max(fraction_bits, least_fraction_bits))


def _tied_words(b: Array, a_word: Word, tie: Array, limits: WordLimits) -> tuple[Word, Word]:
    """The words of a tied numerator and of its denominator, which is coarse enough for the numerator to be exact."""
    b_word = _word(b, limits, least_fraction_bits=0)
    b_bits = max(min(b_word.fraction_bits, most_fraction_bits(b, b_word.low, b_word.high)), 0)
    shares = np.abs(tie[:, len(b) :])
    spare_bits = -int(np.log2(shares[shares > 0].min(initial=1)))
    a_bits = max(min(a_word.fraction_bits, b_bits - spare_bits), 0) if shares.any() else a_word.fraction_bits
    return replace(b_word, fraction_bits=b_bits), replace(a_word, fraction_bits=a_bits)


def _scale_word(cascade: Cascade, limits: WordLimits, options: Options) -> Word:
    """A word as long as the others, with a binary point of its own."""
    largest = cascade.polynomials[SCALE] * _SCALE_ROOM
    if options.exact_dc and not cascade.movable[SCALE][0]:  # It is the gain at DC.
        return _word(largest, WordLimits().with_bits(size_limits.COEFFICIENT_BITS), _COARSEST_SCALE)
    if options.free_gain:  # It is dropped later, so it may as well be long.
        return _word(largest, WordLimits().with_bits(_FREE_SCALE_BITS), _COARSEST_SCALE)
    if options.scale_fraction_bits is not None:
        # Powers of two move into the numerators later, so these bits count from the scale's first.
        is_movable = cascade.movable[SCALE][0]
        exponent = int(np.ceil(np.log2(abs(cascade.scale)))) if is_movable else 0
        finest = most_fraction_bits(largest, *signed_range(size_limits.COEFFICIENT_BITS))
        return WordLimits().word(min(options.scale_fraction_bits - exponent, finest))
    four = 4 << max(limits.fraction_bits or 0, 0)  # Given only a binary point, the others reach about ±4.
    return _word(largest, WordLimits(limits.span or (-four, four), max_terms=limits.max_terms), _COARSEST_SCALE)


def _words(cascade: Cascade, limits: WordLimits, options: Options) -> list[Word]:
    """The word of each polynomial."""
    words = [_scale_word(cascade, limits, options)]
    for (b, a), b_movable in zip(cascade.sections, cascade.movable[NUMERATORS], strict=True):
        has_fixed_values = not b_movable[b != 0].all()  # They are whole numbers, which the word must hold exactly.
        words.append(_word(b, limits, least_fraction_bits=0 if has_fixed_values else -size_limits.FRACTION_BITS))
        words.append(_word(a[1:], limits, least_fraction_bits=0))
    for index, tie in cascade.ties.items():
        words[index : index + 2] = _tied_words(cascade.polynomials[index], words[index + 1], tie, limits)
    return words


def _in_word(values: Array, word: Word) -> Fixed:
    """Values that are whole steps of the word, without the fraction bits that they do not need."""
    return reduced(fixed(np.rint(values / word.step), word.fraction_bits), at_least=min(word.fraction_bits, 0))


def _holds(word: Word, polynomial: Fixed) -> bool:
    is_in_range = word.low <= min(polynomial.values) and max(polynomial.values) <= word.high
    return is_in_range and bool(csd.fits(word, np.array(polynomial.values)))


def _product(polynomials: list[Array], powers: Array) -> Array:
    """The product of the polynomials at each frequency. Each has a row for each point."""
    parts = powers.view(float)  # A real product is several times faster than a mixed one.
    shared = np.ones(powers.shape[1], dtype=complex)
    varying = []
    for rows in polynomials:
        if (rows == rows[0]).all():
            shared *= rows[0] @ powers[: rows.shape[1]]
        else:
            varying.append(rows)
    product = np.tile(shared, (len(polynomials[0]), 1))
    for first in range(0, len(product), _ROWS_IN_CACHE):
        block = slice(first, first + _ROWS_IN_CACHE)
        for rows in varying:
            product[block] *= (rows[block] @ parts[: rows.shape[1]]).view(complex)
    return product


class Grid:
    """The integer points near one cascade."""

    def __init__(self, cascade: Cascade, limits: WordLimits, options: Options) -> None:
        self.cascade = cascade
        self.words = _words(cascade, limits, options)
        self._radius = pole_limit(options)

        # All polynomials, end to end.
        self._coefficients = np.concatenate(cascade.polynomials)
        self._starts = np.cumsum([0] + [len(polynomial) for polynomial in cascade.polynomials[:-1]])
        # For each coordinate of a point: its place among those coefficients, and the index of its polynomial.
        self._places = np.flatnonzero(np.concatenate(cascade.movable))
        self._owners = np.searchsorted(self._starts, self._places, side="right") - 1

        self.steps = np.array([word.step for word in self.words])[self._owners]
        self._low = np.array([word.low for word in self.words])[self._owners]
        self._high = np.array([word.high for word in self.words])[self._owners]
        self.in_denominator = np.array([is_denominator(owner) for owner in self._owners], dtype=bool)
        # The real-valued cascade itself, in the coordinates of the points.
        self.centre = np.clip(self._coefficients[self._places] / self.steps, -_FAR_OUTSIDE, _FAR_OUTSIDE)

    @property
    def biquad_coordinates(self) -> list[Array]:
        """The coordinates of each section that has some, and no more than a biquad."""
        numbers = (self._owners + 1) // 2  # The scale's is 0.
        sections = [np.flatnonzero(numbers == number) for number in np.unique(numbers) if number]
        return [coordinates for coordinates in sections if len(coordinates) <= _BIQUAD_COEFFICIENTS]

    def polynomials(self, points: Array) -> list[Array]:
        """The real coefficients of each polynomial, with one row for each point."""
        values = np.tile(self._coefficients, (len(points), 1))
        values[:, self._places] = points * self.steps
        polynomials = np.split(values, self._starts[1:], axis=1)
        for index, tie in self.cascade.ties.items():
            polynomials[index] = np.hstack(polynomials[index : index + 2]) @ tie.T
        return polynomials

    def polynomials_at(self, point: Array) -> list[Array]:
        """The real coefficients of each polynomial at one point."""
        return [rows[0] for rows in self.polynomials(point[None])]

    def rounded(self) -> Array:
        """The point that is nearest to the cascade."""
        point = np.zeros(len(self.centre), dtype=np.int64)
        for index, word in enumerate(self.words):
            point[self._owners == index] = csd.nearest(word, self.centre[self._owners == index])
        return point

    def _pull_in(self, point: Array, index: int) -> None:
        """Draws in the poles of one denominator until its rounded coefficients are stable."""
        a = self.cascade.polynomials[index]
        coordinates = self._owners == index
        unstable = set()  # Most steps round to the same integers, and the exact test is slow.
        for shrink in _SHRINKS:
            values = tuple(self.polynomials_at(point)[index])
            if values not in unstable and is_stable(values, self._radius):
                return
            unstable.add(values)
            shrunk = a * (1 - shrink) ** np.arange(len(a))
            in_steps = shrunk[self.cascade.movable[index]] / self.steps[coordinates]
            point[coordinates] = csd.nearest(self.words[index], in_steps)

    def pulled_in(self) -> Array:
        """As `rounded`, but where that puts a pole outside, with the section's poles drawn in until none is."""
        point = self.rounded()
        for index in range(len(self.words))[DENOMINATORS]:
            self._pull_in(point, index)
        return point

    def with_terms(self, points: Array) -> Array:
        """The points with each coordinate moved to the nearest value that `max_terms` allows."""
        points = points.copy()
        for index, word in enumerate(self.words):
            if word.max_terms is not None:
                points[:, self._owners == index] = csd.nearest(word, points[:, self._owners == index])
        return points

    def usable(self, points: Array) -> Array:
        """For each point, whether it is within the words, passes something, and is probably stable."""
        is_usable = np.all((self._low <= points) & (points <= self._high), axis=1)
        for index, (word, values) in enumerate(zip(self.words, self.polynomials(points), strict=True)):
            is_usable &= may_be_stable(values, self._radius) if is_denominator(index) else values.any(axis=1)
            if word.max_terms is not None:
                is_usable &= csd.fits(word, points[:, self._owners == index])
        return np.asarray(is_usable)

    def stored(self, point: Array) -> Iir | None:
        """The filter at a point. None unless it is exactly stable and within the words."""
        if not self.usable(point[None])[0]:
            return None
        stored = [_in_word(values, word) for values, word in zip(self.polynomials_at(point), self.words, strict=True)]
        sections = []
        for b, b_word, a in zip(stored[NUMERATORS], self.words[NUMERATORS], stored[DENOMINATORS], strict=True):
            # `usable` has not seen the numerator's fixed values.
            if not _holds(b_word, b) or not is_stable(a.values, self._radius):
                return None
            sections.append(Section(b=b, a=a))
        return Iir(scale=stored[SCALE], sections=tuple(sections))

    def response(self, points: Array, powers: Array) -> tuple[Array, Array]:
        """The whole numerator and the whole denominator, with a row for each point and a column for each frequency."""
        polynomials = self.polynomials(points)
        numerator = _product([polynomials[SCALE], *polynomials[NUMERATORS]], powers)
        return numerator, _product(polynomials[DENOMINATORS], powers)

    def slopes(self, point: Array, powers: Array) -> tuple[Array, Array]:
        """The derivatives of the whole numerator and of the whole denominator, with a column for each coordinate."""
        values = [polynomial @ powers[: len(polynomial)] for polynomial in self.polynomials_at(point)]

        def cofactor(index: int) -> Array:
            """The product of the other polynomials on the same side of the fraction."""
            same_side = [other for other in range(len(values)) if is_denominator(other) == is_denominator(index)]
            return np.asarray(np.prod([values[other] for other in same_side if other != index], axis=0))

        numerator, denominator = np.zeros((2, powers.shape[1], len(point)), dtype=complex)
        for index in np.unique(self._owners):
            columns = np.flatnonzero(self._owners == index)
            delays = self._places[columns] - self._starts[index]
            side = denominator if is_denominator(index) else numerator
            if index not in self.cascade.ties:
                side[:, columns] = (cofactor(index) * powers[delays]).T * self.steps[columns]
            b_index = index - 1 if is_denominator(index) else index
            if (tie := self.cascade.ties.get(b_index)) is not None:
                moves = tie[:, self._places[columns] - self._starts[b_index]].T @ powers[: len(tie)]
                numerator[:, columns] = (cofactor(b_index) * moves).T * self.steps[columns]
        return numerator, denominator
