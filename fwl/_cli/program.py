"""The command line's grammar and exit status. Nothing slow is imported until a command runs."""

import argparse
import io
import json
import os
import signal
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from fwl._cli.progress import showing_progress
from fwl_design import __version__
from fwl_design.errors import FwlError, FwlWarning, InputError, InternalError, ToolError
from fwl_hdl.targets import TARGETS

_EXIT_STATUS = (
    "exit status: 0 done; 1 spec not met, or a mismatch; 2 bad input; 3 a tool is missing or failed; 4 a fault in fwl"
)
_POSITIONALS = {
    "spec": "a TOML spec, or a coefficient file",
    "design": "a design.json",
    "folder": "an IP folder",
    "input": "a sample file: text, CSV, .npy or WAV",
    "captured": "the outputs: a sample file, a VCD waveform, or a logic analyser's CSV",
}


def _targets_help() -> str:
    """Says, for each family, what the DSP blocks and block RAMs that `synth` counts are."""
    phrases = []
    for target in TARGETS.values():
        wide, narrow = target.dsp.operand_bits
        phrases.append(f"{target.name} has {wide}x{narrow} DSP blocks and {target.block_ram_bits // 1024} Kb RAMs")
    return "; ".join(phrases)


def _devices_help() -> str:
    """Lists the devices of each family that has a choice of them."""
    phrases = []
    for target in TARGETS.values():
        *others, last = (device.name for device in target.devices)
        if others:
            phrases.append(f"{', '.join(others)} or {last} for {target.name}")
    return "; ".join(phrases)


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
    synth.add_argument("--target", type=str.lower, choices=TARGETS, required=True, help=_targets_help())
    synth.add_argument("--device", type=str.lower, help=_devices_help())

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
    explore.add_argument("--synth", type=str.lower, choices=TARGETS, help="measure cost and clock rate on this target")
    explore.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, not on the local cores")
    explore.add_argument(
        "--wait", type=float, default=30, metavar="SECONDS", help="for the cluster to have a worker (default: 30)"
    )
    return parser


def _terminated(number: int, _: object) -> NoReturn:
    """Unwinds, so that scratch files go and tools stop."""
    raise SystemExit(128 + number)


def _internal(error: Exception) -> FwlError:
    """An error that fwl did not raise on purpose must not pass for a verdict on the filter."""
    if isinstance(error, MemoryError):
        return ToolError("ran out of memory; ask for a smaller filter, or use a machine with more")
    if os.environ.get("FWL_TRACEBACK"):
        traceback.print_exception(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return InternalError(
        f"internal error: {type(error).__name__} in {Path(frame.filename).name}, line {frame.lineno}: "
        f"{' '.join(str(error).split())[:300]}\n"
        "This is a fault in fwl. Please report it with your input; FWL_TRACEBACK=1 shows more."
    )


@contextmanager
def _showing_warnings() -> Iterator[None]:
    """fwl's own, as plain lines once the command has ended. Those of libraries say nothing that a user can act on."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FwlWarning)
        try:
            yield
        finally:
            for warning in caught:
                if warning.category is FwlWarning or os.environ.get("FWL_TRACEBACK"):
                    print(f"fwl: {warning.message}", file=sys.stderr)


def _result(args: argparse.Namespace) -> tuple[str, dict[str, Any]]:
    """The command's result for people, and for machines. Every failure is an FwlError."""
    try:
        with _showing_warnings(), showing_progress(args.quiet) as progress:
            from fwl._cli import commands

            text, keys = getattr(commands, args.command)(args, progress)
            return text, keys
    except (FwlError, BrokenPipeError):
        raise
    except OSError as error:
        raise InputError(f"{error.filename or 'a file'}: {error.strerror or error}") from None
    except Exception as error:
        raise _internal(error) from None


def main(arguments: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, _terminated)
    try:
        text, keys = _result(args)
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
