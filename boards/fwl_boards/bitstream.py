"""A bitstream for a development board."""

import importlib
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from amaranth import Elaboratable, Module
from amaranth.lib import io

from fwl_boards import protocol, toolchain
from fwl_boards.link import Link
from fwl_design.design import Design
from fwl_design.errors import InputError, SpecNotMetError
from fwl_design.search.budget import Progress, silent
from fwl_hdl.templating import render


class Board(NamedTuple):
    label: str
    platform: str  # In amaranth-boards.
    family: str
    routing: list[str]
    loader: str


_ICEBREAKER = ["--up5k", "--package", "sg48", "--pcf", "top.pcf", "--asc", "top.routed"]
_ULX3S = ["--package", "CABGA381", "--speed", "6", "--lpf", "top.lpf", "--textcfg", "top.routed"]
BOARDS = {"icebreaker": Board("iCEBreaker", "icebreaker.ICEBreakerPlatform", "ice40", _ICEBREAKER, "iceprog")} | {
    name: Board(
        f"ULX3S {size}F", f"ulx3s.ULX3S_{size}F_Platform", "ecp5", [f"--{size}k", *_ULX3S], "openFPGALoader -b ulx3s"
    )
    for name, size in {"ulx3s": 85, "ulx3s-12f": 12, "ulx3s-25f": 25, "ulx3s-45f": 45, "ulx3s-85f": 85}.items()
}


class Bitstream(NamedTuple):
    files: dict[str, bytes]  # The bitstream comes first.
    clock_mhz: float
    reached_mhz: float


class _Top(Elaboratable):  # type: ignore[misc]
    def __init__(self, design: Design) -> None:
        self._design = design

    def elaborate(self, platform: Any) -> Module:
        m, pins = Module(), platform.request("uart", dir="-")
        m.submodules.link = link = Link(self._design, round(platform.default_clk_frequency / protocol.BAUD))
        m.submodules.rx = rx = io.Buffer("i", pins.rx)
        m.submodules.tx = tx = io.Buffer("o", pins.tx)
        m.d.comb += [link.rx.eq(rx.i), tx.o.eq(link.tx)]
        return m


def board_named(name: str) -> Board:
    if (board := BOARDS.get(str(name).lower())) is None:
        raise InputError(f"board: got {name!r}; give one of {', '.join(BOARDS)}")
    return board


def build_bitstream(design: Design, board: Board, report: Progress = silent) -> Bitstream:
    """Raises SpecNotMetError if it does not fit, or misses the board's clock rate."""
    toolchain.require("amaranth_boards")
    module, name = board.platform.split(".")
    platform = getattr(importlib.import_module(f"amaranth_boards.{module}"), name)()
    use_dsp = board.family == "ice40" and design.hardware.multiplier == "dsp"
    plan, needed = (
        platform.prepare(_Top(design), "top", synth_opts="-dsp" * use_dsp),
        platform.default_clk_frequency / 1e6,
    )
    with tempfile.TemporaryDirectory(prefix="fwl-") as scratch:
        work = Path(plan.extract(scratch))
        toolchain.run("yosys", ["-q", "top.ys"], work, report)
        arguments = [*board.routing, "--json", "top.json", "--freq", f"{needed:g}"]
        reached = toolchain.megahertz(toolchain.place_and_route(board.family, board.label, arguments, work, report))
        if reached < needed:
            raise SpecNotMetError(
                f"The core reaches {reached:.1f} MHz on the {board.label}, whose clock is {needed:g} MHz. "
                "Raise hardware.clocks_per_sample, so that its loops get registers."
            )
        packer, file = (
            (["icepack"], f"{design.name}.bin")
            if board.family == "ice40"
            else (["ecppack", "--compress"], f"{design.name}.bit")
        )
        toolchain.run(packer[0], [*packer[1:], "top.routed", "top.packed"], work, report)
        packed = (work / "top.packed").read_bytes()
    readme = render(
        "fwl_boards",
        "README.md",
        name=design.name,
        board=board,
        file=file,
        needed=needed,
        reached=reached,
        baud=protocol.BAUD,
    )
    return Bitstream({file: packed, "README.md": readme.encode()}, needed, round(reached, 1))
