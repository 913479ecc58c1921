"""The one road from a design to its hardware: each stage's graph goes through the passes and the scheduler."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple

from fwl_design.design import Design, stages_of
from fwl_design.spec.tables import Hardware
from fwl_design.structures.structure import AnyStage
from fwl_hdl import targets
from fwl_hdl.schedule.budget import Budget
from fwl_hdl.schedule.cost import Cost, in_series
from fwl_hdl.schedule.plan import Plan
from fwl_hdl.schedule.plan_cost import plan_cost
from fwl_hdl.schedule.scheduler import schedule


class PlannedStage(NamedTuple):
    structure: str
    title: str
    plan: Plan
    cost: Cost
    inputs: Fraction  # How many it takes for each input of the whole design.


def plan_stages(stages: Sequence[AnyStage], hardware: Hardware) -> list[PlannedStage]:
    """Plans each stage for the rate at which its inputs come."""
    uses_dsp = hardware.multiplier == "dsp"
    planned = []
    inputs = Fraction(1)
    for stage in stages:
        budget = Budget(
            channels=hardware.channels,
            clocks_for_an_input=max(floor(hardware.clocks_per_sample / inputs), 1),
            adders_in_a_stage=1 if hardware.pipeline == "auto" else hardware.pipeline,
            uses_dsp=uses_dsp,
            target=targets.planned_for(hardware.target),
            spreads_loops=hardware.pipeline != "auto",
        )
        plan = schedule(stage.graph(uses_dsp), budget)
        planned.append(PlannedStage(stage.structure.name, stage.title, plan, plan_cost(plan, budget.target), inputs))
        inputs *= Fraction(stage.rate.interpolate, stage.rate.decimate)
    return planned


def total_cost(stages: Sequence[PlannedStage]) -> Cost:
    """The cost of stages in a chain, whose slowest sets the pace."""
    architecture = "; then ".join(stage.cost.architecture for stage in stages)
    clocks = max(ceil(stage.cost.clocks * stage.inputs) for stage in stages)
    return replace(in_series([stage.cost for stage in stages]), architecture=architecture, clocks=clocks)


def size_of(stage: AnyStage, hardware: Hardware) -> int:
    """The estimated size of a core for this stage alone."""
    return total_cost(plan_stages([stage], hardware)).size


# The report, the RTL and the testbenches all ask for the same plans. A design has no hash, so it is known by identity.
_latest: list[tuple[Design, list[PlannedStage]]] = []


def planned_stages(design: Design) -> list[PlannedStage]:
    """The plan of each stage of a design's core."""
    for known, planned in _latest:
        if known is design:
            return planned
    planned = plan_stages(stages_of(design), design.hardware)
    _latest[:] = [(design, planned)]
    return planned


def cost_of(design: Design) -> Cost:
    """What a design's core takes, counted before synthesis."""
    return total_cost(planned_stages(design))
