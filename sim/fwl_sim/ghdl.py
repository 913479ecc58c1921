"""Simulating a folder's VHDL with GHDL, in the VHDL testbench."""

import shutil

from fwl_design.errors import ToolError
from fwl_hdl.tools import run_tool
from fwl_sim.benches import vhdl_bench
from fwl_sim.job import Job, Simulation

_STANDARD = "--std=08"
_LINES_SHOWN = 8


def missing() -> str | None:
    """Says why GHDL cannot run, with the cure. Returns None if it can."""
    if shutil.which("ghdl") is None:
        return "GHDL was not found; install it (the package is often `ghdl`)"
    return None


def require() -> None:
    """Raises ToolError, with the cure, if GHDL is not installed."""
    reason = missing()
    if reason:
        raise ToolError(f"{reason}, or run the folder's testbench in your own VHDL simulator")


def prepare(job: Job) -> Simulation:
    """Compiles the folder's VHDL with the bench. GHDL cannot trace part of a run, so a waveform holds all of it."""
    require()
    job.report("Simulating in GHDL")
    top = f"{job.design.name}_tb"
    (job.work / "bench.vhd").write_text(vhdl_bench(job.design))
    # Importing, then making, lets GHDL find the order in which to compile the files.
    _compile(job, "-i", *job.copy_sources(), "bench.vhd")
    _compile(job, "-m", top)

    # Arithmetic on a register that nothing has written yet is harmless, but would print a warning on every clock.
    options = ["--ieee-asserts=disable"]
    if job.waves:
        options.append("--vcd=waves.vcd")
    return lambda _: job.run_bench("GHDL", ["ghdl", "-r", _STANDARD, top, *options])


def _compile(job: Job, step: str, *arguments: str) -> None:
    """Runs one step of GHDL's. Its errors do not have the word "error", so a failure shows its first lines."""
    process = run_tool("GHDL", ["ghdl", step, _STANDARD, *arguments], cwd=job.work, check=False)
    if process.returncode:
        lines = (process.stdout + process.stderr).strip().splitlines()
        raise ToolError("\n".join([f"GHDL failed with exit status {process.returncode}:", *lines[:_LINES_SHOWN]]))
