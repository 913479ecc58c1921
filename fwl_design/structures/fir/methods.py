"""The ways from one length's real-valued design to integers, for the least peak error."""

from functools import cached_property

import numpy as np

from fwl_design import limits as size_limits
from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.search.budget import Budget
from fwl_design.spec.words import WordLimits
from fwl_design.structures.fir.minimax import LatticeSearch
from fwl_design.structures.fir.problem import Problem
from fwl_design.structures.fir.scales import Candidate, Scale, best_of, better, scales
from fwl_design.structures.fir.telescope import Telescope

_SCAN_RATIO = 1 + 1 / 160  # Kodek and Krisper's eq. 30 steps by 1/128 of a power of two.
_AUTO_TELESCOPES_UP_TO = 100  # Free taps. Each costs a linear program, and the lattice search is far ahead by then.


class Methods:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem, self._budget = problem, budget
        self._lattice = LatticeSearch(problem, budget)

    @cached_property
    def _telescope(self) -> Telescope:
        return Telescope(self.problem, self._budget)

    @cached_property
    def _tame_taps(self) -> Array:
        """Without the huge taps that buy a little error with a peak between the bands."""
        taps = self.problem.real.taps
        return self.problem.solve(ceiling=True).taps if np.abs(taps).max() > self.problem.target.top_gain else taps

    def scales(self, limits: WordLimits) -> list[Scale]:
        return scales(self._tame_taps, limits, self.problem.target.free_gain)

    def _scanned(self, limits: WordLimits) -> list[tuple[Scale, Array]]:
        """Scales for the rounding methods, each with the real taps to round."""
        problem, taps = self.problem, self.problem.real.taps
        found = scales(self._tame_taps, limits, problem.target.free_gain, _SCAN_RATIO)
        low, high = found[-1].bounds
        if not low * 1.2 <= taps.min() <= taps.max() <= high * 1.2:
            taps = self._tame_taps if problem.target.free_gain else problem.solve((low, high)).taps
        return [(scale, taps) for scale in found]

    def _best_point(self, points: list[tuple[Scale, Array]]) -> Candidate | None:
        errors = self.problem.errors(np.array([point * scale.step for scale, point in points]))
        best = None
        for index in np.argsort(errors, kind="stable")[:4]:
            best = best_of(self.problem, points[index][0], points[index][1][None], best)
        return best

    def rounded(self, limits: WordLimits) -> Candidate | None:
        return self._best_point([(scale, scale.rounded(taps)) for scale, taps in self._scanned(limits)])

    def telescoped(self, limits: WordLimits, pairs: bool) -> Candidate | None:
        """With `pairs`, the better of both versions, as in the paper."""
        if self.problem.layout.length > size_limits.TELESCOPED_TAPS:
            raise InputError(
                f'design.method: telescoping is limited to {size_limits.TELESCOPED_TAPS} taps; use "auto", '
                "which is faster and better at this length"
            )
        points: list[tuple[Scale, Array]] = []
        for scale, taps in self._scanned(limits):
            if points and self._budget.stopped():
                break
            points += [(scale, self._telescope.rounded(scale, taps, each)) for each in (False, True)[: 1 + pairs]]
        return self._best_point(points)

    def attempt(self, method: str, limits: WordLimits) -> Candidate | None:
        """Enough work to tell whether the mask can be met."""
        if method.startswith("telescope"):
            return self.telescoped(limits, method == "telescope2")
        best = self.rounded(limits)
        if method == "round" or (best and best.measured.meets):
            return best
        best = self._lattice.attempt(self.scales(limits), 1.0, best)
        if best and 1 < best.measured.rank < 1.25 and self._auto_telescopes:
            best = better(best, self.telescoped(limits, True))
        return best

    @property
    def _auto_telescopes(self) -> bool:
        return self.problem.layout.size <= _AUTO_TELESCOPES_UP_TO and not self._budget.stopped()

    def least_error(self, method: str, limits: WordLimits, best: Candidate | None = None) -> Candidate | None:
        if method not in ("auto", "exact"):
            return best or self.attempt(method, limits)
        best = better(best, self.rounded(limits))
        if best is None:
            return None
        best = self._lattice.improve(self.scales(limits), best)
        rival = self.telescoped(limits, True) if self._auto_telescopes else None
        if rival and rival.measured.rank < best.measured.rank:
            best = self._lattice.improve(self.scales(limits), rival)
        return best

    def fewest_bits(self, method: str, limits: WordLimits) -> tuple[int, Candidate] | None:
        """Down from the word length at which rounding meets the mask, until the method fails to."""
        start = self.rounding_bits or size_limits.COEFFICIENT_BITS // 2
        start = min(
            start + (3 if limits.max_terms or method.startswith("telescope") else 0), size_limits.COEFFICIENT_BITS
        )
        found = None
        for bits in range(start, 1, -1):
            if found and self._budget.stopped():
                break
            self._budget.report(f"Searching {self.problem.layout.length} taps of {bits} bits")
            candidate = self.attempt(method, limits.with_bits(bits))
            if candidate and candidate.measured.meets:
                found = bits, candidate
            elif bits < (found[0] - (method != "auto") if found else start - 3):
                break
        return found

    @cached_property
    def rounding_bits(self) -> int | None:
        """The fewest with which plain rounding meets the mask."""
        if self.problem.real.error > 1:
            return None
        for bits in range(2, size_limits.COEFFICIENT_BITS + 1):
            points = [(scale, scale.rounded(taps)) for scale, taps in self._scanned(WordLimits().with_bits(bits))]
            meets_on_grid = self.problem.errors(np.array([point * scale.step for scale, point in points])).min() <= 1
            if meets_on_grid and (best := self._best_point(points)) and best.measured.meets:
                return bits
        return None
