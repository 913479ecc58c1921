"""FIR design for shaped bands, other phases and an exact DC gain, against brute force and against scipy."""

import itertools

import numpy as np
import pytest
from scipy import signal

import fwl
from fwl._explore.points import point_of
from fwl._explore.variants import first_variants
from fwl_design.structures.fir.minimum_phase import has_minimum_phase
from support import assert_meets, band_gain, designed, mask, real, scipy_error

QUICK = {"effort": "quick"}
LOWPASS = mask([0, 0.1], [0.22, 0.5], 0.3, 45)
HIGHPASS = [{"edges": [0, 0.05], "attenuation_db": 30}, {"edges": [0.2, 0.5], "ripple_db": 0.5}]
WEIGHTED = [{"edges": [0, 0.1], "weight": 1}, {"edges": [0.2, 0.5], "gain": 0, "weight": 2}]
DELAYED = [{"edges": [0, 0.35], "weight": 1, "delay": 3.3}]
HILBERT = [{"edges": [0.1, 0.4], "ripple_db": 0.2}]
LIMIT = 5
FRACTION_BITS = 3


def taps_of(design):
    return real(design.coefficients.taps)


def small_problem(kind, seed):
    """Bands and options, and a row of real taps for every filter that they allow."""
    rng = np.random.default_rng(seed)
    edge = rng.uniform(0.12, 0.2)
    passband = {"edges": [0, edge], "weight": 1}
    stopband = {"edges": [edge + 0.15, 0.5], "gain": 0, "weight": rng.uniform(0.3, 2)}
    length = 4 if kind == "delay" else 7 + seed % 2
    options = {"taps": length, "coefficient_limit": LIMIT, "fraction_bits": FRACTION_BITS}
    taps = np.array(list(itertools.product(range(-LIMIT, LIMIT + 1), repeat=4))) / 2**FRACTION_BITS
    if kind == "delay":
        passband["delay"] = rng.uniform(0.8, 1.4)
    else:
        taps = np.hstack([taps, taps[:, : length // 2][:, ::-1]])
    if kind == "shaped":
        passband |= {"gain": [1, rng.uniform(0.6, 1.3)], "curve": [[0, 0], [0.07, rng.uniform(-2, 2)], [0.2, 0]]}
    if kind == "exact_dc" or seed == 2:
        options["exact_dc"] = True
        taps = taps[taps.sum(axis=1) == 1]
    return [passband, stopband], options, taps


def weighted_misses(bands, taps):
    """For each band: its weight, its frequencies in radians, and each filter's distance from the target there."""
    for band in fwl.Spec(band=bands, design={"taps": taps.shape[1]}).band:
        frequencies = np.union1d(np.linspace(*band.edges, 150), np.clip(0.07, *band.edges))
        w = 2 * np.pi * frequencies
        delay = (taps.shape[1] - 1) / 2 if band.delay is None else band.delay
        response = taps @ np.exp(-1j * np.outer(np.arange(taps.shape[1]) - delay, w))
        yield band.weight, w, np.abs(response - band_gain(band, frequencies, 1))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["shaped", "delay", "exact_dc"])
def test_proofs_agree_with_brute_force_even_from_a_poor_start(kind, seed, monkeypatch):
    monkeypatch.setattr("fwl_design.structures.fir.minimax.LatticeSearch.improve", lambda self, scales, best: best)
    monkeypatch.setattr("fwl_design.structures.fir.methods._AUTO_TELESCOPES_UP_TO", 0)
    bands, options, taps = small_problem(kind, seed)
    misses = list(weighted_misses(bands, taps))

    least_peak = np.max([weight * miss.max(axis=1) for weight, _, miss in misses], axis=0).min()
    result = designed(band=bands, design=options | {"method": "exact"}).result
    assert result.optimal
    assert result.error == pytest.approx(least_peak, rel=1.2e-3)
    assert result.lower_bound <= least_peak * 1.0001

    least_square = sum(weight * np.trapezoid(miss**2, w) for weight, w, miss in misses).min()
    result = designed(band=bands, design=options | {"criterion": "least-squares"}).result
    assert result.optimal
    assert result.error == pytest.approx(least_square, rel=2e-3)


@pytest.mark.parametrize("options", [{}, {"free_gain": True}, {"method": "telescope"}, {"minimize": "adders"}])
def test_a_differentiator_follows_its_slope_and_leads_by_a_quarter_turn(options):
    band = [{"edges": [0, 0.4], "gain": [0, 0.8], "deviation": 0.005}]
    design = designed(band=band, design=QUICK | {"symmetry": "odd"} | options)
    assert_meets(design)
    assert np.convolve(np.arange(20), taps_of(design), "valid").min() > 0


def test_a_compensator_flattens_its_cic_filter():
    band = mask([0, 0.2], [0.35, 0.5], 0.1, 50)
    band[0]["compensate_cic"] = {"order": 4, "factor": 8}
    frequencies = np.linspace(0, 0.2, 500)
    _, compensator = signal.freqz(taps_of(designed(band=band, design=QUICK)), 1, frequencies, fs=1)
    _, mean = signal.freqz(np.ones(8) / 8, 1, frequencies, fs=8)
    assert np.ptp(20 * np.log10(np.abs(compensator * mean**4))) <= 0.1


def test_a_noisy_curve_is_met_at_every_corner():
    frequencies = np.linspace(0, 0.3, 3000)
    decibels = -10 * frequencies + np.random.default_rng(0).uniform(-0.1, 0.1, 3000)
    band = mask([0, 0.3], [0.42, 0.5], 0.5, 30)
    band[0]["curve"] = np.column_stack([frequencies, decibels])
    assert_meets(designed(band=band, design=QUICK))


@pytest.mark.parametrize("options", [{}, {"free_gain": True}, {"exact_dc": True}, {"taps": 30}, {"max_terms": 3}])
def test_minimum_phase_keeps_every_zero_inside_the_unit_circle(options):
    design = designed(band=LOWPASS, design=QUICK | {"phase": "minimum"} | options)
    assert_meets(design)
    zeros = np.roots(taps_of(design))
    assert np.all((np.abs(zeros) < 1) | np.isclose(zeros, -1))
    assert not design.result.optimal
    assert taps_of(design).sum() == 1 or "exact_dc" not in options


def test_minimum_phase_crosses_a_gap_that_is_far_wider_than_it_needs():
    band = mask([0, 0.05], [0.45, 0.5], 0.1, 30)
    assert_meets(designed(band=band, design=QUICK | {"phase": "minimum", "taps": 40, "coefficient_bits": 14}))


def test_minimum_phase_has_fewer_taps_and_less_delay_than_linear_phase():
    linear, minimum = (point_of(designed(band=LOWPASS, design=QUICK | {"phase": p})) for p in ("linear", "minimum"))
    assert minimum.order < linear.order
    assert minimum.delay < 0.7 * linear.delay
    assert minimum.phase_error_deg > linear.phase_error_deg == 0


def test_the_test_for_minimum_phase_agrees_with_the_roots():
    rng = np.random.default_rng(0)
    verdicts = []
    for _ in range(200):
        zeros = rng.uniform(0.8, 1.04, 6) * np.exp(1j * rng.uniform(0, np.pi, 6))
        verdicts.append(has_minimum_phase(np.rint(2**40 * np.poly([*zeros, *zeros.conj()]).real).astype(int)))
        assert verdicts[-1] == (np.abs(zeros).max() < 1)
    assert 20 < sum(verdicts) < 180
    assert has_minimum_phase(np.convolve([1, 1, -1, -1], [3, 1]))
    assert not has_minimum_phase(np.convolve([1, 1, -1, -1], [1, 3]))
    assert not has_minimum_phase(np.array([1, 0, 1]))
    assert not has_minimum_phase(np.array([0, 4, 1]))


@pytest.mark.parametrize("free_gain", [False, True])
def test_the_search_for_a_fractional_delay_beats_rounding(free_gain):
    options = QUICK | {"taps": 14, "coefficient_bits": 8, "free_gain": free_gain}
    searched = designed(band=DELAYED, design=options)
    assert searched.result.error == pytest.approx(scipy_error(searched), rel=1e-4)
    assert searched.result.error < 0.95 * designed(band=DELAYED, design=options | {"method": "round"}).result.error


def test_a_hilbert_transformer_turns_a_cosine_into_a_sine():
    taps = taps_of(designed(band=HILBERT, design={"phase": "hilbert"}))
    middle = len(taps) // 2
    assert len(taps) % 2 == 1
    assert not taps[middle::2].any()
    angles = 2 * np.pi * 0.17 * np.arange(100)
    assert np.convolve(np.cos(angles), taps, "valid") == pytest.approx(np.sin(angles[middle:-middle]), abs=0.024)


def test_a_hilbert_transformer_off_the_centre_uses_every_tap():
    design = designed(band=[{"edges": [0.05, 0.3], "ripple_db": 0.5}], design=QUICK | {"phase": "hilbert"})
    assert_meets(design)
    assert len(taps_of(design)) % 2 == 1
    assert taps_of(design)[len(taps_of(design)) // 2 :: 2].any()


@pytest.mark.parametrize("phase", ["minimum", "hilbert"])
def test_a_sweep_keeps_the_phase_that_was_asked_for(phase):
    variants = list(first_variants(fwl.Spec(structure="auto", band=HILBERT, design={"phase": phase})))
    assert {(variant.structure, variant.design.phase) for variant in variants} == {("fir", phase)}


@pytest.mark.parametrize(
    ("band", "options", "gain"),
    [
        (LOWPASS, {"method": "round"}, 1),
        (LOWPASS, {"method": "telescope2"}, 1),
        (LOWPASS, {"taps": 22, "max_terms": 3}, 1),
        (LOWPASS, {"minimize": "adders", "taps": 19}, 1),
        ([LOWPASS[0] | {"gain": 0.75}, LOWPASS[1]], {}, 0.75),
        (mask([0, 0.15], [0.35, 0.5], 0.3, 45), {"half_band": True}, 1),
        (HIGHPASS, {}, 0),
        (HIGHPASS, {"phase": "minimum"}, 0),
        (WEIGHTED, {"taps": 20, "coefficient_bits": 30}, 1),
    ],
)
def test_the_taps_sum_to_exactly_the_dc_gain(band, options, gain):
    design = designed(band=band, design=QUICK | {"exact_dc": True} | options)
    assert taps_of(design).sum() == gain
    assert design.result.meets_spec is not False
    assert design.result.error == pytest.approx(scipy_error(design), rel=1e-3)


@pytest.mark.parametrize(
    ("band", "options", "says"),
    [
        (LOWPASS, {"phase": "minimum", "symmetry": "even"}, "without symmetry"),
        (LOWPASS, {"phase": "minimum", "half_band": True}, "half_band needs symmetric"),
        (LOWPASS, {"phase": "minimum", "method": "exact"}, 'no proof.*use "auto"'),
        (LOWPASS, {"phase": "minimum", "taps": 600}, "limit is 512"),
        (mask([0, 0.1], [0.2, 0.5], 1, 140), {"phase": "minimum"}, "limited to 120 dB"),
        (DELAYED, {"phase": "minimum", "taps": 8}, "delay sets the phase"),
        (DELAYED, {"taps": 3}, "past the last of 3 taps"),
        ([*DELAYED, {"edges": [0.4, 0.5], "weight": 1}], {"taps": 8}, "band 2.*delay in every passband"),
        (HILBERT, {"phase": "hilbert", "taps": 20}, "use 21 taps"),
        (HILBERT, {"phase": "hilbert", "symmetry": "even"}, "remove symmetry"),
        ([{"edges": [0.1, 0.5], "ripple_db": 1}], {"phase": "hilbert"}, "no gain at the Nyquist.*move that edge"),
        (LOWPASS, {"exact_dc": True, "symmetry": "odd"}, "no gain at 0"),
        (LOWPASS, {"exact_dc": True, "free_gain": True}, "keep one"),
        (HILBERT, {"exact_dc": True}, "starts at 0.1"),
        ([LOWPASS[0] | {"gain": 0.9}, LOWPASS[1]], {"exact_dc": True}, "such as 0.8984375"),
        ([LOWPASS[0] | {"gain": [1, 1.1]}, LOWPASS[1]], {"half_band": True}, "cannot be shaped"),
    ],
)
def test_keys_that_contradict_each_other_are_refused_with_a_cure(band, options, says):
    with pytest.raises(fwl.InputError, match=says):
        designed(band=band, design=options)


def test_a_slope_from_zero_with_the_default_symmetry_is_warned_of():
    def notes(**options):
        band = [{"edges": [0, 0.3], "gain": [0, 0.6], "deviation": 0.03}]
        return " ".join(designed(band=band, design=options).result.notes)

    assert "does not differentiate" in notes()
    assert notes(symmetry="even") == notes(symmetry="odd") == ""


@pytest.mark.parametrize("method", ["auto", "round"])
@pytest.mark.parametrize("options", [{"symmetry": "odd"}, {"phase": "hilbert"}], ids=["odd", "hilbert"])
def test_the_mirror_image_of_a_clipped_tap_fits_its_word(options, method):
    word = {"taps": 7, "coefficient_bits": 5, "fraction_bits": 5, "method": method}
    design = designed(band=[{"edges": [0.1, 0.4], "weight": 1, "gain": 2}], design=word | options)
    assert (min(design.coefficients.taps.values), max(design.coefficients.taps.values)) == (-15, 15)


@pytest.mark.parametrize("gain", [0.7, 0.83, 1.1])
def test_a_half_band_proof_speaks_of_the_rounded_middle_tap(gain):
    band = [{"edges": [0, 0.15], "weight": 1, "gain": gain}, {"edges": [0.35, 0.5], "weight": 1, "gain": 0}]
    word = {"half_band": True, "taps": 7, "coefficient_bits": 6, "fraction_bits": 4, "method": "exact"}
    result = designed(band=band, design=word).result
    w = 2 * np.pi * np.concatenate([np.linspace(0, 0.15, 600), np.linspace(0.35, 0.5, 600)])
    inner, outer = np.mgrid[-12:13, -12:13].reshape(2, -1, 1)
    amplitudes = (round(8 * gain) + 2 * inner * np.cos(w) + 2 * outer * np.cos(3 * w)) / 16
    least = np.abs(np.abs(amplitudes) - gain * (w < 1.5)).max(axis=1).min()
    assert result.optimal
    assert result.lower_bound <= least == pytest.approx(result.error, rel=1e-3)
