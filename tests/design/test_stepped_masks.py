"""Masks with several limits, which no elliptic filter suits, and the proved bound on the order."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import fwl
from fwl_design.response.order_bound import least_order
from fwl_design.spec.target import Target
from support import assert_meets, designed, mask


def mask_around(sos, passband, stop_edges):
    """With a little room for this filter, which so proves that its order is enough."""

    def decibels(edges):
        return -20 * np.log10(np.abs(signal.sosfreqz(sos, np.linspace(*edges, 2000), fs=1)[1]) + 1e-30)

    bands = [{"edges": passband, "ripple_db": 1.2 * decibels(passband).max()}]
    return bands + [{"edges": edges, "attenuation_db": decibels(edges).min() - 0.5} for edges in stop_edges]


STEPPED = {
    "low-pass": (
        3,
        mask_around(
            signal.cheby1(3, 0.5, 0.01, output="sos", fs=1), [0, 0.01], [[0.03, 0.06], [0.06, 0.2], [0.2, 0.5]]
        ),
    ),
    "high-pass": (
        5,
        mask_around(
            signal.cheby1(5, 0.2, 0.2, "high", output="sos", fs=1), [0.2, 0.5], [[0, 0.04], [0.04, 0.1], [0.1, 0.17]]
        ),
    ),
    "band-pass": (
        6,
        mask_around(
            signal.cheby1(3, 0.5, [0.1, 0.15], "bandpass", output="sos", fs=1),
            [0.1, 0.15],
            [[0, 0.03], [0.03, 0.085], [0.17, 0.35], [0.35, 0.5]],
        ),
    ),
}


@pytest.mark.parametrize("structure", ["iir", "lwd"])
@pytest.mark.parametrize(("order", "band"), STEPPED.values(), ids=STEPPED)
def test_a_stepped_mask_takes_no_more_order_than_a_filter_known_to_meet_it(structure, order, band):
    design = designed(structure=structure, band=band, design={"effort": "quick", "method": "round"})
    assert_meets(design)
    coefficients = design.coefficients
    if structure == "iir":
        assert sum(len(section.a.values) - 1 for section in coefficients.sections) <= order
    else:
        assert sum(len(word.values) for branch in coefficients.branches for word in branch) <= order


def test_cannot_is_said_only_where_it_is_proved():
    with pytest.raises(fwl.SpecNotMetError, match=r"Order 2 cannot meet the mask.*Order 3 would"):
        designed(structure="iir", band=STEPPED["low-pass"][1], design={"order": 2})
    with pytest.raises(fwl.SpecNotMetError, match=r"No filter of order 4 was found.*Order 6 would"):
        designed(structure="iir", band=STEPPED["band-pass"][1], design={"order": 4})


@given(st.floats(0.001, 0.4), st.floats(1.02, 1.2), st.floats(0.01, 3), st.floats(20, 120), st.booleans())
@settings(max_examples=200)
def test_the_bound_is_the_elliptic_order_for_a_plain_mask(edge, ratio, ripple_db, attenuation_db, is_high_pass):
    sides, edges = [[0, edge], [edge * ratio, 0.5]], [edge, edge * ratio]
    if is_high_pass:
        sides, edges = sides[::-1], edges[::-1]
    target = Target.of(fwl.Spec(band=mask(*sides, ripple_db, attenuation_db)))
    assert least_order(target) == signal.ellipord(*edges, ripple_db, attenuation_db, fs=1)[0]


@given(
    st.integers(2, 8),
    st.sampled_from(["butter", "cheby1", "ellip"]),
    st.lists(st.floats(0.13, 0.49), min_size=2, max_size=5, unique=True),
)
@settings(max_examples=100)
def test_the_bound_never_exceeds_the_order_of_a_filter_that_meets_the_mask(order, family, cuts):
    sos, cuts = signal.iirfilter(order, 0.05, 0.5, 40, "low", ftype=family, output="sos", fs=1), sorted(cuts)
    bands = mask_around(sos, [0.01, 0.05], [list(pair) for pair in pairwise(cuts)])
    for band in bands[1:]:
        band["attenuation_db"] = min(band["attenuation_db"], 200)
    assert least_order(Target.of(fwl.Spec(band=bands))) <= order
