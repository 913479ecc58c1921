"""The parts of a datapath's delay lines that are more than registers: memories, and the queues in loops."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Cat, Const, Mux, Signal, Value

from fwl_design.graph.nodes import Enable
from fwl_hdl.blocks.block import Section, named
from fwl_hdl.blocks.logic import inverted
from fwl_hdl.blocks.memory import SampleMemory, ShiftRegister
from fwl_hdl.elaborate.marks import Marks, mark_name
from fwl_hdl.schedule.pipeline import Memory


class Load(NamedTuple):
    """A register takes a value in each clock in which `enable` is high."""

    register: Signal
    value: Value
    enable: Value
    is_inverted: bool = False

    @property
    def stored(self) -> Value:
        return inverted(self.value) if self.is_inverted else self.value


def load_once_ready(section: Section, is_ready: Value, loads: Sequence[Load]) -> None:
    """Keeps the value of these registers at 0 until `is_ready` rises, and loads them from then on."""
    m = section.m
    with m.If(~is_ready):
        m.d.sync += [load.register.eq(-1 if load.is_inverted else 0) for load in loads]
    with m.Else():
        for load in loads:
            section.load(load.register, load.stored, load.enable)


class Queue(NamedTuple):
    """The start of a delay line that is read in an earlier stage than it is written."""

    kind: Enable | None
    reader_stage: int
    maker_stage: int


class _Fill(NamedTuple):
    """A count of the samples that have gone into memories of one length."""

    place: Value
    next_place: Value
    is_filled: Value


class DelayControl:
    """Counts samples for a datapath's memories and queues. Those that move together share a count."""

    def __init__(self, marks: Marks) -> None:
        self._marks = marks
        self._fills: dict[tuple[Enable | None, int, int], _Fill] = {}
        self._pending: dict[Queue, Value] = {}
        self._queue_enables: dict[tuple[Queue, int], Value] = {}

    def load_through(self, section: Section, memory: Memory, load: Load, kind: Enable | None, stage: int) -> None:
        """Carries out a load with a memory on the way. What that held before the reset never reaches the register."""
        key = (kind, stage, memory.length)
        if key not in self._fills:
            name = f"{mark_name(kind)}_p{stage}_of{memory.length}"
            self._fills[key] = _fill(section, name, memory.length, load.enable)
        fill = self._fills[key]

        name = f"to_{load.register.name}"
        bits = len(load.register)
        if memory.kind == "shift register":
            words = ShiftRegister(bits, memory.length)
            delayed = section.instance(name, words, shift=load.enable, sample=load.value).delayed
        else:
            # The next word to be overwritten is the oldest. The registered read is the last step of the delay.
            delayed = section.instance(
                name,
                SampleMemory(bits, memory.length),
                write_enable=load.enable,
                write_address=fill.place,
                write_data=load.value,
                read_enable=load.enable,
                read_address=fill.next_place,
            ).read_data
        load_once_ready(section, fill.is_filled, [load._replace(value=delayed)])

    def queued(self, section: Section, queue: Queue, delay: int, shift: Load, result: Value) -> Load:
        """The load of a queue's register, given the `shift` that it would have in a plain delay line.

        With k results pending, the first k registers are empty. They and the next one take the maker's `result`.
        """
        if queue not in self._pending:
            self._pending[queue] = self._count_pending(section, queue)
        pending = self._pending[queue]
        if (queue, delay) not in self._queue_enables:
            enable = shift.enable
            if delay <= len(pending):
                enable = section.wire(
                    f"{pending.name}_loads_z{delay}", enable | (self._marks.advance & pending[delay - 1])
                )
            self._queue_enables[queue, delay] = enable

        stored = shift._replace(value=result).stored
        if delay > 1:
            stored = Mux(pending[delay - 2], stored, shift.stored)
        return shift._replace(value=~stored if shift.is_inverted else stored, enable=self._queue_enables[queue, delay])

    def _count_pending(self, section: Section, queue: Queue) -> Value:
        kind, reader_stage, maker_stage = queue
        name = f"{mark_name(kind)}_p{reader_stage + 1}to{maker_stage}"
        remark = "Bit k: more than k results are still to be stored"
        pending = named(name, maker_stage - reader_stage, remark, resets=True)
        enters = self._marks.holds(kind, reader_stage)
        leaves = self._marks.holds(kind, maker_stage)
        one_more = Cat(Const(1, 1), pending[:-1])
        one_less = Cat(pending[1:], Const(0, 1))
        section.load(pending, Mux(enters, one_more, one_less), self._marks.advance & (enters ^ leaves))
        return pending


def _fill(section: Section, name: str, length: int, step: Value) -> _Fill:
    place = named(f"{name}_place", range(length), f"Counts samples, round and round {length} places", resets=True)
    is_last = section.wire(f"{name}_is_last", place == length - 1)
    next_place = section.wire(f"{name}_next", Mux(is_last, 0, place + 1), place.shape())
    remark = f"Memories of {length} words hold nothing from before the reset"
    is_filled = named(f"{name}_filled", remark=remark, resets=True)
    section.load(place, next_place, step)
    section.load(is_filled, is_filled | is_last, step)
    return _Fill(place, next_place, is_filled)
