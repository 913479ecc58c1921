"""The area and the clock rate of some Verilog on an FPGA."""

import json
import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from fwl_boards import toolchain
from fwl_design.errors import InputError
from fwl_design.search.budget import Progress, silent


class _Device(NamedTuple):
    label: str
    synthesis: str
    routing: list[str]  # Empty where the part cannot be routed.


DEVICES = {
    "ice40": {
        "hx8k": _Device("iCE40 HX8K", "synth_ice40", ["--hx8k", "--package", "ct256"]),
        "up5k": _Device("iCE40 UP5K", "synth_ice40 -dsp", ["--up5k", "--package", "sg48"]),
    },
    "ecp5": {
        f"{size}k": _Device(f"ECP5 LFE5U-{size}F", "synth_ecp5", [f"--{size}k", "--package", "CABGA381"])
        for size in (25, 45, 85)
    },
    "xc7": {"xc7": _Device("Xilinx 7-series", "synth_xilinx -family xc7 -flatten -noiopad -noclkbuf", [])},
}
# How much of each resource a cell takes, by a pattern for its name. LUTs include those that serve as memory.
_CELLS = {
    "luts": {r"SB_LUT4|LUT[1-6]|INV|SRLC?\d+E": 1, r"CCU2C|RAM\d+X1D": 2, r"RAM(32|64)M": 4, "TRELLIS_DPR16X4": 6},
    "flip_flops": {r"SB_DFF\w*|TRELLIS_FF|FD[RSCP]E": 1},
    "dsp_blocks": {"SB_MAC16|MULT18X18D|DSP48E1": 1},
    "block_rams": {r"SB_RAM40_4K\w*|P?DP\w*16KD|RAMB18E1": 1, "RAMB36E1": 2},
}


@dataclass(frozen=True)
class Synthesis:
    device: str
    luts: int
    flip_flops: int
    dsp_blocks: int
    block_rams: int
    clock_mhz: float | None  # From register to register, after routing. None where the part is not routed.
    logic_cells: int | None = None  # An iCE40's. Each holds a LUT, its flip-flop, or both.


def device_of(target: str, device: str | None, use_dsp: bool) -> _Device:
    if str(target) not in DEVICES:
        raise InputError(f"target: got {target!r}; give one of {', '.join(DEVICES)}")
    choices = DEVICES[target]
    name = ("" if device is None else str(device)) or ("up5k" if use_dsp and target == "ice40" else next(iter(choices)))
    if name not in choices:
        raise InputError(f"device: got {device!r}; for {target} give one of {', '.join(choices)}")
    return choices[name]


def write_sources(sources: Mapping[str, bytes], work: Path) -> str:
    """Returns the Yosys command that reads them. They get plain names, since a script has no quoting."""
    for number, text in enumerate(sources.values()):
        (work / f"source{number}.v").write_bytes(text)
    return "read_verilog " + " ".join(f"source{number}.v" for number in range(len(sources)))


def synthesize(
    sources: Mapping[str, bytes], top: str, target: str, device: _Device, report: Progress = silent
) -> Synthesis:
    """As a block inside a larger design: every port but `aclk` is left off the pins."""
    with tempfile.TemporaryDirectory(prefix="fwl-") as scratch:
        work = Path(scratch)
        script = [write_sources(sources, work), f"{device.synthesis} -top {top}", "tee -q -o cells.json stat -json"]
        script += [f"delete -port {top}/x:* {top}/aclk %d", "write_json netlist.json"]
        toolchain.run("yosys", ["-q", "-p", "; ".join(script)], work, report)
        cells = json.loads((work / "cells.json").read_text())["design"]["num_cells_by_type"]
        used = {
            resource: sum(
                count * size
                for cell, count in cells.items()
                for pattern, size in sizes.items()
                if re.fullmatch(pattern, cell)
            )
            for resource, sizes in _CELLS.items()
        }
        clock = logic_cells = None
        if device.routing:
            arguments = [*device.routing, "--json", "netlist.json", "--freq", "200"]
            routed = toolchain.place_and_route(target, device.label, arguments, work, report)
            clock = round(toolchain.megahertz(routed), 1)
            logic_cells = routed["utilization"].get("ICESTORM_LC", {}).get("used")
    return Synthesis(device.label, clock_mhz=clock, logic_cells=logic_cells, **used)
