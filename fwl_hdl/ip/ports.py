"""The top module's ports, in one table for the Verilog, the README and the testbenches."""

from typing import NamedTuple

from fwl_design.design import Design


class Port(NamedTuple):
    name: str
    direction: str
    bits: int
    meaning: str


def padded(bits: int) -> int:
    """TDATA is whole bytes."""
    return -(-bits // 8) * 8


def ports(design: Design) -> list[Port]:
    taken, given = design.data.input_bits, design.data.output_bits
    ignored = "; the bits above are ignored" * (padded(taken) > taken)
    extended = ", sign-extended" * (padded(given) > given)
    return [
        Port("aclk", "input", 1, "Clock"),
        Port("aresetn", "input", 1, "Synchronous reset, active low; one clock of it clears all filter state"),
        Port("s_axis_tdata", "input", padded(taken), f"Signed {taken}-bit sample{ignored}"),
        Port("s_axis_tvalid", "input", 1, "An input is offered"),
        Port("s_axis_tready", "output", 1, "The core can take it"),
        Port("m_axis_tdata", "output", padded(given), f"Signed {given}-bit sample{extended}"),
        Port("m_axis_tvalid", "output", 1, "An output is offered"),
        Port("m_axis_tready", "input", 1, "The receiver can take it"),
        *[Port("m_axis_tlast", "output", 1, "The output is of the last channel")] * (design.hardware.channels > 1),
    ]
