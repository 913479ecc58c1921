"""Shared specs, and references that use none of fwl's own arithmetic."""

import shutil
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from functools import cache
from math import floor
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import fwl

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT / "tests/data"
ROUNDINGS = {"half-even": round, "half-up": lambda v: floor(v + Fraction(1, 2)), "floor": floor, "toward-zero": int}
LOWPASS = {
    "sample_rate": 48000,
    "band": [{"edges": [0, 9600], "ripple_db": 0.1}, {"edges": [12000, 24000], "attenuation_db": 60}],
}
needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")
needs_ghdl = pytest.mark.skipif(not shutil.which("ghdl"), reason="GHDL is not installed")


def slow_for(cases, *long_ones):
    """All the cases of a test, with those that take long left to `make test-slow`."""
    assert set(long_ones) <= set(cases)
    return [pytest.param(case, marks=pytest.mark.slow) if case in long_ones else case for case in cases]


def designed(**keys):
    return fwl.design(fwl.Spec(**keys))


def with_taps(taps, fraction_bits=0, hardware=None, **data):
    options = {"design": {"fraction_bits": fraction_bits}, "data": data, "hardware": hardware or {}}
    return designed(name="dut", coefficients={"taps": taps}, **options)


def reloadable(taps, name="dut", hardware=None, **data):
    """A core that takes any taps of this length, with 9 bits of which 8 are fraction bits."""
    return designed(
        name=name,
        coefficients={"taps": taps},
        design={"fraction_bits": 8, "coefficient_bits": 9},
        data=data,
        reload={"coefficients": True},
        hardware={"multiplier": "dsp"} | (hardware or {}),
    )


@cache
def with_further_rates():
    """A small chain that decimates by 8 or by 12."""
    bands = [{"edges": [0, 0.01], "ripple_db": 1}, {"edges": [0.08, 0.5], "attenuation_db": 30, "aliases_only": True}]
    hardware = {"decimate": 8}
    return designed(
        name="dut", structure="chain", band=bands, hardware=hardware, reload={"decimate": [12]}, sample_rate=1
    )


@cache
def at_rate_12():
    """The other setting of `with_further_rates`."""
    bands = [{"edges": [0, 0.006], "ripple_db": 1}, {"edges": [0.06, 0.5], "attenuation_db": 30, "aliases_only": True}]
    return fwl.retune(with_further_rates(), fwl.Spec(band=bands, hardware={"decimate": 12}, sample_rate=1))


def retuned(core, taps):
    """These integers as a setting of a core from `reloadable`."""
    return fwl.retune(core, fwl.Spec(coefficients={"taps": [tap / 256 for tap in taps]}))


def with_cut_products(taps, fraction_bits, **data):
    """A faithful FIR filter that cuts its products, even where the exact sum would give a smaller core."""
    from fwl_design.design.designer import design_filter
    from fwl_design.design.finish import SizeOf
    from fwl_design.search.budget import Budget

    options = {"design": {"fraction_bits": fraction_bits}, "data": data | {"rounding": "faithful"}}
    all_alike = SizeOf(stage=lambda *_: 0, chain=lambda *_: 0)
    return design_filter(fwl.Spec(name="dut", coefficients={"taps": taps}, **options), Budget(), all_alike)


def mask(passband, stopband, ripple_db, attenuation_db):
    return [{"edges": passband, "ripple_db": ripple_db}, {"edges": stopband, "attenuation_db": attenuation_db}]


def command(*words, **options):
    return subprocess.run([sys.executable, "-m", "fwl", *map(str, words)], capture_output=True, text=True, **options)


def random_samples(count, bits, seed=0):
    return np.random.default_rng(seed).integers(-(2 ** (bits - 1)), 2 ** (bits - 1), count)


def fitted(value, bits, overflow):
    top = 2 ** (bits - 1)
    return min(max(value, -top), top - 1) if overflow == "saturate" else (value + top) % (2 * top) - top


def plain_fir(design, samples):
    taps, data = design.coefficients.taps, design.data
    step = Fraction(2) ** (data.output_fraction_bits - taps.fraction_bits)
    sums = [sum(tap * int(samples[n - k]) for k, tap in enumerate(taps.values) if k <= n) for n in range(len(samples))]
    return [fitted(ROUNDINGS[data.rounding](total * step), data.output_bits, data.overflow) for total in sums]


def real(word):
    return np.array(word.values, dtype=float) / 2.0**word.fraction_bits


def cascades(design):
    """H as a sum of (factor, [(b, a), ...])."""
    c = design.coefficients
    if design.structure == "fir":
        return [(1, [(real(c.taps), [1])])]
    if design.structure == "iir":
        return [(real(c.scale)[0], [(real(s.b), real(s.a)) for s in c.sections])]
    denominators = [
        [[1, -g[0]] if len(g) == 1 else [1, g[1] * (g[0] - 1), -g[0]] for g in map(real, b)] for b in c.branches
    ]
    return [(k / 2, [(a[::-1], a) for a in branch]) for k, branch in zip((1, c.sign), denominators, strict=True)]


def scipy_response(design, frequencies):
    rate = design.spec.sample_rate
    ones = np.ones(len(frequencies))
    return sum(
        k * np.prod([ones] + [signal.freqz(b, a, frequencies, fs=rate)[1] for b, a in sections], axis=0)
        for k, sections in cascades(design)
    )


def ideal_output(design, samples):
    total = 0
    for k, sections in cascades(design):
        y = k * np.asarray(samples, dtype=float)
        for b, a in sections:
            y = signal.lfilter(b, a, y)
        total = total + y
    return total * 2.0**design.data.output_fraction_bits


def band_gain(band, frequencies, rate):
    """A band's gain at each frequency, by the definitions of its keys."""
    default = float(band.attenuation_db is None)
    gain = np.interp(frequencies, band.edges, np.broadcast_to(default if band.gain is None else band.gain, 2))
    if band.curve:
        gain *= 10 ** (np.interp(frequencies, *np.transpose(band.curve)) / 20)
    if cic := band.compensate_cic:
        _, mean = signal.freqz(np.ones(cic.factor) / cic.factor, 1, frequencies, fs=rate * cic.factor)
        gain /= np.abs(mean) ** cic.order
    return gain


def scipy_error(design):
    """The mask's largest share, or the largest weighted error, on a dense grid."""
    bands = design.spec.band
    rate = design.spec.sample_rate
    grids = []
    for band in bands:
        corners = np.clip([frequency for frequency, _ in band.curve or ()], *band.edges)
        grids.append(np.append(np.linspace(*band.edges, 40_001), corners))
    gains = [band_gain(band, grid, rate) for band, grid in zip(bands, grids, strict=True)]
    shares = []
    for band, grid, gain in zip(bands, grids, gains, strict=True):
        response = scipy_response(design, grid) / design.gain
        h = np.abs(response)
        if band.ripple_db:
            ratio = h / gain
            shares.append((1 - min(ratio.min(), 1) / max(ratio.max(), 1)) / (1 - 10 ** (-band.ripple_db / 20)))
        elif band.attenuation_db:
            shares.append(h.max() / max(map(np.max, gains)) * 10 ** (band.attenuation_db / 20))
        elif band.delay is not None:
            shares.append(np.abs(response - gain * np.exp(-2j * np.pi * grid / rate * band.delay)).max() * band.weight)
        else:
            shares.append(np.abs(h - gain).max() * (band.weight or 1 / band.deviation))
    return max(shares)


def assert_meets(design):
    error = scipy_error(design)
    assert design.result.meets_spec is True
    assert error <= 1
    assert design.result.error == pytest.approx(error, rel=1e-3)


def bits(design):
    from fwl_design.structures.coefficients import bits_of

    return bits_of(design.coefficients)


def verify_quickly(design, folder, simulator="verilator", samples=4000):
    """The Verilog alone, without the report and with a short stimulus."""
    from fwl_hdl.ip.sources import rtl_files
    from fwl_sim.verify import verify_folder

    if not (folder / "rtl").exists():
        (folder / "rtl").mkdir(parents=True)
        for name, text in rtl_files(design).items():
            (folder / name).write_text(text)
    return verify_folder(design, folder, simulator, count=samples)


def verify_briefly(design, folder, longest_run=30):
    """In Icarus, on the start of each run, for cores that take many clocks a sample."""
    from fwl_sim import stimulus, verify

    def short_runs(design, count):
        length = longest_run * design.hardware.channels
        return [replace(run, samples=run.samples[:length]) for run in stimulus.runs(design, count)]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(verify, "runs", short_runs)
        return verify_quickly(design, folder, "icarus", 100)


def assert_within_bounds(design):
    """Under the inputs that drive it hardest: within 1 LSB of scipy, with no overflow, and silent afterwards."""
    top = 2 ** (design.data.input_bits - 1)
    worst = np.where(ideal_output(design, signal.unit_impulse(1500))[::-1] < 0, -top, top - 1)
    parts = [worst, ~worst, random_samples(1500, design.data.input_bits), np.ones(500), np.zeros(6000)]
    samples, model, limit = np.concatenate(parts).astype(np.int64), design.model(), 2 ** (design.data.output_bits - 1)
    outputs = model.run(samples)
    miss = np.abs(outputs - np.clip(ideal_output(design, samples), -limit, limit - 1)).max()
    assert miss <= design.result.error_bound_lsb + 1e-3
    assert design.result.error_bound_lsb <= 1
    assert design.result.overflow_free
    assert design.result.returns_to_zero
    assert design.result.output_can_overflow or model.clipped == 0
    assert not outputs[-100:].any()


def with_hardware(design, **keys):
    """The same integers in another architecture."""
    return design.model_copy(update={"hardware": type(design.hardware)(**keys)})
