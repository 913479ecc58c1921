"""What the blocks around a filter take."""

from fwl_hdl.schedule.cost import Cost, in_series
from fwl_hdl.schedule.pipeline_cost import counter_cost
from fwl_hdl.schedule.plan import Plan
from fwl_hdl.targets.target import Target

_SKID_CONTROL_BITS = 3  # The output is valid; the skid is full; advance.
_SKID_CONTROL_LUTS = 6  # Those three, two enables, and the inverter of the reset.
_REGISTER_CONTROL_LUTS = 4  # The output is valid; its enable; advance; and the inverter of the reset.


def _feeder_cost(plan: Plan, target: Target) -> Cost:
    bits = plan.input_bits * plan.lanes.inputs
    register = Cost(target, latency=1, luts=1, flip_flops=bits + 1, lone_flip_flops=bits)
    counts = [plan.spacing]
    if plan.rate.interpolate > 1:
        counts += [plan.channels, plan.rate.interpolate]
    return in_series([register, *(counter_cost(target, count) for count in counts)])


def _framer_cost(plan: Plan, target: Target) -> Cost:
    channels = plan.channels if plan.has_last or plan.rate.decimate > 1 else 1
    return in_series([counter_cost(target, channels), counter_cost(target, plan.rate.decimate)])


def _skid_buffer_cost(plan: Plan, target: Target) -> Cost:
    """The skid register stands alone, and the output register has a choice before it."""
    bits = plan.output_bits * plan.lanes.outputs + plan.has_last
    luts = bits + _SKID_CONTROL_LUTS
    return Cost(target, latency=1, luts=luts, flip_flops=2 * bits + _SKID_CONTROL_BITS, lone_flip_flops=bits)


def _output_register_cost(plan: Plan, target: Target) -> Cost:
    """The output's last logic, if it has any in that stage, comes straight before the register."""
    bits = plan.output_bits * plan.lanes.outputs + plan.has_last
    last = plan.output.operations[-1]
    lone_bits = 0 if last.depth else bits
    return Cost(target, latency=1, luts=_REGISTER_CONTROL_LUTS, flip_flops=bits + 2, lone_flip_flops=lone_bits)


def handshake_cost(plan: Plan, target: Target) -> Cost:
    """The cost of a plan's feeder, its framer, and its skid buffer or output register."""
    output_cost = _skid_buffer_cost if plan.has_skid_buffer else _output_register_cost
    parts = [_framer_cost(plan, target), output_cost(plan, target)]
    if plan.has_feeder:
        parts.append(_feeder_cost(plan, target))
    return in_series(parts)
