"""What the scheduler is asked for."""

from dataclasses import dataclass

from fwl_design.graph.nodes import Rate
from fwl_hdl.targets.target import Target


@dataclass(frozen=True)
class Budget:
    """What a filter's hardware must keep up with, and what it may use.

    A core gives at most one output in a clock. So an interpolator takes at least `interpolate` clocks for an input,
    whatever its budget, and the plan's cost says so.
    """

    channels: int
    clocks_for_an_input: int
    adders_in_a_stage: int  # The most between two registers. A loop, and a recursive unit, may need more.
    uses_dsp: bool
    target: Target
    spreads_loops: bool = False  # Whether spare clocks may buy registers inside a parallel core's loops.

    def clocks_for_a_sample(self, rate: Rate) -> int:
        """The clocks for each sample at the filter's own rate, stuffed zeros included."""
        return max(self.clocks_for_an_input // rate.interpolate, 1)

    def clocks_for_an_output(self, rate: Rate) -> int:
        """The clocks for each output that is kept."""
        return max(self.clocks_for_an_input, rate.interpolate) * rate.decimate // rate.interpolate
