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

from fwl_design.graph.equations import equations, truncated_taps
from fwl_design.graph.nodes import Graph
from fwl_hdl import passes
from fwl_hdl.schedule.budget import Budget
from fwl_hdl.schedule.folded.plans import folded_plans
from fwl_hdl.schedule.parallel import parallel_plan
from fwl_hdl.schedule.plan import Plan
from fwl_hdl.schedule.plan_cost import plan_cost


def schedule(graph: Graph, budget: Budget) -> Plan:
    """The plan with the least estimated size."""
    plans = [parallel_plan(graph, budget)]
    # A convolution with cut products is made for a parallel chain. Folded, each cut would be an equation of its own.
    if budget.clocks_for_an_output(graph.rate) > 1 and not truncated_taps(equations(graph)):
        plans += folded_plans(passes.for_folding(graph, budget.channels), budget)
    return min(plans, key=lambda plan: plan_cost(plan, budget.target).size)
