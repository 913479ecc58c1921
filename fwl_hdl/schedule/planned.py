"""The blocks of a core, each with its plan and its links."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import ceil

from fwl_design.spec.lanes import Lanes
from fwl_hdl.schedule.cost import Cost
from fwl_hdl.schedule.links import Link, output_lead
from fwl_hdl.schedule.plan import Plan
from fwl_hdl.schedule.rates.switch import RateSwitch


@dataclass(frozen=True)
class PlannedStage:
    """One block of a core."""

    numbers: range  # Those of the design's stages that it computes, counted from 1.
    structure: str
    title: str
    plan: Plan  # Of each copy.
    cost: Cost  # With its links.
    clocks: Fraction  # For each beat of its own inputs, when the whole core runs at its stated throughput.
    output_clocks: Fraction  # The same for each beat of its outputs.
    copies: int = 1  # Side by side, each for its own channels.
    entrance: Link | None = None  # From the block before it, or from the core's input.
    exit: Link | None = None  # Only the last block has one, to the core's output.
    rate_switch: RateSwitch | None = None  # In the first block of a chain with further rates. `cost` includes it.

    @property
    def lanes(self) -> Lanes:
        """The samples in a beat on each side of all its copies."""
        return Lanes(*(self.copies * lanes for lanes in self.plan.lanes))

    @property
    def gathers(self) -> bool:
        """Whether a gearbox at either end makes its first beat wait for several others."""
        return any(link.gears.gathers for link in (self.entrance, self.exit) if link)


def outer_lanes(stages: Sequence[PlannedStage]) -> Lanes:
    """The samples in a beat at each end of a core."""
    entrance = stages[0].entrance
    exit_link = stages[-1].exit
    return Lanes(entrance.gears.input_lanes if entrance else 1, exit_link.gears.output_lanes if exit_link else 1)


def beat_clocks(stages: Sequence[PlannedStage]) -> Fraction:
    """The clocks for each beat of a core's inputs, at its stated throughput."""
    return stages[0].clocks * outer_lanes(stages).inputs / stages[0].lanes.inputs


def lag_of(stages: Sequence[PlannedStage]) -> int:
    """A bound on the clocks, beyond the latency, by which a chain's outputs trail inputs that come at its pace.

    A block may wait for a frame of inputs, and take the time of a frame of outputs for its work. Each counts twice,
    since the samples also wait in the links. A shared unit may also have a backlog to work off.
    """
    clocks = Fraction(0)
    for stage in stages:
        frame = stage.plan.channels * (stage.clocks + stage.output_clocks)
        clocks += 2 * frame + output_lead(stage.plan) * stage.output_clocks
        if stage.plan.shared:
            clocks += stage.plan.shared.backlog * stage.plan.channels * stage.clocks
    return ceil(clocks)
