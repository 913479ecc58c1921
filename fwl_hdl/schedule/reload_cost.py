"""What a reloadable core takes to receive its settings and to hold them."""

from fwl_hdl.schedule.cost import Cost, in_series, ram_cost
from fwl_hdl.schedule.folded.layout import Layout
from fwl_hdl.schedule.pipeline_cost import counter_cost
from fwl_hdl.schedule.plan import Plan
from fwl_hdl.targets.target import Target

_RECEIVER_FLAGS = 4  # It is running, pending, and has sent the mark; and the error.
_RECEIVER_LUTS = 10
_SWITCH_LUTS = 8  # A unit's bank, and its count of the old inputs.
_RANGE_LUTS = 3  # Whether a word is one of a memory's.


def receiver_cost(target: Target, words: int) -> Cost:
    """A packet receiver for packets of this many words."""
    return in_series([counter_cost(target, words + 1), Cost(target, luts=_RECEIVER_LUTS, flip_flops=_RECEIVER_FLAGS)])


def _unit_cost(layout: Layout) -> Cost:
    target = layout.target
    marks = layout.accumulator_stage + 1
    parts = [Cost(target, luts=_SWITCH_LUTS, flip_flops=2 * marks, lone_flip_flops=2 * marks)]
    for lane in layout.lanes:
        waiting_bits = lane.coefficient_place_bits * (lane.latency - 3)
        parts.append(Cost(target, luts=_RANGE_LUTS, flip_flops=waiting_bits, lone_flip_flops=waiting_bits))
        parts.append(ram_cost(target, 2 << lane.coefficient_place_bits, lane.loaded[0].bits))
        if plane_bits := layout.program.arithmetic.plane_bits:
            parts.append(Cost(target, luts=plane_bits + 1, flip_flops=plane_bits + 1))
    return in_series(parts)


def reload_cost(plan: Plan, target: Target) -> Cost:
    """The receiver, and two copies of each coefficient, of a plan that has any to load."""
    parts = [receiver_cost(target, len(plan.loaded)), *map(_unit_cost, plan.units)]
    if plan.datapath:
        bits = 2 * sum(coefficient.bits for coefficient in plan.loaded)
        parts.append(Cost(target, register_bits=bits, flip_flops=bits, lone_flip_flops=bits))
    return in_series(parts)
