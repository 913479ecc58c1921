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
from fwl_design.search.closest import Choices, index_below, nearer_choice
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
    """Lists the integer points of a polytope.

    A node's program is the least t with rows @ x ≤ limits + t · give; above 0, no point is left under it.
    Scale the rows so that t is of order 1. The first `reals` coordinates need not be integers.
    """

    def __init__(self, reals: int, choices: Choices, most_programs: int, budget: Budget) -> None:
        self._reals = reals
        self._choices = choices.as_indices()
        self._budget = budget
        self._fixed: dict[int, int] = {}  # The value of each coordinate that is fixed.
        self.programs_left = most_programs
        self.complete = True  # False once the budget has ended or the solver has failed.

    def use(self, polytope: Polytope, give: Array) -> None:
        """Sets the polytope. In mid-search it may be replaced by one that lies inside it."""
        self._size = polytope.rows.shape[1]
        self._highs = highs = highspy.Highs()
        columns = self._size + 1  # The last is t.
        matrix = sparse.csr_array(np.column_stack([polytope.rows, -give]))
        no_floor = np.full(len(give), -np.inf)
        row_starts = matrix.indptr[:-1]
        statuses = [
            *(highs.setOptionValue(key, value) for key, value in _OPTIONS.items()),
            highs.addVars(columns, np.full(columns, -np.inf), np.full(columns, np.inf)),
            highs.changeColCost(self._size, 1.0),
            highs.addRows(len(give), no_floor, polytope.limits, matrix.nnz, row_starts, matrix.indices, matrix.data),
            *(highs.changeColBounds(column, value, value) for column, value in self._fixed.items()),
        ]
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
        for _ in range(2):  # The second try starts from nothing.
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

    def _points_below(self, column: int, deepest: list[float]) -> Iterator[Array]:
        """The points under a node whose program gave `deepest`. The columns after this one are fixed."""
        if column < self._reals:
            yield np.array([self._fixed[index] for index in range(self._reals, self._size)])
            return
        table, first, last = self._choices
        below = index_below(table, first, last, deepest[column])
        above = below + 1
        while True:
            side, value = nearer_choice(table, first, last, below, above, deepest[column])
            if side == 0:
                break
            self._fixed[column] = value
            self._highs.changeColBounds(column, value, value)
            point = self._relaxed()
            # t is convex along the coordinate, so each side ends at its first value that is outside.
            if side < 0:
                below = first - 1 if point is None else below - 1
            else:
                above = last + 1 if point is None else above + 1
            if point is not None:
                yield from self._points_below(column - 1, point)
        self._fixed.pop(column, None)
        self._highs.changeColBounds(column, -np.inf, np.inf)

    def points(self) -> Iterator[Array]:
        """The integer coordinates of every point inside, if `complete` still holds at the end."""
        # HiGHS keeps one pool of threads, and refuses a solve that asks for another size. So neither the caller's
        # earlier solves nor these may leave a pool behind.
        highspy.Highs.resetGlobalScheduler(True)
        try:
            root = self._relaxed()
            if root is not None:
                yield from self._points_below(self._size - 1, root)
        finally:
            highspy.Highs.resetGlobalScheduler(True)
