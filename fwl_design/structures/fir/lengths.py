"""Which lengths a mask can have, and the shortest that meets it with real taps."""

from itertools import pairwise
from math import log, log10, pi
from typing import NamedTuple

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.search.budget import Budget
from fwl_design.spec.tables import Options
from fwl_design.spec.target import Target
from fwl_design.structures.fir.layout import Layout
from fwl_design.structures.fir.problem import Problem

LONG = 300  # Past this length, a tap or two more does not matter, and each trial takes seconds.
_LONGEST_FIRST_TRIAL = 1500
_ESTIMATE_LEEWAY = 1.25  # Kaiser's estimate may be this much too high.
_MOST_EXTRA_TAPS = 14  # In a search for the fewest adders.
_EVERY_LENGTH_UP_TO = 120  # For longer filters, that search tries only one length in four.


def _conflict(target: Target, layout: Layout) -> str | None:
    """Words for why no filter of this type can follow the target, if none can."""
    for zero in layout.forced_zeros():
        for band in target.bands:
            needs_gain = band.window()[0] > 0 if target.is_mask else band.gain > 0
            if band.low <= zero <= band.high and needs_gain:
                frequency = "0" if zero == 0 else "the Nyquist frequency"
                return f"has no gain at {frequency}, which band {band.number} passes"
    return None


def checked_layout(target: Target, options: Options, length: int) -> Layout:
    """The layout of a length that the spec asks for. Raises InputError if it cannot follow the target."""
    layout = Layout(length, options.symmetry == "odd", options.half_band)
    if options.half_band and length % 2 == 0:
        raise InputError(f"design.taps: a half-band filter has an odd length; use {length + 3 - length % 4} taps")
    if layout.size == 0:
        raise InputError("design.taps: a filter with odd symmetry needs at least 2 taps")
    if conflict := _conflict(target, layout):
        other_fits = not options.half_band and not _conflict(target, layout.resized(length + 1))
        cure = f"use {length + 1} taps" if other_fits else 'move that edge, or use symmetry = "even"'
        raise InputError(f"design.taps: a filter of {length} taps with {options.symmetry} symmetry {conflict}; {cure}")
    return layout


class _Transition(NamedTuple):
    """A change of gain, for Kaiser's 1974 estimate of the length: (decibels − 13) / (14.6 · width in cycles) + 1."""

    width: float  # In radians.
    decibels: float

    @property
    def decibels_a_tap(self) -> float:
        return 14.6 * max(self.width, 1e-9) / (2 * pi)

    @property
    def length(self) -> float:
        return (self.decibels - 13) / self.decibels_a_tap + 1


def _hardest_transition(target: Target) -> _Transition:
    transitions = []
    for lower, upper in pairwise(target.bands):
        if jump := abs(upper.gain - lower.gain):
            ripples = (lower.height / jump) * (upper.height / jump)
            transitions.append(_Transition(upper.low - lower.high, -10 * log10(ripples)))
    if not transitions:
        # As in a Hilbert transformer, whose gain changes sign across a gap and its mirror image.
        decibels = -20 * log10(target.bands[0].tolerance)
        transitions = [_Transition(2 * (high - low), decibels) for low, high in target.gaps]
    return max(transitions, key=lambda transition: transition.length, default=_Transition(pi, 0))


def estimated_length(target: Target) -> float:
    """About how many taps a mask needs. It takes no search."""
    return _hardest_transition(target).length


class Lengths:
    """Real-valued designs of one mask, each solved once.

    Along a series of lengths first, first + stride, …, each filter can imitate the one before, so the error only falls.
    """

    def __init__(self, target: Target, options: Options, budget: Budget) -> None:
        self._target = target
        self._budget = budget
        self._template = Layout(3, options.symmetry == "odd", options.half_band)
        self._errors: dict[int, float] = {}
        self._latest: Problem | None = None  # Only one is kept, since a long filter's matrices are large.
        hardest = _hardest_transition(target)
        self.estimate = hardest.length
        self._fall_a_tap = hardest.decibels_a_tap * log(10) / 20  # Of log(error).

        if options.half_band:
            self._stride = 4
            firsts = [3]
        else:
            self._stride = 2
            firsts = [3 if self._template.odd else 1, 2]
        self._firsts = [first for first in firsts if not _conflict(target, self._template.resized(first))]
        if not self._firsts:
            raise InputError(
                f"design.symmetry: a filter with odd symmetry {_conflict(target, self._template)}; "
                'move that edge, or use symmetry = "even"'
            )

    def problem(self, length: int) -> Problem:
        if self._latest is None or self._latest.layout.length != length:
            self._latest = Problem(self._target, self._template.resized(length))
        return self._latest

    def _try(self, length: int) -> None:
        if length not in self._errors:
            self._budget.report(f"Choosing the length: trying {length} taps")
            problem = self.problem(length)
            self._errors[length] = problem.measured(problem.real.taps).error

    def _is_in_series(self, length: int, first: int) -> bool:
        return (length - first) % self._stride == 0

    def _shortest_from(self, first: int, goal: float) -> int | None:
        """The shortest length of one series whose error is at most the goal."""
        stride = self._stride
        last = limits.DESIGNED_TAPS - (limits.DESIGNED_TAPS - first) % stride
        while True:
            errors = {length: error for length, error in self._errors.items() if self._is_in_series(length, first)}
            shortest = min((length for length, error in errors.items() if error <= goal), default=None)
            enough = shortest or last + stride
            too_short = max((length for length in errors if length < enough), default=first - stride)

            resolution = max(stride, enough // 100) if enough > LONG else stride
            if enough - too_short <= resolution:
                return shortest
            if shortest and shortest > LONG and errors[shortest] > 0.96 * goal:
                return shortest
            if errors and self._budget.stopped() and (shortest or self._budget.interrupted):
                return shortest
            guess = min(max(self._guess(goal, too_short, enough), too_short + stride), enough - stride)
            self._try(first + round((guess - first) / stride) * stride)

    def _guess(self, goal: float, too_short: int, enough: int) -> float:
        """The length at which the error reaches the goal, by a secant step on its logarithm."""
        if not self._errors:
            return min(self.estimate, _LONGEST_FIRST_TRIAL)
        misses = {length: log(max(error, 1e-9) / goal) for length, error in self._errors.items()}
        tried_ends = [length for length in (too_short, enough) if length in misses]
        if len(tried_ends) == 2:
            share = misses[too_short] / (misses[too_short] - misses[enough])
            return too_short + (enough - too_short) * min(max(share, 0.15), 0.9)

        # With only one end, the slope is Kaiser's. Each length that was too short makes the next step bolder.
        nearest = tried_ends[0] if tried_ends else min(misses, key=lambda length: abs(misses[length]))
        failures = sum(miss > 0 for miss in misses.values())
        boldness = 1.3**failures if misses[nearest] > 0 else 1.0
        guess = nearest + boldness * misses[nearest] / self._fall_a_tap
        return min(max(guess, nearest / 2), 2 * nearest + 8)

    def shortest(self, goal: float) -> int | None:
        """The shortest length with a real-valued error of at most `goal`. None if that is past the limit."""
        if self.estimate > _ESTIMATE_LEEWAY * limits.DESIGNED_TAPS:
            return None
        best = self._shortest_from(self._firsts[0], goal)
        if best is not None and best <= LONG and len(self._firsts) > 1:
            return min(best, self._shortest_from(self._firsts[1], goal) or best)
        return best

    def worth_trying(self) -> list[int]:
        """The lengths that may have the fewest adders. More taps cost some, but allow zeros and simple values."""
        shortest = self.shortest(0.999) or limits.DESIGNED_TAPS
        longest = min(shortest + min(shortest // 5 + 5, _MOST_EXTRA_TAPS), limits.DESIGNED_TAPS)
        lengths = range(shortest, longest + 1)
        usable = [length for length in lengths if any(self._is_in_series(length, first) for first in self._firsts)]
        if shortest <= _EVERY_LENGTH_UP_TO:
            return usable
        return usable[3::4] or usable
