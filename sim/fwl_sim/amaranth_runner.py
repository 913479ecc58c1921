"""Simulating the Amaranth component, for machines without another simulator. The RTL itself is not run."""

from contextlib import nullcontext

from amaranth import ClockDomain, Module, Value
from amaranth.lib import data, wiring
from amaranth.sim import Simulator, SimulatorContext

from fwl_design.errors import ToolError
from fwl_design.spec.lanes import port_lanes
from fwl_hdl.elaborate.core import Core
from fwl_hdl.ip.sources import language_of
from fwl_sim.checks import BAD_VECTORS, BenchSettings, settings_for
from fwl_sim.job import Job, Simulation
from fwl_sim.languages import LANGUAGE_NAMES, edited_source
from fwl_sim.python_bench import Bench, CheckFailedError, Inputs, Outputs

_CLOCKS_BETWEEN_REPORTS = 500
_CLOCK_PERIOD_SECONDS = 1e-8


def _lanes_of(payload: Value | data.View, lanes: int) -> list[Value]:
    return [payload] if lanes == 1 else [payload[lane] for lane in range(lanes)]


class _ComponentPins:
    """Shows the component to the bench as the top module would: it drops the input's padding and extends the output."""

    def __init__(
        self, context: SimulatorContext, core: wiring.Component, domain: ClockDomain, job: Job, settings: BenchSettings
    ) -> None:
        self._context = context
        self._core = core
        self._domain = domain
        self._report = job.report
        self._settings = settings
        self._clock = 0
        lanes = port_lanes(job.design.hardware)
        self._input_lanes = _lanes_of(core.i.payload, lanes.inputs)
        self._output_lanes = _lanes_of(core.o.payload, lanes.outputs)

    def _output_data(self) -> int:
        bits = self._settings.output_bits // len(self._output_lanes)
        return sum(
            self._context.get(lane) % (1 << bits) << number * bits for number, lane in enumerate(self._output_lanes)
        )

    async def drive(self, inputs: Inputs) -> None:
        self._context.set(self._domain.rst, not inputs.resetn)
        lane_bits = self._settings.input_bits // len(self._input_lanes)
        for number, lane in enumerate(self._input_lanes):
            self._context.set(lane, inputs.data >> number * lane_bits)
        self._context.set(self._core.i.valid, inputs.valid)
        self._context.set(self._core.o.ready, inputs.ready)
        if self._settings.has_config:
            self._context.set(self._core.config.payload, inputs.config_data)
            self._context.set(self._core.config.valid, inputs.config_valid)
            self._context.set(self._core.config_last, inputs.config_last)

    async def tick(self) -> None:
        await self._context.tick()
        self._clock += 1
        if self._clock % _CLOCKS_BETWEEN_REPORTS == 0:
            self._report(f"Simulating in Amaranth: clock {self._clock:,}")

    def read(self) -> Outputs:
        return Outputs(
            ready=self._context.get(self._core.i.ready),
            valid=self._context.get(self._core.o.valid),
            data=self._output_data(),
            last=self._context.get(self._core.last) if self._settings.has_last else 0,
            config_ready=self._context.get(self._core.config.ready) if self._settings.has_config else 0,
            config_error=self._context.get(self._core.config_error) if self._settings.has_config else 0,
        )


def prepare(job: Job) -> Simulation:
    """Checks that the folder's RTL is still the component's. A waveform holds the whole run."""
    edited = edited_source(job.design, job.folder)
    if edited:
        language = language_of(job.folder)
        simulators = "GHDL" if language == "vhdl" else "Verilator or Icarus"
        raise ToolError(
            f"{edited} is not what design.json generates, and Amaranth's simulator cannot run "
            f"{LANGUAGE_NAMES[language]}; use {simulators}, or make the folder again with `fwl generate`"
        )
    job.report("Simulating in Amaranth")
    return lambda _: simulate_component(Core(job.design), job)


def simulate_component(core: wiring.Component, job: Job) -> str:
    """Runs the Python bench on a component with a core's ports. Returns the bench's verdict."""
    top = Module()
    top.domains.sync = domain = ClockDomain()
    top.submodules.core = core
    settings = settings_for(job.design)
    verdict = ""

    async def testbench(context: SimulatorContext) -> None:
        nonlocal verdict
        bench = Bench(_ComponentPins(context, core, domain, job, settings), settings)
        try:
            compared = await bench.play(job.work)
        except CheckFailedError as failure:
            verdict = str(failure)
        else:
            verdict = f"PASS {compared} outputs" if compared else f"FAIL: {BAD_VECTORS}"

    simulator = Simulator(top)
    simulator.add_clock(_CLOCK_PERIOD_SECONDS)
    simulator.add_testbench(testbench)
    with simulator.write_vcd(str(job.work / "waves.vcd")) if job.waves else nullcontext():
        simulator.run()
    return verdict
