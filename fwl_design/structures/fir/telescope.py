"""Telescoping rounding (Kodek and Krisper 2007): round the outermost tap, let the others absorb the change, repeat."""

import numpy as np

from fwl_design.arrays import Array
from fwl_design.compiled import compiled
from fwl_design.fixed import csd
from fwl_design.search.budget import Budget
from fwl_design.search.closest import Choices, index_below, nearer_choice
from fwl_design.search.polytope import Polytope, deepest
from fwl_design.structures.fir.problem import Problem
from fwl_design.structures.fir.scales import Scale

_DOUBT = 0.3  # Step 3: further than this from an integer, both neighbours are tried.
_PAIR_DOUBT = 1.2  # After eq. 27: the pairs of neighbours that are tried.


@compiled
def _neighbours(choices: tuple[Array, int, int], value: float) -> tuple[int, int]:
    """The nearest allowed integer, and the nearest on the value's other side; the same at the end of the range."""
    table, first, last = choices
    below = index_below(table, first, last, value)
    side, near = nearer_choice(table, first, last, below, below + 1, value)
    other_side, far = nearer_choice(
        table, first, last, first - 1 if side < 0 else below, below + 1 if side < 0 else last + 1, value
    )
    return near, far if other_side else near


@compiled
def _fix(taps: Array, polynomials: Array, tap: int, value: int) -> None:
    """Eq. 25."""
    change = value - taps[tap]
    for other in range(tap, len(taps)):
        taps[other] += change * polynomials[tap, other]


@compiled
def _trials(taps: Array, polynomials: Array, choices: tuple[Array, int, int], tap: int, pairs: bool) -> Array:
    """The completed filters (eqs. 18 to 22) that decide this tap, with its nearest integer first."""
    near, far = _neighbours(choices, taps[tap])
    pairs = pairs and tap + 1 < len(taps)
    in_doubt = pairs or abs(near - taps[tap]) > _DOUBT * abs(near - far)
    found, count = np.empty((4, len(taps))), 0
    for trial in range(4):
        value, ends = far if trial & 1 else near, found[count]
        if (trial & 1 and not in_doubt) or (trial & 2 and not pairs):
            continue
        for other in range(len(taps)):
            ends[other] = taps[other]
        _fix(ends, polynomials, tap, value)
        if pairs:
            second = _neighbours(choices, ends[tap + 1])[trial >> 1]
            if trial and abs(value - taps[tap] + second - ends[tap + 1]) > _PAIR_DOUBT:
                continue
            _fix(ends, polynomials, tap + 1, second)
        for other in range(tap + 1 + pairs, len(taps)):
            _fix(ends, polynomials, other, _neighbours(choices, ends[other])[0])
        count += 1
    return found[:count]


class Telescope:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem = problem
        movable = problem.layout.size - (problem.pinned_centre is not None)
        weighted = np.vstack(
            [basis / band.height for basis, band in zip(problem.band_bases, problem.target.bands, strict=True)]
        )
        self._polynomials = np.eye(problem.layout.size)
        for tap in range(movable - 1):
            if budget.stopped():
                break
            budget.report(f"Telescoping polynomial {tap + 1} of {movable - 1}")
            self._polynomials[tap, tap + 1 : movable] = _flattest(weighted[:, tap:movable])

    def rounded(self, scale: Scale, real_taps: Array, pairs: bool) -> Array:
        """Steps 2 to 5, weighing one coefficient at a time, or two with `pairs`."""
        word, taps = scale.word, real_taps / scale.step
        choices = Choices(word.low, word.high, csd.allowed_values(word)).as_indices()
        for tap in range(len(taps)):
            ends = np.rint(_trials(taps, self._polynomials, choices, tap, pairs))
            choice = int(np.argmin(self._problem.errors(ends * scale.step))) if np.ptp(ends[:, tap]) else 0
            # Where `max_terms` allows too many values to list, the trials ignore it and it is applied here.
            _fix(taps, self._polynomials, tap, int(csd.nearest(word, ends[choice, tap : tap + 1])[0]))
        return np.asarray(np.rint(taps), dtype=np.int64)


def _flattest(columns: Array) -> Array:
    """Eq. 12: the mix of the other columns that best cancels the first, in the minimax sense."""
    first, others = columns[:, 0], columns[:, 1:]
    start = np.linalg.lstsq(others, -first, rcond=1e-13)[0]
    unit = max(np.abs(first + others @ start).max(), 1e-11 * np.abs(first).max())
    both_sides = Polytope(np.vstack([others, -others]) / unit, np.concatenate([-first, first]) / unit)
    return deepest(both_sides, np.ones(2 * len(first)), start, 1e-6)[0]
