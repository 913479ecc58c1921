"""Quantizing a real-valued cascade into a reloadable core's one word, with the usual lattice search."""

from dataclasses import replace
from functools import partial

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.errors import SpecNotMetError
from fwl_design.fixed.word import fixed
from fwl_design.record import updated
from fwl_design.response.measure import measure, shortfall
from fwl_design.response.tolerance import FAR, Tolerance
from fwl_design.response.transfer import Transfer
from fwl_design.search.budget import Budget
from fwl_design.spec.data import coefficient_precision
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.target import Target
from fwl_design.spec.words import WordLimits
from fwl_design.structures.coefficients import transfer_of
from fwl_design.structures.iir.cascade import Cascade, Sections
from fwl_design.structures.iir.coefficients import ONE, Iir, Section
from fwl_design.structures.iir.given import move_note, moved
from fwl_design.structures.iir.objective import Objective
from fwl_design.structures.iir.quantizer import Quantizer, better
from fwl_design.structures.iir.reload_levels import PASSING_SECTION, levelled
from fwl_design.structures.outcome import Outcome
from fwl_design.structures.reloading import Room

_BIQUAD = 3  # The coefficients of one polynomial.
_NEAR = 0.005  # Of its peak. A response that moves less is good enough where no limit is set.
_EXACT = 1e-12  # Of a numerator's largest coefficient.


def _tie(b: Array, a: Array) -> Array | None:
    """How a numerator follows from (b, a), where rounding must not spoil an all-pass section or a zero at DC."""
    size = np.abs(b).max()
    if len(b) == len(a) > 1 and np.abs(b - a[::-1]).max() <= _EXACT * size:
        return np.eye(2 * len(a))[::-1][: len(a)]
    if len(b) > 1 and abs(b.sum()) <= _EXACT * size:
        tie = np.eye(len(b), len(b) + len(a))
        tie[-1] = -tie[:-1].sum(axis=0)
        return tie
    return None


def _start(sections: Sections) -> Cascade:
    """The sections as a search's start. Every coefficient that is not 0 may move, and the scale stays 1."""
    polynomials = [np.ones(1)]
    movable = [np.zeros(1, dtype=bool)]
    ties = {}
    for b, a in sections:
        b_movable = b != 0
        if (tie := _tie(b, a)) is not None:
            ties[len(polynomials)] = tie
            b_movable &= tie[:, : len(b)].any(axis=0)
        polynomials += [b, a]
        movable += [b_movable, (a != 0) & (np.arange(len(a)) > 0)]
    return Cascade(tuple(polynomials), tuple(movable), ties)


def _word_of(room: Room) -> WordLimits:
    """The core's word, without its lowest value, which could not be negated."""
    largest = 2 ** (room.coefficient_bits - 1) - 1
    return WordLimits((-largest, largest), room.fraction_bits)


def largest_coefficient(room: Room) -> float:
    """The highest value that the core's word holds."""
    return room.reach - 2.0**-room.fraction_bits


def longer(room: Room, bits: int) -> Room:
    """The same core with this many bits, all of the further ones behind the binary point."""
    return updated(room, coefficient_bits=bits, fraction_bits=room.fraction_bits + bits - room.coefficient_bits)


def _share(tolerance: Tolerance, iir: Iir) -> float:
    return tolerance.share(transfer_of(iir))


class Fit:
    """The search for one real-valued cascade, and what it is held to: bands, a tolerance, or its own response."""

    def __init__(self, spec: FilterSpec, sections: Sections, room: Room, budget: Budget) -> None:
        self._spec = spec
        self._original = original = Transfer.cascade(1.0, sections)
        self._tolerance = Tolerance.of(spec, original)
        target = Target.of(spec) if spec.band else None
        self._target = target if target and (target.is_mask or not spec.coefficients) else None
        self._budget = budget
        self._sections = levelled(sections, largest_coefficient(room), room.max_gain)
        starts = [_start(self._sections)]
        self._goal = 1.0
        if self._target:
            self._quantizer = Quantizer.for_target(self._target, starts, spec.design, budget)
            self._goal = 1.0 if self._target.is_mask else np.inf
        elif tolerance := self._tolerance:
            objective = Objective.within(tolerance)
            share = partial(_share, tolerance)
            self._quantizer = Quantizer(starts, objective, share, spec.design, budget, by_sections=True)
        else:
            self._quantizer = self._staying_near(starts[0])
            self._goal = coefficient_precision(spec.data)
        self._least_goal = self._goal if self._target or self._tolerance else _NEAR

    def _staying_near(self, start: Cascade) -> Quantizer:
        original = start.transfer
        distance = partial(moved, original, original.peak())
        objective = Objective.staying_near(original)
        return Quantizer([start], objective, distance, self._spec.design, self._budget, by_sections=True)

    def _each_alone(self, word: WordLimits) -> Iir | None:
        """Each section near to its own response, if that is good enough. Its integers then depend on no other."""
        sections: list[Section] = []
        for section in self._sections:
            best = self._staying_near(_start([section])).best(word, goal=_EXACT)
            if best is None:
                return None
            sections += best.iir.sections
        iir = Iir(scale=ONE, sections=tuple(sections))
        is_enough = self._quantizer.error_of(iir) <= self._least_goal
        return iir if is_enough else None

    def _all_together(self, word: WordLimits) -> Iir | None:
        """The best integers found, where sections may make up for each other."""
        best = self._quantizer.best(word, goal=_EXACT)
        if best and best.error > self._goal:
            # A descent on the grid can pass a point that is good enough, on its way to one that is worse off the grid.
            best = better(best, self._quantizer.best(word, self._goal))
        return best.iir if best else None

    def _bits_for(self, goal: float, room: Room, least_bits: int) -> int | None:
        for bits in range(least_bits, limits.PACKET_WORD_BITS + 1):
            best = self._quantizer.best(_word_of(longer(room, bits)), goal)
            if best and best.error <= goal:
                return bits
        return None

    def enough_bits(self, room: Room) -> int | None:
        """The fewest bits, from the core's on, with which the filter is found to be good enough."""
        return self._bits_for(self._goal, room, room.coefficient_bits)

    def _more_bits(self, room: Room) -> int | None:
        return self._bits_for(self._least_goal, room, room.coefficient_bits + 1)

    def _cure(self, room: Room) -> str:
        if bits := self._more_bits(room):
            return f"A core with design.coefficient_bits = {bits} would do."
        return f"Even {limits.PACKET_WORD_BITS} bits would be too few for it."

    def outcome(self, room: Room) -> Outcome:
        """The best integers in the core's word. Raises SpecNotMetError if they miss a limit that the spec sets."""
        word = _word_of(room)
        iir = (None if self._target else self._each_alone(word)) or self._all_together(word)
        if iir is None:
            raise SpecNotMetError(f"With the core's {word}, no stable filter was found. {self._cure(room)}")
        notes: tuple[str, ...] = ()
        if self._target and self._quantizer.error_of(iir) > self._goal:
            missed = shortfall(self._target, measure(self._target, transfer_of(iir)))
            raise SpecNotMetError(f"With the core's {word}, the mask is missed: {missed}. {self._cure(room)}")
        if self._tolerance:
            notes = (self._tolerance.note(transfer_of(iir), word, partial(self._more_bits, room)),)
        elif self._spec.coefficients:
            notes = (move_note(moved(self._original, self._original.peak(), iir), self._spec.design),)
        baseline = self._quantizer.baseline(word, None)
        baseline = baseline if self._target else replace(baseline, error=None)
        return Outcome(_in_core(iir, room), baseline=baseline, notes=notes)

    def check_near(self, outcome: Outcome, room: Room) -> None:
        """Raises SpecNotMetError if the word has made another filter of one for which the spec sets no limit."""
        if self._target or self._spec.design.tolerance_db:
            return
        assert isinstance(outcome.coefficients, Iir)
        move = moved(self._original, self._original.peak(), outcome.coefficients)
        if move > FAR:
            raise SpecNotMetError(
                f"With the core's {_word_of(room)}, the response would move by {move:.0%} of its peak. "
                f"{self._cure(room)}"
            )


def _in_core(iir: Iir, room: Room) -> Iir:
    """The filter with all the core's sections and coefficients. Those to spare pass their input on."""

    def in_word(values: Array) -> tuple[float, ...]:
        return (*np.ldexp(values, room.fraction_bits), *[0] * (_BIQUAD - len(values)))

    sections = [(section.b.real, section.a.real) for section in iir.sections]
    sections += [PASSING_SECTION] * (room.size - len(sections))
    point = room.fraction_bits
    stored = [Section(b=fixed(in_word(b), point), a=fixed(in_word(a), point)) for b, a in sections]
    return Iir(scale=ONE, sections=tuple(stored))
