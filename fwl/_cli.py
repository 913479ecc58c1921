"""The command line's grammar and exit status. Nothing slow is imported until a command runs."""

import argparse
import io
import json
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from fwl._progress import showing_progress
from fwl_design import __version__
from fwl_design.errors import FwlError, InputError

_EXIT_STATUS = "exit status: 0 done; 1 spec not met, or a mismatch; 2 bad input; 3 a tool is missing or failed"
_TARGETS = ("ice40", "ecp5", "xc7")
_POSITIONALS = {
    "spec": "a TOML spec, or a coefficient file",
    "design": "a design.json",
    "folder": "an IP folder",
    "input": "a sample file: text, CSV, .npy or WAV",
    "captured": "the outputs: a sample file, a VCD waveform, or a logic analyser's CSV",
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fwl",
        description="From a filter spec to the cheapest fixed-point filter that meets it, and to verified Verilog.",
        epilog=_EXIT_STATUS,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"fwl {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, job: str, *positionals: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=job, description=job, epilog=_EXIT_STATUS, allow_abbrev=False)
        for positional in positionals:
            sub.add_argument(positional, type=Path, metavar=positional.upper(), help=_POSITIONALS[positional])
        sub.add_argument("--json", action="store_true", help="print the result as JSON")
        sub.add_argument("-q", "--quiet", action="store_true", help="show no progress")
        return sub

    def folder_output(sub: argparse.ArgumentParser, default: str = "build/NAME") -> None:
        sub.add_argument("-o", "--output", type=Path, metavar="DIR", help=f"the folder to write (default: {default})")

    def file_output(sub: argparse.ArgumentParser) -> None:
        sub.add_argument("-o", "--output", type=Path, metavar="FILE", required=True, help="the file to write")

    def sample_options(sub: argparse.ArgumentParser) -> argparse.ArgumentParser:
        sub.add_argument("--radix", type=int, choices=(2, 10, 16), help="of the input, where its content leaves doubt")
        sub.add_argument("--column", metavar="NAMES", help="the input's columns or channels: names, or numbers from 1")
        sub.add_argument("--scale", type=float, metavar="FACTOR", help="multiply the input by this, and round")
        return sub

    folder_output(command("build", "design, generate, verify and report: the main job", "spec"))
    file_output(command("design", "search for the integers, and save them as design.json", "spec"))
    folder_output(command("generate", "write a design's IP folder", "design"))

    verify = sample_options(command("verify", "simulate a folder's Verilog against the bit-true model", "folder"))
    verify.add_argument("--simulator", choices=("verilator", "icarus", "amaranth"), default="verilator")
    verify.add_argument("--cocotb", action="store_true", help="run the folder's cocotb test")
    verify.add_argument("--input", type=Path, metavar="FILE", help="use these samples, not the built-in stimulus")
    verify.add_argument("--waves", action="store_true", help="write waves.vcd into the folder")

    file_output(sample_options(command("run", "run the bit-true model on a sample file", "design", "input")))

    compare = sample_options(
        command("compare", "hold captured outputs against the model", "design", "input", "captured")
    )
    compare.add_argument(
        "-o", "--plot", type=Path, metavar="FILE", help="of a mismatch (default: build/NAME_compare.png)"
    )
    compare.add_argument(
        "--latency", type=int, metavar="N", help="captured samples before the first output (default: found)"
    )
    for role in ("data", "valid", "ready", "clock"):
        compare.add_argument(f"--{role}", metavar="NAME", help=f"the capture's {role} signal (default: found)")
    compare.add_argument("--captured-radix", type=int, choices=(2, 10, 16), help="where the capture leaves doubt")

    export = command("export", "write the coefficients for another tool", "design")
    formats = "coe, mif, readmemh, csv, c-header, cmsis-q15 or cmsis-q31"
    export.add_argument("--format", metavar="F", help=f"{formats} (default: from the extension)")
    file_output(export)

    synth = command("synth", "measure area and clock rate with Yosys and nextpnr", "folder")
    synth.add_argument("--target", type=str.lower, choices=_TARGETS, required=True)
    synth.add_argument("--device", type=str.lower, help="hx8k or up5k for ice40; 25k, 45k or 85k for ecp5")

    board = command("board", "build a bitstream with the filter behind a serial link", "design")
    board.add_argument(
        "--board", required=True, metavar="NAME", help="icebreaker, ulx3s (the 85F), or ulx3s-12f, -25f, -45f"
    )
    folder_output(board, "build/NAME_BOARD")

    stream = sample_options(
        command("stream", "stream samples through a board, and compare with the model", "design", "input")
    )
    stream.add_argument("--port", required=True, help="the board's serial port")

    explore = command("explore", "compare structures, orders and word lengths for one mask", "spec")
    folder_output(explore, "build/NAME_explore")
    explore.add_argument("--synth", type=str.lower, choices=_TARGETS, help="measure cost and clock rate on this target")
    explore.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, not on the local cores")
    return parser


def _terminated(number: int, _: object) -> NoReturn:
    """Unwinds, so that scratch files go and tools stop."""
    raise SystemExit(128 + number)


def main(arguments: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, _terminated)
    try:
        with showing_progress(args.quiet) as progress:
            from fwl import _commands

            try:
                text, keys = getattr(_commands, args.command)(args, progress)
            except OSError as error:
                raise InputError(f"{error.filename or 'a file'}: {error.strerror or error}") from None
        print(json.dumps(keys, indent=2, default=str) if args.json else text, flush=True)
    except FwlError as error:
        print(f"fwl: {error}", file=sys.stderr)
        if args.json:
            print(json.dumps({"exit_status": error.exit_status, "message": str(error)}, indent=2))
        return error.exit_status
    except KeyboardInterrupt as interrupt:
        print(f"fwl: interrupted; earlier output is unchanged. {interrupt}".strip(), file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or Python complains again as it exits.
        return 141
    return int(keys.get("exit_status", 0))
