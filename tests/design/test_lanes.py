"""What a spec may say about lanes, and what it is told when they cannot work."""

import json
import re

import pytest

import fwl
from fwl_design.spec.lanes import port_lanes
from hardware_cases import FILTERS
from support import LOWPASS, command, designed, mask, random_samples, with_taps

TAPS = {"coefficients": {"taps": [3, -11, 45, 77, 45, -11, 3]}}


def suggested_lanes(message):
    counts = re.search(r"give (?:samples_per_clock = )?([\d, ]+(?:or \d+)?)", message)[1]
    return [int(count) for count in re.findall(r"\d+", counts)]


@pytest.mark.parametrize(
    ("hardware", "inputs", "outputs"),
    [
        ({}, 8, 8),
        ({"decimate": 4}, 8, 2),
        ({"decimate": 20}, 8, 1),
        ({"interpolate": 2}, 4, 8),
        ({"interpolate": 12}, 1, 8),
        ({"interpolate": 4, "decimate": 2}, 2, 4),
    ],
)
def test_the_slower_side_has_fewer_lanes(hardware, inputs, outputs):
    assert port_lanes(fwl.Spec(**TAPS, hardware=hardware | {"samples_per_clock": 8}).hardware) == (inputs, outputs)


@pytest.mark.parametrize(
    ("keys", "hardware", "says", "would_work"),
    [
        (TAPS, {"samples_per_clock": 8, "decimate": 3}, "decimate = 3", [1, 2, 3, *range(6, 31, 3)]),
        (TAPS, {"samples_per_clock": 12, "interpolate": 8}, "interpolate = 8", [*range(1, 9), 16, 24, 32]),
        (TAPS, {"samples_per_clock": 3, "channels": 8}, "channels = 8", [1, 2, 4, 8, 16, 24, 32]),
        (FILTERS["lwd"], {"samples_per_clock": 2}, "feedback loop", [1]),
        (FILTERS["cascade"], {"samples_per_clock": 4, "channels": 2}, "feedback loop", [1, 2]),
        (FILTERS["half-band"], {"samples_per_clock": 4, "decimate": 2}, "feedback loop can take only 2", [1, 2]),
        ({"prototype": [{"kind": "dc-blocker", "cutoff": 0.01}]}, {"samples_per_clock": 2}, "feedback loop", [1]),
        (LOWPASS | {"structure": "lwd"}, {"samples_per_clock": 4}, "feedback loop", [1]),
    ],
)
def test_a_refusal_lists_lanes_that_work(keys, hardware, says, would_work):
    with pytest.raises(fwl.InputError, match=f"hardware.samples_per_clock: .*{says}") as refusal:
        designed(**keys, hardware=hardware)
    assert suggested_lanes(str(refusal.value)) == would_work
    most = would_work[-1]
    assert designed(**keys, hardware=hardware | {"samples_per_clock": most}).hardware.samples_per_clock == most


def test_spare_clocks_are_the_other_cure_for_a_loop():
    with pytest.raises(fwl.InputError, match="clocks_per_sample = 4 or more"):
        designed(**FILTERS["lwd"], hardware={"samples_per_clock": 4, "clocks_per_sample": 3})
    assert fwl.component(designed(**FILTERS["lwd"], hardware={"samples_per_clock": 4, "clocks_per_sample": 4}))


def test_a_loop_in_a_chain_is_named_by_its_stage():
    stages = [TAPS | {"decimate": 2}, FILTERS["half-band"] | {"decimate": 2}]
    with pytest.raises(fwl.InputError, match=r"stage 2 .* 4 samples .* only 2; give samples_per_clock = 1, 2, 3 or 4"):
        designed(stage=stages, hardware={"samples_per_clock": 8})


def test_a_planned_chain_of_lattices_alone_says_what_would_work():
    keys = {"structure": "chain", "band": mask([0, 0.02], [0.1, 0.5], 0.5, 40), "sample_rate": 1}
    keys["design"] = {"stages": ["lwd"], "effort": "quick"}
    with pytest.raises(fwl.InputError, match=r"hardware.samples_per_clock: .*feedback loop.*design.stages") as refusal:
        designed(**keys, hardware={"decimate": 8, "samples_per_clock": 8})
    assert suggested_lanes(str(refusal.value)) == [1, 2]
    assert designed(**keys, hardware={"decimate": 8, "samples_per_clock": 2}).result.meets_spec


@pytest.mark.parametrize("lanes", [0, 33, 2.5, "8", True])
def test_the_count_is_a_whole_number_up_to_32(lanes):
    with pytest.raises(fwl.InputError, match=r"hardware\.samples_per_clock"):
        fwl.Spec(**TAPS, hardware={"samples_per_clock": lanes})


def test_a_clock_that_is_too_slow_suggests_lanes():
    keys = TAPS | {"sample_rate": "2 GHz"}
    with pytest.raises(fwl.InputError, match="samples_per_clock = 8"):
        fwl.Spec(**keys, hardware={"clock": "300 MHz", "decimate": 4})
    for clock, clocks in (("300 MHz", 1), ("500 MHz", 2)):
        spec = fwl.Spec(**keys, hardware={"clock": clock, "decimate": 4, "samples_per_clock": 8})
        assert spec.hardware.clocks_per_sample == clocks


def test_further_rates_take_one_lane():
    keys = {"structure": "chain", "band": mask([0, 0.01], [0.1, 0.5], 1, 30), "sample_rate": 1}
    with pytest.raises(fwl.InputError, match=r"reload\.decimate: .*samples_per_clock"):
        fwl.Spec(**keys, reload={"decimate": [16]}, hardware={"decimate": 8, "samples_per_clock": 2})


def test_lanes_change_no_output_bit():
    samples = random_samples(200, 16)
    taps = TAPS["coefficients"]["taps"]
    wide = with_taps(taps, 7, {"samples_per_clock": 8, "decimate": 2})
    assert wide.run(samples).tolist() == with_taps(taps, 7, {"decimate": 2}).run(samples).tolist()


def test_a_stored_design_whose_lanes_do_not_fit_exits_2(in_tmp):
    designed(**TAPS, hardware={"decimate": 3}).save("design.json")
    stored = json.loads((in_tmp / "design.json").read_text())
    assert "samples_per_clock" not in stored["hardware"]
    stored["hardware"]["samples_per_clock"] = 4
    (in_tmp / "design.json").write_text(json.dumps(stored))
    done = command("generate", "design.json", "-o", "ip")
    assert done.returncode == 2
    assert re.search(r"design.json: .*4 lanes do not fit decimate = 3", done.stderr)
