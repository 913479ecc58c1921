"""The output side of a filter with channels or decimation."""

from amaranth import Module

from fwl_hdl.blocks.block import ADVANCE, Block, Section, input_port, last_phase_port, output_port
from fwl_hdl.blocks.logic import counter


class Framer(Block):
    """Counts a filter's outputs, to mark each frame's last channel and to keep one frame in `decimate`."""

    def __init__(self, channels: int, decimate: int, *, varies: bool = False) -> None:
        """If the factor `varies`, `decimate` is the highest."""
        self._channels = channels
        self._decimate = decimate
        self._varies = varies
        ports = {"advance": ADVANCE, "i_valid": input_port(1, "The filter gives a sample")}
        description = "Counts the filter's outputs."
        if channels > 1:
            ports["is_last"] = output_port(1, "It is of the last channel")
            description += f" A frame is one of each of the {channels} channels."
        if decimate > 1:
            ports["is_kept"] = output_port(1, "It is one that the decimation keeps")
            description += f" The first of every {'last_phase + 1' if varies else decimate} of a channel is kept."
        if varies:
            ports["last_phase"] = last_phase_port(decimate)
        super().__init__("framer", description, ports)

    def elaborate(self, platform: object) -> Module:
        block = Module()
        section = Section(block, "The counts are those of the sample that is on offer now.")
        passes = section.wire("passes", self.advance & self.i_valid)
        channel = counter(section, "channel", self._channels, passes)
        phase = counter(section, "phase", self._decimate, channel.wraps, last=self.last_phase if self._varies else None)
        if self._channels > 1:
            section.m.d.comb += self.is_last.eq(channel.value == self._channels - 1)
        if self._decimate > 1:
            section.m.d.comb += self.is_kept.eq(self.i_valid & (phase.value == 0))
        return block
