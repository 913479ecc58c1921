"""Which lengths a mask can have, and the shortest that meets it with real taps."""

from math import log, log10, pi

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.search.budget import Budget
from fwl_design.spec.tables import Options
from fwl_design.spec.target import Target
from fwl_design.structures.fir.layout import Layout
from fwl_design.structures.fir.problem import Problem

_LONG = 300  # Past this, a tap or two more does not matter, and each trial takes seconds.


def _conflict(target: Target, layout: Layout) -> str | None:
    for zero in layout.forced_zeros():
        for band in target.bands:
            needs_gain = band.window()[0] > 0 if target.is_mask else band.gain > 0
            if band.low <= zero <= band.high and needs_gain:
                return (
                    f"has no gain at {'0' if zero == 0 else 'the Nyquist frequency'}, which band {band.number} passes"
                )
    return None


def checked_layout(target: Target, options: Options, length: int) -> Layout:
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


def _estimate(target: Target) -> tuple[float, float]:
    """Kaiser's 1974 length for the hardest transition, and the fall of log(error) with each further tap."""
    steps = []
    for lower, upper in zip(target.bands, target.bands[1:], strict=False):
        if jump := abs(upper.gain - lower.gain):
            heights = [band.height / jump for band in (lower, upper)]
            steps.append((upper.low - lower.high, -10 * log10(heights[0] * heights[1])))
    if not steps:
        steps = [(2 * (high - low), -20 * log10(target.bands[0].tolerance)) for low, high in target.gaps] or [(pi, 0)]
    width, decibels = max(steps, key=lambda step: (step[1] - 13) / max(step[0], 1e-9))
    per_tap = 14.6 * max(width, 1e-9) / (2 * pi)
    return (decibels - 13) / per_tap + 1, per_tap * log(10) / 20


def estimated_length(target: Target) -> float:
    return _estimate(target)[0]


class Lengths:
    """Real-valued designs of one mask, each solved once."""

    def __init__(self, target: Target, options: Options, budget: Budget) -> None:
        self._target, self._budget = target, budget
        self._template = Layout(3, options.symmetry == "odd", options.half_band)
        self._errors: dict[int, float] = {}
        self._latest: Problem | None = None  # Only one is kept, since a long filter's matrices are large.
        self.estimate, self._slope = _estimate(target)
        self._stride = 4 if options.half_band else 2
        firsts = [3] if options.half_band else [3 if self._template.odd else 1, 2]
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

    def error(self, length: int) -> float:
        if length not in self._errors:
            self._budget.report(f"Choosing the length: trying {length} taps")
            problem = self.problem(length)
            self._errors[length] = problem.measured(problem.real.taps).error
        return self._errors[length]

    def _shortest_from(self, first: int, goal: float) -> int | None:
        """Among first, first + stride, …, where the error only falls. Secant steps on its logarithm."""
        last = limits.DESIGNED_TAPS - (limits.DESIGNED_TAPS - first) % self._stride
        while True:
            own = {n: error for n, error in self._errors.items() if (n - first) % self._stride == 0}
            enough = min((n for n, error in own.items() if error <= goal), default=last + self._stride)
            short = max((n for n in own if n < enough), default=first - self._stride)
            close = enough - short <= max(self._stride, enough // 100 if enough > _LONG else 0)
            if close or (enough <= last and own[enough] > 0.96 * goal and enough > _LONG):
                return enough if enough <= last else None
            if own and self._budget.stopped() and (enough <= last or self._budget.interrupted):
                return enough if enough <= last else None
            guess = min(max(self._guess(goal, short, enough), short + self._stride), enough - self._stride)
            self.error(first + round((guess - first) / self._stride) * self._stride)

    def _guess(self, goal: float, short: int, enough: int) -> float:
        if not self._errors:
            return min(self.estimate, 1500)
        misses = {n: log(max(error, 1e-9) / goal) for n, error in self._errors.items()}
        if short in misses and enough in misses:
            share = misses[short] / (misses[short] - misses[enough])
            return short + (enough - short) * min(max(share, 0.15), 0.9)
        nearest = (
            short if short in misses else enough if enough in misses else min(misses, key=lambda n: abs(misses[n]))
        )
        hurry = 1.3 ** sum(miss > 0 for miss in misses.values()) if misses[nearest] > 0 else 1.0
        return min(max(nearest + hurry * misses[nearest] / self._slope, nearest / 2), 2 * nearest + 8)

    def shortest(self, goal: float) -> int | None:
        """With a real-valued error of at most `goal`; None if that is past the limit on length."""
        if self.estimate > 1.25 * limits.DESIGNED_TAPS:
            return None
        best = self._shortest_from(self._firsts[0], goal)
        if best is not None and best <= _LONG and len(self._firsts) > 1:
            return min(best, self._shortest_from(self._firsts[1], goal) or best)
        return best

    def worth_trying(self) -> list[int]:
        """From the shortest up. More taps cost adders, but leave room for zeros and for simpler values."""
        shortest = self.shortest(0.999) or limits.DESIGNED_TAPS
        longest = min(shortest + min(shortest // 5 + 5, 14), limits.DESIGNED_TAPS)
        usable = [
            n for n in range(shortest, longest + 1) if any((n - first) % self._stride == 0 for first in self._firsts)
        ]
        return usable if shortest <= 120 else usable[3::4] or usable
