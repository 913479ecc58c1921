"""All-pass filters as guards of a chain, judged with scipy on their final integers."""

from dataclasses import replace
from math import pi

import numpy as np
import pytest
from scipy import signal

import fwl
from fwl._explore.budget import SIZE_OF
from fwl_design.design.chain.finish import finish_chain
from fwl_design.graph.nodes import Rate
from fwl_design.search.budget import Budget
from fwl_design.structures.all_pass.estimates import elliptic_degree
from fwl_design.structures.coefficients import transfer_of, words_of
from fwl_design.structures.guard import Guard
from fwl_design.structures.registry import structure_named
from fwl_design.structures.structure import bare_stage

LWD = structure_named("lwd")
NTH_BAND = structure_named("nth-band")


def guard_of(factor, edge, decibels, ripple=1e-3, width=None):
    """Edges are shares of π."""
    depth = 10 ** (-decibels / 20)
    width = width or edge
    return Guard(
        factor=factor,
        rate=Rate(decimate=factor),
        pass_edge=edge * pi,
        stop_width=width * pi,
        stop_edge=(2 / factor - width) * pi,
        depth=depth,
        ripple=ripple,
        is_compensated=False,
        allowed=lambda w: np.full(np.shape(w), depth),
    )


def lwd_magnitude(lwd, w):
    branches = []
    for branch in lwd.branches:
        response = np.ones(len(w), dtype=complex)
        for section in branch:
            first, *second = section.real
            denominator = [1, second[0] * (first - 1), -first] if second else [1, -first]
            response *= signal.freqz(denominator[::-1], denominator, w)[1]
        branches.append(response)
    return np.abs(branches[0] + lwd.sign * branches[1]) / 2


def assert_meets(guard, magnitude):
    passband = magnitude(np.linspace(0, guard.pass_edge, 4000))
    assert passband.min() >= (1 - guard.ripple) * passband.max()
    for low, high in guard.stretches:
        w = np.linspace(low, high, 8000)
        assert np.all(magnitude(w) <= guard.allowed(w) * passband.max())


@pytest.mark.parametrize(("edge", "decibels", "most_order"), [(20 / 48, 96, 15), (20 / 96, 96, 7), (0.01, 60, 3)])
def test_a_factor_of_two_gets_a_half_band_filter(edge, decibels, most_order):
    guard = guard_of(2, edge, decibels)
    lwd = LWD.design_guard(guard, Budget("quick"))
    assert_meets(guard, lambda w: lwd_magnitude(lwd, w))
    assert transfer_of(lwd).order <= most_order
    assert all(section.values[-1] == 0 for section in words_of(lwd))
    assert lwd == LWD.design_guard(guard, Budget("quick"))


@pytest.mark.parametrize("guard", [guard_of(2, 0.4, 80, width=0.55), guard_of(3, 0.2, 60), guard_of(37, 0.016, 60)])
def test_other_guards_get_a_low_pass_filter_of_about_the_estimated_order(guard):
    lwd = LWD.design_guard(guard, Budget("quick"))
    assert_meets(guard, lambda w: lwd_magnitude(lwd, w))
    assert transfer_of(lwd).order - LWD.guard_workload(guard).words in (0, 2)


def test_a_half_band_filter_uses_the_room_that_a_guard_allows():
    flat = guard_of(2, 0.25, 90, width=0.45)
    stepped = replace(flat, allowed=lambda w: np.where(w >= 0.75 * pi, flat.depth, 0.03))
    lwd = LWD.design_guard(stepped, Budget("quick"))
    assert_meets(stepped, lambda w: lwd_magnitude(lwd, w))
    assert transfer_of(lwd).order < transfer_of(LWD.design_guard(flat, Budget("quick"))).order


@pytest.mark.parametrize("guard", [guard_of(2, 0.4999, 150), guard_of(4, 0.25, 60), guard_of(2, 0.3, 60, ripple=0)])
def test_a_guard_out_of_reach_gives_none(guard):
    assert LWD.guard_workload(guard) is None
    assert LWD.design_guard(guard, Budget("quick")) is None


def test_the_degree_equation_agrees_with_scipy():
    generator = np.random.default_rng(1)
    for _ in range(50):
        low, high = np.sort(generator.uniform(0.01, 0.99, 2))
        ripple_db = generator.uniform(0.001, 1)
        stop_db = generator.uniform(30, 140)
        discrimination = np.sqrt((10 ** (ripple_db / 10) - 1) / (10 ** (stop_db / 10) - 1))
        order, _ = signal.ellipord(low, high, ripple_db, stop_db)
        assert np.ceil(elliptic_degree(low * pi, high * pi, discrimination)) == order


def nth_band_filtered(nth_band, samples):
    factor = len(nth_band.all_passes)
    total = 0
    for delay, branch in enumerate(nth_band.all_passes):
        wave = signal.lfilter([0] * delay + [1], 1, samples)
        for section in branch:
            denominator = [1, *[0] * (factor - 1), -section.real[0]]
            wave = signal.lfilter(denominator[::-1], denominator, wave)
        total += wave
    return nth_band.sum_scale.real[0] * total


@pytest.mark.parametrize(
    ("guard", "most_adaptors"),
    [(guard_of(3, 0.2, 60), 6), (guard_of(4, 0.1, 90, width=0.12), 9), (guard_of(8, 0.0785, 60), 14)],
)
def test_an_nth_band_filter_meets_every_stretch(guard, most_adaptors):
    nth_band = NTH_BAND.design_guard(guard, Budget("quick"))
    impulse_response = nth_band_filtered(nth_band, signal.unit_impulse(3000))
    assert_meets(guard, lambda w: np.abs(signal.freqz(impulse_response, 1, w)[1]))
    w, response = signal.freqz(impulse_response)
    assert np.allclose(transfer_of(nth_band)(w), response, atol=1e-9)
    assert np.abs(np.abs(response[w <= guard.pass_edge]) - 1).max() <= guard.ripple
    assert sum(map(len, nth_band.all_passes)) <= most_adaptors


def test_a_compensated_nth_band_filter_is_scaled_by_a_shift():
    nth_band = NTH_BAND.design_guard(replace(guard_of(5, 0.05, 50), is_compensated=True), Budget("quick"))
    assert nth_band.sum_scale.real.tolist() == [1 / 8]


@pytest.mark.parametrize("guard", [guard_of(4, 0.2, 60, width=0.26), guard_of(2, 0.2, 60), guard_of(9, 0.05, 60)])
def test_an_nth_band_filter_declines_joined_stretches_and_other_factors(guard):
    assert NTH_BAND.guard_workload(guard) is None
    assert NTH_BAND.design_guard(guard, Budget("quick")) is None


def word(*values, fraction_bits=3):
    return {"values": values, "fraction_bits": fraction_bits}


@pytest.mark.parametrize(
    ("all_passes", "scale", "says"),
    [
        ([[word(-1)], []], word(3), "3 to 8 branches"),
        ([[], [], []], word(3), "count of sections"),
        ([[word(-8)], [], []], word(3), "between −1 and 1"),
        ([[word(-1, 1)], [], []], word(3), "one coefficient"),
        ([[word(-1)], [], []], word(0), "above 0"),
    ],
)
def test_an_nth_band_record_is_checked(all_passes, scale, says):
    with pytest.raises(ValueError, match=says):
        NTH_BAND.record(all_passes=all_passes, sum_scale=scale)


def test_an_nth_band_filter_alone_points_to_a_chain():
    bands = [{"edges": [0, 0.2], "ripple_db": 0.1}, {"edges": [0.5, 1], "attenuation_db": 40}]
    with pytest.raises(fwl.InputError, match=r'"chain".*design.stages'):
        fwl.design(fwl.Spec(structure="nth-band", sample_rate=2, band=bands))


@pytest.mark.parametrize(("change", "clocks"), [("decimate", 1), ("decimate", 256), ("interpolate", 256)])
def test_an_nth_band_stage_is_within_its_bound_of_scipy(change, clocks, tmp_path):
    nth_band = NTH_BAND.design_guard(guard_of(3, 0.2, 60, ripple=0.01), Budget("quick"))
    bands = [{"edges": [0, 0.1], "ripple_db": 0.1}, {"edges": [0.2, 0.5], "attenuation_db": 60, "aliases_only": True}]
    spec = fwl.Spec(structure="chain", band=bands, hardware={change: 3, "clocks_per_sample": clocks})
    stage = bare_stage(NTH_BAND, nth_band, Rate(**{change: 3}))
    finish_chain(spec, [stage], [], Budget("quick"), SIZE_OF).save(tmp_path / "design.json")
    design = fwl.load(tmp_path / "design.json")
    samples = np.random.default_rng(2).integers(-12000, 12000, 900)
    stuffed = np.kron(samples, signal.unit_impulse(stage.rate.interpolate))
    ideal = nth_band_filtered(nth_band, stuffed)[:: stage.rate.decimate]
    assert np.abs(design.run(samples) - ideal).max() <= design.result.error_bound_lsb <= 1
