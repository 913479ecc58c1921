"""The stream handshake at the output of a stage whose results need never come in two clocks in a row."""

from amaranth import Module

from fwl_hdl.blocks.block import Block, Section, named
from fwl_hdl.blocks.skid_buffer import handshake_ports

_DESCRIPTION = (
    "The output register.\n"
    "\n"
    "All logic before this block moves only while `advance` is high. That falls only when a result arrives before the "
    "last one has been taken. {} No combinational path runs from o_ready into the filter."
)
_NEVER_PAUSES = "Results are at least two clocks apart, so a receiver that is ready never stops the filter."
_MAY_PAUSE = "So at most one result passes in two clocks, which is all that this stage needs."


class OutputRegister(Block):
    """Turns a pipeline with one enable, `advance`, into a stream. It adds one clock of latency."""

    def __init__(self, bits: int, has_last: bool, may_pause: bool = False, lanes: int = 1) -> None:
        self._fields = ("payload", "last") if has_last else ("payload",)
        description = _DESCRIPTION.format(_MAY_PAUSE if may_pause else _NEVER_PAUSES)
        super().__init__("output_register", description, handshake_ports(bits, has_last, lanes))

    def elaborate(self, platform: object) -> Module:
        block = Module()
        section = Section(block, "The output keeps its value until the next one.")
        m = section.m
        is_running = named("is_running", remark="It is low in reset, and so is the input's ready", resets=True)
        m.d.sync += is_running.eq(1)
        m.d.comb += self.advance.eq(is_running & ~(self.i_valid & self.o_valid))
        loads = section.wire("loads", self.i_valid & ~self.o_valid)
        m.d.sync += self.o_valid.eq(loads | (self.o_valid & ~self.o_ready))
        for field in self._fields:
            m.d.comb += getattr(self, f"o_{field}").eq(section.register(field, getattr(self, f"i_{field}"), loads))
        return block
