"""The optional top module of a reloadable core, whose packets are written over AXI4-Lite."""

from amaranth import Module
from amaranth.lib import wiring

from fwl_design.design import Design
from fwl_design.design.reload.identity import core_identity
from fwl_hdl.blocks.axi_registers import AXI_LITE_PORTS, AxiRegisters, Register
from fwl_hdl.blocks.block import Block, Section
from fwl_hdl.ip.ports import sample_ports
from fwl_hdl.ip.top import attach_core, members_of
from fwl_hdl.templating import render

_PREFIX = "s_axi_"


class AxiLiteTop(Block):
    """The core with its sample streams, and an AXI4-Lite slave in the place of its config stream."""

    def __init__(self, design: Design) -> None:
        self._design = design
        description = (
            f"The core of {design.name}, with an AXI4-Lite slave in the place of s_axis_config. The sample streams are "
            f"those of {design.name}, and all ports share aclk and aresetn. README.md has the register map."
        )
        bus = {_PREFIX + name: port for name, port in AXI_LITE_PORTS.items()}
        super().__init__(f"{design.name}_axi_lite", description, members_of(sample_ports(design)) | bus)

    def elaborate(self, platform: object) -> Module:
        block = Module()
        _, core = attach_core(self, block, self._design)

        section = Section(block, "The registers, which drive the core's config stream.")
        m = section.m
        registers = AxiRegisters(len(self._design.config), core_identity(self._design))
        section.instance("registers", registers, word_ready=core.config.ready, packet_error=core.config_error)
        m.d.comb += core.config.payload.eq(registers.word)
        m.d.comb += core.config.valid.eq(registers.word_valid)
        m.d.comb += core.config_last.eq(registers.word_last)
        for name, port in AXI_LITE_PORTS.items():
            outer = getattr(self, _PREFIX + name)
            inner = getattr(registers, name)
            m.d.comb += inner.eq(outer) if port.member.flow == wiring.In else outer.eq(inner)
        return block


def axi_lite_section(design: Design) -> str:
    """The README's section on the wrapper. It is empty if the core takes no settings."""
    if not design.config:
        return ""
    offsets = {register.name: f"0x{register:02X}" for register in Register}
    identity = f"0x{core_identity(design):08x}"
    return render(
        "fwl_hdl", "axi_lite.md", name=design.name, offsets=offsets, length=len(design.config), identity=identity
    )
