"""Cores that take new coefficients, clock by clock in Amaranth's simulator, against plain Python."""

import random

import pytest
from amaranth.sim import Simulator
from hypothesis import given, settings
from hypothesis import strategies as st

import fwl
from fwl_design.design.reload.trials import trial_settings
from fwl_hdl.ip.sources import rtl_files
from fwl_hdl.lowering import cost_of
from hardware_cases import lint, written
from reload_cases import equaliser_core, lowpass_core, modelled, peaking, plain_outputs, reloadable
from support import needs_ghdl, needs_icarus, random_samples, verify_quickly

FILTERS = {
    "even": {"coefficients": {"taps": [3, -11, 45, 77, 128, 77, 45, -11, 3]}},
    "even length": {"coefficients": {"taps": [0, -11, 45, 77, 77, 45, -11, 0]}},
    "odd": {"coefficients": {"taps": [-5, 19, -83, 0, 83, -19, 5]}},
    "odd, of even length": {"coefficients": {"taps": [-5, 19, -83, 83, -19, 5]}},
    "uneven": {"coefficients": {"taps": [-7, 0, 0, 100, -21, 2, 0]}},
    "one tap": {"coefficients": {"taps": [-3]}},
    "section": {"coefficients": {"sos": [[0.25, 0.5, 0.25, 1, -0.5, 0.25]]}},
    "cascade": {
        "coefficients": {"sos": [[0.25, 0.5, 0.25, 1, -0.5, 0.25], [1, -1, 0, 1, -0.75, 0], [1, 0, 0, 1, 0, 0.5]]}
    },
}
HARDWARE = st.fixed_dictionaries(
    {
        "clocks_per_sample": st.sampled_from([1, 2, 3, 6, 9, 16, 40]),
        "pipeline": st.sampled_from(["auto", "auto", 1, 3]),
        "channels": st.sampled_from([1, 1, 2, 3]),
        "target": st.sampled_from(["ice40", "xc7", "ecp5"]),
        "decimate": st.sampled_from([1, 1, 2, 3, 4]),
        "interpolate": st.sampled_from([1, 1, 2, 3]),
    }
)
DATA = st.fixed_dictionaries(
    {
        "input_bits": st.sampled_from([4, 12]),
        "output_bits": st.sampled_from([12, "full"]),
        "rounding": st.sampled_from(["half-even", "floor", "faithful"]),
    }
)


def streamed(design, samples, packets, stalls, seed):
    """Streams samples and packets at random. Returns the outputs, and the number of inputs before each packet's end."""
    core, chance = fwl.component(design), random.Random(seed)
    words = [(word, place == len(packet) - 1) for packet in packets for place, word in enumerate(packet)]
    outputs, ends = [], []
    hardware = design.hardware
    due = -(-(len(samples) // hardware.channels * hardware.interpolate) // hardware.decimate) * hardware.channels

    async def bench(context):
        sent = loaded = 0
        offers_sample = offers_word = False
        for _ in range(50_000):
            is_word_due = loaded < len(words) and sent >= len(ends) * len(samples) // (len(packets) + 1)
            offers_sample |= sent < len(samples) and chance.random() >= stalls
            offers_word |= is_word_due and chance.random() >= stalls
            context.set(core.i.valid, offers_sample)
            context.set(core.i.payload, int(samples[sent]) if offers_sample else -1)
            context.set(core.config.valid, offers_word)
            context.set(core.config.payload, words[loaded][0] if offers_word else chance.getrandbits(32))
            context.set(core.config_last, words[loaded][1] if offers_word else chance.getrandbits(1))
            context.set(core.o.ready, chance.random() >= stalls)
            if context.get(core.o.valid & core.o.ready):
                outputs.append(context.get(core.o.payload))
            if offers_sample and context.get(core.i.ready):
                sent += 1
                offers_sample = False
            if offers_word and context.get(core.config.ready):
                if words[loaded][1]:
                    ends.append(sent)
                loaded += 1
                offers_word = False
            if len(outputs) == due and sent == len(samples) and loaded == len(words):
                return
            await context.tick()
        pytest.fail("the core hangs")

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return outputs, ends


def check_against_plain_python(name, hardware, data, stalls, seed):
    word = {"coefficient_bits": (10, 18, 24, 32)[seed % 4]}
    design = reloadable(hardware=hardware, data=data, design=word, **FILTERS[name])
    trials = [trial.design for trial in trial_settings(design, seed)]
    random.Random(seed).shuffle(trials)
    samples = random_samples(48 * hardware["channels"], data["input_bits"], seed)
    outputs, ends = streamed(design, samples, [trial.config for trial in trials], stalls, seed)
    loads = dict(zip(ends, trials, strict=True))
    assert outputs == plain_outputs(design, samples, loads)
    assert outputs == modelled(design, samples, loads)
    return design


CASES = (st.sampled_from(sorted(FILTERS)), HARDWARE, DATA, st.sampled_from([0, 0.4]), st.integers(0, 1000))


@given(*CASES)
@settings(max_examples=20)
def test_a_setting_applies_from_the_first_input_after_its_packet(name, hardware, data, stalls, seed):
    check_against_plain_python(name, hardware, data, stalls, seed)


@pytest.mark.parametrize(("name", "target"), [("cascade", "xc7"), ("odd", "xc7")])
def test_spare_clocks_cut_a_long_coefficient_into_planes(name, target):
    hardware = {"clocks_per_sample": 60, "channels": 1, "target": target}
    design = check_against_plain_python(name, hardware, {"input_bits": 20}, stalls=0.3, seed=3)
    assert max(bits for _, bits in cost_of(design).multiplier_widths) <= 17


@pytest.mark.slow
@given(*CASES)
@settings(max_examples=600)
def test_many_more_cores_change_at_that_input(name, hardware, data, stalls, seed):
    check_against_plain_python(name, hardware, data, stalls, seed)


@pytest.mark.parametrize("language", ["verilog", "vhdl"])
def test_all_settings_of_a_core_give_the_same_rtl_but_for_the_values_at_power_up(language):
    for core, setting in [
        (lowpass_core(), {"coefficients": {"taps": [0.5]}}),
        (equaliser_core(), {"prototype": [peaking(500, 6)]}),
    ]:
        first, second = (rtl_files(design, language) for design in (core, fwl.retune(core, setting)))
        assert first.keys() == second.keys()
        for path, text in first.items():
            pairs = zip(text.splitlines(), second[path].splitlines(), strict=True)
            changed = [line for line, other in pairs if line != other]
            assert all("tap" in line or "_b" in line or "minus_a" in line for line in changed)


@pytest.mark.parametrize(
    ("name", "hardware", "architecture"),
    [
        ("even", {}, "fully parallel"),
        ("odd", {"clocks_per_sample": 4, "target": "xc7", "channels": 2}, "folded, with pre-adders"),
        ("even", {"interpolate": 3, "target": "xc7"}, "folded"),
        ("cascade", {"clocks_per_sample": 3}, "folded, with parallel adders"),
        ("cascade", {"clocks_per_sample": 40, "target": "xc7"}, "folded"),
        ("cascade", {"clocks_per_sample": 10, "target": "xc7"}, "folded"),
    ],
)
def test_each_kind_of_reloadable_core_passes_lint(name, hardware, architecture, tmp_path):
    design = reloadable(hardware=hardware, **FILTERS[name])
    assert cost_of(design).architecture.startswith(architecture)
    lint(tmp_path, "--top-module", "dut", *written(rtl_files(design), tmp_path))


@pytest.mark.slow
@needs_icarus
@needs_ghdl
@given(st.sampled_from(sorted(FILTERS)), HARDWARE, DATA, st.sampled_from([10, 18, 24, 32]), st.booleans())
@settings(max_examples=100)
def test_random_cores_pass_lint_and_their_testbench(tmp_path_factory, name, hardware, data, bits, in_vhdl):
    folder = tmp_path_factory.mktemp("core")
    design = reloadable(hardware=hardware, data=data, design={"coefficient_bits": bits}, **FILTERS[name])
    files = written(rtl_files(design, "vhdl" if in_vhdl else "verilog"), folder)
    if not in_vhdl:
        lint(folder, "--top-module", "dut", *files)
    assert verify_quickly(design, folder, "ghdl" if in_vhdl else "icarus", samples=300).rtl_simulated
