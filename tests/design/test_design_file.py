import json
import re
import zlib
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fwl
from fwl_design.design.reload.identity import core_identity
from support import DATA, needs_icarus, verify_briefly, verify_quickly

STORED = sorted(DATA.glob("format*/*.json"))


def test_a_design_survives_saving(lowpass, tmp_path):
    lowpass.save(tmp_path / "design.json")
    assert fwl.load(tmp_path / "design.json") == lowpass


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_stored_designs_open_whole_and_give_the_same_bits(path):
    """These files stand for users' own. Never make them again: migrate them as they are read."""
    design, stored = fwl.load(path), json.loads(path.read_text())
    samples, outputs = (
        np.array(line.split(), dtype=np.int64) for line in path.with_suffix(".txt").read_text().splitlines()
    )
    assert np.array_equal(design.run(samples), outputs)
    for holder, keys in zip(design.stages or [design], stored.get("stages", [stored]), strict=True):
        assert holder.coefficients.model_dump(mode="json") == keys["coefficients"]
    assert design.spec.model_dump(mode="json", exclude_unset=True) == stored["spec"]


@needs_icarus
@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_stored_designs_still_generate(path, tmp_path):
    assert verify_briefly(fwl.load(path), tmp_path).verilog_simulated


@pytest.mark.slow
@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_the_cores_of_stored_designs_pass_a_longer_run(path, tmp_path):
    assert verify_quickly(fwl.load(path), tmp_path, samples=2000).verilog_simulated


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_design_keeps_its_format_when_it_is_saved_again(path, tmp_path):
    design = fwl.load(path)
    design.save(tmp_path / "again.json")
    saved = json.loads((tmp_path / "again.json").read_text())
    assert saved["format"] == json.loads(path.read_text())["format"]
    assert ("cuts" in saved or "stages" in saved) == (saved["format"] > 1)
    assert fwl.load(tmp_path / "again.json") == design


def test_every_structure_is_stored():
    designs = [fwl.load(path) for path in STORED]
    assert {design.structure for design in designs} == {"fir", "iir", "lwd", "chain"}
    assert {stage.structure for design in designs for stage in design.stages} == {"cic", "fir", "lwd", "nth-band"}


@given(st.sampled_from(STORED), st.data())
@settings(max_examples=300)
def test_a_changed_value_gives_a_message_or_a_working_design(tmp_path_factory, path, data):
    text, changed = path.read_text(), tmp_path_factory.getbasetemp() / "changed.json"
    place = data.draw(st.sampled_from(list(re.finditer(r'(?<=[ \[])(-?[\d.]+|true|false|null|"\w+"(?!:))', text))))
    changed.write_text(
        text[: place.start()]
        + data.draw(st.sampled_from(["0", "-1", "1", "200", "null", "[]", '"x"']))
        + text[place.end() :]
    )
    with suppress(fwl.InputError):
        design = fwl.load(changed)
        assert len(design.run(np.ones(6 * design.hardware.channels, dtype=int))) > 0


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (lambda text: text[:200], "cut off"),
        (lambda text: "", "empty"),
        (lambda text: text.replace('"format": 2', '"format": 99'), "newer.*upgrade"),
        (lambda text: text.replace('"format": 2', '"format": 1'), "cuts"),
        (lambda text: text.replace('"format": 2,', ""), "format"),
        (lambda text: text.replace('"products": []', '"products": ["s1"]'), "cuts.products"),
        (lambda text: text.replace('"values": [', '"values": [987, ', 1), "adder graph"),
        (lambda text: text.replace('"half-even"', '"odd"'), "data.rounding"),
        (lambda text: text.replace('"lowpass"', '"../x"', 1), "name"),
    ],
)
def test_a_damaged_design_is_refused_by_name(lowpass, tmp_path, change, says):
    path = tmp_path / "design.json"
    lowpass.save(path)
    path.write_text(change(path.read_text()))
    with pytest.raises(fwl.InputError, match=f"design.json: .*{says}"):
        fwl.load(path)


@pytest.mark.parametrize(("name", "identity"), [("fir_reloadable", 0x1DB2D636), ("iir_reloadable", 0x2A5A51EC)])
def test_a_stored_core_keeps_its_identity_and_takes_new_settings(name, identity):
    """Cores in the field hold this number, and firmware compares it with that of each setting."""
    core = fwl.load(DATA / "format2" / f"{name}.json")
    assert core_identity(core) == identity
    assert core_identity(fwl.retune(core, {"coefficients": {"taps": [0.5]}})) == identity


@pytest.mark.parametrize(("rate", "checksum"), [(2, 0x45E382FC), (10, 0xDB04B60C)])
def test_a_stored_chain_keeps_its_identity_and_its_bits_at_its_further_rates(rate, checksum):
    path = DATA / "format2/chain_rates.json"
    samples = np.array(path.with_suffix(".txt").read_text().splitlines()[0].split(), dtype=np.int64)
    setting = fwl.retune(path, {"hardware": {"decimate": rate}})
    assert core_identity(setting) == core_identity(fwl.load(path)) == 0xA1778227
    assert zlib.crc32(setting.run(samples).astype("<i8").tobytes()) == checksum
