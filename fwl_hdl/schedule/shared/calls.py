"""The order of a shared unit's jobs. Each output of a stage is worked through all later stages before the next."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fwl_hdl.schedule.shared.lifting import LiftedStage

_MOST_CALLS = 2048  # A longer table would cost more than a unit of its own for one of the stages.


class Call(NamedTuple):
    """One turn of a job, which is repeated for each channel."""

    stage: int  # Its index among the unit's stages.
    job: int  # Its index among that stage's jobs.
    frames: int  # How many frames of the unit's input must have come since the start of the period.


class Period(NamedTuple):
    """The calls until every stage is back at the start of its pattern."""

    calls: tuple[Call, ...]
    frames: int  # Of the unit's input.

    @property
    def takes(self) -> list[int]:
        """For each call, the further frames that it needs since the call before it."""
        before = [self.calls[-1].frames - self.frames, *(call.frames for call in self.calls)]
        return [call.frames - frames for call, frames in zip(self.calls, before, strict=False)]


def period_of(stages: Sequence[LiftedStage]) -> Period | None:
    """None if it is too long for a table."""
    inputs = [0] * len(stages)

    def calls_for_an_input(index: int) -> Iterator[Call]:
        stage = stages[index]
        turn = stage.turns[inputs[index] % len(stage.turns)]
        inputs[index] += 1
        for job in turn:
            yield Call(index, job, inputs[0])
            if stage.jobs[job][-1].name == stage.output and index + 1 < len(stages):
                yield from calls_for_an_input(index + 1)

    calls: list[Call] = []
    while len(calls) <= _MOST_CALLS:
        calls += calls_for_an_input(0)
        if all(count % len(stage.turns) == 0 for count, stage in zip(inputs, stages, strict=True)):
            return Period(tuple(calls), inputs[0])
    return None
