"""A scaler as a block: a multiplier of adders, whose factor comes from the table of rates."""

from typing import NamedTuple

from amaranth import Const, Module, Mux, Signal, Value, signed

from fwl_design.wording import counted
from fwl_hdl.blocks.block import ADVANCE, Block, Section, input_port, named, output_port
from fwl_hdl.blocks.logic import choice, shifted_left
from fwl_hdl.elaborate.delays import DelayControl, Load
from fwl_hdl.elaborate.marks import Marks
from fwl_hdl.schedule.rates.scaler import AdderRow, Scaler


def _description(scaler: Scaler) -> str:
    factor = scaler.column
    result = f"{factor} * x[n]"
    if scaler.droop_bits is not None:
        result = f"x[n-1] * 2^{scaler.droop_bits} + {factor} * (x[n] - 2 x[n-1] + x[n-2])"
    return (
        f"Gives {result}, exactly. For each bit of `{factor}`, from the top down, a clock doubles the sum, and adds "
        f"the multiplicand if the bit is set. The {counted(scaler.factor_bits, 'bit')} are shared among "
        f"{counted(len(scaler.rows), 'adder')}, so it takes a sample in {counted(scaler.spacing, 'clock')}."
    )


class _Handover(NamedTuple):
    """What an adder is given."""

    is_due: Value  # The multiplicand is on offer in this clock, and the sum so far in the next.
    multiplicand: Value
    sum_so_far: Value | None


class ScalerBlock(Block):
    """Takes samples from a stream. Its input for the factor has the name of the scaler's column."""

    def __init__(self, scaler: Scaler) -> None:
        self._scaler = scaler
        ports = {
            "advance": ADVANCE,
            scaler.column: input_port(scaler.factor_bits, scaler.remark),
            "i_valid": input_port(1, "An input is offered"),
            "i_ready": output_port(1, "It can be taken"),
            "i_sample": input_port(signed(scaler.samples.bits), "x"),
            "o_valid": output_port(1, "A result leaves"),
            "o_sample": output_port(signed(scaler.sums().bits), ""),
        }
        super().__init__("multiplier", _description(scaler), ports)

    def elaborate(self, platform: object) -> Module:
        block = Module()
        section = Section(block, "The input.")
        is_taken = section.wire("is_taken", self.i_valid & self.i_ready)
        if self._scaler.spacing == 1:
            section.m.d.comb += self.i_ready.eq(self.advance)
        handover = _Handover(is_taken, self.i_sample, None)
        if self._scaler.droop_bits is not None:
            handover = self._second_difference(block, is_taken, self._scaler.droop_bits)
        for number, row in enumerate(self._scaler.rows, 1):
            handover = self._adder(block, number, row, handover)
        section = Section(block, "The result.")
        section.load(self.o_valid, handover.is_due, self.advance)
        section.m.d.comb += self.o_sample.eq(handover.sum_so_far)
        return block

    def _a_frame_ago(self, section: Section, delays: DelayControl, name: str, value: Value, is_taken: Value) -> Value:
        """The value that came with the same channel's previous sample. A reset clears it."""
        channels = self._scaler.channels
        if memory := self._scaler.delay_memory(len(value)):
            delayed = named(f"{name}_z{channels}", value.shape())
            delays.load_through(section, memory, Load(delayed, value, is_taken), None, 0)
            return delayed
        for age in range(1, channels + 1):
            delayed = named(f"{name}_z{age}", value.shape(), resets=True)
            section.load(delayed, value, is_taken)
            value = delayed
        return value

    def _second_difference(self, block: Module, is_taken: Value, droop_bits: int) -> _Handover:
        scaler = self._scaler
        section = Section(block, "The second difference, which is the multiplicand. The sum starts from x[n-1].")
        delays = DelayControl(Marks(self.advance, self.i_valid))
        previous = self._a_frame_ago(section, delays, "x", self.i_sample, is_taken)
        shape = signed(scaler.multiplicands.bits)
        line = section.wire(
            "line",
            shifted_left(self.i_sample, 1) - previous,
            shape,
            "2 x[n] - x[n-1]: where a straight line would go next",
        )
        earlier_line = self._a_frame_ago(section, delays, "line", line, is_taken)
        bend = section.wire("bend", self.i_sample - earlier_line, shape, "x[n] - 2 x[n-1] + x[n-2]")
        middle = section.register("middle", previous, is_taken, remark="x[n-1]")
        return _Handover(is_taken, bend, shifted_left(middle, droop_bits - scaler.factor_bits))

    def _adder(self, block: Module, number: int, row: AdderRow, given: _Handover) -> _Handover:
        low_bit = row.top_bit - row.steps + 1
        bits = f"bit {low_bit}" if row.steps == 1 else f"bits {row.top_bit} down to {low_bit}"
        section = Section(block, f"Adder {number}: {bits} of the factor.")
        works = named(f"works{number}", remark="It holds a sample", resets=True)
        total = named(f"sum{number}", signed(row.sum_bits))
        multiplicand = section.register(f"multiplicand{number}", given.multiplicand, self.advance & given.is_due)
        if row.steps == 1:
            section.load(works, given.is_due, self.advance)
            ends = works
            bit = getattr(self, self._scaler.column)[row.top_bit]
            sum_so_far = given.sum_so_far
        else:
            ends, bit = self._steps(section, number, row, given.is_due, works)
            is_first = section.register(f"is_first{number}", given.is_due, self.advance)
            start = Const(0) if given.sum_so_far is None else given.sum_so_far
            sum_so_far = section.wire(f"so_far{number}", Mux(is_first, start, total), signed(row.sum_bits - 1))
        term = section.wire(f"term{number}", Mux(bit, multiplicand, 0), multiplicand.shape())
        section.load(total, term if sum_so_far is None else shifted_left(sum_so_far, 1) + term, self.advance & works)
        return _Handover(ends, multiplicand, total)

    def _steps(self, section: Section, number: int, row: AdderRow, starts: Value, works: Signal) -> tuple[Value, Value]:
        """Drives `works`, for an adder with several bits. Returns when it does its last, and the bit that is due."""
        factor = getattr(self, self._scaler.column)
        step = named(f"step{number}", range(row.steps), "The bits that it has done", resets=True)
        ends = section.wire(f"ends{number}", step == row.steps - 1)
        if number == 1:
            section.m.d.comb += self.i_ready.eq(self.advance & (ends | ~works))
        section.load(works, starts | (works & ~ends), self.advance)
        section.load(step, Mux(ends, 0, step + 1), self.advance & works)
        following = {done: factor[row.top_bit - done - 1] for done in range(row.steps - 1)}
        next_bit = choice(section, f"next_bit{number}", 1, step, following)
        bit = section.register(f"bit{number}", Mux(starts, factor[row.top_bit], next_bit), self.advance)
        return ends, bit
