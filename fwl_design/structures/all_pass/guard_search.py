"""The cheapest adaptor coefficients γ that meet a guard, over a few sizes of one kind of filter."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import pi
from typing import Generic, TypeVar

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed import csd
from fwl_design.fixed.word import Fixed, fixed, reduced
from fwl_design.response.transfer import Transfer, highest, lowest
from fwl_design.search.budget import Budget
from fwl_design.search.cheap_points import FRACTION_BITS, cheap_points, work_of_a_node
from fwl_design.search.minimax import Fits, Rows, fitted
from fwl_design.structures.coefficients import Coefficients, transfer_of
from fwl_design.structures.guard import Guard

Integers = TypeVar("Integers", bound=Coefficients)

# Costs are in CSD digits.
_COST_OF_AN_ADAPTOR = 4  # Its three adders and its state.
_COST_OF_A_BIT = 0.15  # In one multiplier.
_COST_OF_THE_WORD = (
    0.7  # For each fraction bit of the longest multiplier, which sets the width of a shared unit's sums.
)
_REAL_STEPS = 40
_WORK = (1.2e8, 2e9, 1e10)  # For one size, by effort, in the units of `work_of_a_node`.
_WIDTHS = (2, 1500)  # The least and the greatest, of a beam.
_MOST_MEASURED = 12
_TIGHT = (0.8, 0.3, 0.0)  # By effort, the real-valued error above which the next size may be cheaper.


@dataclass(frozen=True)
class Problem(Generic[Integers]):
    """One size of filter, against a guard on a grid."""

    rows: Rows
    start: Array  # Real values of γ.
    stored: Callable[[Array], Integers]


def word_of(gammas: Iterable[float]) -> Fixed:
    """Values that the search has found, in their shortest word."""
    return reduced(fixed(np.ldexp(list(gammas), FRACTION_BITS), FRACTION_BITS))


def adaptor_costs(gammas: Array) -> Array:
    """The cost of each row of adaptors. A multiplier is the smaller of |γ| and 1 − |γ|, and a γ of 0 is two wires."""
    alphas = np.ldexp(np.minimum(np.abs(gammas), 1 - np.abs(gammas)), FRACTION_BITS).astype(np.int64)
    fraction_bits = FRACTION_BITS - np.log2(np.where(alphas, alphas & -alphas, 1 << FRACTION_BITS))
    costs = _COST_OF_AN_ADAPTOR * (alphas > 0) + csd.terms_of(alphas) + _COST_OF_A_BIT * fraction_bits
    return np.asarray(costs.sum(axis=-1) + _COST_OF_THE_WORD * fraction_bits.max(axis=-1))


def meets(guard: Guard, transfer: Transfer) -> bool:
    """Whether a filter whose passband peaks at DC meets the guard, between the points of a grid as well."""
    peak = float(transfer.magnitude(np.zeros(1))[0])
    if lowest(transfer.magnitude, transfer.grid(0, guard.pass_edge)) < (1 - guard.ripple) * peak:
        return False
    period = 2 * pi / guard.factor

    def share(w: Array) -> Array:
        folded = np.abs(w - period * np.rint(w / period))
        allowed = guard.allowed(w.ravel()).reshape(w.shape) * transfer.magnitude(folded)
        # Beyond the passband the filter may itself be falling, and there `depth` is enough.
        limit = np.where(folded > guard.pass_edge, np.maximum(allowed, guard.depth * peak), allowed)
        return np.asarray(transfer.magnitude(w) / limit)

    return all(highest(share, transfer.grid(low, high)) <= 1 for low, high in guard.stretches if low < high)


def _cheapest_of_size(
    guard: Guard, problem: Problem[Integers], real: Fits, budget: Budget
) -> tuple[float, Integers] | None:
    """The cost and the integers of the cheapest filter found that meets the guard when it is measured."""
    node_work = work_of_a_node(len(problem.start), real.weights.size)
    width = int(np.clip(budget.pick(*_WORK) / node_work, *_WIDTHS))
    points = cheap_points(problem.rows, real, adaptor_costs, width, budget)
    if len(points) > _MOST_MEASURED:
        # The cheapest are the likeliest to fail between the grid's points, so ever more are skipped.
        points = points[np.unique(np.geomspace(1, len(points), _MOST_MEASURED).astype(int)) - 1]
    for gammas in points:
        integers = problem.stored(gammas)
        if meets(guard, transfer_of(integers)):
            return float(adaptor_costs(gammas)), integers
    return None


def cheapest(guard: Guard, problems: Iterable[Problem[Integers]], budget: Budget) -> Integers | None:
    """Searches the first size that real values allow; and the next too, if the first had little room to spare."""
    results = []
    searched = 0
    for problem in problems:
        real = fitted(problem.rows, problem.start, _REAL_STEPS)
        if real.errors[0] >= 1:
            continue
        budget.report(f"Searching {len(problem.start)} adaptors for a change of rate by {guard.factor}")
        searched += 1
        if result := _cheapest_of_size(guard, problem, real, budget):
            results.append(result)
        if searched == 3 or (results and (searched == 2 or real.errors[0] < budget.pick(*_TIGHT))):
            break
    return min(results, key=lambda result: result[0])[1] if results else None
