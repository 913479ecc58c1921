"""A shifter as a block."""

from amaranth import Module, signed

from fwl_hdl.blocks.block import ADVANCE, Block, Section, input_port, named, output_port
from fwl_hdl.blocks.logic import choice, shifted_left
from fwl_hdl.schedule.rates.shifter import Shifter

_DESCRIPTION = (
    "Shifts each sample to the left. A shorter CIC filter has less gain, and this makes up the power of two of it, so "
    "that the sums have the same binary point at every rate. Each level takes one clock."
)


class ShifterBlock(Block):
    """It has an input for each level, under the name of that level's column."""

    def __init__(self, shifter: Shifter) -> None:
        self._shifter = shifter
        ports = {
            "advance": ADVANCE,
            **{level.column: input_port(range(len(level.amounts)), level.remark) for level in shifter.levels},
            "i_valid": input_port(1, "A sample enters"),
            "i_sample": input_port(signed(shifter.input_bits), ""),
            "o_valid": output_port(1, "It leaves"),
            "o_sample": output_port(signed(shifter.output_bits), ""),
        }
        super().__init__("shifter", _DESCRIPTION, ports)

    def elaborate(self, platform: object) -> Module:
        block = Module()
        valid = self.i_valid
        sample = self.i_sample
        for number, level in enumerate(self._shifter.levels, 1):
            section = Section(block, f"Level {number}.")
            options = {index: shifted_left(sample, amount) for index, amount in enumerate(level.amounts)}
            shifted = choice(section, f"shifted{number}", signed(level.bits), getattr(self, level.column), options)
            sample = section.register(f"sample_p{number}", shifted, self.advance)
            next_valid = named(f"valid_p{number}", resets=True)
            section.load(next_valid, valid, self.advance)
            valid = next_valid
        section.m.d.comb += self.o_valid.eq(valid)
        section.m.d.comb += self.o_sample.eq(sample)
        return block
