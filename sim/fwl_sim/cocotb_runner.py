"""Running the cocotb test that a folder ships."""

import sys

from fwl_design.errors import InputError, ToolError
from fwl_hdl.tools import run_tool
from fwl_sim import icarus, verilator
from fwl_sim.job import Job


def simulate(job: Job, simulator: str) -> str:
    if simulator == "icarus":
        icarus.require()
    elif reason := verilator.missing(verilator.FOR_COCOTB):
        raise ToolError(f"Verilator cannot run: {reason}, or use --simulator icarus")
    test = job.folder / "tb" / f"test_{job.design.name}.py"
    if not test.is_file():
        raise InputError(f"{test}: no such file; make the folder again with `fwl generate`")
    job.report(f"Running the cocotb test in {simulator.title()}")
    env = {"SIM": simulator, "VECTORS": str(job.work), "PYTHONDONTWRITEBYTECODE": "1", "NO_COLOR": "1"}
    env["WAVES"] = str(job.work / ("waves.fst" if simulator == "icarus" else "waves.vcd")) if job.waves else ""
    done = run_tool("cocotb", [sys.executable, test.resolve()], cwd=job.work, env=env, check=False)
    log = done.stdout + done.stderr
    return log.replace("PASS", "") if done.returncode else log
