"""Poles at z = 1: what counts as one, how exact its gain is, and that it neither leaks, creeps nor winds up."""

import json
from fractions import Fraction
from functools import cache
from math import fsum

import numpy as np
import pytest
from scipy import signal

import fwl
from support import designed, ideal_output, random_samples

PI = [0.501, -0.5, 0, 1, -1, 0]
LOWPASS = signal.butter(2, 0.05, output="sos").tolist()
ELLIPTIC = signal.ellip(4, 1, 50, 0.2, output="sos").tolist()
CONTROLLERS = {
    "pi": {"sos": [PI]},
    "trapezoid": {"b": [0.013, 0.013], "a": [1, -1]},
    "filtered pid": {"b": [2.5, -4.7, 2.201], "a": [1, -1.9, 0.9]},
    "before a lowpass": {"sos": [PI, *LOWPASS]},
    "inverting": {"sos": [*LOWPASS, [-3, 0, 0, 1, 0, 0], PI]},
    "multiplied out": dict(zip("ba", signal.sos2tf([PI, *ELLIPTIC]), strict=True)),
    "delayed and averaged": {"b": np.convolve(PI[:2], [0, 0.25, 0.25, 0.25, 0.25]), "a": [2, -2]},
}


@cache
def controller(name):
    return designed(coefficients=CONTROLLERS[name], data={"input_bits": 14}, design={"effort": "quick"})


@pytest.mark.parametrize("output", [{}, {"output_bits": 9, "output_fraction_bits": -2}, {"output_fraction_bits": 6}])
def test_it_is_the_exact_sum_clamped_to_the_outputs_range(output):
    b = [Fraction(11, 16), Fraction(-7, 8), Fraction(1, 4)]
    design = designed(coefficients={"b": list(map(float, b)), "a": [1, -1]}, data={"input_bits": 10, **output})
    samples = random_samples(3000, 9) + np.repeat([200, -200, 0], 1000)
    scale = Fraction(2) ** design.data.output_fraction_bits
    top = 2 ** (design.data.output_bits - 1)
    step = min(scale / 16, 1)
    state = 0
    expected = []
    for change in np.convolve(samples.astype(object), b)[: len(samples)]:
        state = min(max(state + change * scale, -top), top - step)
        expected.append(min(round(state), top - 1))
    assert design.run(samples).tolist() == expected
    assert {-top, top - 1} <= set(expected)


@pytest.mark.parametrize("name", CONTROLLERS)
def test_it_follows_the_given_filter(name):
    given = CONTROLLERS[name]
    frequencies = np.geomspace(1e-5, 0.08, 200)
    if "sos" in given:
        _, wanted = signal.sosfreqz(given["sos"], frequencies, fs=1)
    else:
        _, wanted = signal.freqz(given["b"], given["a"], frequencies, fs=1)
    assert np.abs(controller(name).response(frequencies) / wanted - 1).max() < 0.002
    assert controller(name).response([0])[0] == np.inf


@pytest.mark.parametrize("name", CONTROLLERS)
def test_rounding_errors_do_not_add_up_and_it_holds_its_value(name):
    design = controller(name)
    samples = np.concatenate([np.full(100, 500), random_samples(20_000, 7), np.zeros(5000, dtype=int)])
    outputs = design.run(samples)
    assert np.abs(outputs - ideal_output(design, samples)).max() < 1
    assert outputs[-1] != 0
    assert np.ptp(outputs[-4000:]) == 0


@pytest.mark.parametrize("name", CONTROLLERS)
def test_it_leaves_the_rail_as_soon_however_long_it_was_there(name):
    design = controller(name)
    short, long = (design.run([4000] * count + [-1000] * 300)[count - 1 :] for count in (5000, 15_000))
    assert short[0] in (8191, -8192)
    assert short[-1] != short[0]
    assert np.abs(short - long).max() <= 1


def test_a_filtered_pid_is_linear_for_as_long_as_its_output_is_in_range():
    design = controller("filtered pid")
    samples = np.full(60, 2200)
    assert np.abs(design.run(samples) - ideal_output(design, samples)).max() < 1


def test_two_integrators_do_not_creep_either():
    design = designed(coefficients={"sos": [PI, *LOWPASS, [1.01, -1, 0, 1, -1, 0]]}, design={"effort": "quick"})
    samples = np.diff(np.pad(random_samples(20_000, 12), 2), 2)  # Both of its sums stay small.
    assert np.abs(design.run(samples) - ideal_output(design, samples)).max() < 1


@pytest.mark.parametrize("seed", range(12))
def test_the_gain_is_within_the_tolerance_at_every_frequency(seed):
    dice = np.random.default_rng(seed)
    kp = dice.choice([0, -1, 1, 1]) * 10 ** dice.uniform(-2, 2)
    ki = (kp or 1) * 10 ** dice.uniform(-8, -1)
    tolerance_db = dice.choice([0.5, 0.05, 0.005])
    design = designed(coefficients={"sos": [[kp + ki, -kp, 0, 1, -1, 0]]}, design={"tolerance_db": tolerance_db})
    b = design.coefficients.sections[0].b.real
    difference = -np.expm1(-1j * np.concatenate([[0], np.geomspace(1e-12, np.pi, 2000)]))
    ratio = (fsum(b) - fsum(b[1:]) * difference) / (ki + kp * difference)
    assert np.abs(20 * np.log10(np.abs(ratio))).max() <= tolerance_db
    needed = np.log2(abs(kp / ki) + 1) + np.log2(8.7 / tolerance_db)
    assert design.coefficients.sections[0].b.bits <= needed + 2


@pytest.mark.parametrize(
    "word", [{"coefficient_bits": 12}, {"coefficient_limit": 600}, {"fraction_bits": 10}, {"max_terms": 2}]
)
def test_a_given_word_is_kept_to(word):
    design = designed(coefficients={"sos": [PI]}, design=word)
    assert design.coefficients.sections[0].b.real.tolist() == [513 / 1024, -0.5]


def test_a_word_that_loses_the_integral_gain_is_refused():
    with pytest.raises(fwl.SpecNotMetError, match=r"8 bits, no numerator holds"):
        designed(coefficients={"sos": [PI]}, design={"coefficient_bits": 8})


def test_a_word_may_miss_a_default_tolerance_but_not_a_given_one():
    keys = {"prototype": [{"kind": "pi", "kp": 0.5, "ki": 1}], "sample_rate": 1000}
    assert "Warning" in designed(**keys, design={"coefficient_bits": 12}).result.notes[0]
    with pytest.raises(fwl.SpecNotMetError, match=r"12 bits.*tolerance_db"):
        designed(**keys, design={"coefficient_bits": 12, "tolerance_db": 0.05})


@pytest.mark.parametrize(
    ("b", "a", "says"),
    [
        (*signal.butter(8, 0.002), "unstable"),  # Its denominator sums to 0, but for rounding.
        (*signal.butter(5, 0.0002), "unstable|over the limit"),
        ([1], [1, -0.9999999999], "over the limit"),
        ([1], [1, 1], "unstable"),
        ([1], [1, -1.5, 1], "unstable"),
        ([1], [1, -2.1, 1.1], "unstable"),
        ([1], [1, -2, 1], "2 poles at z = 1.*sos"),
        ([1, 0, 0, -1], [1, -1], "cancels.*taps"),
    ],
)
def test_other_poles_on_or_near_the_circle_stay_refused(b, a, says):
    with pytest.raises(fwl.InputError, match=says):
        designed(coefficients={"b": b, "a": a})


@pytest.mark.parametrize(
    "keys",
    [
        {"band": [{"edges": [0.1, 0.2], "ripple_db": 3}]},
        {"design": {"form": "direct2"}},
        {"design": {"max_pole_radius": 0.9}},
        {"design": {"error_feedback": "none"}},
        {"design": {"scaling": "l2"}},
        {"data": {"overflow": "wrap"}},
        {"data": {"output_bits": "full"}},
        {"data": {"rounding": "faithful"}},
        {"data": {"state_fraction_bits": 4}},
    ],
)
def test_a_key_that_cannot_hold_is_refused_by_name(keys):
    ((table, values),) = keys.items()
    key = table if table == "band" else f"{table}.{next(iter(values))}"
    with pytest.raises(fwl.InputError, match=f"{key}: this filter has an integrator"):
        designed(coefficients={"sos": [PI]}, **keys)


@pytest.mark.parametrize(
    "claim",
    [{"error_bound_lsb": 1.0}, {"overflow_free": True}, {"returns_to_zero": True}, {"output_can_overflow": False}],
)
def test_it_claims_no_bound_and_a_file_that_does_is_refused(claim, tmp_path):
    path = tmp_path / "design.json"
    controller("pi").save(path)
    keys = json.loads(path.read_text())
    assert keys["result"]["error_bound_lsb"] is None
    assert "no error bound" in " ".join(keys["result"]["notes"])
    keys["result"] |= claim
    path.write_text(json.dumps(keys))
    with pytest.raises(fwl.InputError, match=r"damaged.*integrator"):
        fwl.load(path)


def test_exports_hold_it_or_say_why_not(tmp_path):
    design = controller("pi")
    for name in ("pi.csv", "pi.h"):
        fwl.export(design, None, tmp_path / name)
        assert fwl.design(tmp_path / name).coefficients == design.coefficients
    with pytest.raises(fwl.InputError, match=r"integrator.*c-header"):
        fwl.export(design, "cmsis-q31", tmp_path / "cmsis.h")


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_folder_says_that_there_is_no_bound(tmp_path):
    folder = fwl.generate(controller("before a lowpass"), tmp_path / "ip")
    for name in ("README.md", "report.html"):
        assert "no error bound, since it has an integrator" in (folder / name).read_text()


def test_compare_finds_another_rounding_behind_a_clamp(tmp_path):
    samples = random_samples(3000, 12) + 5000
    np.savetxt(tmp_path / "x.txt", samples, fmt="%d")
    floored = designed(coefficients=CONTROLLERS["pi"], data={"input_bits": 14, "rounding": "floor"})
    np.savetxt(tmp_path / "y.txt", floored.run(samples), fmt="%d")
    assert "floor" in fwl.compare(controller("pi"), tmp_path / "x.txt", tmp_path / "y.txt").cause
