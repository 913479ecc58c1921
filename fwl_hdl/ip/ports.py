"""The top module's ports, in one table for the RTL, the README and the testbenches."""

from math import ceil
from typing import NamedTuple

from fwl_design import limits
from fwl_design.design import Design
from fwl_design.fixed.sample_word import SampleWord
from fwl_design.spec.lanes import port_lanes
from fwl_design.structures.structure import input_word
from fwl_hdl.blocks.beats import last_remark


class Port(NamedTuple):
    name: str
    direction: str
    bits: int
    meaning: str


_CONFIG_PORTS = [
    Port("s_axis_config_tdata", "input", limits.PACKET_WORD_BITS, "A word of a packet, which is one whole setting"),
    Port("s_axis_config_tvalid", "input", 1, "A word is offered"),
    Port("s_axis_config_tready", "output", 1, "The core can take it"),
    Port("s_axis_config_tlast", "input", 1, "It is the packet's last"),
    Port("config_error", "output", 1, "The last packet was not valid, and changed nothing"),
]


def padded(bits: int) -> int:
    """The width of a lane of TDATA for samples of this many bits: it is whole bytes."""
    return 8 * ceil(bits / 8)


def _input_meaning(word: SampleWord) -> str:
    if word.format == "pdm":
        return f"PDM sample in bit 0 ({word.meaning})"
    if word.format == "offset-binary":
        return f"Offset-binary {word.bits}-bit sample ({word.meaning})"
    return f"Signed {word.bits}-bit sample"


def _data_port(name: str, direction: str, bits: int, lanes: int, meaning: str) -> Port:
    if lanes > 1:
        meaning = f"{lanes} lanes of {padded(bits)} bits, the earliest in the low bits. {meaning}"
    return Port(name, direction, lanes * padded(bits), meaning)


def sample_ports(design: Design) -> list[Port]:
    """The clock, the reset and the two streams of samples."""
    input_bits = design.data.input_bits
    input_meaning = _input_meaning(input_word(design.data))
    if padded(input_bits) > input_bits:
        input_meaning += "; the bits above are ignored"
    output_bits = design.data.output_bits
    output_meaning = f"Signed {output_bits}-bit sample"
    if padded(output_bits) > output_bits:
        output_meaning += ", sign-extended"

    lanes = port_lanes(design.hardware)
    table = [
        Port("aclk", "input", 1, "Clock"),
        Port("aresetn", "input", 1, "Synchronous reset, active low; one clock of it clears all filter state"),
        _data_port("s_axis_tdata", "input", input_bits, lanes.inputs, input_meaning),
        Port("s_axis_tvalid", "input", 1, "An input is offered"),
        Port("s_axis_tready", "output", 1, "The core can take it"),
        _data_port("m_axis_tdata", "output", output_bits, lanes.outputs, output_meaning),
        Port("m_axis_tvalid", "output", 1, "An output is offered"),
        Port("m_axis_tready", "input", 1, "The receiver can take it"),
    ]
    if design.hardware.channels > 1:
        table.append(Port("m_axis_tlast", "output", 1, last_remark(lanes.outputs)))
    return table


def ports(design: Design) -> list[Port]:
    """All ports of the top module."""
    return sample_ports(design) + (_CONFIG_PORTS if design.config else [])
