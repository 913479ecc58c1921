"""A mixed-integer program for HiGHS, built from dense blocks."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from fwl_design.arrays import Array
from fwl_design.search.budget import Budget


@dataclass(frozen=True)
class Solved:
    values: Array | None
    bound: float  # No solution costs less.
    infeasible: bool  # Proved so. A solver's failure leaves this false.
    nodes: int


class IntegerProgram:
    def __init__(self) -> None:
        self._highs = highspy.Highs()
        # The caller brings a good solution, so HiGHS's hunt for one is wasted; so are cuts on dense rows.
        options = {
            "output_flag": False,
            "threads": 1,
            "presolve": "off",
            "mip_heuristic_effort": 0.0,
            "mip_heuristic_run_rins": False,
            "mip_heuristic_run_rens": False,
            "mip_heuristic_run_root_reduced_cost": False,
            "mip_heuristic_run_feasibility_jump": False,
            "mip_allow_restart": False,
            "mip_allow_cut_separation_at_nodes": False,
            "mip_pscost_minreliable": 1,
            "mip_abs_gap": 1e-4,
        }
        for key, value in options.items():
            self._highs.setOptionValue(key, value)

    def add_reals(self, count: int, low: float = -np.inf, high: float = np.inf, cost: float = 0.0) -> Array:
        """Returns their indices."""
        index: Array = np.arange(count, dtype=np.int32) + self._highs.getNumCol()
        self._highs.addVars(count, np.full(count, float(low)), np.full(count, float(high)))
        self._highs.changeColsCost(count, index, np.full(count, cost))
        return index

    def add_integers(self, count: int, low: float = -np.inf, high: float = np.inf) -> Array:
        index = self.add_reals(count, low, high)
        self._highs.changeColsIntegrality(count, index, np.full(count, highspy.HighsVarType.kInteger))
        return index

    def add_rows(self, blocks: list[tuple[Array, Array]], high: Array, low: Array | None = None) -> None:
        """low ≤ Σ matrix @ variables[index] ≤ high, for blocks of (index, matrix)."""
        columns = np.concatenate([index for index, _ in blocks])
        matrix = sparse.csr_array(np.hstack([block for _, block in blocks]).astype(float))
        low = np.full(len(high), -np.inf) if low is None else low.astype(float)
        self._highs.addRows(
            len(high), low, high.astype(float), matrix.nnz, matrix.indptr[:-1], columns[matrix.indices], matrix.data
        )

    def solve(self, most_nodes: int, budget: Budget) -> Solved:
        def check(event: Any) -> None:
            if budget.stopped():
                event.interrupt()

        self._highs.setOptionValue("mip_max_nodes", most_nodes)
        self._highs.setOptionValue("time_limit", max(budget.seconds_left, 0.01))
        self._highs.cbMipInterrupt.subscribe(check)
        self._highs.run()
        status, info, statuses = self._highs.getModelStatus(), self._highs.getInfo(), highspy.HighsModelStatus
        if status == statuses.kTimeLimit:
            budget.cut_short = True
        ended_well = status in (statuses.kOptimal, statuses.kSolutionLimit, statuses.kTimeLimit, statuses.kInterrupt)
        has_solution = ended_well and info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        return Solved(
            np.array(self._highs.getSolution().col_value) if has_solution else None,
            info.mip_dual_bound if ended_well else -np.inf,
            status == statuses.kInfeasible,
            max(int(info.mip_node_count), 0),
        )
