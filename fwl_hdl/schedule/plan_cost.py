"""What a whole plan takes."""

from collections.abc import Sequence
from dataclasses import replace

from fwl_design.wording import counted
from fwl_hdl.passes.lanes.fast_fir import SPLIT_PART
from fwl_hdl.schedule.cost import Cost, in_series
from fwl_hdl.schedule.folded.cost import unit_cost
from fwl_hdl.schedule.folded.digits import DIGIT_BITS
from fwl_hdl.schedule.folded.engine import Engine
from fwl_hdl.schedule.handshake_cost import handshake_cost
from fwl_hdl.schedule.operations import Counter
from fwl_hdl.schedule.pipeline_cost import pipeline_cost
from fwl_hdl.schedule.plan import Plan
from fwl_hdl.schedule.rates.scaler import scaler_cost
from fwl_hdl.schedule.rates.shifter import shifter_cost
from fwl_hdl.schedule.reload_cost import reload_cost
from fwl_hdl.schedule.shared.cost import shared_unit_cost
from fwl_hdl.targets.target import Target


def _folded_architecture(units: Sequence[Engine]) -> str:
    program = units[0].program
    lanes = sum(unit.program.lanes for unit in units)
    words = "folded"
    if program.arithmetic.plane_bits == DIGIT_BITS:
        words += f" onto {counted(lanes, 'adder')}"
    elif not program.arithmetic.uses_dsp:
        words += f" onto {counted(lanes, 'shift-add multiplier')}"
    return f"{words}, with pre-adders" if program.pre_adder else words


def _architecture(plan: Plan) -> str:
    if plan.scaler:
        return f"the rate's {plan.scaler.column} on {counted(len(plan.scaler.rows), 'adder')}"
    if plan.shared:
        stages = len(plan.shared.workload.stages)
        words = _folded_architecture([plan.shared])
        return f"{stages} stages in one unit, {words}" if stages > 1 else words
    if plan.datapath is None:
        return _folded_architecture(plan.units)
    has_phases = any(isinstance(operation.function, Counter) for operation in plan.datapath.operations)
    kind = "parallel polyphase" if has_phases else "fully parallel"
    if plan.datapath.shared_multipliers:
        return "folded, with parallel adders"
    if any(operation.part == SPLIT_PART for operation in plan.datapath.operations):
        kind += ", by a fast FIR algorithm"
    return f"{kind}, with registers in its loops" if plan.spacing > 1 else kind


def plan_cost(plan: Plan, target: Target) -> Cost:
    """The cost of a whole plan, with its handshake."""
    parts = [*map(unit_cost, plan.units), pipeline_cost(plan.output, target), handshake_cost(plan, target)]
    if plan.shared:
        parts.append(shared_unit_cost(plan.shared))
    if plan.loaded:
        parts.append(reload_cost(plan, target))
    if plan.datapath:
        parts.append(pipeline_cost(plan.datapath, target))
    if plan.scaler:
        parts.append(scaler_cost(plan.scaler))
    if plan.shifter:
        parts.append(shifter_cost(plan.shifter, target))
    return replace(in_series(parts), architecture=_architecture(plan), clocks=plan.spacing * plan.rate.interpolate)
