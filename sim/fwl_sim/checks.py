"""The rules of every testbench: what it checks, in which words it fails, and on which clocks it stalls.

Each bench plays the runs of `vectors.py` in the same way, clock for clock. An input or an output is a whole beat.

1. A run starts with one clock of reset.
2. Until its inputs are sent and its outputs received, each clock draws two random numbers. The first decides whether
   to offer the next input, and the second whether to take an output. An offer stands until the core takes it. While
   none stands, every bit of TDATA flips on every clock.
3. A run that is cut then takes no output for a few clocks, so that the next reset finds the core full. Any other run
   goes on taking outputs for a while, and none may come.

A core that reloads has a third stream, for which each clock draws a third number:

4. A run also sends its words. While no offer stands, TLAST flips with TDATA.
5. Only a packet's last word is ordered against the inputs. It is not offered before the clock in which the core takes
   the last input before the packet's place, and the next input is not offered until the core has taken that word.
6. A run that has words and is cut meets its reset at once, in the clock after its last word or input.

On each clock it changes the core's inputs, makes the checks in the order of `CHECKS`, and raises the clock.
"""

from dataclasses import dataclass

from fwl_design.design import Design
from fwl_hdl.ip.ports import ports
from fwl_hdl.lowering import cost_of

# Each check's name, and what a bench says when it fails.
CHECKS = {
    "deadline": "the core is too slow, or outputs are missing",
    "combinational": "an output follows an input without a clock edge",
    "undefined": "an output has undefined bits",
    "reset": "valid or ready is high in reset",
    "error": "config_error does not tell whether the last packet was refused",
    "withdrawn": "a stalled output was withdrawn",
    "changed": "a stalled output changed",
    "extra": "an output that no input calls for",
    "value": "an output differs from the model's",
    "last": "TLAST differs from the model's",
}

# Why a bench may give no verdict on the core.
BAD_VECTORS = "the vectors are missing, empty or cut short"

# The stalls come from Park and Miller's "minimal standard" generator, which even VHDL's 32-bit integers can compute.
_RANDOM_MULTIPLIER = 48271
_RANDOM_MODULUS = 2**31 - 1

_FILL_CLOCKS = 3  # Enough for the output register and the skid buffer behind it.
_QUIET_CLOCKS_BEYOND_LATENCY = 8


@dataclass(frozen=True)
class BenchSettings:
    """All that a testbench must know, apart from the vectors."""

    input_bits: int  # The width of s_axis_tdata.
    output_bits: int  # The width of m_axis_tdata.
    has_last: bool
    has_config: bool  # Whether the core takes settings on s_axis_config.
    quiet_clocks: int  # For how long it watches for further outputs after a run's last.
    fill_clocks: int  # For how long it takes no output before a reset cuts a run.
    random_multiplier: int
    random_modulus: int


def settings_for(design: Design) -> BenchSettings:
    """The settings that suit a design's top module."""
    widths = {port.name: port.bits for port in ports(design)}
    return BenchSettings(
        input_bits=widths["s_axis_tdata"],
        output_bits=widths["m_axis_tdata"],
        has_last="m_axis_tlast" in widths,
        has_config="s_axis_config_tdata" in widths,
        quiet_clocks=cost_of(design).latency + _QUIET_CLOCKS_BEYOND_LATENCY,
        fill_clocks=_FILL_CLOCKS,
        random_multiplier=_RANDOM_MULTIPLIER,
        random_modulus=_RANDOM_MODULUS,
    )
