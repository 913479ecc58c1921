"""Chains with further rates: their masks, gains and bounds against scipy; retuning; and their stored files."""

import json
import re
from functools import cache
from math import prod

import numpy as np
import pytest

import fwl
from chains_in_scipy import ideal_chain
from rate_cases import assert_holds_at, at_rate, rates_keys
from support import designed, random_samples

HALF_BAND = {"coefficients": {"taps": [-1, 0, 9, 16, 9, 0, -1]}, "design": {"fraction_bits": 5}, "decimate": 2}
LONE_CIC = {"coefficients": {"cic": {"order": 3, "length": 5}}, "hardware": {"decimate": 5}}


@cache
def decimator():
    return designed(**rates_keys("decimate", [20, 12, 100], hardware={"channels": 2}))


def test_a_decimator_holds_its_mask_its_gain_and_its_bound_at_each_rate():
    assert_holds_at(decimator(), [12, 20, 100], count=200)


def test_the_runner_up_names_the_rate_that_its_stages_have():
    (note,) = [note for note in decimator().result.notes if "The next:" in note]
    assert "(at decimate = 100)" in note
    assert prod(map(int, re.findall(r"÷(\d+)", note))) == 100


def test_an_interpolator_keeps_its_level_and_a_short_cic_filter_gets_taps_for_its_droop():
    core = designed(**rates_keys("interpolate", [12, 2], edge=0.25, ripple_db=0.1, attenuation_db=40))
    assert core.rates.droop_stages
    assert at_rate(core, 2).spec.band[0].gain == 2
    assert_holds_at(core, [2, 12], count=60)


def test_rates_that_differ_by_powers_of_two_need_no_stage_for_the_gain():
    core = designed(**LONE_CIC, reload={"decimate": [10, 40]})
    assert [stage.structure for stage in core.stages] == ["cic"]
    assert_holds_at(core, [5, 40], count=100)


def test_stages_by_hand_keep_their_own_gain():
    stages = [{"coefficients": {"cic": {"order": 3, "length": 6}}, "decimate": 3}, HALF_BAND]
    core = designed(stage=stages, reload={"decimate": [4, 14]})
    assert core.response([0]) == pytest.approx(designed(stage=stages).response([0]), rel=1e-3)
    assert at_rate(core, 14).stages[0].coefficients.length == 14
    assert_holds_at(core, [4, 14], count=100)


def test_the_model_changes_rate_at_the_next_frame_and_forgets_its_history():
    core = decimator()
    slow = at_rate(core, 12)
    samples = random_samples(1000, 14)
    model = core.model()
    before = model.run(samples[:301])
    model.load(slow)
    outputs = np.concatenate([before, model.run(samples[301:])]).reshape(-1, 2)
    frames = samples.reshape(-1, 2)
    ideal = np.concatenate([ideal_chain(core, frames[:151, 1]), ideal_chain(slow, frames[151:, 1])])
    assert np.abs(outputs[:, 1] - ideal).max() <= 1
    model.reset()
    assert np.array_equal(model.run(samples), slow.run(samples))
    with pytest.raises(fwl.InputError, match="another core"):
        model.load(designed(**LONE_CIC, reload={"decimate": [10]}))


def test_a_retuned_design_is_a_core_in_its_turn(tmp_path):
    at_rate(decimator(), 100).save(tmp_path / "slow.json")
    back = at_rate(fwl.load(tmp_path / "slow.json"), 20)
    assert (back.stages, back.rates, back.hardware) == (decimator().stages, decimator().rates, decimator().hardware)


def test_bands_that_are_given_are_judged_in_their_own_units():
    bands = [{"edges": [0, 0.3], "ripple_db": 1}, {"edges": [0.7, 50], "attenuation_db": 45}]
    keys = {"sample_rate": 100, "band": bands, "hardware": {"decimate": 100}}
    assert fwl.retune(decimator(), keys).result.error < 0.7
    with pytest.raises(fwl.SpecNotMetError, match=r"meets these bands with hardware\.decimate = 100\."):
        fwl.retune(decimator(), keys | {"hardware": {"decimate": 12}})
    bands[1]["attenuation_db"] = 90
    with pytest.raises(fwl.SpecNotMetError, match=r"(?s)miss the mask.*Leave the bands out.*0 to 0\.35"):
        fwl.retune(decimator(), keys)


@pytest.mark.parametrize(
    ("keys", "error", "words"),
    [
        ({"hardware": {"decimate": 40}}, fwl.SpecNotMetError, "12, 20 or 100"),
        ({"hardware": {"interpolate": 20}}, fwl.SpecNotMetError, "does not interpolate"),
        ({"coefficients": {"taps": [1, 2, 1]}}, fwl.SpecNotMetError, "only its rate can change"),
        ({"hardware": {"decimate": "12"}}, fwl.InputError, "hardware.decimate"),
        ({"hardware": {"decimate": 12, "channels": 3}}, fwl.InputError, "hardware.channels is built into the core"),
        ({"data": {"input_bits": 12}}, fwl.InputError, "data.input_bits is built into the core"),
        ({"reload": {"decimate": [12]}}, fwl.InputError, "give hardware.decimate"),
        ({}, fwl.InputError, "empty"),
        ({"reload": {"decimate": [24]}}, fwl.InputError, "reload.decimate is built into the core"),
    ],
)
def test_retuning_says_what_the_core_can_do(keys, error, words):
    with pytest.raises(error, match=words):
        fwl.retune(decimator(), keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"reload": {"decimate": [20]}}, "only the design's own rate"),
        ({"reload": {"decimate": []}}, "lists no rate"),
        ({"reload": {"decimate": [1]}}, "from 2 up"),
        ({"reload": {"interpolate": [40]}}, "use reload.decimate"),
        ({"reload": {"decimate": [40], "interpolate": [2]}}, "keep one of the two lists"),
        ({"hardware": {"decimate": 20, "interpolate": 3}}, "has one ratio"),
        ({"design": {"stages": ["fir"]}}, 'add "cic"'),
        ({"stage": [HALF_BAND | {"decimate": 20}], "design": {}}, "Make the first stage one"),
        ({"stage": [{"coefficients": LONE_CIC["coefficients"], "decimate": 5}, HALF_BAND, HALF_BAND]}, "28 or 32"),
    ],
)
def test_rates_that_no_chain_can_have_are_refused_with_the_cure(keys, words):
    with pytest.raises(fwl.InputError, match=words):
        fwl.Spec(**rates_keys("decimate", [20, 30]) | keys)


def test_rates_without_a_common_factor_get_a_list_that_would_do():
    with pytest.raises(fwl.SpecNotMetError, match=r"at most 1,.*reload\.decimate = \[24\] would do"):
        designed(**rates_keys("decimate", [20, 23], stop=0.5))


def test_a_sample_rate_that_outruns_the_clock_gets_a_warning():
    hardware = {"decimate": 5, "clock": 4e6}
    core = designed(**LONE_CIC | {"hardware": hardware}, sample_rate=1e6, reload={"decimate": [10]})
    slower, faster = (fwl.retune(core, {"sample_rate": rate, "hardware": hardware}) for rate in (5e5, 2e6))
    assert not any(note.startswith("Warning") for note in slower.result.notes)
    assert any("takes a clock of 8 MHz" in note for note in faster.result.notes)


def test_a_band_that_scales_past_the_nyquist_frequency_gets_a_note():
    bands = [{"edges": [0, 0.002], "ripple_db": 1}, {"edges": [0.3, 0.5], "attenuation_db": 30}]
    core = designed(
        coefficients={"cic": {"order": 3, "length": 8}}, band=bands, hardware={"decimate": 8}, reload={"decimate": [4]}
    )
    for design in (core, at_rate(core, 4)):
        assert any("At decimate = 4, band 2 lies above" in note for note in design.result.notes)


def test_an_interpolator_says_which_gain_it_has_at_a_rate():
    keys = rates_keys("interpolate", [12, 24])
    core = designed(**keys | {"structure": "auto"})
    bands = at_rate(core, 24).spec.model_dump(exclude_unset=True)["band"]
    bands[0]["gain"] = 7
    with pytest.raises(fwl.SpecNotMetError, match="gain = 24"):
        fwl.retune(core, {"band": bands, "hardware": {"interpolate": 24}})


def _lower_link(keys):
    keys["stages"][0]["output"]["bits"] -= 1


DAMAGE = {
    "no table": lambda keys: keys.pop("rates"),
    "another packet": lambda keys: keys.update(config=[12]),
    "a lost row": lambda keys: keys["rates"]["rows"].pop(),
    "rows out of order": lambda keys: keys["rates"]["rows"].reverse(),
    "another rate's gain": lambda keys: keys["rates"]["rows"][0].update(gain=keys["rates"]["rows"][0]["gain"] * 2),
    "another rate's shift": lambda keys: keys["rates"]["rows"][0].update(fraction_bits=200),
    "another rate's bound": lambda keys: keys["rates"]["rows"][2].update(error_bound_lsb=0.5),
    "a stage that is not there": lambda keys: keys["rates"].update(droop_stages=1),
    "too few cuts": lambda keys: keys["rates"]["cuts"]["register_drops"].pop(),
    "a narrow link": _lower_link,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_table_is_refused(damage, tmp_path):
    path = tmp_path / "design.json"
    decimator().save(path)
    keys = json.loads(path.read_text())
    DAMAGE[damage](keys)
    path.write_text(json.dumps(keys))
    with pytest.raises(fwl.InputError, match="damaged"):
        fwl.component(path)
