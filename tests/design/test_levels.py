import json
import re

import numpy as np
import pytest

import fwl
from support import command, designed, mask, with_taps

BAND = mask([0, 0.09], [0.2, 0.5], 0.5, 35)


def warnings_of(design):
    return [note for note in design.result.notes if note.startswith("Warning")]


def test_the_summary_gives_the_gain_and_the_range_that_the_model_shows(in_tmp):
    design = with_taps([1, 3, 3, 1], 3, {"interpolate": 2}, input_bits=12, output_bits=16, output_fraction_bits=3)
    design.save("design.json")
    settled = design.run(np.full(10, -2048))[-1]
    keys = json.loads(command("generate", "design.json", "--json").stdout)
    assert keys["peak_gain"] == pytest.approx(settled / -2048)
    assert keys["output_range_used"] == pytest.approx(settled / -(2**15))
    assert re.search(r"Gain +4 \(\+12.04 dB\).*25% of the output's range", command("generate", "design.json").stdout)


@pytest.mark.parametrize(
    ("keys", "cure", "cured"),
    [
        ({"band": BAND}, "gain = 4 in the passband", {"band": [BAND[0] | {"gain": 4}, BAND[1]]}),
        ({"band": BAND, "structure": "lwd"}, "output_fraction_bits = 2", {"data": {"output_fraction_bits": 2}}),
        ({"coefficients": {"taps": [1, 1, 1, 1]}}, "design.fraction_bits = 0", {"design": {"fraction_bits": 0}}),
    ],
)
def test_an_interpolator_that_loses_its_level_is_told_the_cure(keys, cure, cured):
    (warning,) = warnings_of(designed(**keys, hardware={"interpolate": 4}))
    assert cure in warning
    design = designed(**keys | cured, hardware={"interpolate": 4})
    assert not warnings_of(design)
    assert design.run(np.full(200, 10_000))[-4:].mean() == pytest.approx(10_000, rel=0.06)


def test_idle_output_bits_are_told_the_cure():
    data = {"input_bits": 2, "output_bits": 24}
    (warning,) = warnings_of(with_taps([1, 2, 1], 2, **data))
    bits = int(re.search(r"output_fraction_bits = (\d+)", warning)[1])
    cured = with_taps([1, 2, 1], 2, **data, output_fraction_bits=bits)
    assert not warnings_of(cured)
    assert not cured.result.output_can_overflow
    assert cured.run([-2, -2, -2])[-1] == -(2**23)


def test_ordinary_designs_get_no_warning(lowpass):
    assert not warnings_of(lowpass)
    assert not warnings_of(with_taps([1, 2, 1], 2, output_bits=18))
    assert not warnings_of(fwl.design(fwl.Spec(coefficients={"taps": [1, 2, 1]}, data={"output_bits": "full"})))
