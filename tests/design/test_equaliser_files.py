"""Equalizer APO, AutoEQ and REW settings."""

import numpy as np
import pytest
from scipy import signal

import fwl
from fwl_design.prototypes.cascade import real_filter

RATE = 48000
AUTOEQ = """Preamp: -6.5 dB
Filter 1: ON LSC Fc 90 Hz Gain 4.5 dB Q 0.70
Filter 2: OFF PK Fc 500 Hz Gain 9.0 dB Q 1.00
Filter 3: ON PK Fc 2500 Hz Gain -3.5 dB Q 2.25
"""
FILTERS = [
    {"kind": "low-shelf", "frequency": 90, "gain_db": 4.5, "q": 0.7},
    {"kind": "peaking", "frequency": 2500, "gain_db": -3.5, "q": 2.25},
]
STEREO = "Preamp: -6 dB\nChannel: R\nFilter: ON NO Fc 60 Hz\nChannel: 1\nFilter: ON HP Fc 30 Hz\n"


@pytest.fixture
def spec_of(tmp_path):
    def spec(text, select=None, **keys):
        (tmp_path / "eq.txt").write_text(text)
        return fwl.Spec(coefficients={"file": tmp_path / "eq.txt", "select": select}, **({"sample_rate": RATE} | keys))

    return spec


def gain_db(spec, *frequencies):
    return 20 * np.log10(np.abs(signal.sosfreqz(real_filter(spec).sos, np.array(frequencies), fs=RATE)[1]))


@pytest.mark.parametrize(
    "text",
    [
        AUTOEQ,
        AUTOEQ.lower().replace(" hz", "Hz").replace("\n", " # A remark.\r\n"),
        AUTOEQ.replace("2500 Hz", "2.5 kHz").replace("LSC", "LS Q"),
        "Filter Settings file\n\nRoom EQ V5.20\nDated: 1 Jan 2026 10:00:00\n\nNotes:\n\nEqualiser: Generic\nLeft 2\n"
        "Filter  1: ON  LSQ      Fc    90,0 Hz  Gain   4,50 dB  Q  0,700\nFilter  2: ON  None\n"
        "Filter  3: ON  PK       Fc   2.500 Hz  Gain  -3,50 dB  Q  2,250\n"
        "Filter  4: ON  PK       Fc     100 Hz  Gain   0,00 dB  Q  2,000\n",
        "Generic\nNumber\tEnabled\tControl\tType\tFrequency(Hz)\tGain(dB)\tQ\tBandwidth(Hz)\n"
        "1\tTrue\tManual\tLS_Q\t90\t4.5\t0.7\n2\tFalse\tAuto\tPK\t500\t9\t1\t500\n"
        "3\tTrue\tAuto\tPK\t2500\t-3.5\t2.25\t1111\n4\tTrue\tAuto\tNone\n",
    ],
)
def test_each_tools_layout_gives_the_same_filters(spec_of, text):
    prototypes = spec_of(text).prototype
    assert [prototype.model_dump(include=set(FILTERS[0])) for prototype in prototypes] == FILTERS
    assert prototypes[0].gain == pytest.approx(10 ** (-6.5 / 20) if "reamp" in text else 1)


def test_a_width_in_octaves_spans_the_half_gain_frequencies(spec_of):
    spec = spec_of("Filter: ON PK Fc 1000 Hz Gain 8 dB BW Oct 2")
    assert gain_db(spec, 500, 1000, 2000) == pytest.approx([4, 8, 4], abs=0.03)


def test_a_notch_is_the_cookbooks_although_the_prototype_is_scipys(spec_of):
    w = 2 * np.pi * 15000 / RATE
    alpha = np.sin(w) / 2 / 3
    (row,) = real_filter(spec_of("Filter: ON NO Fc 15000 Hz Q 3")).sos
    assert row == pytest.approx(np.array([1, -2 * np.cos(w), 1, 1 + alpha, -2 * np.cos(w), 1 - alpha]) / (1 + alpha))


def test_a_shelfs_slope_is_in_db_an_octave_and_only_a_plain_one_gives_its_corner(spec_of):
    centred = spec_of("Filter: ON LSC 6 dB Fc 400 Hz Gain 60 dB")
    assert gain_db(centred, 400 / 2**0.5, 400, 400 * 2**0.5) == pytest.approx([33, 30, 27], abs=0.1)
    assert gain_db(spec_of("Filter: ON LS 6dB Fc 20 Hz Gain 40 dB"), 200) == pytest.approx([20])
    assert gain_db(spec_of("Filter: ON HS 12dB Fc 2000 Hz Gain 40 dB"), 2000 / 10**0.5) == pytest.approx([20])
    assert "takes its corner" in spec_of("Filter: ON LS Fc 90 Hz Gain 4 dB Q 0.7").prototype[0].source


def test_passes_are_3_db_down_at_their_frequency(spec_of):
    for name in ("LP", "HP", "LP1", "HP1"):
        at_corner, below = gain_db(spec_of(f"Filter: ON {name} Fc 1000 Hz"), 1000, 10)
        assert at_corner == pytest.approx(-3.01, abs=0.01)
        assert below == pytest.approx({"HP": -80, "HP1": -40}.get(name, 0), abs=0.1)


def test_select_names_a_channel(spec_of):
    for select, kind in (("L", "high-pass"), (1, "high-pass"), ("r", "notch"), (2, "notch")):
        (prototype,) = spec_of(STEREO, select).prototype
        assert (prototype.kind, prototype.gain) == (kind, pytest.approx(0.501, abs=0.001))


def test_a_design_names_the_file_and_cascades_the_specs_own_prototypes(spec_of):
    design = fwl.design(spec_of(AUTOEQ, prototype=[{"kind": "dc-blocker", "cutoff": 5}]))
    assert design.result.notes[0] == "From eq.txt, read as equaliser settings: 2 filters; a preamp of -6.5 dB."
    assert design.response([0]) == 0
    assert 20 * np.log10(np.abs(design.response([2500]))) == pytest.approx([-10], abs=0.06)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STEREO, 'holds 2 channels.*"L"'),
        (AUTOEQ.removesuffix(" Q 2.25\n"), "line 4: has no Q"),
        (AUTOEQ.replace("Fc 90 Hz", ""), "line 2: .*has no Fc"),
        (AUTOEQ.replace("2500", "25000"), "line 4: Fc 25000 Hz .*Nyquist"),
        (AUTOEQ.replace("Filter 3:", "Filter 3"), "line 4: .*write a filter as"),
        (AUTOEQ.replace("ON PK", "ON XYZ"), "line 4: .*the types are"),
        (AUTOEQ.replace("Q 2.25", "Q 2.25 Q 3"), "line 4: .*no part of a filter"),
        (AUTOEQ.replace("Q 2.25", "Q 0"), "line 4: give one width above 0"),
        (AUTOEQ.replace("-6.5 dB", "low"), "line 1: .*not a number"),
        (AUTOEQ + "Include: more.txt", "line 5: .*included file"),
        (AUTOEQ + "Device: a\nDevice: b", "line 6: .*second device"),
        ("GraphicEQ: 20 -1; 30 -2", "curve"),
        ("Preamp: -3 dB", "no filter that is ON"),
    ],
)
def test_a_faulty_file_names_its_line(spec_of, text, message):
    with pytest.raises(fwl.InputError, match=f"eq.txt: .*{message}"):
        spec_of(text)


def test_a_file_alone_asks_for_a_sample_rate(tmp_path):
    (tmp_path / "eq.txt").write_text(AUTOEQ)
    with pytest.raises(fwl.InputError, match="spec with sample_rate"):
        fwl.design(tmp_path / "eq.txt")
