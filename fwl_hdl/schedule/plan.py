"""The plan of one filter's hardware. A design has a plan for each of its stages."""

from dataclasses import dataclass
from typing import NamedTuple

from fwl_design.graph.nodes import Loaded, Rate
from fwl_design.spec.lanes import Lanes
from fwl_hdl.schedule.folded.layout import Layout
from fwl_hdl.schedule.pipeline import Pipeline
from fwl_hdl.schedule.rates.scaler import Scaler
from fwl_hdl.schedule.rates.shifter import Shifter
from fwl_hdl.schedule.shared.layout import SharedLayout

RESULT = "result"  # The name of the filter's result before the output's rounding.
LAST_PHASE = "last_phase"  # The column of a table of rates at which a CIC filter's counters end.


class RateColumn(NamedTuple):
    """A value that a stage reads from the table of rates."""

    values: list[int]  # For each rate.
    remark: str


@dataclass(frozen=True)
class Plan:
    """A sample goes through a feeder, the filter, the output's rounding, a decimator and a skid buffer, in turn.

    The feeder registers each input, puts in an interpolator's zeros, and spaces the samples out. The decimator drops
    outputs. The skid buffer is the output register, and stops the rest when the receiver stalls.

    The filter is a `datapath` with logic for each operation, a chain of folded `units`, a `shared` unit that
    does the work of several stages, or a `scaler` whose factor changes with the rate.
    """

    input_bits: int
    channels: int
    rate: Rate  # The change of rate that is left to the feeder and the decimator.
    spacing: int  # The fewest clocks from one sample to the next, as they leave the feeder.
    output: Pipeline  # It rounds and saturates the filter's result.
    datapath: Pipeline | None = None
    units: tuple[Layout, ...] = ()
    loaded: tuple[Loaded, ...] = ()  # The coefficients that a packet loads, if any.
    # Only the stages of a chain set the rest.
    shared: SharedLayout | None = None
    follows_a_stage: bool = False  # So its inputs come from a register.
    feeds_a_stage: bool = False  # So nothing reads a mark on the last channel.
    can_pause: bool = False  # It has the time to stop for a clock between any two outputs.
    # Only the stages that change with a chain's rate set these.
    factors: tuple[int, ...] = ()  # A CIC filter's, at each rate. `rate` has the highest.
    input_shifter: Shifter | None = None  # After the feeder.
    result_shifter: Shifter | None = None  # Before the output's rounding.
    scaler: Scaler | None = None

    @property
    def shifter(self) -> Shifter | None:
        return self.input_shifter or self.result_shifter

    @property
    def rate_columns(self) -> dict[str, RateColumn]:
        columns = {}
        if self.factors:
            columns[LAST_PHASE] = RateColumn([factor - 1 for factor in self.factors], "The CIC filter's factor, less 1")
        for level in self.shifter.levels if self.shifter else ():
            columns[level.column] = RateColumn(list(level.picks), level.remark)
        if self.scaler:
            columns[self.scaler.column] = RateColumn(list(self.scaler.factors), self.scaler.remark)
        return columns

    @property
    def output_bits(self) -> int:
        return self.output.operations[-1].bits

    @property
    def lanes(self) -> Lanes:
        """The samples in a beat on each side. With several, `rate` and `spacing` count beats."""
        return Lanes(len(self.datapath.ports) if self.datapath else 1, self.output.output_lanes)

    @property
    def has_last(self) -> bool:
        return self.channels > 1 and not self.feeds_a_stage

    @property
    def queues_inputs(self) -> bool:
        """Whether a burst of inputs can wait in its own memory."""
        if self.shared:
            return True
        return bool(self.units) and self.units[0].program.burst is not None

    @property
    def has_skid_buffer(self) -> bool:
        """A plain output register is enough where no two outputs need come in two clocks in a row."""
        if self.can_pause or self.shared:
            return False
        if self.scaler:
            return self.spacing < 2
        return self.datapath is not None or self.units[0].program.clocks_between_outputs < 2

    @property
    def has_feeder(self) -> bool:
        """A unit stores and paces its own inputs, so it needs a feeder only for zeros."""
        if self.rate.interpolate > 1:
            return True
        return self.datapath is not None and (self.spacing > 1 or not self.follows_a_stage)
