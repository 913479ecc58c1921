"""Building a bitstream for a development board, with the filter behind its serial port."""

import importlib
import tempfile
from dataclasses import dataclass
from pathlib import Path

from amaranth import Elaboratable, Module
from amaranth.build import Platform
from amaranth.lib import io

from fwl_boards import protocol, toolchain
from fwl_boards.boards import Board
from fwl_boards.link import Link
from fwl_design.design import Design
from fwl_design.errors import SpecNotMetError
from fwl_design.search.budget import Progress, silent
from fwl_hdl.targets import TARGETS
from fwl_hdl.templating import render


@dataclass(frozen=True)
class Bitstream:
    """A packed design, and the README that says how to load it."""

    file_name: str
    content: bytes
    readme: str
    clock_mhz: float  # The board's clock.
    reached_mhz: float  # The fastest clock that the routed design could take.


class _Top(Elaboratable):  # type: ignore[misc]
    """The link, wired to the board's serial pins."""

    def __init__(self, design: Design) -> None:
        self._design = design

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        pins = platform.request("uart", dir="-")
        clocks_per_bit = round(platform.default_clk_frequency / protocol.BAUD)
        m.submodules.link = link = Link(self._design, clocks_per_bit)
        m.submodules.rx = rx = io.Buffer("i", pins.rx)
        m.submodules.tx = tx = io.Buffer("o", pins.tx)
        m.d.comb += link.rx.eq(rx.i)
        m.d.comb += tx.o.eq(link.tx)
        return m


def build_bitstream(design: Design, board: Board, report: Progress = silent) -> Bitstream:
    """Synthesizes, routes and packs. Raises SpecNotMetError if the design does not fit, or misses the board's clock."""
    protocol.check_one_lane(design)
    target = TARGETS[board.family]
    flow = target.bitstream
    assert flow and target.router, "a board's family must have a router and a packer"
    platform = _platform_of(board)
    clock_mhz = platform.default_clk_frequency / 1e6
    synthesis_options = flow.dsp_options if design.hardware.multiplier == "dsp" else ""
    plan = platform.prepare(_Top(design), "top", synth_opts=synthesis_options)

    with tempfile.TemporaryDirectory(prefix="fwl-") as scratch:
        work = Path(plan.extract(scratch))
        toolchain.run(toolchain.YOSYS, ["-q", "top.ys"], work, report)
        routing = [*board.part_options, *flow.pin_options, flow.output_option, "top.routed"]
        routing += ["--json", "top.json", "--freq", f"{clock_mhz:g}"]
        reached_mhz = toolchain.place_and_route(target.router, board.label, routing, work, report).clock_mhz
        if reached_mhz < clock_mhz:
            raise SpecNotMetError(
                f"The core reaches {reached_mhz:.1f} MHz on the {board.label}, whose clock is {clock_mhz:g} MHz. "
                "Raise hardware.clocks_per_sample, so that its loops get registers."
            )
        toolchain.run(flow.packer, [*flow.packer_options, "top.routed", "top.packed"], work, report)
        content = (work / "top.packed").read_bytes()

    file_name = design.name + flow.suffix
    readme = render(
        "fwl_boards",
        "README.md",
        name=design.name,
        board=board,
        reloads=bool(design.config),
        file=file_name,
        needed=clock_mhz,
        reached=reached_mhz,
        baud=protocol.BAUD,
    )
    return Bitstream(file_name, content, readme, clock_mhz=clock_mhz, reached_mhz=round(reached_mhz, 1))


def _platform_of(board: Board) -> Platform:
    toolchain.require("amaranth_boards")
    module_name, class_name = board.platform.split(".")
    module = importlib.import_module(f"amaranth_boards.{module_name}")
    return getattr(module, class_name)()
