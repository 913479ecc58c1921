"""The keys that go with a change of rate: a clock, `aliases_only`, and what a chain refuses."""

import numpy as np
import pytest
from scipy.io import wavfile

import fwl
from fwl import _summary
from support import designed, mask, scipy_response

CIC = {"coefficients": {"cic": {"order": 3, "length": 8}}, "decimate": 8}
TAPS = {"taps": [1, 2, 1]}


@pytest.mark.parametrize(
    ("hardware", "clocks"),
    [
        ({"clock": "122.88 MHz"}, 2560),
        ({"clock": 1e6}, 20),
        ({"clock": "12.288 MHz", "channels": 2}, 128),
        ({"clock": "12.288 MHz", "interpolate": 4}, 1024),
        ({"clock": "48 kHz", "decimate": 4}, 1),
    ],
)
def test_a_clock_gives_the_clocks_for_a_sample(hardware, clocks, tmp_path):
    design = designed(sample_rate=48000, coefficients=TAPS, hardware=hardware)
    assert design.hardware.clocks_per_sample == clocks
    assert f"clocks_per_sample = {clocks:,}" in _summary.design_rows(design)["Clock"]
    design.save(tmp_path / "design.json")
    assert fwl.load(tmp_path / "design.json") == design


def test_aliases_only_shortens_a_single_filter_and_holds_where_it_must():
    band = mask([0, 0.02], [0.105, 0.5], 0.5, 60)
    whole = designed(band=band, hardware={"decimate": 8}, design={"effort": "quick"})
    band[1]["aliases_only"] = True
    design = designed(band=band, hardware={"decimate": 8}, design={"effort": "quick"})
    assert len(design.coefficients.taps.values) < len(whole.coefficients.taps.values)
    aliases = np.minimum(np.arange(1, 5)[:, None] / 8 + np.linspace(-0.02, 0.02, 2001), 0.5).ravel()
    assert np.abs(scipy_response(design, aliases)).max() <= 1e-3 * design.result.error * 1.001
    assert np.abs(scipy_response(design, np.linspace(0.105, 0.5, 2001))).max() > 2e-3


def chain(stop=0.09, edge=0.01, top=0.5, decimate=10, **keys):
    band = mask([0, edge], [stop, top], 0.1, 60)
    return {"structure": "chain", "band": band, "hardware": {"decimate": decimate}} | keys


def clocked(**hardware):
    return {"sample_rate": "10 MHz", "coefficients": TAPS, "hardware": hardware}


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        (chain(stop=0.095), r"lets its own passband alias.*0.09 to 0.095.*stopband from 0.09 to 0.5"),
        (chain(top=0.3), "lets its own passband alias"),
        (chain(edge=0.06), r"passband reaches 0.06, so it aliases.*folds at 0.05.*the input's rate"),
        (
            chain(band=[{"edges": [0.21, 0.24], "ripple_db": 1}]),
            r'folds at 0.05; for band-pass sampling use structure = "fir"',
        ),
        (chain(edge=0.2, stop=0.3, hardware={"interpolate": 160, "decimate": 147}), "it would be 160"),
        ({"coefficients": {"cic": {"order": 3, "length": 8, "differential_delay": 2}}}, "length is the factor times"),
        ({"stage": [{"cic": {"order": 3, "length": 8}}]}, "write coefficients.cic"),
        (chain(decimate=1), "set hardware.decimate"),
        (chain(decimate=65537), "over the limit of 65536"),
        (chain(structure="fir", decimate=2000), r'1,024; use structure = "chain"'),
        (chain(design={"stages": ["cic", "iir"]}), "design.stages: got 'iir'"),
        (chain(design={"taps": 31}), "design.taps does not apply to a chain"),
        (chain(structure="fir", design={"stages": ["fir"]}), "design.stages does not apply"),
        (chain(structure="cic"), "stage of a chain"),
        (chain(band=[{"edges": [0, 0.01], "weight": 1}]), "limits, not weights"),
        ({"band": [{"edges": [0, 0.1], "ripple_db": 1, "aliases_only": True}]}, "belongs to a stopband"),
        (
            {
                "band": [
                    *mask([0, 0.1], [0.2, 0.3], 1, 40),
                    {"edges": [0.3, 0.5], "attenuation_db": 50, "aliases_only": True},
                ]
            },
            "band 3: aliases_only needs",
        ),
        (clocked(clock="8 MHz"), "8 MHz cannot carry an input of 10 MHz.*raise the clock to 10 MHz"),
        (clocked(clock="15 MHz", channels=2), "each of 2 channels.*20 MHz"),
        (clocked(clock="8 MHz", interpolate=4), "an output of 10 MHz"),
        (clocked(clock="8 MHz", interpolate=4, decimate=3), 'use structure = "chain"'),
        (clocked(clock="100 MHz", clocks_per_sample=4), "gives clocks_per_sample = 10, not 4"),
        (clocked(clock="fast"), "hardware.clock: got 'fast'"),
        ({"coefficients": TAPS, "hardware": {"clock": "1 MHz"}}, "set sample_rate"),
        ({"stage": [CIC], "hardware": {"decimate": 4}}, "is 4, but the stages decimate by 8"),
        ({"stage": [CIC, {"coefficients": TAPS, "interpolate": 2}]}, "stage 1 decimates by 8 and stage 2"),
        ({"stage": [CIC, {"decimate": 2}]}, "stage 2: give either coefficients"),
        ({"stage": [CIC, {"coefficients": TAPS, "decimat": 2}]}, "stage 2: decimat: .*did you mean decimate"),
        ({"stage": [CIC, {"prototype": {"kind": "butterworth", "order": 2, "cutoff": 0.1}}]}, "stage 2: .*Nyquist"),
        ({"stage": CIC}, r"\[\[stage\]\], in double brackets"),
        ({"stage": [CIC], "coefficients": TAPS}, "stand in place of"),
        ({"stage": [CIC], "design": {"coefficient_bits": 12}}, "its own design keys"),
        ({"stage": [CIC] * 6}, "262,144, over the limit"),
        ({"coefficients": {"cic": {"order": 13, "length": 8}}}, "order: 13 is over the limit of 12"),
    ],
)
def test_a_bad_spec_is_named_with_its_cure(keys, says):
    with pytest.raises(fwl.InputError, match=says):
        fwl.Spec(**keys)


@pytest.mark.parametrize(
    ("keys", "error", "says"),
    [
        ({"stage": [{"coefficients": TAPS, "interpolate": 4}, CIC]}, fwl.InputError, "stage 1.*clocks_per_sample"),
        ({"stage": [CIC, {"prototype": {"kind": "pi", "kp": 1, "ki": 0.01}}]}, fwl.InputError, "stage 2: .*integrator"),
        (chain(0.00056, 0.00044, decimate=1000, structure="fir"), fwl.SpecNotMetError, 'taps.*structure = "chain"'),
        (chain(0.00054, 0.00045, decimate=1009), fwl.SpecNotMetError, "No chain.*prime factor 1,009"),
    ],
)
def test_what_cannot_be_built_is_refused_with_a_cure(keys, error, says):
    with pytest.raises(error, match=says):
        designed(**keys)


def test_a_wav_file_at_another_rate_is_warned_of(tmp_path):
    design = designed(sample_rate=48000, coefficients=TAPS, hardware={"decimate": 2})
    wavfile.write(tmp_path / "x.wav", 44100, np.arange(100, dtype=np.int16))
    with pytest.warns(UserWarning, match=r"44\.1 kHz, but the design changes the rate from 48 kHz"):
        fwl.run(design, tmp_path / "x.wav", tmp_path / "y.wav")
