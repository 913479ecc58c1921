"""What the scheduler's plans promise, checked on the plans themselves."""

from collections import Counter

import pytest
from amaranth.sim import Simulator
from hypothesis import assume, given
from hypothesis import strategies as st

from fwl_design.design import graphs_of
from fwl_design.graph.equations import equations
from fwl_hdl.elaborate.sequencer import Sequencer
from fwl_hdl.lowering import planned_stages
from fwl_hdl.schedule.program import TURNAROUND
from hardware_cases import DSP, plain
from support import with_hardware


def plan_of(name, **hardware):
    (stage,) = planned_stages(with_hardware(plain(name), **hardware))
    return stage.plan


@pytest.mark.parametrize("name", ["cascade", "feedback", "direct2", "lwd", "half-band"])
@given(clocks=st.integers(5, 60), channels=st.integers(1, 3))
def test_a_program_makes_each_product_once_and_reads_no_result_too_soon(name, clocks, channels):
    plan = plan_of(name, **DSP, clocks_per_sample=clocks, channels=channels)
    assume(plan.units)
    terms = {equation.name: equation.terms for equation in equations(graphs_of(plain(name))[0])}
    assert plan.spacing <= clocks
    for layout in plan.units:
        program = layout.program
        assert program.steps <= plan.spacing
        ends = {}
        for number, row in enumerate(program.rows):
            if row.is_last:
                equation = program.equations[row.equation]
                ends |= dict.fromkeys([equation.name, equation.residue], number)
        made = [Counter() for _ in program.equations]
        for number, row in enumerate(program.rows):
            for product in filter(None, row.products):
                (delay,) = product.delays
                made[row.equation][product.source, delay // channels, product.coefficient] += 1
                if product.source in ends:
                    assert number + delay * program.steps - ends[product.source] >= TURNAROUND
        assert made == [Counter(terms[equation.name]) for equation in program.equations]


@pytest.mark.parametrize("name", ["long", "cascade", "lwd"])
@pytest.mark.parametrize("limit", [1, 2, 5])
def test_no_operation_reads_a_later_stage_and_only_loops_are_deeper_than_the_limit(name, limit):
    datapath = plan_of(name, pipeline=limit).datapath
    for operation in datapath.operations:
        assert all(datapath.stage[operand.node] <= datapath.stage[operation.name] for operand in operation.operands)
    if name == "long":
        assert datapath.longest_path <= limit


@given(
    clocks=st.integers(1, 20),
    channels=st.sampled_from([1, 2, 5]),
    interpolate=st.sampled_from([1, 1, 2, 3, 7]),
    decimate=st.sampled_from([1, 2, 3, 8, 25]),
)
def test_a_source_at_the_stated_rate_is_never_stalled(clocks, **hardware):
    plan = plan_of("long", **DSP, clocks_per_sample=clocks, **hardware)
    assume(plan.units)
    sequencer = Sequencer(plan.units[0])

    async def source(context):
        context.set(sequencer.advance, 1)
        for _ in range(3 * hardware["channels"] * hardware["decimate"] + 30):
            context.set(sequencer.i_valid, 1)
            assert context.get(sequencer.i_ready)
            for _ in range(plan.spacing):
                await context.tick()
                context.set(sequencer.i_valid, 0)

    simulator = Simulator(sequencer)
    simulator.add_clock(1e-6)
    simulator.add_testbench(source)
    simulator.run()
