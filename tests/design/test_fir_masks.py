import re

import numpy as np
import pytest
from scipy import signal

import fwl
from fwl_design.response.transfer import Transfer
from support import LOWPASS, assert_meets, bits, designed, mask, real, scipy_response


def test_the_example_takes_three_bits_fewer_than_rounding(lowpass):
    assert_meets(lowpass)
    assert (bits(lowpass), lowpass.baseline.bits) == (12, 15)
    assert not lowpass.result.optimal


def test_the_same_spec_gives_the_same_design(lowpass):
    assert fwl.design(lowpass.spec) == lowpass


def test_length_is_chosen_for_a_mask_of_five_bands():
    design = designed(
        band=[
            {"edges": [0.22, 0.26], "attenuation_db": 45},
            {"edges": [0, 0.04], "attenuation_db": 30},
            {"edges": [0.1, 0.16], "ripple_db": 0.5, "gain": 2},
            {"edges": [0.32, 0.38], "gain": 0.5, "deviation": 0.02},
            {"edges": [0.44, 0.5], "attenuation_db": 40},
        ]
    )
    assert_meets(design)
    assert bits(design) < design.baseline.bits


def test_too_few_taps_says_how_many_would_do():
    with pytest.raises(fwl.SpecNotMetError, match=r"times the limit.* (\d+) taps would") as error:
        designed(**LOWPASS, design={"taps": 21})
    needed = int(re.search(r"(\d+) taps would", str(error.value))[1])
    assert_meets(designed(**LOWPASS, design={"taps": needed, "effort": "quick"}))


def test_too_few_bits_says_how_many_would_do():
    with pytest.raises(fwl.SpecNotMetError, match=r"6 bits.*times the limit.*12 bits"):
        designed(**LOWPASS, design={"taps": 61, "coefficient_bits": 6})


def test_a_high_pass_of_even_length_is_refused():
    with pytest.raises(fwl.InputError, match=r"no gain at the Nyquist frequency.*use 31 taps"):
        designed(band=mask([0.3, 0.5], [0, 0.2], 1, 40), design={"taps": 30})


def test_a_mask_past_the_length_limit_fails_at_once():
    with pytest.raises(fwl.SpecNotMetError, match="over the limit"):
        designed(band=mask([0, 0.1], [0.10001, 0.5], 0.1, 80))


def test_peaks_between_grid_points_are_found():
    for seed in range(5):
        taps = np.random.default_rng(seed).normal(size=150)
        on_fine_grid = np.abs(np.fft.rfft(taps, 2**22)).max()
        assert on_fine_grid * (1 - 1e-12) <= Transfer.fir(taps).peak() <= on_fine_grid * (1 + 1e-8)


def test_integer_taps_are_kept_with_the_peak_gain_nearest_one():
    taps = designed(coefficients={"taps": [10, 30, 50, 30, 10]}).coefficients.taps
    assert (taps.values, taps.fraction_bits) == ((10, 30, 50, 30, 10), 7)


def test_integer_taps_that_miss_the_mask_fail():
    with pytest.raises(fwl.SpecNotMetError, match="miss the mask"):
        designed(coefficients={"taps": [1, 2, 1]}, **LOWPASS)


@pytest.mark.parametrize("taps", [signal.firwin(81, 0.25), signal.minimum_phase(signal.firwin(41, 0.3))])
def test_real_taps_move_less_than_by_rounding(taps):
    design = designed(coefficients={"taps": taps}, design={"coefficient_bits": 10})
    ours, plain = real(design.coefficients.taps), real(design.baseline.coefficients.taps)
    assert np.abs(np.fft.rfft(ours - taps, 8192)).max() < np.abs(np.fft.rfft(plain - taps, 8192)).max()
    assert not ours[np.abs(taps) < 1e-16].any()
    assert np.allclose(taps, taps[::-1]) == np.array_equal(ours, ours[::-1])


def test_real_taps_get_enough_bits_for_the_input():
    taps, grid = signal.firwin(31, 0.3), np.linspace(0, 0.5, 5000)
    design = designed(coefficients={"taps": taps}, data={"input_bits": 12})
    original = signal.freqz(taps, 1, grid, fs=1)[1]
    assert 2**-14 < np.abs(scipy_response(design, grid) - original).max() / np.abs(original).max() < 2**-11


def test_real_taps_get_the_fewest_bits_for_a_mask():
    taps = signal.remez(65, [0, 9600, 12000, 24000], [1, 0], weight=[1, 5.7], fs=48000)
    design = designed(coefficients={"taps": taps}, **LOWPASS)
    assert_meets(design)
    assert bits(design) < design.baseline.bits


def test_real_taps_that_round_to_nothing_are_refused():
    with pytest.raises(fwl.InputError, match="zero"):
        designed(coefficients={"taps": [0.1, 0.3, 0.1]}, design={"fraction_bits": 0})


def test_a_mask_takes_a_longer_word_where_that_saves_a_dsp_block():
    keys = {"band": mask([0, 0.2], [0.3, 0.5], 0.0062, 75), "design": {"half_band": True, "effort": "quick"}}
    fewest_bits = designed(**keys).coefficients.taps
    pairs = (len(fewest_bits.values) + 1) // 4
    design = designed(**keys, hardware={"target": "xc7", "multiplier": "dsp", "clocks_per_sample": pairs - 1})
    assert_meets(design)
    assert len(design.coefficients.taps.values) == len(fewest_bits.values) - 4
    assert fewest_bits.bits < design.coefficients.taps.bits <= 25
