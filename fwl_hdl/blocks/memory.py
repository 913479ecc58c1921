"""Blocks that store samples."""

from amaranth import Cat, Module, signed
from amaranth.lib.memory import Memory

from fwl_hdl.blocks.block import Block, Section, input_port, named, output_port


class SampleMemory(Block):
    """A RAM with one write port and one registered read port. A read of the word being written is undefined."""

    def __init__(self, bits: int, depth: int) -> None:
        self._depth = depth
        address_bits = (depth - 1).bit_length()
        super().__init__(
            f"ram{depth}x{bits}",
            f"A RAM of {depth} words of {bits} bits, with one write port and one registered read port. "
            "Synthesis makes it from block RAM, or from LUTs if it is small. A reset does not clear it.",
            {
                "write_enable": input_port(1, ""),
                "write_address": input_port(address_bits, ""),
                "write_data": input_port(signed(bits), ""),
                "read_enable": input_port(1, ""),
                "read_address": input_port(address_bits, ""),
                "read_data": output_port(signed(bits), "It follows its address by one clock"),
            },
        )

    def elaborate(self, platform: object) -> Module:
        block = Module()
        m = Section(block, "The words, and their two ports.").m
        m.submodules.words = words = Memory(shape=self.write_data.shape(), depth=self._depth, init=[])
        write = words.write_port()
        read = words.read_port()
        m.d.comb += write.en.eq(self.write_enable)
        m.d.comb += write.addr.eq(self.write_address)
        m.d.comb += write.data.eq(self.write_data)
        m.d.comb += read.en.eq(self.read_enable)
        m.d.comb += read.addr.eq(self.read_address)
        m.d.comb += self.read_data.eq(read.data)
        return block


class ShiftRegister(Block):
    """Gives the sample of `length` shifts ago. It has no reset, so that synthesis can make it from LUTs."""

    def __init__(self, bits: int, length: int) -> None:
        self._length = length
        super().__init__(
            f"shift{length}x{bits}",
            f"A shift register of {length} words of {bits} bits. A reset does not clear it, so that synthesis can make "
            "it from LUTs.",
            {
                "shift": input_port(1, "Takes a sample in, and moves the others on"),
                "sample": input_port(signed(bits), ""),
                "delayed": output_port(signed(bits), f"The sample that was taken {length} shifts ago"),
            },
        )

    def elaborate(self, platform: object) -> Module:
        block = Module()
        section = Section(block, "The words side by side, with the newest in the low bits.")
        bits = len(self.sample)
        words = named("words", bits * self._length)
        section.load(words, Cat(self.sample, words[:-bits]), self.shift)
        section.m.d.comb += self.delayed.eq(words[-bits:])
        return block
