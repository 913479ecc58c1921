"""Branch and bound over the integer points of a polytope, with HiGHS solving the linear program at each node.

Coordinates are fixed from the last to the first, which in a reduced basis is from the fewest choices to the most.
That order needs far fewer nodes than HiGHS's own branching, which cannot know it.
"""

from collections.abc import Iterator

import highspy
import numpy as np
from scipy import sparse

from fwl_design.arrays import Array
from fwl_design.search.budget import Budget
from fwl_design.search.closest import Choices, index_below
from fwl_design.search.polytope import Polytope

_STATUS = highspy.HighsModelStatus
_DOUBT = 1e-6  # A node is dropped only if it is outside by more than the solver's tolerances.
_FAILED = highspy.HighsStatus.kError
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "objective_bound": 2 * _DOUBT,
    "simplex_dual_edge_weight_strategy": 1,
}


class Branching:
    """A node's program is the least t with rows @ x ≤ limits + t · give; above 0, no point is left under it.

    Scale the rows so that t is of order 1. The first `reals` coordinates need not be integers.
    """

    def __init__(self, reals: int, choices: Choices, most_programs: int, budget: Budget) -> None:
        self._reals, self._choices, self._budget = reals, choices.as_indices(), budget
        self._fixed: dict[int, int] = {}
        self.programs_left = most_programs
        self.complete = True  # False once the budget has ended or the solver has failed.

    def use(self, polytope: Polytope, give: Array) -> None:
        """Sets the polytope. In mid-search it may be replaced by one that lies inside it."""
        self._size = polytope.rows.shape[1]
        self._highs = highs = highspy.Highs()
        count = self._size + 1
        matrix = sparse.csr_array(np.column_stack([polytope.rows, -give]))
        no_floor = np.full(len(give), -np.inf)
        rows = len(give), no_floor, polytope.limits, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        statuses = [highs.setOptionValue(key, value) for key, value in _OPTIONS.items()]
        statuses.append(highs.addVars(count, np.full(count, -np.inf), np.full(count, np.inf)))
        statuses.append(highs.changeColCost(self._size, 1.0))
        statuses.append(highs.addRows(*rows))
        statuses += [highs.changeColBounds(column, value, value) for column, value in self._fixed.items()]
        if _FAILED in statuses:
            self._give_up("it refused the program")

    def _give_up(self, reason: str) -> None:
        self.complete = False
        self._budget.notes.append(f"Warning: the solver HiGHS failed ({reason}), so the proof is not complete.")

    def _relaxed(self) -> list[float] | None:
        """The deepest point with the fixed coordinates, or None if there is none inside."""
        self.programs_left -= 1
        if self.programs_left < 0 or self._budget.stopped():
            self.complete = False
            return None
        for _ in range(2):
            has_run = self._highs.run() != _FAILED
            status = self._highs.getModelStatus()
            if has_run and status in (_STATUS.kInfeasible, _STATUS.kObjectiveBound):
                return None
            if has_run and status == _STATUS.kOptimal:
                values: list[float] = self._highs.getSolution().col_value
                return values if values[-1] <= _DOUBT else None
            self._highs.clearSolver()
        self._give_up(self._highs.modelStatusToString(status).lower())
        return None

    def _below(self, column: int, deepest: list[float]) -> Iterator[Array]:
        if column < self._reals:
            yield np.array([self._fixed[k] for k in range(self._reals, self._size)])
            return
        table, first, last = self._choices
        start = index_below(table, first, last, deepest[column])
        # t is convex along the coordinate, so each side ends at its first value that is outside.
        sides = {-1: start, 1: start + 1}
        while sides := {side: index for side, index in sides.items() if first <= index <= last}:
            values = {side: int(table[index]) if len(table) else index for side, index in sides.items()}
            side = min(values, key=lambda each: abs(values[each] - deepest[column]))
            self._fixed[column] = values[side]
            self._highs.changeColBounds(column, values[side], values[side])
            if (point := self._relaxed()) is None:
                del sides[side]
            else:
                sides[side] += side
                yield from self._below(column - 1, point)
        self._fixed.pop(column, None)
        self._highs.changeColBounds(column, -np.inf, np.inf)

    def points(self) -> Iterator[Array]:
        """The integer coordinates of every point inside, if `complete` still holds at the end."""
        # HiGHS keeps one pool of threads, and refuses a solve that asks for another size. So neither the caller's
        # earlier solves nor these may leave a pool behind.
        highspy.Highs.resetGlobalScheduler(True)
        try:
            if (root := self._relaxed()) is not None:
                yield from self._below(self._size - 1, root)
        finally:
            highspy.Highs.resetGlobalScheduler(True)
