"""The one road from a design to its hardware: each stage's graph goes through the passes and the scheduler."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from math import ceil, prod

from fwl_design.design import Design, stages_of
from fwl_design.design.rate_table import RateTable
from fwl_design.record import updated
from fwl_design.spec.lanes import input_clocks, port_lanes
from fwl_design.spec.tables import Hardware
from fwl_design.structures.structure import AnyStage, relative_rates
from fwl_hdl import targets
from fwl_hdl.schedule.budget import Budget
from fwl_hdl.schedule.chain import OwnBlock, Spread, link_clocks, plan_blocks, plan_chain
from fwl_hdl.schedule.cost import Cost, in_series
from fwl_hdl.schedule.plan import Plan
from fwl_hdl.schedule.plan_cost import plan_cost
from fwl_hdl.schedule.planned import PlannedStage as PlannedStage
from fwl_hdl.schedule.planned import beat_clocks
from fwl_hdl.schedule.planned import lag_of as lag_of
from fwl_hdl.schedule.rates.chain import plan_varied_chain
from fwl_hdl.schedule.scheduler import schedule
from fwl_hdl.schedule.widths import Widths


def _budget(hardware: Hardware, is_chain: bool) -> Budget:
    return Budget(
        channels=hardware.channels,
        clocks_for_an_input=input_clocks(hardware, is_chain),
        adders_in_a_stage=1 if hardware.pipeline == "auto" else hardware.pipeline,
        uses_dsp=hardware.multiplier == "dsp",
        target=targets.planned_for(hardware.target),
        spreads_loops=hardware.pipeline != "auto",
    )


def _spread(stages: Sequence[AnyStage], hardware: Hardware, is_chain: bool) -> Spread:
    """The widths to try for each stage. Raises InputError if one has none."""
    widths = []
    rates = relative_rates(stages)
    for index, stage in enumerate(stages):
        title = f"stage {index + 1} ({stage.title})" if is_chain else f"the filter ({stage.title})"
        # Both kinds of graph have the same loops. That with multipliers is far quicker to draw.
        widths.append(Widths(stage.core_graph(use_dsp=True), rates[index], hardware, is_chain).to_try(title))
    return Spread(port_lanes(hardware), widths)


def _plan_alone_in_lanes(stage: AnyStage, hardware: Hardware) -> PlannedStage:
    """Plans a single filter as the only block of a chain, since it too may need copies and gearboxes."""

    def plan_for(budget: Budget) -> Plan:
        graph = stage.core_graph(budget.uses_dsp)
        if not graph.loaded:
            return schedule(graph, budget)
        # The mark of a new setting needs the feeder and the units of a filter that stands alone.
        return replace(schedule(graph, replace(budget, place=None)), feeds_a_stage=True)

    budget = _budget(hardware, is_chain=False)
    clocks = link_clocks([stage], budget.clocks_for_an_input)
    own_block = OwnBlock(stage.structure.name, stage.title, plan_for)
    (planned,) = plan_blocks([stage], budget, clocks, {0: own_block}, _spread([stage], hardware, is_chain=False))
    return planned


def _plan_alone(stage: AnyStage, hardware: Hardware) -> PlannedStage:
    """Plans a filter that is no chain. It may take a clock for each of an interpolator's zeros, whatever its budget."""
    if hardware.samples_per_clock > 1:
        return _plan_alone_in_lanes(stage, hardware)
    budget = _budget(hardware, is_chain=False)
    plan = schedule(stage.core_graph(budget.uses_dsp), budget)
    cost = plan_cost(plan, budget.target)
    clocks = Fraction(cost.clocks)
    output_clocks = clocks * stage.rate.decimate / stage.rate.interpolate
    return PlannedStage(range(1, 2), stage.structure.name, stage.title, plan, cost, clocks, output_clocks)


def plan_stages(stages: Sequence[AnyStage], hardware: Hardware, rates: RateTable | None = None) -> list[PlannedStage]:
    """Plans a chain. It takes a beat in `clocks_per_sample` clocks, or gives one in each if that is slower.

    Raises InputError if some stage cannot keep up with that.
    """
    factors = {key: prod(getattr(stage.rate, key) for stage in stages) for key in ("interpolate", "decimate")}
    hardware = updated(hardware, **factors)
    budget = _budget(hardware, is_chain=True)
    if hardware.samples_per_clock > 1:
        clocks = link_clocks(stages, budget.clocks_for_an_input)
        return plan_blocks(stages, budget, clocks, {}, _spread(stages, hardware, is_chain=True))
    return plan_varied_chain(stages, rates, hardware, budget) if rates else plan_chain(stages, budget)


def total_cost(stages: Sequence[PlannedStage]) -> Cost:
    """The cost of a whole core."""
    architecture = "; then ".join(stage.cost.architecture for stage in stages)
    clocks = ceil(beat_clocks(stages))
    return replace(in_series([stage.cost for stage in stages]), architecture=architecture, clocks=clocks)


def switch_clocks(design: Design) -> int:
    """The most clocks for which one new setting may hold up the inputs, while the receiver is ready.

    New coefficients hold up none. A new rate waits for the outputs that the old inputs call for.
    """
    switch = planned_stages(design)[0].rate_switch
    return switch.clocks if switch else 0


def size_of(stage: AnyStage, hardware: Hardware) -> int:
    """The estimated size of a core for this filter alone."""
    return _plan_alone(stage, hardware).cost.size


def size_of_chain(stages: Sequence[AnyStage], hardware: Hardware, rates: RateTable | None = None) -> int:
    """The estimated size of a core for this chain. Raises InputError if some stage cannot keep up."""
    return total_cost(plan_stages(stages, hardware, rates)).size


# The report, the RTL and the testbenches all ask for the same plans. A design has no hash, so it is known by identity.
_latest: list[tuple[Design, list[PlannedStage]]] = []


def planned_stages(design: Design) -> list[PlannedStage]:
    """The plan of each block of a design's core."""
    for known, planned in _latest:
        if known is design:
            return planned
    stages = stages_of(design)
    hardware = design.hardware
    planned = plan_stages(stages, hardware, design.rates) if design.stages else [_plan_alone(stages[0], hardware)]
    _latest[:] = [(design, planned)]
    return planned


def cost_of(design: Design) -> Cost:
    """What a design's core takes, counted before synthesis."""
    return total_cost(planned_stages(design))
