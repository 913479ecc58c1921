"""Each prototype against scipy or its defining formula, as a real-valued filter and in integers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, signal

import fwl
from fwl._report.page import report
from fwl_design.prototypes.cascade import real_filter
from fwl_design.response.pairing import paired
from support import assert_within_bounds, bits, designed, scipy_response

RATE = 48000
FREQUENCIES = np.union1d(np.geomspace(1, RATE / 2, 20_000), np.linspace(0, RATE / 2, 20_000))
BUTTERWORTH = {"kind": "butterworth", "order": 4, "cutoff": 1000}
ELLIPTIC = {"kind": "elliptic", "order": 5, "cutoff": 4000, "ripple_db": 0.1, "attenuation_db": 90}
EQUALISER = [
    {"kind": "peaking", "frequency": frequency, "gain_db": gain_db, "q": 1.5}
    for frequency, gain_db in ((40, 5), (900, -4), (11000, 3))
]


def made(*prototypes, rate=RATE):
    return real_filter(fwl.Spec(sample_rate=rate, prototype=prototypes))


def response(given, frequencies=FREQUENCIES, rate=RATE):
    if given.taps:
        return signal.freqz(given.taps, 1, frequencies, fs=rate)[1]
    return signal.sosfreqz(given.sos, frequencies, fs=rate)[1]


def quantized(*prototypes, structure=None, **options):
    return designed(sample_rate=RATE, prototype=prototypes, structure=structure, design=options)


def assert_within(design, aim, tolerance_db=0.05):
    """The definition of tolerance_db, on a dense grid."""
    aim = np.abs(aim)
    level = np.maximum(aim, aim.max() / 100)
    move = np.abs(scipy_response(design, FREQUENCIES)) - aim
    assert (move <= level * (10 ** (tolerance_db / 20) - 1)).all()
    assert (move >= level * (10 ** (-tolerance_db / 20) - 1)).all()


def scipy_sos(function, *arguments, **options):
    return signal.sosfreqz(function(*arguments, **options, fs=RATE, output="sos"), FREQUENCIES, fs=RATE)[1]


CLASSICS = {
    "butterworth": (BUTTERWORTH, lambda: scipy_sos(signal.butter, 4, 1000)),
    "chebyshev1": (
        {"kind": "chebyshev1", "order": 6, "cutoff": [3000, "5 kHz"], "type": "bandpass", "ripple_db": 1},
        lambda: scipy_sos(signal.cheby1, 3, 1, [3000, 5000], "bandpass"),
    ),
    "chebyshev2": (
        {"kind": "chebyshev2", "order": 6, "cutoff": [3000, 15000], "type": "bandstop", "attenuation_db": 50},
        lambda: scipy_sos(signal.cheby2, 3, 50, [3000, 15000], "bandstop"),
    ),
    "elliptic": (ELLIPTIC | {"type": "high-pass"}, lambda: scipy_sos(signal.ellip, 5, 0.1, 90, 4000, "highpass")),
    "bessel": ({"kind": "bessel", "order": 3, "cutoff": 2000}, lambda: scipy_sos(signal.bessel, 3, 2000, norm="mag")),
    "linkwitz-riley": (
        {"kind": "linkwitz-riley", "order": 6, "cutoff": 500, "gain": -0.5},
        lambda: -0.5 * scipy_sos(signal.butter, 3, 500) ** 2,
    ),
    "notch": (
        {"kind": "notch", "frequency": 3000, "q": 10},
        lambda: signal.freqz(*signal.iirnotch(3000, 10, RATE), FREQUENCIES, fs=RATE)[1],
    ),
}


@pytest.mark.parametrize("kind", CLASSICS)
def test_a_classic_filter_is_scipys_and_is_quantized_within_the_tolerance(kind):
    prototype, reference = CLASSICS[kind]
    assert np.allclose(response(made(prototype)), reference(), atol=1e-9)
    design = quantized(prototype)
    assert_within(design, reference())
    assert bits(design) <= design.baseline.bits


@pytest.mark.parametrize("kind", ["chebyshev1", "chebyshev2", "elliptic"])
def test_an_odd_classic_filter_can_be_a_lattice(kind):
    prototype, reference = CLASSICS[kind]
    design = quantized(prototype, structure="lwd")
    assert design.structure == "lwd"
    assert_within(design, reference())
    assert np.abs(scipy_response(design, FREQUENCIES) - reference()).max() < 0.05  # So it has the sign too.
    assert_within_bounds(design)


def test_given_sections_and_real_branches_are_quantized_as_a_lattice_to_a_tolerance():
    sos = signal.butter(3, 5000, fs=RATE, output="sos")
    keys = {"sample_rate": RATE, "design": {"tolerance_db": 0.2}}
    assert_within(designed(structure="lwd", coefficients={"sos": sos}, **keys), scipy_sos(signal.butter, 3, 5000), 0.2)
    first_order = designed(coefficients={"branches": [[[0.3]], []]}, **keys)
    assert_within(first_order, signal.freqz([0.35, 0.35], [1, -0.3], FREQUENCIES, fs=RATE)[1], 0.2)


@pytest.mark.parametrize("structure", ["iir", "lwd"])
def test_a_deep_stopband_keeps_its_attenuation(structure):
    stopband = FREQUENCIES[np.argmax(np.abs(response(made(ELLIPTIC))) < 10 ** (-90 / 20)) :]
    assert 20 * np.log10(np.abs(scipy_response(quantized(ELLIPTIC, structure=structure), stopband)).max()) < -89.5


def cookbook(kind, frequency, q, gain_db):
    """The Audio EQ Cookbook's digital formulas."""
    g, w = 10 ** (gain_db / 40), 2 * np.pi * frequency / RATE
    c, alpha = np.cos(w), np.sin(w) / (2 * q)
    poles = [1 + alpha, -2 * c, 1 - alpha]
    if kind == "peaking":
        return [1 + alpha * g, -2 * c, 1 - alpha * g], [1 + alpha / g, -2 * c, 1 - alpha / g]
    if kind.endswith("shelf"):
        side, k = (1 if kind == "low-shelf" else -1), 2 * np.sqrt(g) * alpha
        c *= side
        b = [g + 1 - (g - 1) * c + k, 2 * side * (g - 1 - (g + 1) * c), g + 1 - (g - 1) * c - k]
        return g * np.array(b), [g + 1 + (g - 1) * c + k, -2 * side * (g - 1 + (g + 1) * c), g + 1 + (g - 1) * c - k]
    numerators = {
        "all-pass": poles[::-1],
        "low-pass": (1 - c) / 2 * np.array([1, 2, 1]),
        "high-pass": (1 + c) / 2 * np.array([1, -2, 1]),
        "band-pass": [alpha, 0, -alpha],
        "notch": [1, -2 * c, 1],
    }
    return numerators[kind], poles


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.sampled_from(["peaking", "low-shelf", "high-shelf", "all-pass", "low-pass", "high-pass", "band-pass"]),
    st.floats(20, 23000),
    st.floats(0.2, 20),
    st.floats(-24, 24),
)
def test_an_equaliser_section_is_the_cookbooks(kind, frequency, q, gain_db):
    level = {"gain_db": gain_db} if kind == "peaking" or kind.endswith("shelf") else {}
    b, a = cookbook(kind, frequency, q, gain_db)
    (row,) = made({"kind": kind, "frequency": frequency, "q": q, **level}).sos
    assert np.allclose(row, np.concatenate([b, a]) / a[0], rtol=1e-8, atol=1e-12)


def test_the_tolerance_sets_an_equalisers_word_and_its_easy_sections_get_less():
    aim = response(made(*EQUALISER))
    fine, coarse = (quantized(*EQUALISER, tolerance_db=tolerance) for tolerance in (0.005, 0.5))
    assert_within(fine, aim, 0.005)
    assert_within(coarse, aim, 0.5)
    assert bits(coarse) + 3 <= bits(fine) <= 27
    assert min(section.a.bits for section in fine.coefficients.sections) + 5 <= bits(fine)


def test_an_all_pass_keeps_its_phase():
    prototype = {"kind": "all-pass", "frequency": 300, "q": 2}
    ratio = scipy_response(quantized(prototype), FREQUENCIES) / response(made(prototype))
    assert np.allclose(np.abs(ratio), 1, atol=1e-9)
    assert np.degrees(np.abs(np.angle(ratio))).max() < 0.33


def a_weighting(f):
    """IEC 61672-1's formula, with its rounded offset of 2.000 dB."""
    poles = (f**2 + 20.6**2) * np.sqrt((f**2 + 107.7**2) * (f**2 + 737.9**2)) * (f**2 + 12194**2)
    return 12194**2 * f**4 / poles * 10 ** (2 / 20)


@pytest.mark.parametrize("rate", [8000, 44100, 48000, 192000])
@pytest.mark.parametrize(
    ("prototype", "curve"),
    [
        ({"kind": "a-weighting"}, a_weighting),
        ({"kind": "de-emphasis", "time_constant": 75e-6}, lambda f: 1 / np.hypot(1, 2 * np.pi * f * 75e-6)),
        ({"kind": "dc-blocker", "cutoff": 700}, lambda f: f / np.hypot(f, 700)),
    ],
    ids=["a-weighting", "de-emphasis", "dc-blocker"],
)
def test_an_analogue_curve_is_followed_through_the_audio_band(prototype, curve, rate):
    f = np.geomspace(10, min(20_000, 0.46 * rate), 2000)
    assert np.abs(20 * np.log10(np.abs(response(made(prototype, rate=rate), f, rate)) / curve(f))).max() < 0.045


def raised_cosine_spectrum(f, roll_off):
    into_flank = np.clip((abs(f) - (1 - roll_off) / 2) / max(roll_off, 1e-12), 0, 1)
    return np.cos(np.pi / 2 * into_flank) ** 2


@pytest.mark.parametrize("taps", [33, 24])
@pytest.mark.parametrize("roll_off", [0, 0.25, 0.5, 1])  # Each puts a tap where the usual formula has 0 / 0.
@pytest.mark.parametrize(("kind", "power"), [("raised-cosine", 1), ("root-raised-cosine", 0.5)])
def test_a_raised_cosine_is_the_inverse_transform_of_its_spectrum(kind, power, roll_off, taps):
    def pulse(t):
        def wave(f):
            return raised_cosine_spectrum(f, roll_off) ** power * np.cos(2 * np.pi * f * t)

        return integrate.quad(wave, 0, (1 + roll_off) / 2, points=[(1 - roll_off) / 2])[0]

    shape = np.array([pulse((n - (taps - 1) / 2) / 4) for n in range(taps)])
    prototype = {"kind": kind, "roll_off": roll_off, "symbol_rate": RATE / 4, "taps": taps, "gain": 4}
    assert np.allclose(made(prototype).taps, 4 * shape / shape.sum(), atol=1e-7)


def test_a_raised_cosine_keeps_its_zero_crossings_and_its_tolerance():
    prototype = {"kind": "raised-cosine", "roll_off": 0.35, "symbol_rate": RATE / 4, "taps": 41}
    design = quantized(prototype)
    assert np.flatnonzero(design.coefficients.taps.values[::4]).tolist() == [5]
    assert_within(design, response(made(prototype)))


def test_a_gaussian_is_3_db_down_at_its_bandwidth():
    pulse = made({"kind": "gaussian", "bt": 0.3, "symbol_rate": 6000, "taps": 49})
    assert np.abs(response(pulse, [0, 1800, 3600])) == pytest.approx([1, 2**-0.5, 2**-2], abs=1e-6)


@pytest.mark.parametrize("taps", [1, 10, 16, 300])
def test_a_moving_average_keeps_equal_taps(taps):
    design = quantized({"kind": "moving-average", "taps": taps})
    assert len(set(design.coefficients.taps.values)) == 1
    assert_within(design, signal.freqz(np.ones(taps) / taps, 1, FREQUENCIES, fs=RATE)[1])


def test_a_pi_controller_answers_a_step_with_its_two_gains():
    design = quantized({"kind": "pi", "kp": 0.5, "ki": 48})
    assert design.run([1000] * 4000) == pytest.approx(500 + np.arange(1, 4001), rel=0.006, abs=1)


def test_prototypes_are_cascaded_whatever_their_kinds():
    average = {"kind": "moving-average", "taps": 6}
    gaussian = {"kind": "gaussian", "bt": 0.5, "symbol_rate": 12000, "taps": 9}
    for parts in ([average, gaussian], [average, BUTTERWORTH | {"gain": 2}, EQUALISER[1]]):
        aim = np.prod([response(made(part)) for part in parts], axis=0)
        assert np.allclose(response(made(*parts)), aim, atol=1e-9)
        assert_within(quantized(*parts), aim)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.integers(0, 2**32))
def test_any_roots_are_paired_into_sections_of_their_order(seed):
    rng = np.random.default_rng(seed)
    order = rng.integers(1, 8)

    def roots():
        upper = rng.uniform(0.1, 1, pairs := rng.integers(order // 2 + 1)) * np.exp(1j * rng.uniform(0.1, 3, pairs))
        return np.concatenate([upper, upper.conj(), rng.uniform(0.1, 1, order - 2 * pairs) * rng.choice([-1, 1])])

    zeros, poles = roots(), roots()
    sos = paired(zeros, poles)
    assert np.allclose(signal.sosfreqz(sos, 50)[1], signal.freqz(np.poly(zeros), np.poly(poles), 50)[1])
    assert sum(1 + bool(row[2] or row[5]) for row in sos) == order


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.sampled_from([0.01, 0.3]))
def test_given_real_values_stay_within_a_tolerance(seed, tolerance_db):
    rng = np.random.default_rng(seed)
    b = rng.normal(size=rng.integers(2, 6))
    a = signal.butter(2, rng.uniform(0.05, 0.8))[1] if seed % 2 else [1.0]
    design = designed(sample_rate=RATE, coefficients={"b": b, "a": a}, design={"tolerance_db": tolerance_db})
    assert_within(design, signal.freqz(b, a, FREQUENCIES, fs=RATE)[1], tolerance_db)


@pytest.mark.parametrize(
    ("prototype", "structure"),
    [(BUTTERWORTH, None), (ELLIPTIC, "lwd"), ({"kind": "gaussian", "bt": 0.3, "symbol_rate": 6000, "taps": 17}, None)],
)
def test_a_short_word_misses_a_given_tolerance_and_warns_of_the_default(prototype, structure):
    with pytest.raises(
        fwl.SpecNotMetError, match=r"misses tolerance_db = 0.05: at \S+ it is .* \d+ bits would meet it"
    ):
        quantized(prototype, structure=structure, coefficient_bits=7, tolerance_db=0.05)
    design = quantized(prototype, structure=structure, coefficient_bits=7)
    assert bits(design) <= 7
    assert design.result.notes[0].startswith("Warning: with 7 bits")


@pytest.mark.parametrize("method", ["auto", "round"])
def test_a_word_too_short_for_one_section_does_not_spoil_the_other_frequencies(method):
    prototypes = [{"kind": "notch", "frequency": 50, "q": 30}, *EQUALISER[1:]]
    design = quantized(*prototypes, coefficient_bits=18, method=method)
    far = np.geomspace(500, 20_000, 200)
    assert np.abs(20 * np.log10(np.abs(scipy_response(design, far) / response(made(*prototypes), far)))).max() < 0.2


@pytest.mark.parametrize("is_pasted", [False, True])
def test_a_short_word_follows_an_equaliser_more_closely_than_its_rounded_sections_do(is_pasted):
    prototypes = [
        {"kind": "low-shelf", "frequency": 105, "gain_db": 6.4, "q": 0.7},
        {"kind": "peaking", "frequency": 118, "gain_db": -3.1, "q": 0.5},
        {"kind": "peaking", "frequency": 37, "gain_db": 0.7, "q": 3.96},
        {"kind": "peaking", "frequency": 8800, "gain_db": 5.1, "q": 1.42},
    ]
    sos = np.array(made(*prototypes).sos)
    keys = {"coefficients": {"sos": sos}} if is_pasted else {"prototype": prototypes}
    design = designed(sample_rate=RATE, design={"coefficient_bits": 16}, **keys)

    def moved_db(moved):
        return np.abs(20 * np.log10(np.abs(moved / response(made(*prototypes))))).max()

    rounded = signal.sosfreqz(np.rint(sos * 2**14) / 2**14, FREQUENCIES, fs=RATE)[1]
    assert moved_db(scipy_response(design, FREQUENCIES)) < min(moved_db(rounded), 1)


def test_a_proportional_gain_that_can_reach_the_clamp_alone_is_warned_of():
    def warnings(**data):
        design = designed(sample_rate=RATE, prototype=[{"kind": "pi", "kp": 4, "ki": 100}], data=data)
        return [note for note in design.result.notes if note.startswith("Warning")]

    assert "output_bits = 18" in warnings()[0]
    assert warnings(output_bits=18) == []


def test_a_stored_design_keeps_its_prototype_and_its_report_draws_it(tmp_path):
    design = quantized(BUTTERWORTH)
    design.save(tmp_path / "design.json")
    loaded = fwl.load(tmp_path / "design.json")
    assert loaded == design
    assert all(label in report(loaded) for label in (">Prototype<", ">Moved by (dB)<"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"prototype": [BUTTERWORTH | {"q": 1}]}, "prototype 1: .*does not take q.*Its keys are order, cutoff"),
        ({"prototype": [BUTTERWORTH, BUTTERWORTH | {"cutoff": 24000}]}, "prototype 2: cutoff 24000 .*Nyquist.*lower"),
        ({"prototype": [{"kind": "notch", "frequency": 3e4, "q": 2}]}, "frequency 30000 .*Nyquist"),
        ({"prototype": [{"kind": "notch", "frequency": 2e4, "q": 0.5}]}, "width.*raise q"),
        ({"prototype": [{"kind": "peaking", "frequency": 100, "q": 1}]}, "needs gain_db"),
        ({"prototype": [BUTTERWORTH | {"kind": "butter"}]}, 'did you mean "butterworth"'),
        ({"prototype": [BUTTERWORTH | {"type": "bandpass"}]}, r"cutoff = \[low, high\]"),
        ({"prototype": [BUTTERWORTH | {"cutoff": [1, 2]}]}, 'set type = "bandpass"'),
        ({"prototype": [BUTTERWORTH | {"kind": "linkwitz-riley", "order": 3}]}, "multiple of 2; use 4"),
        ({"prototype": [BUTTERWORTH | {"cutoff": 0.001}]}, "largest radius.*lower rate"),
        ({"prototype": [BUTTERWORTH | {"samples_per_symbol": 4}]}, r"symbol_rate in \[\[prototype.*\[hardware\]"),
        ({"prototype": [BUTTERWORTH | {"order": 32}] * 3}, "order 96, over the limit of 64"),
        ({"prototype": [{"kind": "de-emphasis", "time_constant": 75}]}, "in seconds"),
        ({"prototype": [{"kind": "raised-cosine", "roll_off": 1, "symbol_rate": 4e4, "taps": 9}]}, "lower symbol_rate"),
        ({"prototype": [{"kind": "gaussian", "bt": 1, "symbol_rate": 1, "taps": 9}]}, "less than one symbol"),
        ({"prototype": [BUTTERWORTH, {"kind": "moving-average", "taps": 64}]}, "prototype 2: .*limit of 33"),
        ({"prototype": BUTTERWORTH}, "double brackets"),
        ({"prototype": [BUTTERWORTH], "coefficients": {"taps": [1]}}, r"in place of \[coefficients\]"),
        ({"prototype": [BUTTERWORTH], "structure": "fir"}, "recursive"),
        ({"prototype": [BUTTERWORTH], "structure": "lwd"}, "odd order"),
        ({"prototype": [BUTTERWORTH], "design": {"order": 4}}, r"give order in \[\[prototype"),
        ({"hardware": {"samples_per_symbol": 4}}, r"symbol_rate in \[\[prototype"),
        ({"design": {"cutoff": 4}}, r"belongs in \[\[prototype"),
        ({"structure": "bessel"}, r"in \[\[prototype"),
        ({"coefficients": {"taps": [1, 2]}, "design": {"tolerance_db": 1}}, "kept exactly"),
        ({"band": [{"edges": [0, 1], "ripple_db": 1}], "design": {"tolerance_db": 1}}, "beside bands"),
    ],
)
def test_a_faulty_prototype_gets_its_cure(keys, message):
    with pytest.raises(fwl.InputError, match=message):
        designed(sample_rate=RATE, **keys)
