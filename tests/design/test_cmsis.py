"""The exports, run in Arm's own build of CMSIS-DSP."""

import re

import cmsisdsp
import numpy as np
import pytest
from scipy import signal

import fwl
from support import designed, ideal_output, mask, scipy_response, with_taps

BOOST = [[1.0234375, -1.8125, 0.859375, 1, -1.8125, 0.8828125], [1.25, -0.5, 0.25, 1, -0.5, 0.5]]
SPECS = {
    "low-pass": {
        "structure": "iir",
        "band": mask([0, 0.08], [0.125, 0.5], 0.5, 50),
        "design": {"coefficient_bits": 16, "fraction_bits": 14, "effort": "quick"},
    },
    "few bits": {"structure": "iir", "band": mask([0.3, 0.5], [0, 0.2], 0.5, 45), "design": {"effort": "quick"}},
    "band-pass": {
        "coefficients": {"sos": signal.cheby1(4, 1, [0.2, 0.3], "bandpass", output="sos")},
        "design": {"coefficient_bits": 14, "effort": "quick"},
    },
    "boost": {"coefficients": {"sos": BOOST}},
}


@pytest.fixture(scope="module", params=SPECS)
def cascade(request):
    return designed(name="dut", **SPECS[request.param])


def exported(design, bits, folder):
    """The array, the macros and the text."""
    text = fwl.export(design, f"cmsis-q{bits - 1}", folder / "f.h").read_text()
    values = np.array(re.findall(r"-?\d+", text.split("= {")[1].split("}")[0]), dtype=f"int{bits}")
    return values, {key: int(value) for key, value in re.findall(r"#define DUT_(\w+) (\d+)", text)}, text


def sections_of(values, macros, bits):
    stages = values.reshape(macros["NUM_STAGES"], -1) * 2.0 ** (macros["POST_SHIFT"] - bits + 1)
    return [[stage[0], *stage[-4:-2], 1, *-stage[-2:]] for stage in stages]


def decibels_above_error(outputs, ideal):
    return 10 * np.log10(np.sum(ideal**2) / np.sum((outputs - ideal) ** 2))


@pytest.mark.parametrize("bits", [16, 32])
def test_no_stage_overflows_or_wastes_its_word(cascade, bits, tmp_path):
    values, macros, text = exported(cascade, bits, tmp_path)
    sections, f = sections_of(values, macros, bits), np.linspace(0, 0.5, 4000)
    responses = [signal.sosfreqz(sections[: count + 1], f, fs=1)[1] for count in range(len(sections))]
    ideal = scipy_response(cascade, f)
    peaks = np.abs(responses).max(axis=1)
    assert peaks.max() <= max(np.abs(ideal).max(), 1) * 1.01
    assert peaks.min() > 0.3
    stated = re.search(r"moves by (\S+) of its peak", text)
    moved = np.abs(responses[-1] - ideal).max() / np.abs(ideal).max()
    assert moved == pytest.approx(float(stated[1]) if stated else 0, rel=0.06, abs=1e-12)
    assert bits == 16 or not stated


@pytest.mark.parametrize(("bits", "least_decibels"), [(16, 48), (32, 130)])
def test_the_library_follows_the_design_on_a_loud_sweep(cascade, bits, least_decibels, tmp_path):
    values, macros, _ = exported(cascade, bits, tmp_path)
    level = 0.9 / max(np.abs(scipy_response(cascade, np.linspace(0, 0.5, 999))).max(), 1)
    samples = (level * 2 ** (bits - 1) * signal.chirp(np.arange(20_000), 0, 20_000, 0.5, phi=90)).astype(values.dtype)
    q, count = f"q{bits - 1}", macros["NUM_STAGES"]
    instance = getattr(cmsisdsp, f"arm_biquad_casd_df1_inst_{q}")()
    state = np.zeros(4 * count, dtype=values.dtype)
    getattr(cmsisdsp, f"arm_biquad_cascade_df1_init_{q}")(instance, count, values, state, macros["POST_SHIFT"])
    outputs = getattr(cmsisdsp, f"arm_biquad_cascade_df1_{q}")(instance, samples)
    assert decibels_above_error(outputs, ideal_output(cascade, samples)) > least_decibels


@pytest.mark.parametrize("bits", [16, 32])
def test_an_export_reads_back_as_its_own_stages(cascade, bits, tmp_path):
    values, macros, _ = exported(cascade, bits, tmp_path)
    f = np.linspace(0, 0.5, 200)
    expected = signal.sosfreqz(sections_of(values, macros, bits), f, fs=1)[1]
    assert scipy_response(fwl.design(tmp_path / "f.h"), f) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("bits", "vector"), [(16, 8), (32, 4)])
@pytest.mark.parametrize("taps", [[100], [3, -45, 171, 40, 7], list(range(1, 10))])
def test_fir_taps_are_padded_for_helium_and_add_no_delay(taps, bits, vector, tmp_path):
    design = with_taps(taps, 9)
    values, macros, _ = exported(design, bits, tmp_path)
    assert len(values) == macros["NUM_TAPS"] == -(-len(taps) // vector) * vector
    samples = np.random.default_rng(0).integers(-(2**15), 2**15, 64).astype(values.dtype)
    instance = getattr(cmsisdsp, f"arm_fir_instance_q{bits - 1}")()
    state = np.zeros(len(values) + len(samples) - 1, dtype=values.dtype)
    getattr(cmsisdsp, f"arm_fir_init_q{bits - 1}")(instance, len(values), values, state)
    outputs = getattr(cmsisdsp, f"arm_fir_q{bits - 1}")(instance, samples)
    assert outputs.tolist() == np.floor(ideal_output(design, samples)).tolist()


def test_a_word_too_short_for_the_levels_is_refused(tmp_path):
    sos = np.array([[1, 2, 1, 1, -32700 / 16384, 16317 / 16384], [1, 1.25, 1, 1, -32740 / 16384, 16357 / 16384]])
    sos[0, :3] *= 2.0**-32
    with pytest.raises(fwl.InputError, match="cmsis-q31"):
        fwl.export(designed(coefficients={"sos": sos}), "cmsis-q15", tmp_path / "f.h")
