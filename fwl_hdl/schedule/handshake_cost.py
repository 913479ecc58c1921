"""What the blocks around a filter take."""

from fwl_hdl.schedule.cost import Cost, in_series
from fwl_hdl.schedule.pipeline_cost import counter_cost
from fwl_hdl.schedule.plan import Plan
from fwl_hdl.targets.target import Target

_SKID_CONTROL_BITS = 3  # The output is valid; the skid is full; advance.
_SKID_CONTROL_LUTS = 6  # Those three, two enables, and the inverter of the reset.


def _feeder_cost(plan: Plan, target: Target) -> Cost:
    register = Cost(target, latency=1, luts=1, flip_flops=plan.input_bits + 1, lone_flip_flops=plan.input_bits)
    counts = [plan.spacing]
    if plan.rate.interpolate > 1:
        counts += [plan.channels, plan.rate.interpolate]
    return in_series([register, *(counter_cost(target, count) for count in counts)])


def _framer_cost(plan: Plan, target: Target) -> Cost:
    return in_series([counter_cost(target, plan.channels), counter_cost(target, plan.rate.decimate)])


def _skid_buffer_cost(plan: Plan, target: Target) -> Cost:
    """The skid register stands alone, and the output register has a choice before it."""
    bits = plan.output_bits + (plan.channels > 1)
    luts = bits + _SKID_CONTROL_LUTS
    return Cost(target, latency=1, luts=luts, flip_flops=2 * bits + _SKID_CONTROL_BITS, lone_flip_flops=bits)


def handshake_cost(plan: Plan, target: Target) -> Cost:
    """The cost of a plan's feeder, framer and skid buffer."""
    parts = [_framer_cost(plan, target), _skid_buffer_cost(plan, target)]
    if plan.has_feeder:
        parts.append(_feeder_cost(plan, target))
    return in_series(parts)
