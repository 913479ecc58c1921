"""What the scheduler is asked for."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from fwl_design.graph.nodes import Rate
from fwl_hdl.targets.target import Target


class Place(NamedTuple):
    """Where in a chain a stage lies."""

    is_first: bool
    is_last: bool
    burst: int  # How many inputs may come ahead of an even stream, beyond the one that the stage before can hold.


@dataclass(frozen=True)
class Budget:
    """What a filter's hardware must keep up with, and what it may use."""

    channels: int
    clocks_for_an_input: Fraction  # On average.
    adders_in_a_stage: int  # The most between two registers. A loop, and a recursive unit, may need more.
    uses_dsp: bool
    target: Target
    spreads_loops: bool = False  # Whether spare clocks may buy registers inside a parallel core's loops.
    place: Place | None = None  # None for a filter that stands alone.
    lanes: int = 1  # The samples of a channel, at the filter's own rate, that it works on at once.

    def clocks_for_a_sample(self, rate: Rate) -> int:
        """The whole clocks for each sample at the filter's own rate, stuffed zeros included. It may be 0 in a chain."""
        return self.clocks_for_an_input // rate.interpolate

    def clocks_for_an_output(self, rate: Rate) -> int:
        """The whole clocks for each output that is kept."""
        return self.clocks_for_an_input * rate.decimate // rate.interpolate
