"""Neighbouring stages of a chain on one multiplier and one memory."""

from random import Random

import pytest

from chain_cases import check_chain, fir, link_of, random_chain, shared_cores, stage_of
from fwl_design.spec.tables import Hardware
from fwl_hdl.ip.sources import rtl_files
from fwl_hdl.lowering import plan_stages, planned_stages
from fwl_hdl.schedule.shared.lifting import lifted
from fwl_sim.verify import verify_folder
from hardware_cases import FILTERS, lint, written
from support import designed, needs_ghdl, needs_icarus

HALF_BAND = [2, 0, -9, 0, 39, 64, 39, 0, -9, 0, 2]
SIMULATORS = [pytest.param("verilog", "icarus", marks=needs_icarus), pytest.param("vhdl", "ghdl", marks=needs_ghdl)]


def products(stage):
    work = lifted(stage.graph(), 1)
    return sum(len(equation.terms) for turn in work.turns for job in turn for equation in work.jobs[job])


def check_one_unit(seed, folder):
    stages, hardware = random_chain(seed, clocks=(20, 60, 200), recursive_share=0.4)
    cores = shared_cores(stages, hardware)
    if not cores:
        pytest.skip("these stages cannot share a unit")
    lint(folder, *check_chain(stages, hardware, folder, Random(seed).choice(cores), least_frames=24))


@needs_icarus
@pytest.mark.parametrize("seed", [3, 7, 21, 22, 30, 35])
def test_a_shared_unit_has_the_models_bits_and_the_pace_that_it_claims(seed, tmp_path):
    check_one_unit(seed, tmp_path)


@pytest.mark.slow
@needs_icarus
@pytest.mark.parametrize("seed", range(100, 250))
def test_many_shared_units(seed, tmp_path):
    check_one_unit(seed, tmp_path)


@pytest.mark.slow
@needs_icarus
@pytest.mark.parametrize("seed", range(300, 360))
def test_many_slow_chains(seed, tmp_path):
    check_chain(*random_chain(seed, clocks=(24, 40, 100)), tmp_path)


@pytest.mark.parametrize("keys", [fir(HALF_BAND), FILTERS["half-band"]])
@pytest.mark.parametrize("rate", [(1, 2), (2, 1)])
def test_two_samples_of_a_half_band_stage_take_the_work_of_one(keys, rate):
    assert products(stage_of(keys, 8, *rate)) == products(stage_of(keys, 8))


@needs_icarus
def test_a_stream_of_inputs_does_not_keep_results_from_the_memory(tmp_path):
    first = link_of(fir([3, 9, 3]), 8, decimate=37)
    stages = [first, stage_of(fir([3, 9, 3]), first.data.output_bits, decimate=2)]
    assert not shared_cores(stages, Hardware(clocks_per_sample=1))
    hardware = Hardware(clocks_per_sample=2, channels=2)
    check_chain(stages, hardware, tmp_path, shared_cores(stages, hardware)[0])


def test_stages_share_a_unit_only_if_they_are_slow():
    first = link_of(FILTERS["half-band"], 16, decimate=2)
    stages = [first, stage_of(FILTERS["half-band"], first.data.output_bits, decimate=2)]
    for clocks, numbers in [(1, [[1], [2]]), (256, [[1, 2]])]:
        assert [list(block.numbers) for block in plan_stages(stages, Hardware(clocks_per_sample=clocks))] == numbers


@pytest.mark.parametrize(("language", "simulator"), SIMULATORS)
def test_a_cic_stage_and_a_shared_unit_pass_their_own_testbench(language, simulator, tmp_path):
    stages = [
        {"coefficients": {"cic": {"order": 2, "length": 12}}, "decimate": 12},
        {"coefficients": {"taps": HALF_BAND}, "decimate": 2},
        {"coefficients": {"taps": HALF_BAND}, "decimate": 2},
    ]
    hardware = {"decimate": 48, "channels": 2, "clocks_per_sample": 1}
    design = designed(name="dut", stage=stages, hardware=hardware, data={"input_bits": 10})
    assert [list(block.numbers) for block in planned_stages(design)] == [[1], [2, 3]]
    written(rtl_files(design, language), tmp_path)
    assert verify_folder(design, tmp_path, simulator, count=3000).samples > 50
