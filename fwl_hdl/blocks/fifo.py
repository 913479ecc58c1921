"""A queue between two streams."""

from amaranth import Module

from fwl_hdl.blocks.beats import stream_ports
from fwl_hdl.blocks.block import Block, Section, named
from fwl_hdl.blocks.memory import SampleMemory


class Fifo(Block):
    """Holds `depth` beats, which is a power of two, and one more on its output. It adds two clocks of latency."""

    def __init__(self, bits: int, depth: int, lanes: int = 1) -> None:
        self._depth = depth
        description = (
            f"A FIFO of {depth} words. One stage gives its samples in bursts, or the next takes them in bursts, and "
            "they wait here so that neither has to."
        )
        super().__init__(f"fifo{depth}x{bits * lanes}", description, stream_ports(bits, bits, (lanes, lanes)))

    def elaborate(self, platform: object) -> Module:
        block = Module()
        section = Section(
            block, "Each count is an address, under a top bit that tells a full memory from an empty one."
        )
        m = section.m
        written = named("written", self._depth.bit_length(), "The samples written so far", resets=True)
        fetched = named("fetched", self._depth.bit_length(), "The samples read so far", resets=True)
        m.d.comb += self.i_ready.eq((written[:-1] != fetched[:-1]) | (written[-1] == fetched[-1]))
        writes = section.wire("writes", self.i_valid & self.i_ready)
        fetches = section.wire("fetches", (written != fetched) & (self.o_ready | ~self.o_valid))
        section.load(written, written + 1, writes)
        section.load(fetched, fetched + 1, fetches)

        section = Section(block, "The memory's read register is the output.")
        write = {"write_enable": writes, "write_address": written[:-1], "write_data": self.i_payload}
        memory = SampleMemory(len(self.i_payload), self._depth)
        section.instance("memory", memory, **write, read_enable=fetches, read_address=fetched[:-1])
        section.m.d.sync += self.o_valid.eq(fetches | (self.o_valid & ~self.o_ready))
        section.m.d.comb += self.o_payload.eq(memory.read_data)
        return block
