"""The development boards that fwl builds bitstreams for."""

from dataclasses import dataclass

from fwl_design.errors import InputError


@dataclass(frozen=True)
class Board:
    """One development board with a USB serial port."""

    label: str
    platform: str  # Its module and class in amaranth-boards.
    family: str  # The name of its target.
    part_options: tuple[str, ...]  # They tell nextpnr which chip it carries.
    loader: str  # The command that loads a bitstream.
    usual_port: str  # Its serial port on Linux.


def _ulx3s(thousand_luts: int) -> Board:
    return Board(
        label=f"ULX3S {thousand_luts}F",
        platform=f"ulx3s.ULX3S_{thousand_luts}F_Platform",
        family="ecp5",
        part_options=(f"--{thousand_luts}k", "--package", "CABGA381", "--speed", "6"),
        loader="openFPGALoader -b ulx3s",
        usual_port="/dev/ttyUSB0",
    )


BOARDS = {
    "icebreaker": Board(
        label="iCEBreaker",
        platform="icebreaker.ICEBreakerPlatform",
        family="ice40",
        part_options=("--up5k", "--package", "sg48"),
        loader="iceprog",
        usual_port="/dev/ttyUSB1",
    ),
    "ulx3s": _ulx3s(85),
    "ulx3s-12f": _ulx3s(12),
    "ulx3s-25f": _ulx3s(25),
    "ulx3s-45f": _ulx3s(45),
    "ulx3s-85f": _ulx3s(85),
}


def board_named(name: str) -> Board:
    """The board that a user has named, in either case. Raises InputError if there is none."""
    board = BOARDS.get(str(name).lower())
    if board is None:
        raise InputError(f"board: got {name!r}; give one of {', '.join(BOARDS)}")
    return board
