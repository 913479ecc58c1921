"""Reloadable designs: their sizes, new settings for them, and the claims of each."""

import json
import re

import numpy as np
import pytest
from scipy import signal

import fwl
from fwl_design.design import overall_transfer, stages_of
from fwl_design.prototypes.cascade import real_filter
from reload_cases import DSP, RELOAD, equaliser_core, lowpass_core, modelled, peaking, plain_outputs, reloadable
from support import assert_meets, assert_within_bounds, command, mask, random_samples, scipy_response

HIGHPASS = [{"edges": [0, 4000], "attenuation_db": 45}, {"edges": [10000, 24000], "ripple_db": 0.3}]
QUICK = {"effort": "quick"}


def signed_words(design):
    return np.array(design.config, dtype=np.uint32).view(np.int32).tolist()


def suggested(error):
    """The tables of a spec, from the keys that a message gives."""
    tables = {"reload": {}, "design": dict(QUICK)}
    for table, key, value in re.findall(r"(reload|design)\.(\w+) = ([\d.]*\d|false)", str(error.value)):
        tables[table][key] = json.loads(value)
    return tables


def test_a_new_mask_is_met_in_the_word_of_the_core():
    core = lowpass_core()
    setting = fwl.retune(core, {"band": HIGHPASS})
    assert_meets(setting)
    taps = setting.coefficients.taps
    assert (len(taps.values), taps.fraction_bits) == (31, 13)
    assert signed_words(setting) == list(taps.values[:16])
    assert (setting.name, setting.data, setting.hardware, setting.reload) == (
        (core.name, core.data, core.hardware, core.reload)
    )


@pytest.mark.parametrize(
    ("taps", "reload", "words"),
    [
        ([1, 2, 3, 2, 1], {}, [1, 2, 3]),
        ([1, 2, 2, 1], {}, [1, 2]),
        ([1, 2, 0, -2, -1], {}, [1, 2]),
        ([1, -2, 3], {}, [1, -2, 3]),
        ([1, 2, 1], {"taps": 7}, [0, 0, 1, 2]),
        ([1, 2, 1], {"taps": 4, "symmetric": False}, [1, 2, 1, 0]),
    ],
)
def test_a_packet_holds_the_taps_that_decide_the_others(taps, reload, words):
    assert signed_words(reloadable(reload, coefficients={"taps": taps})) == words


def test_an_open_length_is_odd_so_that_a_high_pass_fits_later():
    core = reloadable(sample_rate=48000, band=mask([0, 6000], [12000, 24000], 0.2, 50), design=QUICK)
    assert core.reload.size % 2 == 1
    assert_meets(fwl.retune(core, {"band": HIGHPASS}))


def test_a_full_output_holds_the_largest_taps():
    core = reloadable(coefficients={"taps": [1, 2, 1]}, design={"coefficient_bits": 8}, data={"output_bits": "full"})
    setting = fwl.retune(core, {"coefficients": {"taps": [-128] * 3}})
    assert setting.run([-32768] * 3)[-1] == 3 * 128 * 32768
    assert not setting.result.output_can_overflow


def test_a_file_keeps_its_own_binary_point(tmp_path):
    other = fwl.design(fwl.Spec(coefficients={"taps": [1, 2, 1]}, design={"fraction_bits": 3}))
    for name in ("taps.coe", "taps.csv"):
        setting = fwl.retune(lowpass_core(), fwl.export(other, None, tmp_path / name))
        assert np.trim_zeros(setting.coefficients.taps.real).tolist() == [0.125, 0.25, 0.125]


@pytest.mark.parametrize(
    "keys",
    [
        {"prototype": [peaking(200, -8, 2), peaking(900, 9, 0.7), peaking(7000, -3, 4)]},
        {"prototype": [{"kind": "high-shelf", "frequency": 300, "gain_db": 12}]},
        {"prototype": [{"kind": "linkwitz-riley", "order": 4, "cutoff": 500, "type": "highpass"}]},
        {"coefficients": {"sos": signal.butter(6, 0.05, output="sos")}},
        {"coefficients": {"sos": [[0.5, 0, 0, 1, 0, 0]]}},
        {"band": mask([0, 4000], [7000, 24000], 0.5, 40)},
    ],
    ids=["equaliser", "shelf", "crossover", "gain in one section", "no poles", "mask"],
)
def test_a_cascade_keeps_its_bounds_under_each_setting(keys):
    setting = fwl.retune(equaliser_core(), keys)
    assert_within_bounds(setting)
    sos = [[*words[:3], 2**21, -words[3], -words[4]] for words in np.reshape(signed_words(setting), (3, 5))]
    frequencies = np.geomspace(20, 23000, 200)
    _, from_packet = signal.sosfreqz(np.array(sos) / 2**21, frequencies, fs=48000)
    assert from_packet == pytest.approx(scipy_response(setting, frequencies))
    if "band" in keys:
        assert_meets(setting)
    else:
        _, wanted = signal.sosfreqz(real_sections(keys), frequencies, fs=48000)
        assert np.abs(from_packet) == pytest.approx(np.abs(wanted), rel=0.006, abs=1e-4)


def real_sections(keys):
    if "coefficients" in keys:
        return keys["coefficients"]["sos"]
    return real_filter(fwl.Spec(sample_rate=48000, **keys)).sos


def test_a_zero_at_dc_and_an_all_pass_stay_exact():
    kinds = [{"kind": "high-pass", "frequency": 70}, {"kind": "all-pass", "frequency": 300}]
    high_pass, all_pass, spare = fwl.retune(equaliser_core(), {"prototype": kinds}).coefficients.sections
    assert sum(high_pass.b.values) == 0
    assert all_pass.b.values == all_pass.a.values[::-1]
    assert spare.b == spare.a


def test_a_band_that_has_not_changed_keeps_its_integers():
    core = equaliser_core()
    setting = fwl.retune(core, {"prototype": [peaking(100, 3), peaking(1000, -3), peaking(8000, 9)]})
    assert setting.config[:10] == core.config[:10]


@pytest.mark.parametrize(("sections", "overshoot"), [(3, 1.05), (4, 1.0)])
def test_turning_the_volume_down_makes_no_thump(sections, overshoot):
    bands = [peaking(100, 3), peaking(8000, 3), peaking(1000, -3)]
    core = reloadable({"sections": sections}, sample_rate=48000, prototype=bands)
    sine = np.rint(4000 * np.sin(np.arange(3000) * 1.3)).astype(int)
    model = core.model()
    before = model.run(sine[:2000])
    model.load(fwl.retune(core, {"prototype": [bands[0] | {"gain": 0.891}, *bands[1:]]}))
    assert np.abs(model.run(sine[2000:])).max() <= overshoot * np.abs(before[1000:]).max()


def test_a_cascade_may_start_flat():
    core = reloadable({"sections": 2}, sample_rate=48000, coefficients={"sos": [[1, 0, 0, 1, 0, 0]]})
    assert core.run([5, -7]).tolist() == [5, -7]
    assert fwl.retune(core, {"prototype": [peaking(500, 6), peaking(5000, -6)]}).result.error_bound_lsb <= 1


@pytest.mark.parametrize("order", [1, 2, 5])
def test_spare_coefficients_do_not_count_toward_the_order(order):
    setting = fwl.retune(equaliser_core(), {"prototype": [{"kind": "butterworth", "order": order, "cutoff": 3000}]})
    assert overall_transfer(setting).order == order
    assert stages_of(setting)[0].title == "IIR filter, up to order 6 in 3 sections"


def test_integers_at_a_doubtful_binary_point_get_a_warning():
    assert "0 fraction bits" in reloadable({"taps": 31}, coefficients={"taps": [1]}).result.notes[0]
    assert "-66 dB" in fwl.retune(lowpass_core(), {"coefficients": {"taps": [1, 2, 1]}}).result.notes[0]


def test_taps_that_are_symmetric_to_within_a_step_are_taken():
    taps = signal.firwin(31, 0.3) + np.linspace(0, 1e-7, 31)
    assert fwl.retune(lowpass_core(), {"coefficients": {"taps": taps}}).config


def test_an_error_says_which_key_was_inherited():
    core = reloadable(band=mask([0, 0.1], [0.3, 0.5], 1, 30), design={"exact_dc": True})
    bands = [{"edges": [0, 0.1], "ripple_db": 1, "gain": 0.75}, {"edges": [0.3, 0.5], "attenuation_db": 30}]
    assert fwl.retune(core, {"band": bands}).response([0])[0] == 0.75
    hilbert = reloadable(band=[{"edges": [0.1, 0.4], "ripple_db": 1}], design={"phase": "hilbert"})
    with pytest.raises(fwl.InputError, match="phase comes from the core's spec"):
        fwl.retune(hilbert, {"band": bands})


def test_a_packet_is_not_read_as_taps(tmp_path):
    with pytest.raises(fwl.InputError, match="is a packet"):
        fwl.retune(lowpass_core(), fwl.export(lowpass_core(), "config-c", tmp_path / "packet.h"))


def even_core():
    return reloadable(sample_rate=48000, band=mask([0, 6000], [12000, 24000], 1, 30), reload={"taps": 32}, design=QUICK)


def tight_core():
    return reloadable(
        {"max_gain": 1, "max_pole_radius": 0.9}, sample_rate=48000, prototype=[peaking(9000, -3)], design=QUICK
    )


@pytest.mark.parametrize(
    ("core", "keys", "says"),
    [
        (lowpass_core, {"band": mask([0, 6000], [9000, 24000], 0.2, 60)}, "core has 31 taps"),
        (lowpass_core, {"band": mask([0, 2000], [14000, 24000], 0.2, 130)}, "core has 31 taps of 14 bits"),
        (lowpass_core, {"coefficients": {"taps": [0.5, 2.5, 0.5]}}, "A tap is 2.5"),
        (lowpass_core, {"coefficients": {"taps": [100] * 33}}, "this filter 33"),
        (lowpass_core, {"coefficients": {"taps": [100, 200, 300]}}, "even symmetry"),
        (lowpass_core, {"coefficients": {"taps": [100, 100]}}, "one tap more or fewer"),
        (lowpass_core, {"coefficients": {"taps": [2e-4, 3e-4, 2e-4]}}, "rounding moves the response"),
        (even_core, {"band": HIGHPASS}, "need an odd length"),
        (tight_core, {"prototype": [peaking(300, 12, 0.3)]}, "1 LSB.*overflow"),
        (equaliser_core, {"prototype": [peaking(1000, 1)] * 4}, "4 sections"),
        (equaliser_core, {"prototype": [peaking(1000, 30)]}, "worst input"),
        (equaliser_core, {"coefficients": {"sos": [[100, 0, 0, 1, 0.5, 0]]}}, "numerators do not fit"),
        (equaliser_core, {"coefficients": {"sos": [[2**-21, 0, 0, 1, -2 + 2**-14, 1 - 2**-14 + 2**-21]]}}, "1 LSB"),
        (equaliser_core, {"coefficients": {"sos": [[1.2e-6, 0, 0, 1, -0.5, 0]]}}, "would move by"),
    ],
)
def test_the_size_that_is_said_to_do_does(core, keys, says):
    with pytest.raises(fwl.SpecNotMetError, match=says) as error:
        fwl.retune(core(), keys)
    tables = suggested(error)
    own = core().spec.model_dump(exclude_unset=True, exclude={"name", "reload", "hardware"})
    own["design"] = {"coefficient_bits": core().reload.coefficient_bits} | own["design"] | tables["design"]
    larger = reloadable(core().spec.reload.model_dump(exclude_unset=True) | tables["reload"], **own)
    assert fwl.retune(larger, keys).result.error_bound_lsb <= 1


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"data": {"input_bits": 24}}, "data.input_bits is built into the core, as 16"),
        ({"hardware": {"channels": 2}}, "hardware.channels is built into the core"),
        ({"reload": {"max_gain": 8}}, "reload.max_gain is built into the core"),
        ({"design": {"coefficient_bits": 18}}, "design.coefficient_bits is built into the core, as 14"),
        ({"hardware": 3}, "hardware"),
        ({}, "empty"),
        ({"bnad": []}, "band"),
    ],
)
def test_a_setting_cannot_change_the_core(keys, says):
    with pytest.raises(fwl.InputError, match=says):
        fwl.retune(lowpass_core(), keys)


def test_a_setting_may_repeat_the_keys_of_its_core():
    core = lowpass_core()
    assert fwl.retune(core, core.spec).config == core.config
    assert fwl.retune(fwl.retune(core, {"band": HIGHPASS}), {"band": core.spec.model_dump()["band"]}).config


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"hardware": {}}, 'multiplier = "dsp"'),
        ({"structure": "lwd"}, 'use "iir"'),
        ({"structure": "chain", "hardware": DSP | {"decimate": 2}}, 'structure = "fir"'),
        ({"reload": {"max_gain": 2}}, "coefficients = true"),
        ({"reload": RELOAD | {"sections": 2}}, "does not apply to an FIR filter"),
        ({"reload": RELOAD | {"decimate": [2]}}, "keep one"),
        ({"reload": {"decimate": [2]}}, 'structure = "chain"'),
        ({"structure": "iir", "design": {"form": "direct2"}}, "design.form"),
        ({"design": {"max_terms": 2}}, "whole multipliers"),
        ({"design": {"coefficient_bits": 33}}, "at most 32"),
    ],
)
def test_a_core_that_cannot_reload_says_what_to_use(keys, says):
    with pytest.raises(fwl.InputError, match=says):
        fwl.Spec(**{"band": mask([0, 0.1], [0.2, 0.5], 1, 40), "reload": RELOAD, "hardware": DSP} | keys)


@pytest.mark.parametrize(
    ("core", "keys"), [(lowpass_core, {"band": HIGHPASS}), (equaliser_core, {"prototype": [peaking(300, 9)]})]
)
def test_the_model_changes_its_setting_and_keeps_its_history(core, keys):
    setting, samples = fwl.retune(core(), keys), random_samples(150, 16)
    loads = {40: setting, 41: core(), 90: setting}
    assert modelled(core(), samples, loads) == plain_outputs(core(), samples, loads)
    model = core().model()
    model.load(setting)
    model.run(samples)
    model.reset()
    assert np.array_equal(model.run(samples), setting.run(samples))


def test_the_model_takes_only_settings_of_its_own_core(lowpass):
    with pytest.raises(fwl.InputError, match="another core"):
        lowpass_core().model().load(equaliser_core())
    with pytest.raises(fwl.InputError, match="expected a Design"):
        lowpass_core().model().load("new.json")
    with pytest.raises(fwl.InputError, match=r"\[reload\]"):
        lowpass.model().load(lowpass)


@pytest.mark.parametrize("core", [lowpass_core, equaliser_core])
@pytest.mark.parametrize(
    "change",
    [
        lambda keys: keys["config"].pop(),
        lambda keys: keys["config"].reverse(),
        lambda keys: keys.pop("reload"),
        lambda keys: keys["reload"].update(size=2),
        lambda keys: keys["reload"].update(coefficient_bits=8),
        lambda keys: keys["reload"].update(fraction_bits=12),
    ],
)
def test_a_packet_that_is_not_the_filter_is_refused(core, change, tmp_path):
    core().save(tmp_path / "design.json")
    keys = json.loads((tmp_path / "design.json").read_text())
    change(keys)
    (tmp_path / "design.json").write_text(json.dumps(keys))
    with pytest.raises(fwl.InputError, match="is damaged"):
        fwl.load(tmp_path / "design.json")


def test_the_command_writes_a_setting_or_exits_1(tmp_path):
    lowpass_core().save(tmp_path / "core.json")
    (tmp_path / "short.toml").write_text("coefficients.taps = [0.25, 0.5, 0.25]")
    (tmp_path / "uneven.toml").write_text("coefficients.taps = [0.25, 0.5]")
    done = command("retune", "core.json", "short.toml", "-o", "new.json", "--json", cwd=tmp_path)
    assert json.loads(done.stdout)["config"] == [0] * 14 + [2048, 4096]
    assert command("retune", "core.json", "uneven.toml", "-o", "new.json", cwd=tmp_path).returncode == 1
    assert fwl.load(tmp_path / "new.json").config[-1] == 4096


def test_a_setting_may_be_for_another_sample_rate():
    core = reloadable(sample_rate=48000, prototype=[peaking(1000, 6)], hardware={"clock": "12.288 MHz"})
    setting = fwl.retune(core, {"sample_rate": 44100})
    assert abs(setting.response([1000])[0]) == pytest.approx(10 ** (6 / 20), rel=1e-3)
    core.model().load(setting)
