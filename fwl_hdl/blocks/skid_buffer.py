"""The stream handshake at a stage's output."""

from amaranth import Module, Mux

from fwl_hdl.blocks.beats import beat_remark, beat_shape
from fwl_hdl.blocks.block import Block, Port, Section, input_port, named, output_port

_DESCRIPTION = (
    "The output register, and a skid register that takes up a stall.\n"
    "\n"
    "All logic before this block moves only while `advance` is high. That signal is a register, so it falls one clock "
    "after the receiver stalls. The sample that arrives in that clock waits in the skid register. So no "
    "combinational path runs from o_ready into the filter."
)


def handshake_ports(bits: int, has_last: bool, lanes: int) -> dict[str, Port]:
    """The ports of a block that turns a pipeline into a stream."""
    ports = {
        "advance": output_port(1, "The logic before this block may move on"),
        "i_valid": input_port(1, "A sample arrives, if `advance` is high too"),
        "i_payload": input_port(beat_shape(bits, lanes), beat_remark(bits, lanes)),
        "i_last": input_port(1, "It is of the last channel"),
        "o_valid": output_port(1, "An output is offered"),
        "o_ready": input_port(1, "The receiver can take it"),
        "o_payload": output_port(beat_shape(bits, lanes), ""),
        "o_last": output_port(1, "It is of the last channel"),
    }
    if not has_last:
        del ports["i_last"], ports["o_last"]
    return ports


class SkidBuffer(Block):
    """Turns a pipeline with one enable, `advance`, into a stream. It adds one clock of latency."""

    def __init__(self, bits: int, has_last: bool, lanes: int = 1) -> None:
        self._fields = ("payload", "last") if has_last else ("payload",)
        super().__init__("skid_buffer", _DESCRIPTION, handshake_ports(bits, has_last, lanes))

    def elaborate(self, platform: object) -> Module:
        block = Module()
        control = Section(block, "A waiting sample goes to the output if that is free, and otherwise to the skid.")
        skid_full = named("skid_full", resets=True)
        is_waiting = control.wire("is_waiting", skid_full | (self.advance & self.i_valid))
        is_free = control.wire("is_free", self.o_ready | ~self.o_valid, remark="The output is empty, or is being taken")
        m = control.m
        with m.If(is_free):
            m.d.sync += self.o_valid.eq(is_waiting)
            m.d.sync += skid_full.eq(0)
            m.d.sync += self.advance.eq(1)
        with m.Else():
            m.d.sync += skid_full.eq(is_waiting)
            m.d.sync += self.advance.eq(~is_waiting)

        data = Section(block, "The samples themselves. The output keeps its value until the next one.")
        loads_output = data.wire("loads_output", is_free & is_waiting)
        for field in self._fields:
            arriving = getattr(self, f"i_{field}")
            skid = data.register(f"skid_{field}", arriving, self.advance)
            output = data.register(field, Mux(skid_full, skid, arriving), loads_output)
            data.m.d.comb += getattr(self, f"o_{field}").eq(output)
        return block
