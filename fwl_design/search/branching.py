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
        options = {"output_flag": False, "threads": 1, "presolve": "off", "simplex_scale_strategy": 0}
        for key, value in (options | {"objective_bound": 2 * _DOUBT, "simplex_dual_edge_weight_strategy": 1}).items():
            highs.setOptionValue(key, value)
        highs.addVars(self._size + 1, np.full(self._size + 1, -np.inf), np.full(self._size + 1, np.inf))
        highs.changeColCost(self._size, 1.0)
        matrix = sparse.csr_array(np.column_stack([polytope.rows, -give]))
        no_floor = np.full(len(give), -np.inf)
        highs.addRows(len(give), no_floor, polytope.limits, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        for column, value in self._fixed.items():
            highs.changeColBounds(column, value, value)

    def _relaxed(self) -> list[float] | None:
        """The deepest point with the fixed coordinates, or None if there is none inside."""
        self.programs_left -= 1
        if self.programs_left < 0 or self._budget.stopped():
            self.complete = False
            return None
        for _ in range(2):
            self._highs.run()
            status = self._highs.getModelStatus()
            if status in (_STATUS.kInfeasible, _STATUS.kObjectiveBound):
                return None
            if status == _STATUS.kOptimal:
                values: list[float] = self._highs.getSolution().col_value
                return values if values[-1] <= _DOUBT else None
            self._highs.clearSolver()
        self.complete = False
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
        if (root := self._relaxed()) is not None:
            yield from self._below(self._size - 1, root)
