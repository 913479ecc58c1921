"""IIR masks that no elliptic filter suits, and an exact DC gain outside FIR design from bands."""

from fractions import Fraction
from itertools import product
from math import prod

import numpy as np
import pytest
from scipy import signal

import fwl
from fwl_design.design import overall_transfer
from fwl_design.search.budget import Budget
from fwl_design.spec.target import Target
from fwl_design.structures.iir.shaped_starts import ShapedStarts
from support import assert_meets, assert_within_bounds, bits, designed, mask, scipy_error

MASKS = {
    "droop": [
        {"edges": [0, 0.2], "ripple_db": 0.2, "compensate_cic": {"order": 4, "factor": 16}},
        {"edges": [0.33, 0.5], "attenuation_db": 50},
    ],
    "slope": [{"edges": [0, 0.4], "gain": [0, 0.8], "deviation": 0.002}],
    "shelf": [{"edges": [0, 0.001], "ripple_db": 0.1, "gain": 4}, {"edges": [0.004, 0.5], "ripple_db": 0.1}],
    "four bands": [*mask([0, 0.05], [0.14, 0.18], 1, 25), *mask([0.27, 0.33], [0.45, 0.5], 1, 25)],
}


def iir(band, **options):
    return designed(structure="iir", band=band, design={"effort": "quick", **options})


@pytest.mark.parametrize("name", MASKS)
def test_a_shaped_or_multi_band_mask_is_met(name):
    design = iir(MASKS[name])
    assert_meets(design)
    if name != "shelf":  # That one takes longer to fall silent than this check waits.
        assert_within_bounds(design)


@pytest.mark.parametrize(
    ("passband", "stopband", "attenuation_db"), [(0.2, 0.25, 60), (0.002, 0.003, 90), (0.4, 0.49, 130)]
)
def test_the_fit_of_the_squared_magnitude_reaches_an_elliptic_filters_order(passband, stopband, attenuation_db):
    target = Target.of(fwl.Spec(band=mask([0, passband], [stopband, 0.5], 0.1, attenuation_db)))
    order, _ = signal.ellipord(passband, stopband, 0.1, attenuation_db, fs=1)
    assert ShapedStarts(target, 1, Budget()).lowest_order == order


def test_too_low_an_order_names_one_that_does():
    with pytest.raises(fwl.SpecNotMetError, match=r"order 1 .*Order 3 would meet it"):
        iir(MASKS["slope"], order=1)


def test_a_shaped_approximation_reports_its_true_error():
    design = iir([{"edges": [0, 0.3], "gain": [1, 2], "weight": 1}], order=2, coefficient_bits=12)
    assert design.result.error == pytest.approx(scipy_error(design), rel=1e-3)
    assert design.result.error < 0.05


def test_a_lattice_refuses_a_shape():
    with pytest.raises(fwl.InputError, match=r'passband is flat.*"fir" or "iir"'):
        fwl.Spec(structure="lwd", band=MASKS["droop"])


def exact_dc(design):
    def total(word):
        return Fraction(sum(word.values)) / Fraction(2) ** word.fraction_bits

    coefficients = design.coefficients
    if design.structure == "fir":
        return total(coefficients.taps)
    return total(coefficients.scale) * prod(total(section.b) / total(section.a) for section in coefficients.sections)


ELLIPTIC = {"kind": "elliptic", "order": 4, "cutoff": 0.3, "ripple_db": 0.5, "attenuation_db": 50}


@pytest.mark.parametrize(
    ("keys", "options", "gain"),
    [
        ({"coefficients": {"taps": [0.1] * 10}}, {"coefficient_bits": 9}, 1),
        ({"coefficients": {"taps": [-0.3, -1.7, 0.21, -0.5]}}, {"coefficient_bits": 8, "method": "round"}, -1),
        ({"coefficients": {"taps": signal.firwin(21, 0.3)}}, {"max_terms": 3, "coefficient_bits": 12}, 1),
        ({"coefficients": {"taps": [1, 2, 1]}}, {}, 1),
        ({"prototype": [{"kind": "moving-average", "taps": 11, "gain": 0.75}]}, {}, 0.75),
        ({"prototype": [{"kind": "butterworth", "order": 5, "cutoff": 0.02}]}, {}, 1),
        ({"prototype": [ELLIPTIC, {"kind": "all-pass", "frequency": 0.1}]}, {"coefficient_bits": 12}, 1),
        ({"prototype": [ELLIPTIC]}, {"form": "direct1"}, 1),
        ({"prototype": [{"kind": "low-shelf", "frequency": 0.1, "gain_db": 3}]}, {"fraction_bits": 12}, 1),
        ({"coefficients": {"b": [0.011, 0.02], "a": [1, -0.97]}}, {}, 1),
        ({"structure": "iir", "band": mask([0, 0.1], [0.25, 0.5], 0.5, 40)}, {"effort": "quick"}, 1),
        ({"structure": "iir", "band": mask([0.25, 0.5], [0, 0.1], 0.5, 40)[::-1]}, {"effort": "quick"}, 0),
        ({"structure": "iir", "band": MASKS["shelf"]}, {"effort": "quick"}, 4),
        ({"structure": "iir", "band": [{"edges": [0, 0.2], "gain": [1.5, 1], "weight": 1}]}, {"order": 2}, 1.5),
    ],
)
def test_the_gain_at_dc_is_exact(keys, options, gain):
    design = designed(**keys, design=options | {"exact_dc": True})
    assert exact_dc(design) == gain
    assert bits(design) <= options.get("coefficient_bits", 48)
    if design.result.meets_spec is not None:
        assert_meets(design)


def test_given_taps_with_an_exact_sum_are_the_best_of_all_near_ones():
    taps = np.array([0.071, 0.236, 0.386, 0.236, 0.071])
    design = designed(coefficients={"taps": taps}, design={"exact_dc": True, "fraction_bits": 6})

    def move(integers):
        return np.abs(np.fft.rfft(np.array(integers) / 64 - taps, 4096)).max()

    least = min(move([a, b, 64 - 2 * (a + b), b, a]) for a, b in product(range(10), range(10, 20)))
    assert move(design.coefficients.taps.values) == pytest.approx(least)


def test_a_design_says_that_exact_dc_has_scaled_it():
    design = designed(prototype=[{"kind": "low-shelf", "frequency": 0.1, "gain_db": 4}], design={"exact_dc": True})
    assert "scaled by -4.00 dB" in design.result.notes[0]


def test_a_low_pass_lattice_has_an_exact_dc_gain_by_itself():
    prototype = {"kind": "butterworth", "order": 3, "cutoff": 0.1}
    design = designed(structure="lwd", prototype=[prototype], design={"exact_dc": True})
    assert overall_transfer(design)(np.zeros(1)) == 1


def test_an_exact_dc_gain_that_cannot_be_had_is_refused():
    with pytest.raises(fwl.InputError, match="which this filter blocks"):
        designed(prototype=[{"kind": "dc-blocker", "cutoff": 0.01}], design={"exact_dc": True})
    with pytest.raises(fwl.SpecNotMetError, match=r"is 1\.25, not 1"):
        designed(coefficients={"taps": [1, 2, 2]}, design={"exact_dc": True})
