"""The input side of a filter that works at its own rate."""

from amaranth import Module, Mux, Value

from fwl_hdl.blocks.beats import beat_remark, beat_shape
from fwl_hdl.blocks.block import ADVANCE, Block, Section, input_port, last_phase_port, named, output_port
from fwl_hdl.blocks.logic import counter


class Feeder(Block):
    """Takes samples from a stream, puts in an interpolator's zeros, and keeps them `spacing` clocks apart.

    It adds one clock of latency.
    """

    def __init__(
        self, bits: int, channels: int, interpolate: int, spacing: int, *, varies: bool = False, lanes: int = 1
    ) -> None:
        """If the factor `varies`, `interpolate` is the highest."""
        self._channels = channels
        self._interpolate = interpolate
        self._spacing = spacing
        self._varies = varies
        description = "Takes the input samples, and hands them to the filter from a register."
        if interpolate > 1:
            zeros = "last_phase" if varies else interpolate - 1
            description += f" After each sample of a channel it puts in {zeros} of 0, to raise the rate."
        if spacing > 1:
            description += f" Samples leave at least {spacing} clocks apart, which is the time that the filter needs."
        ports = {
            "advance": ADVANCE,
            "i_valid": input_port(1, "An input is offered"),
            "i_ready": output_port(1, "It is taken"),
            "i_payload": input_port(beat_shape(bits, lanes), beat_remark(bits, lanes)),
            "o_valid": output_port(1, "A sample enters the filter"),
            "o_sample": output_port(beat_shape(bits, lanes), ""),
        }
        if varies:
            ports["last_phase"] = last_phase_port(interpolate)
        super().__init__("feeder", description, ports)

    def elaborate(self, platform: object) -> Module:
        block = Module()
        feeds = named("feeds", remark="A sample goes to the filter")
        is_free = self.advance
        if self._spacing > 1:
            is_free = self._pace(Section(block, "Counts down the clocks until the filter is free again."), feeds)

        if self._interpolate > 1:
            section = Section(block, "Phase 0 feeds a frame of inputs, and each other phase a frame of zeros.")
            frame_ends = counter(section, "channel", self._channels, feeds).wraps
            last_phase = self.last_phase if self._varies else None
            phase = counter(section, "phase", self._interpolate, frame_ends, last=last_phase).value
            section.m.d.comb += self.i_ready.eq(is_free & (phase == 0))
            section.m.d.comb += feeds.eq(is_free & (self.i_valid | (phase != 0)))
            sample = Mux(phase == 0, self.i_payload, 0)
        else:
            section = Section(block, "An input is taken whenever the filter is free.")
            section.m.d.comb += self.i_ready.eq(is_free)
            section.m.d.comb += feeds.eq(is_free & self.i_valid)
            sample = self.i_payload

        register = Section(block, "The register.")
        register.m.d.comb += self.o_sample.eq(register.register("sample", sample, self.advance))
        register.load(self.o_valid, feeds, self.advance)
        return block

    def _pace(self, section: Section, feeds: Value) -> Value:
        """Returns when the next sample may go."""
        clocks_left = named("clocks_left", range(self._spacing), resets=True)
        m = section.m
        with m.If(feeds):
            m.d.sync += clocks_left.eq(self._spacing - 1)
        with m.Elif(self.advance & (clocks_left != 0)):
            m.d.sync += clocks_left.eq(clocks_left - 1)
        return section.wire("is_free", self.advance & (clocks_left == 0))
