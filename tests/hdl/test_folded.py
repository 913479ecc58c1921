"""Every folded plan that the scheduler may choose from, and not only the one that it does choose."""

from collections import Counter

import numpy as np
import pytest
from amaranth.sim import Simulator
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import signal

from fwl_design.design import graphs_of
from fwl_hdl import lowering, passes
from fwl_hdl.elaborate.folded.unit import Unit
from fwl_hdl.ip.sources import rtl_files
from fwl_hdl.lowering import cost_of, planned_stages
from fwl_hdl.schedule.budget import Budget
from fwl_hdl.schedule.folded.digits import in_planes
from fwl_hdl.schedule.folded.plans import folded_plans
from fwl_hdl.schedule.folded.timing import READ_STAGE
from fwl_hdl.targets import TARGETS, planned_for
from hardware_cases import DSP, FILTERS, lint, plain
from support import needs_icarus, slow_for, verify_briefly, verify_quickly, with_hardware, with_taps

HALF_BAND = [3, 0, -25, 0, 150, 256, 150, 0, -25, 0, 3]
BUDGETS = st.fixed_dictionaries(
    {
        "target": st.sampled_from(list(TARGETS)),
        "multiplier": st.sampled_from(["shift-add", "dsp", "shift-add"]),
        "clocks_per_sample": st.sampled_from([40, 3, 8, 20, 90]),
        "channels": st.sampled_from([1, 2, 3]),
        "decimate": st.sampled_from([1, 1, 2, 3]),
        "interpolate": st.sampled_from([1, 1, 2, 3]),
    }
)


def plans_of(design):
    hardware = design.hardware
    uses_dsp = hardware.multiplier == "dsp"
    clocks = max(hardware.clocks_per_sample, hardware.interpolate)
    budget = Budget(hardware.channels, clocks, 1, uses_dsp, planned_for(hardware.target))
    (graph,) = graphs_of(design)
    return list(folded_plans(passes.for_folding(graph, hardware.channels), budget))


def chosen_unit(design):
    (stage,) = planned_stages(design)
    (unit,) = stage.plan.units
    return unit


def verify_plan(design, plan, folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lowering, "schedule", lambda graph, budget: plan)
        assert cost_of(design).architecture.startswith("folded")
        assert verify_briefly(design, folder, 100 if len(plan.units[0].program.rows) < 10 else 25).samples > 50
        lint(folder, *rtl_files(design))
        assert "entity dut_core_unit" in "".join(rtl_files(design, "vhdl").values())


@given(value=st.integers(-(2**40), 2**40).filter(bool), plane_bits=st.sampled_from([0, 2, 4, 6, 12]))
def test_a_coefficient_is_the_sum_of_its_planes(value, plane_bits):
    parts = in_planes(value, plane_bits)
    assert sum(part << plane * plane_bits for plane, part in parts.items()) == value
    assert not plane_bits or all(0 < abs(part) < 2**plane_bits for part in parts.values())


@pytest.mark.parametrize("name", slow_for(FILTERS, "long", "cascade", "feedback", "lwd"))
@given(hardware=BUDGETS, pick=st.integers(0, 100))
@settings(max_examples=4)
@needs_icarus
def test_every_folded_plan_gives_the_models_bits_under_stalls(tmp_path_factory, name, hardware, pick):
    design = with_hardware(plain(name), **hardware)
    plans = [plan for plan in plans_of(design) if sum(len(unit.lanes) for unit in plan.units) <= 5]
    assume(plans)
    plan = plans[pick % len(plans)]
    assert plan.spacing * plan.rate.interpolate <= max(hardware["clocks_per_sample"], hardware["interpolate"])
    verify_plan(design, plan, tmp_path_factory.mktemp("ip"))


@pytest.mark.parametrize("rounding", ["half-even", "half-up", "floor", "toward-zero"])
@needs_icarus
def test_one_adder_rounds_exactly_although_it_shifts_bits_out(rounding, tmp_path):
    """With 3-bit inputs, many sums are ties, or miss one only in bits that the sticky bit stands for."""
    design = with_taps([37, -256, 1029, 64], 6, {"clocks_per_sample": 20}, input_bits=3, rounding=rounding)
    plan = plans_of(design)[-1]
    assert plan.units[0].accumulator.has_sticky_bit
    verify_plan(design, plan, tmp_path)


@pytest.mark.parametrize("name", ["cascade", "feedback", "direct2", "lwd", "half-band"])
@given(hardware=BUDGETS)
@settings(max_examples=10)
def test_a_program_makes_each_product_once_and_reads_no_result_too_soon(name, hardware):
    for unit in (unit for plan in plans_of(with_hardware(plain(name), **hardware)) for unit in plan.units):
        program = unit.program
        written = {row.result: at + unit.accumulator_stage + 1 for at, row in enumerate(program.rows) if row.is_last}
        made = Counter()
        for at, row in enumerate(program.rows):
            for lane, product in zip(unit.lanes, row.products, strict=True):
                if product is None:
                    continue
                (delay,) = product.delays
                weight = 2 ** (row.plane * unit.accumulator.plane_bits)
                made[row.result, product.source, delay] += product.coefficient * weight
                read = at + delay * len(program.rows) + lane.skew + READ_STAGE
                assert read > written.get(product.source, -1)
        terms = [(equation.name, term) for equation in program.equations for term in equation.terms]
        assert made == {(name, term.source, term.delay): term.constant for name, term in terms}


@pytest.mark.parametrize("name", ["long", "cascade", "lwd"])
@given(hardware=BUDGETS, pick=st.integers(0, 100))
@settings(max_examples=8)
def test_a_source_at_the_stated_rate_is_never_stalled(name, hardware, pick):
    plans = [plan for plan in plans_of(with_hardware(plain(name), **hardware)) if len(plan.units[0].lanes) < 6]
    assume(plans)
    plan = plans[pick % len(plans)]
    unit = Unit(plan.units[0])

    async def source(context):
        context.set(unit.advance, 1)
        for _ in range(3 * hardware["channels"] * hardware["decimate"] + 10):
            context.set(unit.i_valid, 1)
            assert context.get(unit.i_ready)
            await context.tick()
            context.set(unit.i_valid, 0)
            for _ in range(plan.spacing - 1):
                await context.tick()

    simulator = Simulator(unit)
    simulator.add_clock(1e-6)
    simulator.add_testbench(source)
    simulator.run()


@pytest.mark.parametrize("taps", [HALF_BAND, [0, *HALF_BAND]], ids=["echo after", "echo before"])
@needs_icarus
def test_a_half_band_interpolators_middle_tap_takes_no_clock(taps, tmp_path):
    wide = [tap for outer in (-7, 11) for tap in (outer, 0)]
    taps = [*taps[: -len(HALF_BAND)], *wide, *HALF_BAND, *wide[::-1]]
    design = with_taps(taps, 8, DSP | {"target": "xc7", "interpolate": 2, "clocks_per_sample": 5})
    assert cost_of(design).multipliers == 1
    assert verify_quickly(design, tmp_path, "icarus", 100).samples > 50


def test_a_half_band_decimators_middle_tap_takes_no_multiplier():
    design = with_taps(HALF_BAND, 9, DSP | {"target": "xc7", "decimate": 3})
    assert cost_of(design).multipliers == 1


@pytest.mark.slow
@pytest.mark.parametrize("change", [{}, {"decimate": 2}, {"interpolate": 2, "channels": 2}])
@needs_icarus
def test_the_lanes_of_a_long_filter_keep_each_sample_about_once(change, tmp_path):
    taps = 3 * np.rint(signal.firwin(300, 0.3) * 30000).astype(int)  # No lane of shifts reads from all over.
    design = with_taps(taps, 15, DSP | {"target": "xc7", "clocks_per_sample": 24} | change, input_bits=4)
    unit = chosen_unit(design)
    history = len(taps) * design.hardware.channels // design.hardware.interpolate
    assert len(unit.memories) >= 8
    assert sum(1 << memory.place_bits for memory in unit.memories.values()) < 2 * history
    assert verify_quickly(design, tmp_path, "icarus", 400).samples > 300


@pytest.mark.parametrize("multiplier", ["shift-add", "dsp"])
@pytest.mark.parametrize(("name", "target"), [("long", "xc7"), ("cascade", "ice40"), ("lwd", "ecp5")])
def test_size_never_grows_with_the_clocks(name, target, multiplier):
    hardware = {"target": target, "multiplier": multiplier}
    budgets = [1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 256]
    sizes = [cost_of(with_hardware(plain(name), **hardware, clocks_per_sample=clocks)).size for clocks in budgets]
    assert sizes == sorted(sizes, reverse=True)
    assert sizes[-1] < 0.8 * sizes[0]
