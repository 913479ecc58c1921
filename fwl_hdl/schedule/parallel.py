"""Parallel plans, in which each operation has logic of its own.

Each form of the graph is retimed for the fewest registers. Then its long delays go into memory, and its adders are
fitted to the target. The smallest plan wins.
"""

from dataclasses import replace

from fwl_design.graph.nodes import Graph
from fwl_hdl import passes
from fwl_hdl.schedule.budget import Budget
from fwl_hdl.schedule.delay_memories import with_memories
from fwl_hdl.schedule.dsp_packing import with_adders_in_blocks
from fwl_hdl.schedule.operations import Saturate, operations_of
from fwl_hdl.schedule.pipeline import Pipeline
from fwl_hdl.schedule.plan import RESULT, Plan
from fwl_hdl.schedule.plan_cost import plan_cost
from fwl_hdl.schedule.polarity import with_free_subtraction
from fwl_hdl.schedule.retiming import retimed
from fwl_hdl.schedule.timing import Timing
from fwl_hdl.targets.target import Target


def _plan_around(whole: Pipeline, graph: Graph, target: Target) -> Plan:
    # The output's rounding is placed with the rest, so that it can share a stage, and then gets a module of its own.
    output_operations = 2 if isinstance(whole.operations[-1].function, Saturate) else 1
    datapath, output = whole.split(output_operations, RESULT)
    datapath = with_adders_in_blocks(datapath, target)
    plan = Plan(
        input_bits=graph.input_bits,
        channels=graph.channels,
        rate=graph.rate,
        spacing=whole.spacing,
        output=output,
        datapath=datapath,
    )
    datapath = with_memories(datapath, plan_cost(plan, target))
    if not target.carry_chain.inverts_an_operand:
        datapath = with_free_subtraction(datapath)
    return replace(plan, datapath=datapath)


def _retimed(graph: Graph, budget: Budget) -> Pipeline:
    operations = operations_of(graph)
    if not budget.spreads_loops:
        # The deepest loop sets the clock rate, so further registers elsewhere would gain nothing.
        return retimed(operations, max(Timing(operations).loop_depth(1) - 1, 1), budget.target)
    # A loop takes a stage for each channel or for each clock, whichever are more.
    clocks = budget.clocks_for_a_sample(graph.rate)
    return retimed(operations, budget.adders_in_a_stage, budget.target, clocks if clocks > graph.channels else 1)


def parallel_plan(graph: Graph, budget: Budget) -> Plan:
    """The smallest parallel plan."""
    forms = passes.parallel_forms(graph, budget.channels)
    plans = [_plan_around(_retimed(form, budget), form, budget.target) for form in forms]
    return min(plans, key=lambda plan: plan_cost(plan, budget.target).size)
