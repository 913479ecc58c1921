"""The blocks of a chain with further rates. Each gets the fewest clocks that any rate leaves it."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import ceil

from fwl_design.design.rate_table import RateTable, hardware_at, rate_of, stages_at
from fwl_design.spec.lanes import chain_clocks
from fwl_design.spec.tables import Hardware
from fwl_design.structures.structure import AnyStage
from fwl_hdl.schedule.budget import Budget
from fwl_hdl.schedule.chain import OwnBlock, link_clocks, plan_blocks
from fwl_hdl.schedule.cost import in_series
from fwl_hdl.schedule.planned import PlannedStage, lag_of
from fwl_hdl.schedule.rates.stages import cic_plan, scaler_plan
from fwl_hdl.schedule.rates.switch import LAST_OF_RATE, RateSwitch, switch_cost

_CLEARING_CLOCKS = 8  # From the last old output to the first new input, with room for a stage that is slow to start.


def _varied_blocks(
    chains: Sequence[Sequence[AnyStage]], table: RateTable, fast_clocks: Fraction
) -> dict[int, OwnBlock]:
    """The stages that read the table, by their indices. Their titles hold at every rate."""
    stages = chains[-1]
    index = table.cic_index(len(stages))
    cics = [chain[index] for chain in chains]
    lengths = f"{cics[0].coefficients.length:,} to {cics[-1].coefficients.length:,}"
    title = f"CIC filter, order {cics[0].coefficients.order}, of length {lengths} as the rate sets it"
    blocks = {index: OwnBlock(cics[0].structure.name, title, partial(cic_plan, cics, table, fast_clocks))}
    for index in table.droop_indices(len(stages)):
        plan = partial(scaler_plan, stages[index], "droop", [row.droop for row in table.rows])
        blocks[index] = OwnBlock("droop", "Three taps that give a short CIC filter the droop of a long one", plan)
    for index in table.gain_indices(len(stages)):
        plan = partial(scaler_plan, stages[index], "gain", [row.gain for row in table.rows])
        blocks[index] = OwnBlock("gain", "One tap that gives the chain the same gain at all rates", plan)
    return blocks


def _with_clocks(blocks: Sequence[PlannedStage], clocks: Sequence[Fraction]) -> list[PlannedStage]:
    return [
        replace(block, clocks=clocks[block.numbers[0] - 1], output_clocks=clocks[block.numbers[-1]]) for block in blocks
    ]


def _switch(table: RateTable, own_rate: int, at_each_rate: Sequence[Sequence[PlannedStage]]) -> RateSwitch:
    """The control for these blocks, which are given with the clocks that they have at each rate."""
    decimates = table.key == "decimate"
    stages = at_each_rate[0]
    channels = stages[0].plan.channels
    latency = sum(stage.cost.latency for stage in stages)
    delays = [latency + lag_of(blocks) for blocks in at_each_rate]
    frames = [channels * (blocks[-1].output_clocks if decimates else blocks[0].clocks) for blocks in at_each_rate]
    # Inputs at the stated pace are never held up: no more frames are on their way than start within one delay.
    most_frames = max(ceil(delay / frame) for delay, frame in zip(delays, frames, strict=True)) + 1
    # A decimator's last inputs pass its CIC filter at once, and the other stages keep up with the lowest rate.
    drain = most_frames * frames[0] + delays[0] if decimates else most_frames * max(frames) + max(delays)

    columns = {LAST_OF_RATE: [row.rate - 1 for row in table.rows]}
    for stage in stages:
        columns |= {name: column.values for name, column in stage.plan.rate_columns.items()}
    return RateSwitch(
        rates=tuple(row.rate for row in table.rows),
        power_up_rate=own_rate,
        decimates=decimates,
        channels=channels,
        columns=columns,
        most_owed=most_frames * channels,
        clocks=ceil(drain) + _CLEARING_CLOCKS,
    )


def plan_varied_chain(
    stages: Sequence[AnyStage], table: RateTable, hardware: Hardware, budget: Budget
) -> list[PlannedStage]:
    """The blocks, which are the same whichever rate the stages are at. Their clocks are those of that rate.

    The first carries the control's plan, and its cost.
    """
    chains = [stages_at(stages, table, row) for row in table.rows]
    clocks = {
        row.rate: link_clocks(chain, chain_clocks(hardware_at(hardware, table, row)))
        for row, chain in zip(table.rows, chains, strict=True)
    }
    fewest = [min(on_a_link) for on_a_link in zip(*clocks.values(), strict=True)]
    blocks = plan_blocks(chains[-1], budget, fewest, _varied_blocks(chains, table, min(fewest[0], fewest[-1])))
    switch = _switch(table, rate_of(stages), [_with_clocks(blocks, at_a_rate) for at_a_rate in clocks.values()])

    first, *others = _with_clocks(blocks, clocks[rate_of(stages)])
    cost = in_series([switch_cost(switch, budget.target), first.cost])
    cost = replace(cost, architecture=first.cost.architecture, clocks=first.cost.clocks)
    return [replace(first, cost=cost, rate_switch=switch), *others]
