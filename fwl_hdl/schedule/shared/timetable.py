"""When a shared unit's calls run, and what that asks of the streams on its two sides."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from math import ceil

from fwl_design.graph.nodes import OUTPUT
from fwl_hdl.schedule.shared.calls import Period
from fwl_hdl.schedule.shared.steps import Step

START_CLOCKS = 3  # From an input's write to the first row of the job that has waited for it.
LATE_INPUTS = 2  # They can still come once the backlog is full, since the ready signal and the input are registers.


def _gives_output(steps: Sequence[Step]) -> bool:
    last = steps[-1].completed
    return last is not None and last.name == OUTPUT


class Timetable:
    """The clocks of one period in which the unit never waits."""

    def __init__(self, period: Period, jobs: Sequence[Sequence[Step]], channels: int) -> None:
        """`jobs` has the steps of each call."""
        self._period = period
        self._jobs = jobs
        self._channels = channels
        self._starts = list(accumulate((len(job) * channels for job in jobs), initial=0))

    @property
    def clocks_for_an_input(self) -> Fraction:
        """At worst. Each input can keep a result from the write port, and so cost the unit a clock."""
        return 1 + Fraction(sum(map(len, self._jobs)), self._period.frames)

    @property
    def output_clocks(self) -> list[int]:
        """When each output leaves, counted from the clock before the period's first row."""
        return [
            start + (channel + 1) * len(job)
            for start, job in zip(self._starts, self._jobs, strict=False)
            if _gives_output(job)
            for channel in range(self._channels)
        ]

    @property
    def output_gaps(self) -> list[int]:
        """The clocks from the output before to each output."""
        clocks = self.output_clocks
        before = [clocks[-1] - self._starts[-1], *clocks]
        return [clock - earlier for clock, earlier in zip(clocks, before, strict=False)]

    def backlog(self, burst: int) -> int:
        """The frames that must be able to wait for their calls, if `burst` inputs may come ahead of an even stream."""
        frame_clocks = Fraction(self._starts[-1], self._period.frames)
        frames = [call.frames for call in self._period.calls]
        least = min(start / frame_clocks - needed for start, needed in zip(self._starts, frames, strict=False))
        most = max(end / frame_clocks - needed for end, needed in zip(self._starts[1:], frames, strict=True))
        handshakes = 2 * START_CLOCKS / max(frame_clocks, Fraction(self._channels))
        return ceil(most - least + handshakes + Fraction(burst, self._channels)) + 1
