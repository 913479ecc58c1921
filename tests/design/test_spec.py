import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fwl
from fwl_design.design.spec import read_spec
from fwl_design.spec.names import checked_name, name_from
from support import LOWPASS, ROOT, mask

TEXT = (ROOT / "examples/lowpass.toml").read_text()
PASS = {"edges": [0, 0.1], "ripple_db": 1}
STOP = {"edges": [0.2, 0.5], "attenuation_db": 40}


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({}, "nothing to design"),
        ({"band": [{"edges": [0, 0.1], "riple_db": 1}]}, "band 1: riple_db: unknown key; did you mean ripple_db"),
        ({"bands": [PASS]}, "did you mean band"),
        ({"band": PASS}, r"\[\[band\]\]"),
        ({"band": [PASS], "taps": 5}, r"belongs in .*\[design\]"),
        ({"band": [PASS | {"sample_rate": 5}]}, "top of the file"),
        ({"band": [PASS, STOP | {"edges": [0.05, 0.5]}]}, "bands 1 and 2 overlap"),
        ({"band": [PASS, STOP | {"edges": [0.1, 0.5]}]}, "share an edge"),
        ({"band": [PASS, STOP | {"edges": [0.2, 9]}]}, "Nyquist frequency 0.5; set sample_rate"),
        ({"band": [PASS | {"edges": [0.2, 0.1]}]}, "rising"),
        ({"band": [PASS | {"edges": [0.2]}]}, "edges"),
        ({"band": [PASS | {"deviation": 0.1}]}, "exactly one of"),
        ({"band": [PASS | {"ripple_db": float("nan")}]}, "ripple_db.*finite"),
        ({"band": [PASS, {"edges": [0.2, 0.5], "weight": 1}]}, "every band a limit"),
        ({"band": [STOP]}, "add a passband"),
        ({"band": [PASS, STOP | {"attenuation_db": -3}]}, "band 2: attenuation_db.*above 0"),
        ({"band": [PASS], "design": {"taps": True}}, "design.taps.*whole number"),
        ({"band": [PASS], "design": {"taps": 10**8}}, "over the limit of 4096"),
        ({"band": [PASS], "design": {"taps": 5, "order": 5}}, "keep one"),
        ({"band": [PASS], "design": {"criterion": "least-squares"}}, "does not apply to a mask"),
        ({"band": [PASS], "data": {"rounding": "nearest"}}, "data.rounding.*half-even"),
        ({"band": [PASS], "data": {"output_bits": "all"}}, "whole number.*or 'full'"),
        ({"band": [PASS], "data": {"output_bits": 999}}, "over the limit"),
        ({"band": [PASS], "name": "module"}, "reserved"),
        ({"band": [PASS], "name": "a b; endmodule"}, "cannot name a Verilog module"),
        ({"coefficients": {"taps": [0, 0]}}, "every tap is zero"),
        ({"coefficients": {"taps": [1, "2"]}}, r"coefficients.taps\[1\].*number"),
    ],
)
def test_a_wrong_spec_names_the_key_and_the_cure(keys, says):
    with pytest.raises(fwl.InputError, match=says):
        fwl.Spec(**keys)


def test_python_and_toml_give_the_same_spec():
    keys = {"name": "audio_lowpass", "structure": "fir", "design": {"taps": np.int64(61)}}
    assert read_spec(ROOT / "examples/lowpass.toml") == fwl.Spec(**LOWPASS, **keys)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings(tmp_path, encoding, newline):
    (tmp_path / "a.toml").write_bytes(f"# für Kanal 1\n{TEXT}".replace("\n", newline).encode(encoding))
    assert read_spec(tmp_path / "a.toml") == read_spec(ROOT / "examples/lowpass.toml")


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (b"a = [1,\nb", "not valid TOML"),
        (b"#" * 2**21, "over the limit"),
        (b"\x89PNG\0\0\1\2\3", "binary"),
        (b"{}", "JSON"),
    ],
    ids=["toml", "size", "binary", "json"],
)
def test_a_bad_file_is_refused_by_name(tmp_path, content, says):
    (tmp_path / "bad.toml").write_bytes(content)
    with pytest.raises(fwl.InputError, match=f"{re.escape(str(tmp_path))}.bad.toml: .*{says}"):
        read_spec(tmp_path / "bad.toml")


@given(st.text())
def test_any_file_name_gives_a_legal_module_name(stem):
    assert checked_name(name_from(stem)) == name_from(stem)


junk = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["taps", "edges", "x"]), inner),
    max_leaves=5,
)


@given(st.sampled_from(sorted(fwl.Spec.model_fields)), junk)
def test_junk_is_an_input_error_or_a_spec(key, value):
    try:
        spec = fwl.Spec(**{"band": mask([0, 0.1], [0.2, 0.5], 1, 40), key: value})
    except fwl.InputError as error:
        assert str(error)
    else:
        assert fwl.Spec(**spec.model_dump(exclude_unset=True)) == spec


@pytest.mark.parametrize(
    ("text", "hertz"), [("9.6 kHz", 9600), ("9,6KHZ", 9600), ("48k", 48000), ("1.1 MHz", 1_100_000), ("50 Hz", 50)]
)
def test_frequencies_take_units(text, hertz):
    spec = fwl.Spec(sample_rate="10 MHz", band=[{"edges": [0, text], "ripple_db": 1}])
    assert (spec.sample_rate, spec.band[0].edges[1]) == (1e7, hertz)


@pytest.mark.parametrize("text", ["9,600 Hz", "5 mHz", "fast", "1 kHz 2"])
def test_a_frequency_in_doubt_is_refused(text):
    with pytest.raises(fwl.InputError, match=r"sample_rate.*9\.6 kHz"):
        fwl.Spec(sample_rate=text, band=[{"edges": [0, 0.1], "ripple_db": 1}])


def test_slips_with_one_meaning_give_the_clean_spec(tmp_path):
    from fwl_design.design.spec import read_spec

    clean = 'name = "A"\nstructure = "lwd"\n[[band]]\nedges = [0, 0.2]\nripple_db = 0.1\n[design]\nhalf_band = true\n'
    typed = 'My filter\n\nName = "A";\nSTRUCTURE = "LWD"\n[[Band]]\nedges = [0; 0,2]\n'
    typed += "ripple_dB = 0,1 # x\n[Design]\nhalf_band = True,\n"
    (tmp_path / "a.toml").write_text(clean)
    (tmp_path / "b.TOML").write_text(typed, encoding="utf-16", newline="\r")
    assert read_spec(tmp_path / "b.TOML") == read_spec(tmp_path / "a.toml")
