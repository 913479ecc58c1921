"""What becomes of a recursive unit's sums: each is rounded and written to the memory, which also takes the inputs."""

from typing import NamedTuple

from amaranth import Cat, Module, Mux, Value, signed

from fwl_design.graph.equations import Equation
from fwl_hdl.blocks.block import ADVANCE, Block, Section, input_port, named, output_port
from fwl_hdl.blocks.logic import choice, counter, shifted_left
from fwl_hdl.blocks.rounding import remainder, rounded, saturated
from fwl_hdl.schedule.folded.lanes import ReadPort
from fwl_hdl.schedule.folded.layout import Layout

_DESCRIPTION = (
    "Rounds each complete sum, and writes it to the memory. A job completes its sums in the order of their slots, so "
    "a counter says which one it is. The inputs go through the same write port."
)


class _Kind(NamedTuple):
    """Results of one kind share their logic."""

    rounding: str
    saturated_bits: int  # 0 if it cannot overflow.
    is_residue: bool = False


class _Input(NamedTuple):
    """An input on its way into the memory."""

    is_written: Value
    place: Value
    sample: Value


class Results(Block):
    """Drives the write port of a recursive unit's memories."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        program = layout.program
        self._place_bits = layout.memories[ReadPort(0, 0)].place_bits
        slots = ", ".join(f"{slot}: {name}" for slot, name in enumerate(layout.slots))
        ports = {
            "advance": ADVANCE,
            "taken": input_port(1, "An input is taken"),
            "i_sample": input_port(signed(layout.input_bits), ""),
            "holds_input": output_port(1, "An input is still to be written"),
            "is_complete": input_port(1, "The accumulator holds a whole sum"),
            "total": input_port(signed(layout.accumulator.word_bits), "That sum"),
            "is_output": output_port(1, f"It is that of {program.equations[-1].name}"),
            "result": output_port(signed(layout.result_bits), "It, rounded"),
            "write_enable": output_port(1, ""),
            "write_address": output_port(layout.slot_bits + self._place_bits, "The slot, then the sample's number"),
            "write_data": output_port(signed(layout.word_bits), ""),
        }
        if program.takes_input_when_idle:
            del ports["holds_input"]
        super().__init__("results", f"{_DESCRIPTION}\n\nThe slots are {slots}.", ports)

    def elaborate(self, platform: object) -> Module:
        block = Module()
        layout = self._layout
        program = layout.program

        section = Section(block, "Which result this is.")
        stores = section.wire("stores", self.advance & self.is_complete)
        count = counter(section, "slot", len(program.results), stores, wraps="job_ends")
        slot = section.wire("result_slot", count.value, layout.slot_bits)
        place = counter(section, "place", 1 << self._place_bits, count.wraps).value
        output_slot = layout.slots.index(program.equations[-1].name)
        section.m.d.comb += self.is_output.eq(self.is_complete & (slot == output_slot))

        section = Section(block, "The rounding. All sums are scaled so that they drop the same bits.")
        section.m.d.comb += self.result.eq(self._rounded(section, slot))

        source = _Input(self.taken, place, self.i_sample)
        if not program.takes_input_when_idle:
            source = self._held_input(Section(block, "An input waits for a clock in which no result is written."))

        section = Section(block, "The write port.")
        input_slot = section.wire("input_slot", Value.cast(len(layout.slots) - 1), layout.slot_bits)
        sample = shifted_left(source.sample, program.input_shift)
        m = section.m
        m.d.comb += self.write_enable.eq(stores | source.is_written)
        m.d.comb += self.write_address.eq(Mux(self.is_complete, Cat(place, slot), Cat(source.place, input_slot)))
        m.d.comb += self.write_data.eq(Mux(self.is_complete, self.result, sample))
        return block

    def _held_input(self, section: Section) -> _Input:
        held = section.register("held_input", self.i_sample, self.taken)
        is_held = named("is_held", resets=True)
        writes_input = section.wire("writes_input", self.advance & is_held & ~self.is_complete)
        section.m.d.sync += is_held.eq(self.taken | (is_held & ~writes_input))
        section.m.d.comb += self.holds_input.eq(is_held)
        return _Input(writes_input, counter(section, "input_place", 1 << self._place_bits, writes_input).value, held)

    def _rounded(self, section: Section, slot: Value) -> Value:
        """The result, whichever kind the sum in this slot is of."""
        program = self._layout.program
        values: dict[_Kind, Value] = {}
        by_slot = {}
        for equation in program.stored_equations:
            quantizer = equation.quantizer
            kinds = {equation.name: _Kind(quantizer.rounding, quantizer.bits if quantizer.overflow else 0)}
            if equation.residue:
                kinds[equation.residue] = _Kind(quantizer.rounding, 0, is_residue=True)
            for name, kind in kinds.items():
                if kind not in values:
                    values[kind] = self._of_kind(section, kind, equation)
                by_slot[self._layout.slots.index(name)] = kind
        commonest = max(values, key=list(by_slot.values()).count)
        others = {number: values[kind] for number, kind in by_slot.items() if kind != commonest}
        if not others:
            return values[commonest]
        return choice(section, "by_slot", self.result.shape(), slot, others, values[commonest])

    def _of_kind(self, section: Section, kind: _Kind, equation: Equation) -> Value:
        quantizer = equation.quantizer
        drop = self._layout.accumulator.drop(equation)
        name = quantizer.rounding.replace("-", "_")
        if kind.is_residue:
            zeros = drop - quantizer.drop
            exact = self.total.shift_right(zeros) if zeros else self.total
            value = remainder(section, f"{name}_residue", exact, quantizer.drop, quantizer.rounding)
            return section.wire(f"{name}_residue", value, remark="What the rounding takes away")
        remark = f"The sum / 2^{quantizer.drop}, rounded {quantizer.rounding}"
        value = rounded(section, name, self.total, drop, quantizer.rounding)
        if not kind.saturated_bits:
            return section.wire(f"rounded_{name}", value, self.result.shape(), remark)
        whole = section.wire(f"rounded_{name}", value, remark=remark)
        name = f"saturated{quantizer.bits}"
        return section.wire(name, saturated(section, name, whole, quantizer.bits), signed(quantizer.bits))
