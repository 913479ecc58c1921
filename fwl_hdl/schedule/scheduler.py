"""The scheduler: plans the smallest hardware for any graph, within a budget of clocks.

It weighs two kinds of plan. For several samples in a clock there is only the first, from `lanes.py`.

- In a parallel plan, each operation has logic of its own, in some pipeline stage. `parallel.py` makes the smallest
  from the forms that the passes give.
- In a folded plan, the graph is collapsed to its difference equations, and a few multipliers or adders work through
  their products. `folded/` makes one for each way to multiply.

For both, a pass stretches each delay to the number of channels. Both end in the same short pipeline, which rounds and
saturates the output. A plan that keeps up with a budget also keeps up with any larger one, so more clocks never give
a larger estimate.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from math import gcd, inf

from fwl_design.graph.equations import convolution_taps, equations, truncated_taps
from fwl_design.graph.nodes import Graph, Rate
from fwl_hdl import passes
from fwl_hdl.schedule.budget import Budget
from fwl_hdl.schedule.folded.cost import least_size
from fwl_hdl.schedule.folded.plans import folded_plans
from fwl_hdl.schedule.lanes import for_beats, plan_in_lanes
from fwl_hdl.schedule.parallel import MOST_SHARERS, parallel_plan
from fwl_hdl.schedule.plan import Plan
from fwl_hdl.schedule.plan_cost import plan_cost
from fwl_hdl.targets.target import LOGIC_FOR_A_BLOCK


def _least_parallel_size(graph: Graph, budget: Budget) -> int:
    """A floor for a convolution: half a word of logic for each change from tap to tap, shared among the phases.

    A chain's planner weighs many stages, so those get a bolder floor. It counts a product and a sum for each group of
    phases, and a quarter of a word to choose each tap's multiple.
    """
    if graph.loaded:  # Each product has a multiplier for a clock. A plan must not depend on the present values.
        sharers = min(budget.clocks_for_a_sample(graph.rate), MOST_SHARERS)
        return LOGIC_FOR_A_BLOCK * len(graph.loaded) // sharers
    taps = convolution_taps(equations(graph)) or []
    changes = sum(tap != 0 and tap != before for before, tap in pairwise(taps))
    phases = max(graph.rate.interpolate, graph.rate.decimate)
    if budget.place:
        return graph.input_bits * (2 * changes // phases + changes // 4)
    return changes * graph.input_bits // (2 * phases)


def least_clocks(graph: Graph) -> Fraction:
    """The fewest clocks for an input with which a stage of a chain has a plan.

    A folded convolution needs one for each input and for each output. All else needs one for each stuffed zero too.
    """
    rate = graph.rate
    taps = convolution_taps(equations(graph)) or []
    # A unit has no program where the kept outputs meet no tap.
    if not any(taps[:: gcd(rate.interpolate, rate.decimate)]):
        return Fraction(rate.interpolate)
    return Fraction(max(rate.interpolate, rate.decimate), rate.decimate)


def in_its_place(plan: Plan, rate: Rate, budget: Budget) -> Plan:
    """The plan, for a graph with this change of rate, without the registers that its place makes needless."""
    if budget.place is None:
        return plan
    has_gaps = budget.channels == 1 and plan.rate.decimate > 1
    # Frames come from another stage in bursts. A pause for one would hold up the next, and so that stage.
    has_steady_inputs = budget.channels == 1 or budget.place.is_first
    has_time = has_gaps or budget.clocks_for_a_sample(rate) > 1
    can_pause = plan.has_skid_buffer and has_steady_inputs and has_time and not plan.units
    return replace(
        plan, follows_a_stage=not budget.place.is_first, feeds_a_stage=not budget.place.is_last, can_pause=can_pause
    )


def _smallest_folded(graph: Graph, budget: Budget) -> tuple[Plan | None, float]:
    """The smallest folded plan, and its size. Without one, that is infinite."""
    best = None
    best_size = inf
    # A convolution with cut products is made for a parallel chain. Folded, each cut would be an equation of its own.
    if truncated_taps(equations(graph)):
        return best, best_size
    # Without spare clocks a polyphase datapath does all that a unit could, but no pass draws one for loaded taps.
    skips_zeros = bool(graph.loaded) and graph.rate.interpolate > 1
    if budget.clocks_for_an_output(graph.rate) == budget.clocks_for_a_sample(graph.rate) == 1 and not skips_zeros:
        return best, best_size
    form = passes.for_folding(graph, budget.channels)
    plans = [in_its_place(plan, graph.rate, budget) for plan in folded_plans(form, budget)]
    floors = [sum(map(least_size, plan.units)) for plan in plans]
    for floor, plan in sorted(zip(floors, plans, strict=True), key=lambda pair: pair[0]):
        if floor < best_size and (size := plan_cost(plan, budget.target).size) < best_size:
            best = plan
            best_size = size
    return best, best_size


def _smallest_in_lanes(options: list[tuple[Graph, Budget]]) -> Plan:
    graph, budget = options[0]
    beat_budget = for_beats(budget, graph.rate)
    plan = plan_in_lanes([graph for graph, _ in options], beat_budget)
    # A packet also has the taps that meet only stuffed zeros, which no form in lanes reads.
    plan = replace(plan, loaded=tuple(graph.loaded))
    return in_its_place(plan, plan.rate, beat_budget)


def _smallest(options: list[tuple[Graph, Budget]]) -> Plan:
    """The plan with the least estimated size. One that cannot win is not worked out, which saves a long filter time."""
    if options[0][1].lanes > 1:
        return _smallest_in_lanes(options)
    best, best_size = min((_smallest_folded(*option) for option in options), key=lambda pair: pair[1])
    for graph, budget in options:
        if budget.clocks_for_a_sample(graph.rate) == 0 or best_size < _least_parallel_size(graph, budget):
            continue
        parallel = in_its_place(parallel_plan(graph, budget), graph.rate, budget)
        if (size := plan_cost(parallel, budget.target).size) <= best_size:
            best = parallel
            best_size = size
    assert best
    return best


def schedule(graph: Graph, budget: Budget) -> Plan:
    """The smallest plan for a graph."""
    return _smallest([(graph, budget)])


def schedule_either(graph_for: Callable[[bool], Graph], budget: Budget) -> Plan:
    """The smallest plan with DSP blocks, if the budget has them, or without. `graph_for` gives the graph for either."""
    options = [(graph_for(False), replace(budget, uses_dsp=False))]
    if budget.uses_dsp:
        options.insert(0, (graph_for(True), budget))
    return _smallest(options)
