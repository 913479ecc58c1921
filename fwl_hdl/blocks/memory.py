"""Blocks that store samples."""

from amaranth import Cat, Module, signed
from amaranth.lib.memory import Memory

from fwl_hdl.blocks.block import Block, Section, input_port, named, output_port
from fwl_hdl.blocks.logic import counter

_LONGEST_IN_REGISTERS = 8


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


class DelayLine(Block):
    """Gives the sample of `length` shifts ago. A reset does not clear it."""

    def __init__(self, bits: int, length: int) -> None:
        self._length = length
        super().__init__(
            f"delay{length}",
            f"A delay line of length {length}. A reset does not clear it, so its first outputs are stale.",
            {
                "shift": input_port(1, "Takes a sample in, and moves the others on"),
                "sample": input_port(signed(bits), ""),
                "delayed": output_port(signed(bits), f"The sample that was taken {length} shifts ago"),
            },
        )

    def elaborate(self, platform: object) -> Module:
        block = Module()
        if self._length <= _LONGEST_IN_REGISTERS:
            self._in_registers(Section(block, "A shift register."))
        else:
            self._in_memory(Section(block, "A ring buffer. Its registered read is the last step of the delay."))
        return block

    def _in_registers(self, section: Section) -> None:
        value = self.sample
        for delay in range(1, self._length + 1):
            value = section.register(f"sample_z{delay}", value, self.shift)
        section.m.d.comb += self.delayed.eq(value)

    def _in_memory(self, section: Section) -> None:
        depth = 1 << (self._length - 1).bit_length()
        place = counter(section, "place", depth, self.shift).value
        remark = f"The sample of {self._length - 1} shifts ago; the address wraps"
        oldest = section.wire("oldest", place - (self._length - 1), place.shape(), remark)
        ring = section.instance(
            "ring",
            SampleMemory(len(self.sample), depth),
            write_enable=self.shift,
            write_address=place,
            write_data=self.sample,
            read_enable=self.shift,
            read_address=oldest,
        )
        section.m.d.comb += self.delayed.eq(ring.read_data)
