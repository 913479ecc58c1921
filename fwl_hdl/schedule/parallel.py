"""Parallel plans, in which each operation has logic of its own.

Each form of the graph is retimed for the fewest registers. Then its long delays go into memory, and its adders are
fitted to the target. The smallest plan wins.
"""

from dataclasses import replace

from fwl_design.graph.nodes import Graph
from fwl_hdl import passes
from fwl_hdl.schedule.delay_memories import with_memories
from fwl_hdl.schedule.dsp_packing import with_adders_in_blocks
from fwl_hdl.schedule.operations import Saturate, operations_of
from fwl_hdl.schedule.pipeline import Pipeline
from fwl_hdl.schedule.plan import Plan
from fwl_hdl.schedule.plan_cost import plan_cost
from fwl_hdl.schedule.polarity import with_free_subtraction
from fwl_hdl.schedule.retiming import retimed
from fwl_hdl.schedule.timing import Timing
from fwl_hdl.targets.target import Target


def _plan_around(whole: Pipeline, graph: Graph, target: Target) -> Plan:
    # The output's rounding is placed with the rest, so that it can share a stage, and then gets a module of its own.
    output_operations = 2 if isinstance(whole.operations[-1].function, Saturate) else 1
    datapath, output = whole.split(output_operations, "result")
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


def _retimed(graph: Graph, adders_in_a_stage: int | None, clocks: int, target: Target) -> Pipeline:
    operations = operations_of(graph)
    if adders_in_a_stage is None:
        # The deepest loop sets the clock rate, so further registers elsewhere would gain nothing.
        return retimed(operations, max(Timing(operations).loop_depth(1) - 1, 1), target)
    # A loop takes a stage for each channel or for each clock, whichever are more.
    return retimed(operations, adders_in_a_stage, target, clocks if clocks > graph.channels else 1)


def parallel_plan(graph: Graph, channels: int, adders_in_a_stage: int | None, clocks: int, target: Target) -> Plan:
    """The smallest parallel plan, for samples that may be `clocks` apart.

    Spare clocks buy registers inside loops, which make a core larger. So they are used only if `adders_in_a_stage` is
    given.
    """
    forms = passes.parallel_forms(graph, channels)
    plans = [_plan_around(_retimed(form, adders_in_a_stage, clocks, target), form, target) for form in forms]
    return min(plans, key=lambda plan: plan_cost(plan, target).size)
