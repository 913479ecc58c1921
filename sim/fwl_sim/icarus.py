"""Simulating a folder's Verilog with Icarus, in the plain Verilog testbench."""

import shutil

from fwl_design.errors import ToolError
from fwl_hdl.tools import run_tool
from fwl_sim.benches import bench_text
from fwl_sim.job import Job


def require() -> None:
    if not (shutil.which("iverilog") and shutil.which("vvp")):
        raise ToolError("Icarus Verilog was not found; install it (the package is often `iverilog`), or use Verilator")


def simulate(job: Job) -> str:
    require()
    job.report("Simulating in Icarus")
    (job.work / "bench.v").write_text(bench_text(job.design, "bench.v"))
    command = ["iverilog", "-g2005", "-s", f"{job.design.name}_tb", "-o", "bench.vvp", "bench.v", *job.copy_sources()]
    run_tool("Icarus", command, cwd=job.work)

    def run(first: int, last: int) -> str:
        window = [f"+waves_from={first}", f"+waves_to={last}"] * job.waves
        done = run_tool("Icarus", ["vvp", "-n", "bench.vvp", *window], cwd=job.work, check=False)
        return done.stdout + done.stderr

    return job.simulate(run)
