"""Cores with further rates: the change of rate clock by clock, and their RTL."""

from difflib import ndiff
from functools import cache

import pytest
from amaranth.sim import Simulator

import fwl
from fwl_hdl.ip.sources import rtl_files
from fwl_hdl.lowering import cost_of, switch_clocks
from fwl_hdl.schedule.rates.shifter import planned_shifter
from hardware_cases import lint, written
from rate_cases import assert_holds_at, at_rate, random_rates_keys, rates_keys
from support import designed, needs_ghdl, needs_icarus, random_samples, verify_quickly


@cache
def lone_cic(key, further=(2, 7)):
    return designed(
        name="dut",
        coefficients={"cic": {"order": 2, "length": 3}},
        data={"input_bits": 8},
        hardware={key: 3, "channels": 2},
        reload={key: further},
    )


@cache
def with_every_stage(key):
    """Its CIC filter's factors are 3 and 1, and it has the stages for both the droop and the gain."""
    keys = rates_keys(key, [6, 2], edge=0.25, ripple_db=0.1, attenuation_db=30, data={"input_bits": 8})
    design = designed(**keys)
    assert design.rates.droop_stages
    assert design.rates.has_gain_stage
    return design


def played(design, samples, words):
    """Offers a sample in every clock, and each word once so many have been taken.

    Returns the outputs, the inputs taken up to each word's own clock, the longest wait, and `config_error` after each.
    """
    core = fwl.component(design)
    outputs = []
    places = []
    errors = []
    waits = [0]

    async def bench(context):
        taken = 0
        context.set(core.o.ready, 1)
        context.set(core.config_last, 1)
        while taken < len(samples) or waits[-1] < switch_clocks(design):
            place, word = words[len(places)] if len(places) < len(words) else (len(samples) + 1, 0)
            context.set(core.config.valid, taken >= place)
            context.set(core.config.payload, word)
            context.set(core.i.valid, taken < len(samples))
            context.set(core.i.payload, int(samples[taken % len(samples)]))
            moves = [context.get(stream.valid & stream.ready) for stream in (core.i, core.config, core.o)]
            outputs.extend([context.get(core.o.payload)] if moves[2] else [])
            await context.tick()
            taken += moves[0]
            waits.append(0 if moves[0] else waits.pop() + 1)
            if moves[1]:
                places.append(taken)
                errors.append(context.get(core.config_error))

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return outputs, places, max(waits[:-1]), errors


@pytest.mark.parametrize("key", ["decimate", "interpolate"])
def test_a_rate_starts_afresh_at_the_frame_after_its_word_and_an_unknown_one_changes_nothing(key):
    core = lone_cic(key)
    samples = random_samples(120, 8)
    words = [(10, 7), (31, 5), (45, 7), (60, 7 + 2**31), (80, 2), (100, 0)]
    outputs, places, longest_wait, errors = played(core, samples, words)
    assert errors == [0, 1, 0, 1, 0, 1]
    starts = [0, *(place + place % 2 for place in places[::2])]
    expected = []
    for rate, start, end in zip((3, 7, 7, 2), starts, [*starts[1:], len(samples)], strict=True):
        expected += at_rate(core, rate).run(samples[start:end]).tolist()
    assert outputs == expected
    assert longest_wait <= switch_clocks(core)


def test_a_retuned_design_gives_the_same_core_but_for_its_row_at_power_up():
    core = lone_cic("interpolate")
    texts = [rtl_files(design)["rtl/dut_core.v"].splitlines() for design in (core, at_rate(core, 7))]
    changed = [line[2:].strip() for line in ndiff(*texts) if line.startswith("+")]
    assert [line.split()[0] for line in changed] == ["row", "row"]
    assert changed[-1] == "row = 2'd2;"


@needs_ghdl
@pytest.mark.parametrize("further", [(2,), (2, 7, 8, 9)])
def test_the_vhdl_of_two_rates_and_of_several_follows_the_model(further, tmp_path):
    design = lone_cic("decimate", further)
    written(rtl_files(design, "vhdl"), tmp_path)
    assert verify_quickly(design, tmp_path, "ghdl", samples=100).rtl_simulated


@pytest.mark.parametrize("shifts", [[7, 4, 0], [15, 12, 9, 6, 3, 0], [*range(40, -1, -1)], [16, 5, 3, 1, 0]])
def test_the_levels_of_a_shifter_add_up_to_each_shift(shifts):
    levels = planned_shifter(shifts, 8, 99).levels
    assert [sum(level.amounts[level.picks[row]] for level in levels) for row in range(len(shifts))] == shifts
    assert all(1 < len(level.amounts) <= 4 for level in levels)


@needs_icarus
@pytest.mark.parametrize("key", ["decimate", pytest.param("interpolate", marks=pytest.mark.slow)])
def test_the_verilog_passes_lint_and_follows_the_model(key, tmp_path):
    design = with_every_stage(key)
    lint(tmp_path, "--default-language", "1364-2005", *written(rtl_files(design), tmp_path))
    verify_quickly(design, tmp_path, "icarus", samples=200)
    assert cost_of(design).dsp_blocks == 0


@pytest.mark.slow
@needs_ghdl
@pytest.mark.parametrize("key", ["decimate", "interpolate"])
def test_the_vhdl_follows_the_model_and_the_folder_lists_the_rates(key, tmp_path):
    folder = fwl.generate(with_every_stage(key), tmp_path / "ip", language="vhdl")
    assert fwl.verify(folder).rtl_simulated
    assert f"{key} by 2 or 6" in (folder / "README.md").read_text()
    assert "Further rates" in (folder / "report.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_random_rates_give_a_core_that_holds_at_each_or_a_list_that_would_do(seed, tmp_path):
    try:
        core = designed(**random_rates_keys(seed))
    except fwl.SpecNotMetError as error:
        assert "common factor" in str(error)
        return
    rates = [row.rate for row in core.rates.rows]
    assert_holds_at(core, {rates[0], rates[len(rates) // 2], rates[-1]}, count=200)
    lint(tmp_path, *written(rtl_files(core), tmp_path))
    verify_quickly(core, tmp_path, samples=20_000)
    assert rtl_files(core, "vhdl")
