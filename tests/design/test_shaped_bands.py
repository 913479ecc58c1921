"""Bands whose gain is a slope, a curve or a CIC filter's inverse: their keys, their files and how they are judged."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal

import fwl
from fwl_design.formats.curve import read_curve
from fwl_design.response.measure import measure
from fwl_design.response.transfer import Transfer
from fwl_design.spec.curve_file import with_curves_read
from fwl_design.spec.target import Target
from support import scipy_error

SHAPES = [
    {"gain": [0.5, 1.2]},
    {"curve": [[0, 0], [0.0712, -2], [0.13, 1], [0.3, -1]]},
    {"compensate_cic": {"order": 4, "factor": 8}},
    {"gain": [1, 0.7], "curve": [[0, 1], [0.11, -1], [0.2, 0]], "compensate_cic": {"order": 2, "factor": 3}},
]


def _as_design(spec, taps, gain):
    coefficients = SimpleNamespace(taps=SimpleNamespace(values=taps, fraction_bits=0))
    return SimpleNamespace(spec=spec, structure="fir", coefficients=coefficients, gain=gain)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("limit", [{"ripple_db": 1}, {"deviation": 0.1}])
def test_a_shaped_band_is_measured_as_defined_and_at_its_best_gain(shape, limit):
    bands = [{"edges": [0, 0.2]} | shape | limit, {"edges": [0.35, 0.5], "attenuation_db": 20}]
    spec = fwl.Spec(band=bands, design={"free_gain": True})
    taps = 3 * signal.firwin(21, 0.55) + np.random.default_rng(1).normal(0, 0.02, 21)
    measured = measure(Target.of(spec), Transfer.fir(taps))
    assert measured.error == pytest.approx(scipy_error(_as_design(spec, taps, measured.gain)), rel=1e-6)
    for ratio in (0.9999, 1.0001):
        assert scipy_error(_as_design(spec, taps, measured.gain * ratio)) >= measured.error * (1 - 1e-6)


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"ripple_db": 1, "curve": [[0, 0], [0.1, 1]]}, "does not cover the band.*add a point"),
        ({"ripple_db": 1, "curve": [[0.01, 0], [0.3, 1]]}, "does not cover the band"),
        ({"ripple_db": 1, "curve": [[0, 0], [0.3, 1], [0.1, 1]]}, "point 3.*rising order"),
        ({"ripple_db": 1, "curve": [0, 0.3]}, "curve: give two or more points"),
        ({"ripple_db": 1, "curve": [[0, 0], [0.3, 200]]}, "outside the limits"),
        ({"ripple_db": 1, "gain": [0, 1]}, "reaches 0.*use deviation"),
        ({"ripple_db": 1, "gain": [1, 2, 3]}, "gain: give one number, or"),
        ({"deviation": 1, "gain": [1, -1]}, "at least 0"),
        ({"attenuation_db": 40, "gain": [0, 1]}, "marks a stopband"),
        ({"attenuation_db": 40, "curve": [[0, 0], [0.3, 1]]}, "move it to a passband"),
        ({"ripple_db": 1, "compensate_cic": {"order": 3}}, "compensate_cic.factor: is missing"),
    ],
)
def test_a_faulty_shape_is_named_with_its_cure(keys, says):
    with pytest.raises(fwl.InputError, match=says):
        fwl.Spec(band=[{"edges": [0, 0.2]} | keys, {"edges": [0.4, 0.5], "ripple_db": 1}])


@pytest.mark.parametrize(
    "text",
    [
        "0 0\n500 -1.5\n2000 3",
        "frequency,raw\n0.00,0.00\n500.00,-1.50\n2000.00,3.00\n",
        "My room\r\nHz;dB\r\n0;0\r\n500;-1,5\r\n2000;3\r\n",
        "Frequency (kHz)\tGain (dB)\n0\t0\n0.5\t-1.5\n2\t3\n",
        ",frequency,dB\n0,0,0\n1,500,-1.5\n2,2000,3\n",
        "dB,Hz\n0.0,0\n-1.5,500\n3.0,2000\n",
        "GraphicEQ: 0 0; 500 -1.5; 2000 3\n",
        "* Measurement data measured by REW V5.20\n* Format: 256k 1 sweep at -12.0 dBFS\n*\n"
        "* Freq(Hz) SPL(dB) Phase(degrees)\n0.000 0.000 10.5\n500.000 -1.500 -20.1\n2000.000 3.000 170.0\n",
    ],
)
def test_a_curve_is_read_as_it_was_saved(text, tmp_path):
    (tmp_path / "Curve.txt").write_text(text)
    keys = with_curves_read({"band": [{"curve": str(tmp_path / "Curve.txt")}]})
    assert keys["band"][0]["curve"] == [(0, 0), (500, -1.5), (2000, 3)]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("frequency,raw,error,equalization\n20,1,2,3\n30,1,2,3\n", "4 columns.*give two"),
        ("Hz;dB\n0;1\n1.500;2\n16.000;3\n", "thousands separator"),
        ("20\n30\n50\n", "only one column"),
        ("20 1\n30\n50 2\n", "line 2: has too few"),
        ("20 1\n30 x1\n50 2\n", "line 2: 'x1' is not a number"),
        ("Hz,phase\n20,1.5\n30,2.5\n", "give the gain in dB"),
    ],
)
def test_a_curve_file_in_doubt_is_refused(text, says, tmp_path):
    (tmp_path / "curve.csv").write_text(text)
    with pytest.raises(fwl.InputError, match=says):
        read_curve(tmp_path / "curve.csv")
