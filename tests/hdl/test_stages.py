"""Several stages in one core."""

import pytest
from amaranth.sim import Simulator

from fwl_design.design import stages_of
from fwl_design.graph.model import Model
from fwl_hdl.elaborate.core import StageChain
from fwl_hdl.lowering import plan_stages
from fwl_hdl.printers.reader import describe
from fwl_hdl.printers.verilog import verilog_text
from hardware_cases import lint, plain, written
from support import random_samples, with_hardware


@pytest.mark.parametrize("multiplier", ["shift-add", "dsp"])
def test_stages_with_their_own_rates_give_the_bits_of_one_design_after_another(multiplier, tmp_path):
    designs = [
        with_hardware(plain("symmetric"), decimate=4, channels=2),
        with_hardware(plain("half-band"), interpolate=2, channels=2),
        with_hardware(plain("symmetric"), channels=2),
    ]
    samples = random_samples(160, 15)
    expected = samples
    for design in designs:
        expected = design.run(expected)
    stages = [stage for design in designs for stage in stages_of(design)]
    assert Model([stage.graph() for stage in stages], channels=2).run(samples).tolist() == expected.tolist()

    hardware = with_hardware(designs[0], channels=2, clocks_per_sample=2, multiplier=multiplier).hardware
    planned = plan_stages(stages, hardware)
    core = StageChain(planned)
    outputs = []

    async def bench(context):
        waiting = samples.tolist()
        for clock in range(1000):
            context.set(core.i.valid, bool(waiting))
            context.set(core.i.payload, waiting[0] if waiting else 0)
            context.set(core.o.ready, clock % 7 > 1)
            if context.get(core.i.valid & core.i.ready):
                waiting.pop(0)
            if context.get(core.o.valid & core.o.ready):
                assert context.get(core.last) == len(outputs) % 2
                outputs.append(context.get(core.o.payload))
            await context.tick()

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert outputs == expected.tolist()

    *modules, (_, top) = describe(StageChain(planned), "chain").items()
    files = {f"{name}.v": verilog_text(name, module, "") for name, module in [*modules, ("chain", top)]}
    assert {"chain_stage1_fir.v", "chain_stage2_lwd.v", "chain_stage3_fir.v", "chain_stage3_output.v"} <= set(files)
    lint(tmp_path, *written(files, tmp_path))
