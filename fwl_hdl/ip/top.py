"""The top module of an IP folder: the core behind AXI4-Stream ports."""

from amaranth import Cat, ClockDomain, Module, Value, signed

from fwl_design.design import Design, overall_transfer
from fwl_design.spec.lanes import Lanes, port_lanes
from fwl_design.wording import counted
from fwl_hdl.blocks.beats import split
from fwl_hdl.blocks.block import OPTIONAL, Block, Port, Section, input_port, output_port
from fwl_hdl.elaborate.core import Core
from fwl_hdl.ip import ports
from fwl_hdl.ip.lanes import beat_rows, input_unit, latency_text
from fwl_hdl.lowering import cost_of


def _rate_lines(design: Design) -> list[str]:
    hardware = design.hardware
    lines = [f"{label}: {text}." for label, text in beat_rows(design).items()]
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
    if design.rates:
        lines.append("That is the rate at power-up. README.md lists the others, which a packet on s_axis_config sets.")
    lines.append(f"Throughput: one {input_unit(design)} in {counted(cost_of(design).clocks, 'clock')}, on average.")
    if design.config:
        words = counted(len(design.config), "word")
        lines.append(
            f"Settings: packets of {words} on s_axis_config, laid out in README.md. A reset keeps the setting."
        )
    return lines


def _output_line(design: Design) -> str:
    data = design.data
    scale = f" times 2^{data.output_fraction_bits}" if data.output_fraction_bits else ""
    rounding = "within 1 LSB" if data.rounding == "faithful" else f"rounded {data.rounding}"
    line = f"Output: the filtered input{scale}, {rounding}, in {data.output_bits} bits."
    if overall_transfer(design).integrators:
        return f"{line} An integrator is clamped to that range, so it does not wind up."
    if design.reload:
        return f"{line} A larger result {'saturates' if data.overflow == 'saturate' else 'wraps'}."
    if not design.result.output_can_overflow:
        return f"{line} No input can overflow it."
    return f"{line} The largest inputs {'saturate' if data.overflow == 'saturate' else 'wrap'} it."


def _description(design: Design, title: str) -> str:
    """The top module's first comment. It has no figure from floating point, so that its bytes are the same anywhere."""
    handshake = (
        f"AXI4-Stream in and out, with a latency of {latency_text(design)} from the first input's handshake "
        "to its output's, without stalls. The m_axis outputs come straight from registers. s_axis_tready depends on "
        "registers alone, so no combinational path runs from an input to an output."
    )
    bound = "" if design.result.error_bound_lsb is None else " and the bound on the error"
    facts = [*_rate_lines(design), _output_line(design), f"README.md gives the gain{bound}."]
    return "\n".join([f"{title}.", "", *facts, "", handshake])


def members_of(table: list[ports.Port]) -> dict[str, Port]:
    """A table of ports, as a block takes them."""
    members = {}
    for port in table:
        member = input_port if port.direction == "input" else output_port
        members[port.name] = member(port.bits, port.meaning)
    return members


def _without_padding(tdata: Value, bits: int, lanes: int) -> Value:
    if lanes == 1 or bits == ports.padded(bits):
        return tdata
    return Cat(*(sample[:bits] for sample in split(tdata, lanes)))


def _sign_extended(section: Section, beat: Value, bits: int, lanes: int) -> Value:
    if lanes == 1 or bits == ports.padded(bits):
        return beat
    samples = enumerate(split(beat, lanes))
    return Cat(*(section.wire(f"output{lane}", sample, signed(ports.padded(bits))) for lane, sample in samples))


def attach_core(top: Block, block: Module, design: Design) -> tuple[Section, Core]:
    """Gives a top module its clock domain, and the core on its sample ports. Returns the core, and its section."""
    block.domains.sync = domain = ClockDomain()
    domain.clk = top.aclk
    lanes = port_lanes(design.hardware)
    word = "TDATA" if lanes == Lanes() else "Each lane of TDATA"
    section = Section(block, f"The core. {word} is whole bytes, and a sample is in its low bits.")
    m = section.m
    m.d.comb += domain.rst.eq(~top.aresetn)
    core = section.instance("core", Core(design))
    m.d.comb += Value.cast(core.i.payload).eq(_without_padding(top.s_axis_tdata, design.data.input_bits, lanes.inputs))
    m.d.comb += core.i.valid.eq(top.s_axis_tvalid)
    m.d.comb += top.s_axis_tready.eq(core.i.ready)
    outputs = _sign_extended(section, Value.cast(core.o.payload), design.data.output_bits, lanes.outputs)
    m.d.comb += top.m_axis_tdata.eq(outputs)
    m.d.comb += top.m_axis_tvalid.eq(core.o.valid)
    m.d.comb += core.o.ready.eq(top.m_axis_tready)
    if design.hardware.channels > 1:
        m.d.comb += top.m_axis_tlast.eq(core.last)
    return section, core


class Top(Block):
    """The core with the ports of `ports.py`. It has a clock domain of its own, which those ports drive."""

    def __init__(self, design: Design, title: str) -> None:
        self._design = design
        super().__init__(design.name, _description(design, title), members_of(ports.ports(design)))
        if design.config:
            for signal in (self.s_axis_config_tdata, self.s_axis_config_tvalid, self.s_axis_config_tlast):
                signal.attrs[OPTIONAL] = 1

    def elaborate(self, platform: object) -> Module:
        block = Module()
        section, core = attach_core(self, block, self._design)
        m = section.m
        if self._design.config:
            m.d.comb += core.config.payload.eq(self.s_axis_config_tdata)
            m.d.comb += core.config.valid.eq(self.s_axis_config_tvalid)
            m.d.comb += self.s_axis_config_tready.eq(core.config.ready)
            m.d.comb += core.config_last.eq(self.s_axis_config_tlast)
            m.d.comb += self.config_error.eq(core.config_error)
        return block
