"""What a whole plan takes."""

from dataclasses import replace

from fwl_hdl.schedule.cost import Cost, in_series
from fwl_hdl.schedule.handshake_cost import handshake_cost
from fwl_hdl.schedule.operations import Counter
from fwl_hdl.schedule.pipeline_cost import pipeline_cost
from fwl_hdl.schedule.plan import Plan
from fwl_hdl.schedule.unit_cost import unit_cost
from fwl_hdl.targets.target import Target


def _architecture(plan: Plan) -> str:
    if plan.datapath is None:
        return "folded, with pre-adders" if plan.units[0].program.pre_adder else "folded"
    has_phases = any(isinstance(operation.function, Counter) for operation in plan.datapath.operations)
    kind = "parallel polyphase" if has_phases else "fully parallel"
    return f"{kind}, with registers in its loops" if plan.spacing > 1 else kind


def plan_cost(plan: Plan, target: Target) -> Cost:
    """The cost of a whole plan, with its handshake."""
    parts = [
        *(unit_cost(unit, target) for unit in plan.units),
        pipeline_cost(plan.output, target),
        handshake_cost(plan, target),
    ]
    if plan.datapath:
        parts.append(pipeline_cost(plan.datapath, target))
    return replace(in_series(parts), architecture=_architecture(plan), clocks=plan.spacing * plan.rate.interpolate)
