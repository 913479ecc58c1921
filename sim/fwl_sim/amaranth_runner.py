"""Simulating the Amaranth component, for machines without a Verilog simulator. The Verilog itself is not run."""

import random
from contextlib import nullcontext
from itertools import islice
from typing import Any

from amaranth import ClockDomain, Module
from amaranth.sim import Simulator

from fwl_design.errors import ToolError
from fwl_hdl.elaborate.core import Core
from fwl_hdl.ip.folder import rtl_files
from fwl_sim.benches import bench_values
from fwl_sim.job import Job


class _Bench:
    def __init__(self, job: Job, core: Any, domain: Any) -> None:
        self._job, self._core, self._domain, self._values = job, core, domain, bench_values(job.design)
        self._random, self._clock = random.Random(1), 0
        self.log = ""

    def _word(self, context: Any) -> int:
        bits, last = self._values["output_bits"], context.get(self._core.last) if self._values["has_last"] else 0
        return int(context.get(self._core.o.payload) % (1 << bits) | last << bits)

    async def _run(self, context: Any, line: str, inputs: list[str], expected: list[str]) -> tuple[int, str | None]:
        """The outputs compared, and the fault that ended the run."""
        core, (stalls_in, stalls_out, cut, most_clocks) = self._core, map(int, line.split()[2:])
        for signal, value in ((self._domain.rst, 1), (core.i.valid, 0), (core.o.ready, 0)):
            context.set(signal, value)
        await context.tick()
        context.set(self._domain.rst, 0)
        sent = received = 0
        offered, after = False, 3 if cut else self._values["quiet_clocks"]
        for spent in range(most_clocks + after + 1):
            ended = sent == len(inputs) and (cut or received == len(expected))
            if ended and (after := after - 1) < 0:
                return received, None
            if not offered and sent < len(inputs) and self._random.randrange(100) >= stalls_in:
                offered = True
                context.set(core.i.payload, int(inputs[sent], 16))
            take = not cut if ended else self._random.randrange(100) >= stalls_out
            context.set(core.i.valid, offered)
            context.set(core.o.ready, take)
            if take and context.get(core.o.valid):
                if received == len(expected):
                    return received, "an output that no input calls for"
                if self._word(context) != int(expected[received], 16):
                    return received, f"expected {expected[received].strip()} got {self._word(context):x}"
                received += 1
            if offered and context.get(core.i.ready):
                sent, offered = sent + 1, False
            self._clock += 1
            if spent % 500 == 499:
                self._job.report(f"Simulating in Amaranth: clock {self._clock:,}")
            await context.tick()
        return received, "the core is too slow, or outputs are missing"

    async def all_runs(self, context: Any) -> None:
        work, compared = self._job.work, 0
        with (work / "input.hex").open() as inputs, (work / "expected.hex").open() as expected:
            for run, line in enumerate((work / "runs.txt").read_text().splitlines()):
                sent, due = map(int, line.split()[:2])
                received, fault = await self._run(
                    context, line, list(islice(inputs, sent)), list(islice(expected, due))
                )
                if fault:
                    self.log = f"FAIL run {run} output {received} clock {self._clock}: {fault}"
                    return
                compared += received
        self.log = f"PASS {compared} outputs"


def simulate(job: Job) -> str:
    for name, text in rtl_files(job.design).items():
        if (
            not (job.folder / name).is_file()
            or (job.folder / name).read_bytes().replace(b"\r\n", b"\n") != text.encode()
        ):
            raise ToolError(
                f"{job.folder / name} is not what design.json generates, and Amaranth's simulator cannot run Verilog; "
                "use Verilator or Icarus, or make the folder again with `fwl generate`"
            )
    job.report("Simulating in Amaranth")
    top = Module()
    top.domains.sync = domain = ClockDomain()
    top.submodules.core = core = Core(job.design)
    bench, simulator = _Bench(job, core, domain), Simulator(top)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench.all_runs)
    with simulator.write_vcd(str(job.work / "waves.vcd")) if job.waves else nullcontext():
        simulator.run()
    return bench.log
