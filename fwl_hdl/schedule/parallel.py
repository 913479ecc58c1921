"""Parallel plans, in which each operation has logic of its own.

Each form of the graph is retimed for the fewest registers. Then its long delays go into memory, and its adders are
fitted to the target. The smallest plan wins.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from fwl_design.graph.nodes import Graph
from fwl_hdl import passes
from fwl_hdl.passes.lanes.beats import lane_names
from fwl_hdl.schedule.budget import Budget
from fwl_hdl.schedule.delay_memories import long_runs, with_memories
from fwl_hdl.schedule.dsp_packing import with_adders_in_blocks
from fwl_hdl.schedule.operations import Operation, Saturate, operations_of
from fwl_hdl.schedule.pipeline import Pipeline
from fwl_hdl.schedule.plan import RESULT, Plan
from fwl_hdl.schedule.plan_cost import plan_cost
from fwl_hdl.schedule.polarity import with_free_subtraction
from fwl_hdl.schedule.retiming import retimed
from fwl_hdl.schedule.sharing import constant_products, with_shared_multipliers
from fwl_hdl.schedule.timing import Timing
from fwl_hdl.targets.target import Target

# The clocks between samples at which multipliers are shared. The list is fixed, so more clocks only add plans.
_SPACINGS = (2, 3, 4, 5, 6, 8, 12, 16, 24, 32)
MOST_SHARERS = _SPACINGS[-1]  # The products on one multiplier.
_SPACINGS_WITHOUT_LOOPS = (2, 3, 4, 6, 8)  # From there on, a unit with memories is smaller.
_MOST_SHARED_PRODUCTS = 512  # The grouping's time grows with the square of their number.


def _plan_around(whole: Pipeline, graph: Graph, target: Target) -> Plan:
    # The output's rounding is placed with the rest, so that it can share a stage, and then gets a module of its own.
    output_operations = 2 if isinstance(whole.operations[-1].function, Saturate) else 1
    datapath, output = whole.split(output_operations, lane_names(RESULT, len(graph.outputs)))
    datapath = with_adders_in_blocks(datapath, target)
    plan = Plan(
        input_bits=graph.input_bits,
        channels=graph.channels,
        rate=graph.rate,
        spacing=whole.spacing,
        output=output,
        datapath=datapath,
        loaded=tuple(graph.loaded),
    )
    if long_runs(datapath):
        datapath = with_memories(datapath, plan_cost(plan, target))
    if not target.carry_chain.inverts_an_operand:
        datapath = with_free_subtraction(datapath)
    return replace(plan, datapath=datapath)


def _retimed(operations: list[Operation], graph: Graph, budget: Budget) -> Pipeline:
    if not budget.spreads_loops:
        # The deepest loop sets the clock rate, so further registers elsewhere would gain nothing.
        return retimed(operations, max(Timing(operations).loop_depth(1) - 1, 1), budget.target)
    # A loop takes a stage for each channel or for each clock, whichever are more.
    clocks = budget.clocks_for_a_sample(graph.rate)
    return retimed(operations, budget.adders_in_a_stage, budget.target, clocks if clocks > graph.channels else 1)


def _pipelines(graph: Graph, budget: Budget) -> Iterator[Pipeline]:
    """One with a multiplier for each product, and those that share them."""
    operations = operations_of(graph)
    yield _retimed(operations, graph, budget)
    products = len(constant_products(operations))
    if not 1 < products <= _MOST_SHARED_PRODUCTS:
        return
    has_no_unit = budget.lanes > 1 or Timing(operations).has_loops
    for spacing in _SPACINGS if has_no_unit else _SPACINGS_WITHOUT_LOOPS:
        if spacing > budget.clocks_for_a_sample(graph.rate):
            return
        if pipeline := with_shared_multipliers(operations, budget.adders_in_a_stage, budget.target, spacing):
            yield pipeline
            if len(pipeline.shared_multipliers[0]) == products:
                return


def parallel_plan(graph: Graph, budget: Budget) -> Plan:
    """The smallest plan that has an adder for each sum."""
    return smallest_of(passes.parallel_forms(graph, budget.channels), budget)


def smallest_of(forms: Sequence[Graph], budget: Budget) -> Plan:
    """The smallest parallel plan for any of these forms of one graph."""
    plans = [_plan_around(pipeline, form, budget.target) for form in forms for pipeline in _pipelines(form, budget)]
    return min(plans, key=lambda plan: plan_cost(plan, budget.target).size)
