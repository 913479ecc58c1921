"""Pipelines: every operation has logic of its own and lies in one stage. The registers follow from the stages.

Samples move through the stages one a clock, and gaps between them do no harm, because a register is written only
while a sample is in its stage. After that clock it shows the sample to the next stage, and it shows the same value,
now one sample old, to its own stage. So one register can be a pipeline register and a delay of the filter at once.

An operation whose past is read has one delay line, in the first stage that reads it. In a loop, that stage may come
before the operation's own. Then either the samples come so far apart that each result is in time for the next, or
the line starts as a queue: a result enters it further on for each sample that has set out since its own.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise, takewhile
from typing import Literal, NamedTuple, TypeAlias

from fwl_design.graph.nodes import Loaded, Operand
from fwl_hdl.schedule.operations import Copy, Operation, Port, Product, Sum
from fwl_hdl.schedule.timing import Timing, earliest_stages

MemoryKind: TypeAlias = Literal["shift register", "ram"]


class Register(NamedTuple):
    """Holds an operation's value. A sample in `stage` writes it, and that stage reads it as `delay` samples old."""

    operation: str
    stage: int
    delay: int


class DelayLine(NamedTuple):
    stage: int
    length: int
    queue_length: int  # How many of its first registers can take a result straight from the logic, if several can.


class Run(NamedTuple):
    """Registers of a delay line, of which only the last is read. All before it can be a memory."""

    last: Register
    length: int


class Memory(NamedTuple):
    kind: MemoryKind
    length: int  # The registers that it stands for.


Source: TypeAlias = Register | str  # A register, or the logic of the operation of this name.


@dataclass(frozen=True)
class Pipeline:
    """Operations with their stages. The first are a Port for each lane, and the last are the results."""

    operations: tuple[Operation, ...]
    stage: dict[str, int]
    spacing: int = 1  # The fewest clocks from one sample to the next.
    memories: dict[Register, Memory] = field(default_factory=dict)  # Each by the register that it loads.
    inverted: frozenset[Source] = frozenset()  # These hold their value with every bit inverted.
    shared_multipliers: tuple[tuple[str, ...], ...] = ()  # The products that each serves, in the order of their stages.
    output_lanes: int = 1

    @property
    def ports(self) -> list[Operation]:
        return list(takewhile(lambda operation: isinstance(operation.function, Port), self.operations))

    @property
    def results(self) -> tuple[Operation, ...]:
        return self.operations[-self.output_lanes :]

    @property
    def last_stage(self) -> int:
        return self.stage[self.operations[-1].name]

    @cached_property
    def by_name(self) -> dict[str, Operation]:
        return {operation.name: operation for operation in self.operations}

    @cached_property
    def loaded(self) -> dict[str, Loaded]:
        """The coefficient of each product that has one which can be loaded."""
        functions = {operation.name: operation.function for operation in self.operations}
        return {name: each.loaded for name, each in functions.items() if isinstance(each, Product) and each.loaded}

    @cached_property
    def longest_path(self) -> int:
        """The most adders between two registers."""
        adders: dict[str, int] = {}
        for operation in self.operations:
            before = [adders[source] for source in self.sources[operation.name] if isinstance(source, str)]
            adders[operation.name] = max(before, default=0) + operation.depth
        return max(adders.values())

    @cached_property
    def lines(self) -> dict[str, DelayLine]:
        """The delay line of each operation whose past is read."""
        first_reader: dict[str, int] = {}
        length: dict[str, int] = {}
        for operation in self.operations:
            stage = self.stage[operation.name]
            for name, delay, _, _ in operation.operands:
                if delay:
                    first_reader[name] = min(stage, first_reader.get(name, stage))
                    length[name] = max(delay, length.get(name, 0))
        lines = {}
        for name, stage in first_reader.items():
            ahead = self.stage[name] - stage
            if ahead > 0 and self.spacing == 1:
                lines[name] = DelayLine(stage, length[name], queue_length=ahead + 1)
            else:
                lines[name] = DelayLine(max(stage, self.stage[name]), length[name], queue_length=0)
        return lines

    def source_for(self, operand: Operand, reader_stage: int) -> Source:
        """Where a reader in this stage finds an operand."""
        name = operand.node
        ready_in = self.lines[name].stage if operand.delay else self.stage[name]
        if reader_stage > ready_in:
            # A register keeps its value until the next sample, which is at least `spacing` stages behind.
            stages_held = (reader_stage - ready_in - 1) % self.spacing
            return Register(name, reader_stage - 1 - stages_held, operand.delay + 1)
        return Register(name, ready_in, operand.delay) if operand.delay else name

    @cached_property
    def sources(self) -> dict[str, list[Source]]:
        """Where each operation finds its operands."""
        return {
            operation.name: [self.source_for(operand, self.stage[operation.name]) for operand in operation.operands]
            for operation in self.operations
        }

    def loaded_with(self, register: Register) -> Operand:
        """What a register takes in, or the memory before it does."""
        memory = self.memories.get(register)
        return Operand(register.operation, register.delay - 1 - (memory.length if memory else 0))

    def source_of(self, register: Register) -> Source:
        """Where `loaded_with` is found."""
        return self.source_for(self.loaded_with(register), register.stage)

    def holds_past(self, register: Register) -> bool:
        """Whether it is part of a delay line, which a reset must clear."""
        line = self.lines.get(register.operation)
        return line is not None and register.stage == line.stage and register.delay <= line.length

    def is_in_queue(self, register: Register) -> bool:
        return self.holds_past(register) and register.delay <= self.lines[register.operation].queue_length

    @cached_property
    def _tapped_registers(self) -> list[Register]:
        """All registers but those that are only read by the next in their delay line."""
        waiting = [source for sources in self.sources.values() for source in sources]
        for name, line in self.lines.items():
            waiting += [Register(name, line.stage, delay) for delay in range(1, line.queue_length + 1)]
            waiting.append(self.source_for(Operand(name), line.stage))
        registers: dict[Register, None] = {}
        for source in waiting:
            while isinstance(source, Register) and source not in registers:
                registers[source] = None
                if self.holds_past(source):
                    break
                source = self.source_of(source)
        return list(registers)

    @cached_property
    def runs(self) -> list[Run]:
        """The delay lines, cut after each register that is read."""
        taps: dict[str, list[int]] = {name: [0] for name in self.lines}
        for register in filter(self.holds_past, self._tapped_registers):
            taps[register.operation].append(register.delay)
        return [
            Run(Register(name, self.lines[name].stage, end), end - start)
            for name, delays in taps.items()
            for start, end in pairwise(sorted(delays))
        ]

    @cached_property
    def outer_registers(self) -> list[Register]:
        """The registers that are read or loaded from outside their run. Planning needs only a count of the others."""
        registers = [register for register in self._tapped_registers if not self.holds_past(register)]
        for last, length in self.runs:
            registers.append(last)
            if length > 1 and last not in self.memories:
                registers.append(last._replace(delay=last.delay - length + 1))
        return registers

    def inner_count(self, run: Run) -> int:
        """How many registers lie between a run's first and its last."""
        return 0 if run.last in self.memories else max(run.length - 2, 0)

    def registers(self) -> list[Register]:
        """Every register, without those that memories stand for."""
        registers = list(self.outer_registers)
        for run in self.runs:
            registers += [run.last._replace(delay=run.last.delay - 1 - step) for step in range(self.inner_count(run))]
        return registers

    @cached_property
    def readers(self) -> dict[Source, list[Source]]:
        """The operations and the outer registers that read each source."""
        readers: dict[Source, list[Source]] = defaultdict(list)
        for name, sources in self.sources.items():
            for source in sources:
                readers[source].append(name)
        for register in self.outer_registers:
            readers[self.source_of(register)].append(register)
        return readers

    def only_reader(self, source: Source) -> Source | None:
        readers = self.readers[source]
        return readers[0] if len(readers) == 1 else None

    @cached_property
    def chained_sums(self) -> set[str]:
        """The sums that go into one other adder and nowhere else, with no register between."""
        sums = {operation.name for operation in self.operations if isinstance(operation.function, Sum)}
        return {name for name in sums if self.only_reader(name) in sums}

    def split(self, steps: int, names: Sequence[str]) -> tuple["Pipeline", "Pipeline"]:
        """Cuts off the last operations of each lane, which read one operand. It passes on under the lane's name."""
        lanes = len(names)
        head = self.operations[: -steps * lanes]
        firsts = self.operations[len(head) : len(head) + lanes]
        cut = self.stage[firsts[0].name]

        handovers = []
        tail = []
        for name, first in zip(names, firsts, strict=True):
            (operand,) = first.operands
            bits = self.by_name[operand.node].bits
            handovers.append(Operation(name, Copy(), (Operand(operand.node, operand.delay),), bits))
            tail.append(replace(first, operands=(Operand(name, shift=operand.shift),)))
        tail += self.operations[len(head) + lanes :]
        ports = [replace(handover, function=Port(), operands=()) for handover in handovers]
        head_stages = {operation.name: self.stage[operation.name] for operation in head} | dict.fromkeys(names, cut)
        tail_stages = dict.fromkeys(names, 0) | {operation.name: self.stage[operation.name] - cut for operation in tail}
        return (
            replace(self, operations=(*head, *handovers), stage=head_stages, output_lanes=lanes),
            Pipeline((*ports, *tail), tail_stages, self.spacing, output_lanes=lanes),
        )


def pipelined(operations: list[Operation], adders_in_a_stage: int) -> Pipeline:
    """Places each operation as early as it can go, with at most this many adders between registers outside loops."""
    stage = earliest_stages(operations, Timing(operations).precedences(adders_in_a_stage))
    assert stage is not None
    return Pipeline(tuple(operations), stage)
