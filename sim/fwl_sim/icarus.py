"""Simulating a folder's Verilog with Icarus, in the plain Verilog testbench."""

import shutil

from fwl_design.errors import ToolError
from fwl_hdl.tools import run_tool
from fwl_sim.benches import verilog_bench
from fwl_sim.job import Job, Simulation


def require() -> None:
    """Raises ToolError, with the cure, if Icarus is not installed."""
    if not (shutil.which("iverilog") and shutil.which("vvp")):
        raise ToolError("Icarus Verilog was not found; install it (the package is often `iverilog`), or use Verilator")


def prepare(job: Job) -> Simulation:
    """Compiles the folder's Verilog with the bench."""
    require()
    job.report("Simulating in Icarus")
    (job.work / "bench.v").write_text(verilog_bench(job.design))
    options = ["-g2005", "-s", f"{job.design.name}_tb", "-o", "bench.vvp"]
    run_tool("Icarus", ["iverilog", *options, "bench.v", *job.copy_sources()], cwd=job.work)

    def simulate(traced: range) -> str:
        window = [f"+waves_from={traced.start}", f"+waves_to={traced.stop}"] if job.waves else []
        return job.run_bench("Icarus", ["vvp", "-n", "bench.vvp", *window])

    return simulate
