"""Telescoping rounding (Kodek and Krisper 2007): round the outermost tap, let the others absorb the change, repeat."""

from itertools import product

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fir.problem import Problem
from fwl_design.fir.scales import Scale
from fwl_design.fixed import csd
from fwl_design.fixed.word import Word
from fwl_design.search.budget import Budget
from fwl_design.search.polytope import Polytope, deepest

_DOUBT = 0.3  # Step 3: further than this from an integer, both neighbours are tried.
_PAIR_DOUBT = 1.2  # After eq. 27: the pairs of neighbours that are tried.


class Telescope:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem = problem
        self._movable = problem.layout.size - (problem.pinned_centre is not None)
        bands = zip(problem.band_bases, problem.target.bands, strict=True)
        weighted = np.vstack(
            [basis / (band.tolerance * (band.gain / 2 if band.floating else 1)) for basis, band in bands]
        )
        self._polynomials = np.eye(problem.layout.size)
        for tap in range(self._movable - 1):
            if budget.stopped():
                break
            budget.report(f"Telescoping polynomial {tap + 1} of {self._movable - 1}")
            self._polynomials[tap, tap + 1 : self._movable] = _flattest(weighted[:, tap : self._movable])
        self._tables: dict[Word, Array | None] = {}

    def _neighbours(self, scale: Scale, value: float) -> list[int]:
        """The nearest allowed integer, then the nearest on the value's other side."""
        word = scale.word
        if word not in self._tables:
            self._tables[word] = csd.allowed_values(word)
        table = self._tables[word]
        if table is None:
            sides = csd.nearest(word, np.array([np.floor(value), np.floor(value) + 1]))
        else:
            above = int(np.searchsorted(table, value, side="right"))
            sides = table[max(above - 1, 0) : above + 1]
        return sorted(set(sides.tolist()), key=lambda side: abs(side - value))

    def _fixed(self, taps: Array, tap: int, value: int) -> Array:
        """Eq. 25."""
        return np.asarray(taps + (value - taps[tap]) * self._polynomials[tap])

    def _completed(self, scale: Scale, starts: list[Array], first: int) -> Array:
        """Eqs. 18 to 22, for several starts at once."""
        taps = np.array(starts)
        for tap in range(first, taps.shape[1]):
            taps += np.outer(csd.nearest(scale.word, taps[:, tap]) - taps[:, tap], self._polynomials[tap])
        return np.asarray(np.rint(taps))

    def _trials(self, scale: Scale, taps: Array, tap: int, pairs: bool) -> list[tuple[int, Array]]:
        """The values to weigh for this tap, each with the start from which its error is found."""
        values = self._neighbours(scale, taps[tap])
        if not pairs or tap == len(taps) - 1:
            in_doubt = abs(values[0] - taps[tap]) > _DOUBT * max(abs(values[0] - values[-1]), 1)
            return [(value, self._fixed(taps, tap, value)) for value in values[: 1 + in_doubt]]
        trials: list[tuple[int, Array]] = []
        for value, side in product(values, (0, -1)):
            moved = self._fixed(taps, tap, value)
            second = self._neighbours(scale, moved[tap + 1])[side]
            if not trials or abs(value - taps[tap] + second - moved[tap + 1]) <= _PAIR_DOUBT:
                trials.append((value, self._fixed(moved, tap + 1, second)))
        return trials

    def rounded(self, scale: Scale, real_taps: Array, pairs: bool) -> Array:
        """Steps 2 to 5, weighing one coefficient at a time, or two with `pairs`."""
        taps = real_taps / scale.step
        for tap in range(len(taps)):
            trials, choice = self._trials(scale, taps, tap, pairs), 0
            if len({value for value, _ in trials}) > 1:
                ends = self._completed(scale, [start for _, start in trials], tap + 1)
                choice = int(np.argmin(self._problem.errors(ends * scale.step)))
            taps = self._fixed(taps, tap, trials[choice][0])
        return np.asarray(np.rint(taps), dtype=np.int64)


def _flattest(columns: Array) -> Array:
    """Eq. 12: the mix of the other columns that best cancels the first, in the minimax sense."""
    first, others = columns[:, 0], columns[:, 1:]
    start = np.linalg.lstsq(others, -first, rcond=1e-13)[0]
    unit = max(np.abs(first + others @ start).max(), 1e-11 * np.abs(first).max())
    both_sides = Polytope(np.vstack([others, -others]) / unit, np.concatenate([-first, first]) / unit)
    return deepest(both_sides, np.ones(2 * len(first)), start, 1e-6)[0]
