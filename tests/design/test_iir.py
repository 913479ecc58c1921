from fractions import Fraction
from itertools import product
from math import floor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import fwl
from fwl_design.fixed.stability import is_stable
from fwl_design.spec.tables import ErrorFeedback
from fwl_design.structures.iir.error_feedback import best_feedback
from support import (
    ROOT,
    assert_meets,
    assert_within_bounds,
    bits,
    designed,
    ideal_output,
    mask,
    random_samples,
    real,
    scipy_response,
    verify_quickly,
)

BIQUAD = {"b": [0.25, 0.125, 0.25], "a": [1, -1.6875, 0.8125]}
BAND = [{"edges": [0.15, 0.3], "ripple_db": 1}]
STOPS = [{"edges": [0, 0.1], "attenuation_db": 30}, {"edges": [0.36, 0.5], "attenuation_db": 30}]


@given(st.lists(st.integers(-40, 40), min_size=1, max_size=5), st.sampled_from([1.0, 0.75]))
@settings(max_examples=300)
def test_stability_agrees_with_the_roots(rest, radius):
    largest = np.abs(np.roots([32, *rest])).max(initial=0)
    assert abs(largest - radius) < 1e-4 or is_stable([32, *rest], radius) == (largest < radius)


def test_a_pole_on_the_circle_is_unstable():
    assert not any(is_stable(a) for a in ([4, -7, 3], [1, 0, 1], [8, 15, 7]))


@pytest.mark.parametrize(
    "band",
    [
        mask([0, 0.1], [0.16, 0.5], 0.5, 40),
        mask([0.3, 0.5], [0, 0.2], 0.2, 45),
        BAND + STOPS,
        [*mask([0, 0.1], [0.2, 0.25], 1, 30), {"edges": [0.35, 0.5], "ripple_db": 1}],
    ],
    ids=["low-pass", "high-pass", "band-pass", "band-stop"],
)
def test_masks_are_met_in_no_more_bits_than_rounding_needs(band):
    design = designed(structure="iir", band=band, design={"effort": "quick"})
    assert_meets(design)
    assert bits(design) <= design.baseline.bits
    assert_within_bounds(design)


def test_a_mask_is_met_within_a_smaller_radius_than_its_elliptic_filters_have():
    design = designed(
        structure="iir", band=mask([0, 0.1], [0.2, 0.5], 0.5, 40), design={"max_pole_radius": 0.87, "effort": "quick"}
    )
    assert_meets(design)
    assert max(np.abs(np.roots(section.a.values)).max() for section in design.coefficients.sections) <= 0.87


def test_a_key_that_limits_the_error_is_named_and_wastes_no_bits():
    design = designed(coefficients={"sos": signal.butter(2, 0.2, output="sos")}, design={"scale_fraction_bits": 3})
    assert bits(design) < 16
    coarser = designed(coefficients={"sos": signal.butter(4, 0.2, output="sos")}, design={"max_terms": 1})
    assert "raise max_terms" in coarser.result.notes[0]


def test_a_free_gain_needs_no_scale_multiplier():
    design = designed(structure="iir", band=mask([0, 0.1], [0.16, 0.5], 0.5, 40), design={"free_gain": True})
    assert_meets(design)
    assert design.coefficients.scale.values[0].bit_count() == 1


def test_the_model_is_the_plain_difference_equation():
    design = designed(coefficients=BIQUAD, design={"error_feedback": {"order": 2, "coefficient_bits": 3}})
    (section,), step = design.coefficients.sections, Fraction(2) ** -design.formats["s1"].fraction_bits
    b, a, beta = ([Fraction(v) for v in real(word)] for word in (section.b, section.a, section.error_feedback))
    samples, scale = random_samples(300, 13).tolist(), Fraction(real(design.coefficients.scale)[0])
    x, y, dropped = [0, 0], [0, 0], [0, 0]
    for sample in samples:
        x.append(sample)
        total = scale * sum(b[k] * x[-1 - k] for k in range(3))
        total -= sum(a[k] * y[-k] + beta[k] * dropped[-k] for k in (1, 2))
        y.append(floor(total / step + Fraction(1, 2)) * step)
        dropped.append(total - y[-1])
    assert any(beta[1:])
    assert design.run(samples).tolist() == [round(value) for value in y[2:]]


@pytest.mark.parametrize("form", ["direct1", "direct2", "sos"])
def test_noise_is_as_predicted_with_and_without_feedback(form):
    b, a = signal.ellip(4, 0.5, 40, 0.2)
    gains = []
    for feedback in ("none", {"order": 2, "coefficient_bits": 6, "fraction_bits": 2}):
        options = {"form": form, "error_feedback": feedback, "coefficient_bits": 16}
        data = {"state_fraction_bits": 0, "output_fraction_bits": 24, "output_bits": "full"}
        design = designed(coefficients={"b": b, "a": a}, design=options, data=data)
        samples = random_samples(60_000, 16)
        error = (design.run(samples) - ideal_output(design, samples)) / 2**24
        assert {word.fraction_bits for word in design.formats.values()} == {0}
        assert 10 * np.log10(12 * error.var() / design.result.noise_gain) == pytest.approx(0, abs=0.5)
        gains.append((design.result.noise_gain, design.result.noise_gain_without_feedback))
    assert gains[1][0] < gains[1][1] / 3
    assert gains[1][1] == pytest.approx(gains[0][0], rel=1e-3)


@pytest.mark.slow
@given(
    poles=st.lists(st.tuples(st.floats(0.1, 0.98), st.floats(0.02, 3.1)), min_size=1, max_size=3),
    form=st.sampled_from(["sos", "direct1", "direct2"]),
    feedback=st.sampled_from(["auto", "none", {"order": 2, "fraction_bits": 2}]),
    input_bits=st.integers(4, 24),
)
def test_bounds_hold_on_random_stable_filters(poles, form, feedback, input_bits):
    roots = [radius * np.exp(1j * angle * side) for radius, angle in poles for side in (1, -1)]
    a = np.poly(roots).real
    b = np.random.default_rng(input_bits).normal(size=len(a))
    options = {"form": form, "error_feedback": feedback, "coefficient_bits": 20, "effort": "quick"}
    data = {"input_bits": input_bits, "output_bits": "full"}
    assert_within_bounds(designed(coefficients={"b": b, "a": a}, design=options, data=data))


def test_a_parallel_cascade_cuts_its_products_and_uses_its_error_budget():
    given = {"sos": signal.ellip(4, 0.5, 40, 0.4, output="sos")}
    design = designed(coefficients=given, design={"effort": "quick"})
    assert design.cuts.products
    assert design.result.error_bound_lsb > 0.9
    assert_within_bounds(design)
    assert not designed(
        coefficients=given, design={"effort": "quick"}, hardware={"clocks_per_sample": 64}
    ).cuts.products


def test_the_scale_has_only_the_bits_that_a_given_response_needs():
    sos = signal.butter(2, 0.01, output="sos")
    design = designed(coefficients={"sos": sos}, design={"effort": "quick"})
    frequencies = np.linspace(0, 0.5, 5001)
    moved = scipy_response(design, frequencies) - signal.sosfreqz(sos, frequencies, fs=1)[1]
    assert np.abs(moved).max() <= 2**-15
    assert design.coefficients.scale.bits <= 17 < bits(design)


def test_a_states_bound_is_reached_by_its_worst_input():
    design = designed(coefficients=BIQUAD, design={"form": "direct2"})
    response = signal.lfilter(real(design.coefficients.scale), BIQUAD["a"], signal.unit_impulse(2000))
    assert design.formats["s1"].peak == pytest.approx(2**15 * np.abs(response).sum(), rel=1e-3)
    assert design.formats["s1"].peak >= 2**15 * np.abs(response).sum()


@pytest.mark.parametrize("scaling", ["l2", "linf", "none"])
def test_other_scalings_saturate_count_and_say_so(scaling, tmp_path):
    a = [1, -1.40625, 0.9375]
    design = designed(coefficients={"b": [0.25], "a": a}, design={"form": "direct2", "scaling": scaling})
    model, response = design.model(), signal.lfilter([1], a, signal.unit_impulse(500))
    model.run(np.where(response[::-1] < 0, -32768, 32767))
    assert model.overflows > 0
    assert not design.result.overflow_free
    assert "saturate" in " ".join(design.result.notes)
    assert verify_quickly(design, tmp_path, "amaranth", 600).samples


def test_error_feedback_agrees_with_brute_force():
    response = signal.lfilter([1, 0.3], [1, -1.5, 0.9, -0.2], signal.unit_impulse(400))
    (found,) = best_feedback(response, ErrorFeedback(order=3, coefficient_bits=4, fraction_bits=2))
    least = min(np.sum(np.convolve(response, [4, *taps]) ** 2) for taps in product(range(-8, 8), repeat=3))
    assert np.sum(np.convolve(response, found.values) ** 2) == pytest.approx(least)


@pytest.mark.parametrize("criterion", ["wmls", "least-squares"])
@pytest.mark.parametrize(("edge", "delay"), [(0.1, 1.5), (0.2, 1.0), (0.3, 0.7)])
def test_approximations_agree_with_brute_force(criterion, edge, delay):
    band = [{"edges": [0, edge], "weight": 1, "delay": delay}, {"edges": [edge + 0.1, 0.5], "gain": 0, "weight": 2}]
    options = {"order": 2, "coefficient_bits": 4, "fraction_bits": 3, "form": "direct1", "criterion": criterion}
    result = designed(structure="iir", band=band, design=options).result
    x, spans = np.polynomial.legendre.leggauss(60)
    halves = np.pi * np.array([edge, 0.4 - edge])
    w = np.concatenate([halves[0] * (x + 1), np.pi - halves[1] * (x + 1)])
    weights, aim = (
        np.concatenate([halves[0] * spans, 2 * halves[1] * spans]),
        np.exp(-1j * w * delay) * (w < w[60:].min()),
    )
    powers = np.exp(-1j * np.outer(range(3), w))
    tops, errors = np.array(list(product(range(-8, 8), repeat=3))) / 8 @ powers, []
    for a in (np.array([8, *rest]) / 8 for rest in product(range(-8, 8), repeat=2)):
        if abs(a[2]) < 1 and abs(a[1]) < 1 + a[2]:
            miss = tops - aim * (a @ powers) if criterion == "wmls" else tops / (a @ powers) - aim
            errors.append((np.abs(miss) ** 2 @ weights).min())
    assert result.error == pytest.approx(min(errors), rel=1e-4)
    assert result.optimal == (criterion == "wmls")


def test_the_papers_example_beats_the_paper_and_rounding():
    design = fwl.design(ROOT / "examples/iir_scaled.toml")
    (section,), impulse = design.coefficients.sections, signal.unit_impulse(3000)
    assert design.result.error < 0.0095 < design.baseline.error
    assert design.result.noise_gain < 0.5745
    assert np.abs(np.roots(section.a.values)).max() <= 0.95
    assert np.linalg.norm(signal.lfilter(real(design.coefficients.scale), real(section.a), impulse)) <= 1


def test_a_long_polynomial_is_factored_and_moves_less_than_an_lsb():
    b, a = signal.butter(3, [0.1, 0.2], "bandpass")
    design, f = designed(coefficients={"b": b, "a": a}), np.linspace(0, 0.5, 4000)
    assert [len(section.a.values) for section in design.coefficients.sections] == [3, 3, 3]
    assert np.abs(scipy_response(design, f) - signal.freqz(b, a, f, fs=1)[1]).max() < 2**-15


def test_a_word_too_short_for_the_poles_keeps_the_passband_and_warns():
    b, a = signal.butter(2, 20, "high", fs=48000)
    design = designed(sample_rate=48000, coefficients={"b": b, "a": a}, design={"coefficient_bits": 15})
    assert np.abs(scipy_response(design, np.array([2000.0, 20000.0]))) == pytest.approx(1, abs=0.01)
    assert "Warning" in design.result.notes[0]


@pytest.mark.parametrize(
    ("keys", "error", "says"),
    [
        ({"coefficients": {"b": [1], "a": [1, -2.1, 1.1]}}, fwl.InputError, "unstable"),
        ({"band": BAND + STOPS, "design": {"order": 5}}, fwl.InputError, "even order"),
        ({"band": BAND + STOPS, "design": {"order": 2}}, fwl.SpecNotMetError, "Order 6 would"),
        pytest.param(
            {"band": BAND + STOPS, "design": {"coefficient_bits": 2}},
            fwl.SpecNotMetError,
            "bits",
            marks=pytest.mark.slow,
        ),
        pytest.param(
            {"band": BAND + STOPS, "design": {"max_pole_radius": 0.3}},
            fwl.SpecNotMetError,
            "max_pole_radius",
            marks=pytest.mark.slow,
        ),
        ({"band": [{"edges": [0, 0.1], "weight": 1}]}, fwl.InputError, "give the order"),
    ],
)
def test_refusals_name_the_cure(keys, error, says):
    with pytest.raises(error, match=says):
        designed(structure="iir", **keys)


POLES = signal.butter(5, 0.3, output="zpk")[1]
ALL_PASSES = {
    "one section": {"b": [0.81, -1.2345, 1], "a": [1, -1.2345, 0.81]},
    "first order, negated": {"b": [-0.3, -1], "a": [1, 0.3]},
    "with a delay": {"b": [0, -0.37, 1], "a": [1, -0.37]},
    "polynomials": {"b": np.poly(POLES).real[::-1], "a": np.poly(POLES).real},
    "paired by scipy": {"sos": signal.zpk2sos(1 / POLES, POLES, np.prod(-POLES).real)},
    "unnormalized": {"sos": [[0.9, -1.7, 1.1, 1.1, -1.7, 0.9], [0.4, 0.1, 1.6, 1.6, 0.1, 0.4]]},
}


@pytest.mark.parametrize(
    "options",
    [
        {"coefficient_bits": 7},
        {"coefficient_bits": 9, "fraction_bits": 8, "method": "round"},
        {"coefficient_bits": 12, "max_terms": 3, "form": "direct1"},
        {"coefficient_bits": 10, "form": "direct2", "scaling": "l2"},
    ],
    ids=str,
)
@pytest.mark.parametrize("given", ALL_PASSES.values(), ids=ALL_PASSES)
def test_an_all_pass_stays_exactly_all_pass(given, options):
    design, f = designed(coefficients=given, design=options | {"effort": "quick"}), np.linspace(0, 0.5, 500)
    response = scipy_response(design, f)
    original = (
        signal.sosfreqz(np.array(given["sos"]) / np.array(given["sos"])[:, 3:4], f, fs=1)
        if "sos" in given
        else signal.freqz(given["b"], given["a"], f, fs=1)
    )
    assert np.abs(response) == pytest.approx(1, abs=1e-12)
    assert np.abs(response - original[1]).max() < 0.3
    assert bits(design) <= options["coefficient_bits"]


def test_an_all_pass_section_among_others_stays_all_pass():
    sos = [*signal.butter(2, 0.2, output="sos").tolist(), [0.81, -1.2345, 1, 1, -1.2345, 0.81]]
    sections = designed(coefficients={"sos": sos}, design={"coefficient_bits": 9}).coefficients.sections
    assert {section.b.values[::-1] for section in sections} & {section.a.values for section in sections}


def test_no_state_behind_one_that_saturates_is_taken_to_fit():
    options = {"scaling": "linf", "coefficient_bits": 14, "method": "round"}
    design = designed(coefficients={"sos": signal.ellip(6, 0.5, 50, 0.1, output="sos")}, design=options)
    assert [word.saturates for word in design.formats.values()] == [True, True, True]
