"""The hardware of one shared unit: its two tables, the rings in its memory, and its counts of samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from fwl_design.fixed.rounding import Rounding
from fwl_design.fixed.word import signed_bits
from fwl_design.graph.equations import Equation
from fwl_design.graph.nodes import OUTPUT, Range
from fwl_design.graph.ranges import covering
from fwl_hdl.schedule.folded.engine import Engine
from fwl_hdl.schedule.folded.lanes import Lane, ReadPort
from fwl_hdl.schedule.folded.program import Program
from fwl_hdl.schedule.shared.calls import Period
from fwl_hdl.schedule.shared.lifting import LiftedStage
from fwl_hdl.schedule.shared.steps import Step
from fwl_hdl.schedule.shared.timetable import LATE_INPUTS, START_CLOCKS, Timetable
from fwl_hdl.targets.target import Target


@dataclass(frozen=True)
class Workload:
    """What a shared unit must do, however it multiplies."""

    stages: Sequence[LiftedStage]
    period: Period
    channels: int
    burst: int  # How many inputs may come ahead of an even stream.
    registers_input: bool  # Otherwise the stage before it does.


class Ring(NamedTuple):
    """The words that hold one value's latest samples. A sample's place is the low bits of its number."""

    stage: int  # The index of the stage whose inputs number the samples.
    start: int
    place_bits: int


class _Access(NamedTuple):
    """The sample that a row reads or writes."""

    value: str
    delay: int  # −1 for the next input of a stage.


class SharedLayout(Engine):
    """One shared unit, as plain data."""

    def __init__(
        self, program: Program, jobs: Mapping[tuple[int, int], list[Step]], workload: Workload, target: Target
    ) -> None:
        """`jobs` has the steps of each job, by its stage and its index there. `program` has the same rows."""
        super().__init__(program, target)
        self.jobs = jobs
        self.workload = workload
        self.steps = [step for job in jobs.values() for step in job]
        period = workload.period
        self.timetable = Timetable(period, [jobs[call.stage, call.job] for call in period.calls], workload.channels)
        self.backlog = self.timetable.backlog(workload.burst)
        self.channel_bits = (workload.channels - 1).bit_length()
        # The first call needs one frame after a reset, but takes this many in each later period. So the first stage's
        # count runs that far ahead of the number of its newest input, and every other stage's runs 1 ahead.
        self.first_take = period.takes[0]

    @property
    def lane(self) -> Lane:
        return self.lanes[0]

    @cached_property
    def _oldest(self) -> dict[str, int]:
        """The longest delay at which each value is read."""
        oldest = dict.fromkeys(self.program.ranges, 0)
        for product in self.program.products_of(0):
            oldest[product.source] = max(oldest[product.source], *product.delays)
        return oldest

    @property
    def _most_waiting(self) -> int:
        """The most frames that are written after the newest one of the running job."""
        return max(self.workload.period.takes) + self.backlog + LATE_INPUTS

    @cached_property
    def rings(self) -> dict[str, Ring]:
        """The ring of each value. The largest come first, so that each starts at a multiple of its size."""
        reach = dict(self._oldest)
        reach[self.program.input] += self._most_waiting
        stage_of = {name: index for index, stage in enumerate(self.workload.stages) for name in stage.ranges}
        names = sorted(reach, key=lambda name: -reach[name].bit_length())
        starts = accumulate((1 << reach[name].bit_length() for name in names), initial=0)
        return {
            name: Ring(stage_of[name], start, reach[name].bit_length())
            for name, start in zip(names, starts, strict=False)
        }

    @property
    def depth(self) -> int:
        """The words of the memory. The channel is the lowest bits of an address."""
        return sum(1 << ring.place_bits for ring in self.rings.values()) << self.channel_bits

    def _count_lead(self, stage: int) -> int:
        return self.first_take if stage == 0 else 1

    @cached_property
    def count_bits(self) -> list[int]:
        """The low bits of each stage's count of inputs. Once they have wrapped, none of its operands is stale."""
        bits = [1] * len(self.workload.stages)
        bits[0] = signed_bits(self._most_waiting, -self.first_take - self._most_waiting)
        for name, ring in self.rings.items():
            reach = self._oldest[name] + self._count_lead(ring.stage)
            bits[ring.stage] = max(bits[ring.stage], ring.place_bits, (reach - 1).bit_length())
        return bits

    @cached_property
    def roundings(self) -> list[Rounding]:
        """The ways in which stored sums are rounded."""
        return sorted({equation.quantizer.rounding for equation in self.program.stored_equations})

    @property
    def output(self) -> Equation:
        """Any of the sums that leave the unit. They all lie in the same bits of the accumulator."""
        return next(equation for equation in self.program.equations if equation.name == OUTPUT)

    @property
    def output_range(self) -> Range:
        """The range of the accumulator's whole word, as it leaves the unit."""
        outputs = [equation for equation in self.program.equations if equation.name == OUTPUT]
        spans = [self.accumulator.word_range(equation) for equation in outputs]
        return covering(spans)

    @property
    def latency(self) -> int:
        """The clocks from the first input to the first result, if the rest of its frame follows at once."""
        to_the_last_write = self.workload.channels - 1 + self.workload.registers_input
        return to_the_last_write + START_CLOCKS + self.timetable.output_clocks[0]

    @cached_property
    def call_table(self) -> dict[str, list[int]]:
        """The columns of the table of calls."""
        period = self.workload.period
        first_rows = dict(zip(self.jobs, accumulate(map(len, self.jobs.values()), initial=0), strict=False))
        return {"first_row": [first_rows[call.stage, call.job] for call in period.calls], "takes": period.takes}

    def control_columns(self, lane: Lane) -> list[str]:
        return ["first", "shifts"] if any(row.shifts for row in self.program.rows) else ["first"]

    def _access(self, step: Step, side: int) -> _Access | None:
        (product,) = step.row.products
        if product:
            return _Access(product.source, product.delays[min(side, len(product.delays) - 1)])
        if step.completed is None or step.completed.name == OUTPUT:
            return None
        name = step.completed.name
        return _Access(name, -1 if any(name == stage.input for stage in self.workload.stages) else 0)

    def _accesses(self, side: int) -> list[_Access]:
        """The sample of each row. One that needs none keeps that of the row before it, which takes the least logic."""
        accesses = [_Access(self.program.input, 0)]
        for step in self.steps:
            accesses.append(self._access(step, side) or accesses[-1])
        return accesses[1:]

    def _port_columns(self, lane: Lane, port: ReadPort) -> dict[str, list[int]]:
        offsets = [-delay - self._count_lead(self.rings[value].stage) for value, delay in self._accesses(port.side)]
        products = [row.products[0] for row in self.program.rows]
        reads = [int(product is not None and port.side < len(product.delays)) for product in products]
        return {lane.named("offset", port): offsets, lane.named("reads", port): reads}

    def _table(self, lane: Lane) -> dict[str, list[int]]:
        table = super()._table(lane)
        rings = [self.rings[access.value] for access in self._accesses(0)]
        if len(self.workload.stages) > 1:
            table["stage"] = [ring.stage for ring in rings]
        table["ring"] = [ring.start for ring in rings]
        table["mask"] = [(1 << ring.place_bits) - 1 for ring in rings]
        sums = [step.completed for step in self.steps]
        stored = [equation if equation and equation.name != OUTPUT else None for equation in sums]
        table["stores"] = [int(equation is not None) for equation in stored]
        if len(self.roundings) > 1:
            table["rounding"] = [self.roundings.index(each.quantizer.rounding) if each else 0 for each in stored]
        table["gives"] = [int(equation is not None and equation.name == OUTPUT) for equation in sums]
        table["next_ends"] = [int(row == len(job) - 2) for job in self.jobs.values() for row in range(len(job))]
        return table
