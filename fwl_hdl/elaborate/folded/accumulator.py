"""A unit's accumulator. The `control` signals are the columns `first`, and `shifts` if it has planes."""

from collections.abc import Mapping

from amaranth import Cat, Module, Mux, Value, signed

from fwl_hdl.blocks.block import Section, named
from fwl_hdl.elaborate.folded.multiplier import Addend, added
from fwl_hdl.schedule.folded.accumulator import Accumulator


def add_accumulator(
    section: Section, accumulator: Accumulator, addend: Addend, control: Mapping[str, Value], advance: Value
) -> Value:
    """Adds the register that sums the addends, and returns it."""
    total = named("total", signed(accumulator.bits))
    kept = total
    if "shifts" in control:
        kept = Mux(control["shifts"], total.shift_right(accumulator.plane_bits), total)
    so_far = section.wire("so_far", Mux(control["first"], 0, kept), total.shape())
    section.load(total, added(so_far, addend), advance)
    return total


def whole_word(
    block: Module, accumulator: Accumulator, total: Value, control: Mapping[str, Value], advance: Value
) -> Value:
    """The accumulator, above what is kept of the bits that have been shifted out of it."""
    if accumulator.word_bits == accumulator.bits:
        return total
    step = accumulator.plane_bits
    section = Section(block, "The bits that leave the accumulator, as far as a result or its rounding needs.")
    registers = {}
    leaving = total[:step]
    if accumulator.low_bits:
        low_bits = named("low_bits", accumulator.low_bits)
        leaving = Cat(low_bits, leaving)
        registers["low_bits"] = (low_bits, leaving[step:])
    if accumulator.has_sticky_bit:
        sticky = named("sticky", remark="Some bit below those was set")
        loses_a_one = section.wire("loses_a_one", leaving[:step].any(), remark="In the next shift")
        registers["sticky"] = (sticky, sticky | loses_a_one)
    for register, shifted in registers.values():
        kept = Mux(control["shifts"], shifted, register) if "shifts" in control else register
        section.load(register, Mux(control["first"], 0, kept), advance)
    lowest_first = [register for register, _ in reversed(registers.values())]
    return section.wire("whole_total", Cat(*lowest_first, total).as_signed())
