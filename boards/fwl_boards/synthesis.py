"""The area and the clock rate of some Verilog on an FPGA."""

import json
import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from fwl_boards import toolchain
from fwl_design.search.budget import Progress, silent
from fwl_hdl.targets.target import Device, Target

# More than any core reaches, so that nextpnr always works for speed.
_GOAL_MHZ = 200


@dataclass(frozen=True)
class Synthesis:
    """What a core takes on one device."""

    device: str
    size: int  # The one figure that ranks cores.
    luts: int
    flip_flops: int
    dsp_blocks: int
    block_rams: int
    clock_mhz: float | None  # From register to register, after routing. None where the part is not routed.
    logic_cells: int | None = None  # Where the family has cells that each hold a LUT, its flip-flop, or both.
    note: str | None = None  # What a reader must know of how the figures were got.


def synthesize(
    sources: Mapping[str, bytes],
    top: str,
    target: Target,
    device: Device,
    report: Progress = silent,
    *,
    route: bool = True,
) -> Synthesis:
    """Measures the module `top` as a block inside a larger design: every port but `aclk` is left off the pins."""
    clock_mhz = None
    logic_cells = None
    with tempfile.TemporaryDirectory(prefix="fwl-") as scratch:
        work = Path(scratch)
        cell_counts = _map_to_cells(sources, top, device, work, report)
        if route and target.router:
            arguments = [*device.routing, "--json", "netlist.json", "--freq", str(_GOAL_MHZ)]
            routed = toolchain.place_and_route(target.router, device.label, arguments, work, report)
            clock_mhz = round(routed.clock_mhz, 1)
            logic_cells = routed.logic_cells
    luts = _total(cell_counts, target.cells.luts)
    flip_flops = _total(cell_counts, target.cells.flip_flops)
    dsp_blocks = _total(cell_counts, target.cells.dsp_blocks)
    block_rams = _total(cell_counts, target.cells.block_rams)
    # Without routing, only the least that the cells can be is known.
    cells = logic_cells or max(luts, flip_flops)
    return Synthesis(
        device=device.label,
        size=target.size(logic_cells=cells, luts=luts, flip_flops=flip_flops, blocks=dsp_blocks + block_rams),
        luts=luts,
        flip_flops=flip_flops,
        dsp_blocks=dsp_blocks,
        block_rams=block_rams,
        clock_mhz=clock_mhz,
        logic_cells=logic_cells,
    )


def write_sources(sources: Mapping[str, bytes], work: Path) -> str:
    """Writes Verilog files, and returns the Yosys command that reads them.

    They get plain names, since a Yosys script has no quoting.
    """
    names = []
    for number, text in enumerate(sources.values()):
        name = f"source{number}.v"
        (work / name).write_bytes(text)
        names.append(name)
    return "read_verilog " + " ".join(names)


def _map_to_cells(
    sources: Mapping[str, bytes], top: str, device: Device, work: Path, report: Progress
) -> dict[str, int]:
    """Runs Yosys, which leaves netlist.json in `work`. Returns how many cells there are of each type."""
    script = [
        write_sources(sources, work),
        f"{device.synthesis} -top {top}",
        "tee -q -o cells.json stat -json",
        f"delete -port {top}/x:* {top}/aclk %d",
        "write_json netlist.json",
    ]
    toolchain.run(toolchain.YOSYS, ["-q", "-p", "; ".join(script)], work, report)
    statistics = json.loads((work / "cells.json").read_text())
    return dict(statistics["design"]["num_cells_by_type"])


def _total(cell_counts: Mapping[str, int], sizes: Mapping[str, int]) -> int:
    """How much of one resource the cells take. `sizes` gives one cell's share, by a pattern for its type."""
    total = 0
    for cell, count in cell_counts.items():
        for pattern, size in sizes.items():
            if re.fullmatch(pattern, cell):
                total += count * size
    return total
