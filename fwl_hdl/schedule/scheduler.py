"""The scheduler: plans the smallest hardware for any graph, within a budget of clocks.

It weighs two kinds of plan.

- In a parallel plan, each operation has logic of its own, in some pipeline stage. `parallel.py` makes the smallest
  from the forms that the passes give.
- In a folded plan, the graph is collapsed to its difference equations, and a few multipliers or adders work through
  their products. `folded/` makes one for each way to multiply.

For both, a pass stretches each delay to the number of channels. Both end in the same short pipeline, which rounds and
saturates the output. A plan that keeps up with a budget also keeps up with any larger one, so more clocks never give
a larger estimate.
"""

from itertools import pairwise
from math import inf

from fwl_design.graph.equations import convolution_taps, equations, truncated_taps
from fwl_design.graph.nodes import Graph
from fwl_hdl import passes
from fwl_hdl.schedule.budget import Budget
from fwl_hdl.schedule.folded.cost import least_size
from fwl_hdl.schedule.folded.plans import folded_plans
from fwl_hdl.schedule.parallel import parallel_plan
from fwl_hdl.schedule.plan import Plan
from fwl_hdl.schedule.plan_cost import plan_cost


def _least_parallel_size(graph: Graph) -> int:
    """A floor for a convolution: half a word of logic for each change from tap to tap, shared among the phases."""
    taps = convolution_taps(equations(graph)) or []
    changes = sum(tap != 0 and tap != before for before, tap in pairwise(taps))
    phases = max(graph.rate.interpolate, graph.rate.decimate)
    return changes * graph.input_bits // (2 * phases)


def _smallest_folded(graph: Graph, budget: Budget) -> tuple[Plan | None, float]:
    """The smallest folded plan, and its size. Without one, that is infinite."""
    best = None
    best_size = inf
    # A convolution with cut products is made for a parallel chain. Folded, each cut would be an equation of its own.
    if budget.clocks_for_an_output(graph.rate) == 1 or truncated_taps(equations(graph)):
        return best, best_size
    plans = list(folded_plans(passes.for_folding(graph, budget.channels), budget))
    floors = [sum(map(least_size, plan.units)) for plan in plans]
    for floor, plan in sorted(zip(floors, plans, strict=True), key=lambda pair: pair[0]):
        if floor < best_size and (size := plan_cost(plan, budget.target).size) < best_size:
            best = plan
            best_size = size
    return best, best_size


def schedule(graph: Graph, budget: Budget) -> Plan:
    """The plan with the least estimated size. One that cannot win is not worked out, which saves a long filter time."""
    folded, folded_size = _smallest_folded(graph, budget)
    if folded and folded_size < _least_parallel_size(graph):
        return folded
    parallel = parallel_plan(graph, budget)
    return folded if folded and folded_size < plan_cost(parallel, budget.target).size else parallel
