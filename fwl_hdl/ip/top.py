"""The top module of an IP folder: the core behind AXI4-Stream ports."""

from amaranth import ClockDomain, Module

from fwl_design.design import Design
from fwl_hdl.blocks.block import Block, Section, input_port, output_port
from fwl_hdl.elaborate.core import Core
from fwl_hdl.ip.ports import ports
from fwl_hdl.lowering import cost_of


class Top(Block):
    """The core with the ports of `ports.py`. It has a clock domain of its own, which those ports drive."""

    def __init__(self, design: Design, title: str) -> None:
        self._design = design
        description = (
            f"{title}.\n"
            "\n"
            f"AXI4-Stream in and out, with a latency of {cost_of(design).latency} clocks. The m_axis outputs come "
            "straight from registers. s_axis_tready depends on registers alone, so no combinational path runs from an "
            "input to an output."
        )
        members = {}
        for port in ports(design):
            member = input_port if port.direction == "input" else output_port
            members[port.name] = member(port.bits, port.meaning)
        super().__init__(design.name, description, members)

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
