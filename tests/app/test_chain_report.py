"""A chain's report: its envelopes against scipy, and what its page holds."""

from math import pi

import numpy as np
import pytest
from scipy import signal

import fwl
from fwl._report.chain_diagram import wire_texts
from fwl._report.envelopes import alias_levels, envelope
from fwl._report.page import report
from fwl_design.response.transfer import Transfer

HALF_BAND = {"coefficients": {"taps": [2, 0, -9, 0, 39, 64, 39, 0, -9, 0, 2]}}
FIRST = signal.firwin(45, 0.1)
SECOND = signal.firwin(21, 0.3)
FACTORS = [(Transfer.fir(FIRST), 1), (Transfer.fir(SECOND), 5)]
TAPS = np.convolve(FIRST, signal.upfirdn([1], SECOND, up=5))


def magnitude(w):
    return np.abs(signal.freqz(TAPS, 1, w.ravel())[1]).reshape(w.shape)


@pytest.mark.parametrize("start", [0, 0.001])
def test_an_envelope_holds_the_response_and_reaches_its_peaks(start):
    shape = envelope(FACTORS, 15, start)
    middles = magnitude(shape.w)
    assert np.all((shape.lowest <= middles * 1.001 + 1e-6) & (middles <= shape.highest * 1.001 + 1e-6))
    stop_peak = magnitude(np.linspace(1, pi, 50_000)).max()
    assert shape.highest[shape.w > 1].max() == pytest.approx(stop_peak, rel=0.01)


@pytest.mark.parametrize(("count", "points"), [(15, 50), (5000, 410)])
def test_the_aliases_are_those_of_the_one_filter(count, points):
    w = np.linspace(0, 0.8 * pi / count, points)
    strongest, together = alias_levels(FACTORS, w, count)
    aliases = magnitude(w[::7] + 2 * pi * np.arange(1, count)[:, None] / count)
    assert np.allclose(strongest[::7], aliases.max(axis=0))
    assert np.allclose(together[::7], np.linalg.norm(aliases, axis=0))


def test_the_page_has_each_stage_and_stays_small_at_the_largest_factor():
    stages = [
        {"coefficients": {"cic": {"order": 4, "length": 32768}}, "decimate": 32768},
        HALF_BAND | {"decimate": 2},
    ]
    bands = [
        {"edges": [0, 100], "ripple_db": 1},
        {"edges": [900, 32_768_000], "attenuation_db": 30, "aliases_only": True},
    ]
    design = fwl.design(fwl.Spec(sample_rate=65_536_000, stage=stages, band=bands))
    assert [text.split(",")[0] for text in wire_texts(design)] == ["65.536 MHz", "2 kHz", "1 kHz"]
    page = report(design)
    for text in ("↓ 32,768", "What folds onto it", "<h3>Stage 2: FIR filter, 11 taps</h3>", "aliases only"):
        assert text in page
    assert len(page.encode()) < 2**20


def test_a_recursive_interpolator_shows_its_images_and_its_poles():
    sections = {"coefficients": {"sos": signal.butter(2, 0.2, output="sos").tolist()}, "interpolate": 3}
    design = fwl.design(fwl.Spec(stage=[HALF_BAND | {"interpolate": 2}, sections]))
    assert wire_texts(design)[-1] == "input rate × 6, 16 bits"
    page = report(design)
    for text in ("Its images", "Stage 2: radius", "Headroom and noise"):
        assert text in page
