"""A queue between two streams."""

from amaranth import Module, signed

from fwl_hdl.blocks.block import Block, Port, Section, input_port, named, output_port
from fwl_hdl.blocks.memory import SampleMemory


def stream_ports(input_bits: int, output_bits: int) -> dict[str, Port]:
    """The ports of a block with a stream on each side."""
    return {
        "i_valid": input_port(1, "An input is offered"),
        "i_ready": output_port(1, "It can be taken"),
        "i_payload": input_port(signed(input_bits), ""),
        "o_valid": output_port(1, "An output is offered"),
        "o_ready": input_port(1, "The receiver can take it"),
        "o_payload": output_port(signed(output_bits), ""),
    }


class Fifo(Block):
    """Holds `depth` samples, which is a power of two, and one more on its output. It adds two clocks of latency."""

    def __init__(self, bits: int, depth: int) -> None:
        self._depth = depth
        description = (
            f"A FIFO of {depth} words. One stage gives its samples in bursts, or the next takes them in bursts, and "
            "they wait here so that neither has to."
        )
        super().__init__(f"fifo{depth}x{bits}", description, stream_ports(bits, bits))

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
