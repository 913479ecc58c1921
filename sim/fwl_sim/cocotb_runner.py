"""Running the cocotb test that a folder ships."""

import sys

from fwl_design.errors import InputError
from fwl_hdl.tools import run_tool
from fwl_sim import ghdl, icarus, verilator
from fwl_sim.job import Job, Simulation


def prepare(job: Job, simulator: str, label: str) -> Simulation:
    """Checks that the test can run. It compiles the RTL by itself, and a waveform holds the whole run."""
    _require(simulator)
    test = job.folder / "tb" / f"test_{job.design.name}.py"
    if not test.is_file():
        raise InputError(f"{test}: no such file; make the folder again with `fwl generate`")
    job.report(f"Running the cocotb test in {label}")
    waveform = job.work / ("waves.fst" if simulator == "icarus" else "waves.vcd")
    environment = {
        "SIM": simulator,
        "VECTORS": str(job.work),
        "WAVES": str(waveform) if job.waves else "",
        "PYTHONDONTWRITEBYTECODE": "1",
        "NO_COLOR": "1",
    }

    def simulate(_: range) -> str:
        process = run_tool("cocotb", [sys.executable, test.resolve()], cwd=job.work, env=environment, check=False)
        log = process.stdout + process.stderr
        # A test that ended badly has not passed, whatever it printed before.
        return log.replace("PASS", "") if process.returncode else log

    return simulate


def _require(simulator: str) -> None:
    if simulator == "icarus":
        icarus.require()
    elif simulator == "ghdl":
        ghdl.require()
    else:
        verilator.require(verilator.VERSION_FOR_COCOTB)
