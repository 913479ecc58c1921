"""Parallel plans for several samples in a clock. There are many forms, so only the most promising are retimed."""

from collections.abc import Sequence
from dataclasses import replace

from fwl_design.graph.nodes import Add, Graph, Multiply, MultiplyByPhase, MultiplyLoaded, Rate, Select
from fwl_design.graph.ranges import ranges, widths
from fwl_design.spec.lanes import lanes_around
from fwl_hdl.passes.lanes import lane_forms
from fwl_hdl.schedule.budget import Budget
from fwl_hdl.schedule.parallel import smallest_of
from fwl_hdl.schedule.plan import Plan
from fwl_hdl.targets.target import LOGIC_FOR_A_BLOCK

_MOST_RETIMED_NODES = 40_000  # Of all forms together. That takes some seconds.
_FEWEST_RETIMED_FORMS = 2


def for_beats(budget: Budget, rate: Rate) -> Budget:
    """The budget of a graph in lanes, whose inputs are beats."""
    lanes = lanes_around(budget.lanes, rate.interpolate, rate.decimate)
    return replace(budget, clocks_for_an_input=budget.clocks_for_an_input * lanes.inputs)


def _rough_size(form: Graph) -> int:
    """Its adders' bits, its choices and its multipliers. That leaves out the registers, which only retiming tells."""
    bits = widths(form, ranges(form))
    size = 0
    for name, node in form.nodes.items():
        if isinstance(node, Add):
            size += bits[name]
        elif isinstance(node, Select):
            size += bits[name] * len(set(node.choices)) // 2
        elif isinstance(node, Multiply | MultiplyByPhase | MultiplyLoaded):
            size += LOGIC_FOR_A_BLOCK
    return size


def _shortlist(forms: list[Graph]) -> list[Graph]:
    affordable = max(_MOST_RETIMED_NODES // max(len(form.nodes) for form in forms), _FEWEST_RETIMED_FORMS)
    return forms if len(forms) <= affordable else sorted(forms, key=_rough_size)[:affordable]


def plan_in_lanes(graphs: Sequence[Graph], budget: Budget) -> Plan:
    """The smallest plan for any of these graphs of one filter, within a budget `for_beats`."""
    forms = [form for graph in graphs for form in lane_forms(graph, budget.lanes)]
    return smallest_of(_shortlist(forms), budget)
