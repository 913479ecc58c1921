"""The top module of an IP folder: the core behind AXI4-Stream ports."""

from amaranth import ClockDomain, Module

from fwl_design.design import Design, overall_transfer
from fwl_design.wording import counted
from fwl_hdl.blocks.block import Block, Section, input_port, output_port
from fwl_hdl.elaborate.core import Core
from fwl_hdl.ip.ports import ports
from fwl_hdl.lowering import cost_of


def _rate_lines(design: Design) -> list[str]:
    hardware = design.hardware
    lines = []
    if hardware.channels > 1:
        lines.append(
            f"Channels: {hardware.channels}, interleaved. Nothing marks an input's channel: the first after reset is "
            "channel 0, and the core counts on from there."
        )
    if hardware.interpolate > 1:
        lines.append(f"Interpolation: by {hardware.interpolate}, with zeros after each input and no added gain.")
    if hardware.decimate > 1:
        kept = f"0, {hardware.decimate}, {2 * hardware.decimate} and so on"
        lines.append(f"Decimation: by {hardware.decimate}. Of each channel's outputs it keeps {kept}.")
    lines.append(f"Throughput: one input in {counted(cost_of(design).clocks, 'clock')}, on average.")
    return lines


def _output_line(design: Design) -> str:
    data = design.data
    scale = f" times 2^{data.output_fraction_bits}" if data.output_fraction_bits else ""
    rounding = "within 1 LSB" if data.rounding == "faithful" else f"rounded {data.rounding}"
    line = f"Output: the filtered input{scale}, {rounding}, in {data.output_bits} bits."
    if overall_transfer(design).integrators:
        return f"{line} An integrator is clamped to that range, so it does not wind up."
    if not design.result.output_can_overflow:
        return f"{line} No input can overflow it."
    return f"{line} The largest inputs {'saturate' if data.overflow == 'saturate' else 'wrap'} it."


def _description(design: Design, title: str) -> str:
    """The top module's first comment. It has no figure from floating point, so that its bytes are the same anywhere."""
    handshake = (
        f"AXI4-Stream in and out, with a latency of {cost_of(design).latency} clocks from the first input's handshake "
        "to its output's, without stalls. The m_axis outputs come straight from registers. s_axis_tready depends on "
        "registers alone, so no combinational path runs from an input to an output."
    )
    bound = "" if design.result.error_bound_lsb is None else " and the bound on the error"
    facts = [*_rate_lines(design), _output_line(design), f"README.md gives the gain{bound}."]
    return "\n".join([f"{title}.", "", *facts, "", handshake])


class Top(Block):
    """The core with the ports of `ports.py`. It has a clock domain of its own, which those ports drive."""

    def __init__(self, design: Design, title: str) -> None:
        self._design = design
        members = {}
        for port in ports(design):
            member = input_port if port.direction == "input" else output_port
            members[port.name] = member(port.bits, port.meaning)
        super().__init__(design.name, _description(design, title), members)

    def elaborate(self, platform: object) -> Module:
        block = Module()
        block.domains.sync = domain = ClockDomain()
        domain.clk = self.aclk
        section = Section(block, "The core. TDATA is whole bytes, and a sample is in its low bits.")
        m = section.m
        m.d.comb += domain.rst.eq(~self.aresetn)
        core = section.instance("core", Core(self._design))
        m.d.comb += core.i.payload.eq(self.s_axis_tdata)
        m.d.comb += core.i.valid.eq(self.s_axis_tvalid)
        m.d.comb += self.s_axis_tready.eq(core.i.ready)
        m.d.comb += self.m_axis_tdata.eq(core.o.payload)
        m.d.comb += self.m_axis_tvalid.eq(core.o.valid)
        m.d.comb += core.o.ready.eq(self.m_axis_tready)
        if self._design.hardware.channels > 1:
            m.d.comb += self.m_axis_tlast.eq(core.last)
        return block
