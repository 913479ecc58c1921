"""Chains as scipy sees them, one stage after another; and random masks for the planner."""

from functools import reduce
from math import prod
from random import Random

import numpy as np
from scipy import signal

from support import cascades, real


def stage_paths(stage):
    """A stored stage's H as a sum of (factor, [(b, a), ...])."""
    c = stage.coefficients
    if stage.structure == "cic":
        return [(2.0**-c.fraction_bits, [(reduce(np.convolve, [np.ones(c.length)] * c.order), [1])])]
    if stage.structure != "nth-band":
        return cascades(stage)
    gaps = np.zeros(len(c.all_passes) - 1)
    paths = []
    for delay, branch in enumerate(c.all_passes):
        sections = [(np.r_[-gamma, gaps, 1], np.r_[1, gaps, -gamma]) for (gamma,) in map(real, branch)]
        paths.append((real(c.sum_scale)[0], [(signal.unit_impulse(delay + 1, delay), [1]), *sections]))
    return paths


def through_stage(stage, samples):
    stuffed = np.zeros(len(samples) * stage.interpolate)
    stuffed[:: stage.interpolate] = samples
    total = 0
    for factor, sections in stage_paths(stage):
        filtered = factor * stuffed
        for b, a in sections:
            filtered = signal.oaconvolve(filtered, b)[: len(stuffed)] if len(a) == 1 else signal.lfilter(b, a, filtered)
        total = total + filtered
    return total[:: stage.decimate]


def ideal_chain(design, values, stages=None):
    """The unrounded output for one channel's values, in the LSBs of the chain's input."""
    return reduce(lambda samples, stage: through_stage(stage, samples), design.stages[:stages], values)


def chain_response(design, frequencies):
    """The product of the stages' responses, each at its own rate."""
    total = 1
    rate = design.spec.sample_rate / design.hardware.interpolate
    for stage in design.stages:
        rate *= stage.interpolate
        total = total * sum(
            factor * prod(signal.freqz(b, a, frequencies, fs=rate)[1] for b, a in sections)
            for factor, sections in stage_paths(stage)
        )
        rate /= stage.decimate
    return total


def chain_error(design, points=60_001):
    """The largest share of a mask of one flat passband from 0 and its stopbands."""
    passband, *stopbands = design.spec.band
    gain = passband.gain or 1
    magnitude = np.abs(chain_response(design, np.linspace(*passband.edges, 4001))) / design.gain
    shares = [(1 - min(magnitude.min(), gain) / max(magnitude.max(), gain)) / (1 - 10 ** (-passband.ripple_db / 20))]
    lower_rate = design.spec.sample_rate / max(design.hardware.interpolate, design.hardware.decimate)
    for band in stopbands:
        low, high = band.edges
        frequencies = np.r_[np.linspace(low, high, points), np.linspace(low, min(high, low + 4 * lower_rate), points)]
        if band.aliases_only:
            offsets = np.abs(frequencies - lower_rate * np.rint(frequencies / lower_rate))
            frequencies = frequencies[offsets <= passband.edges[1] * (1 + 1e-9)]
        peak = np.abs(chain_response(design, frequencies)).max() / design.gain
        shares.append(peak / gain * 10 ** (band.attenuation_db / 20))
    return max(shares)


def hard_values(design, count, stages=None, seed=0):
    """Inputs whose signs drive a stage's output to both its bounds; then steps, noise and silence."""
    top = 2 ** (design.data.input_bits - 1)
    step = prod(stage.decimate for stage in design.stages[:stages])
    count = -(-count // step) * step + 1
    # The weight of each input in the last output, which is kept.
    lags = range(min(step, count))
    responses = [ideal_chain(design, signal.unit_impulse(count, lag), stages) for lag in lags[:64]]
    weights = np.zeros(count)
    if design.hardware.interpolate == 1:
        for lag, response in zip(lags, responses, strict=False):
            weights[lag::step] = response[::-1][: len(weights[lag::step])]
    else:
        up = prod(stage.interpolate for stage in design.stages[:stages])
        weights = np.resize(responses[0][:: max(up // step, 1)], count)[::-1]
    worst = np.pad(np.where(weights < 0, -top, top - 1), (0, step - 1), mode="edge")
    noise = np.random.default_rng(seed).integers(-top, top, count)
    return np.concatenate(
        [worst, ~worst, np.full(count, -top), np.full(count, top - 1), noise, np.zeros(4 * count, int)]
    )


def assert_within_one_lsb(design, count=400):
    """Against scipy, on the inputs that drive each stage hardest. Returns the largest distance."""
    data = design.data
    top = 2.0 ** (data.output_bits - 1)
    distance = 0
    for stages in range(1, len(design.stages) + 1):
        values = hard_values(design, count, stages)
        words = values
        if data.input_format == "pdm":
            words = (values >= 0).astype(int)
            values = 2 * words - 1
        model = design.model()
        outputs = model.run(np.repeat(words, design.hardware.channels))[:: design.hardware.channels]
        ideal = np.clip(ideal_chain(design, values) * 2.0**data.output_fraction_bits, -top, top - 1)
        assert model.overflows == 0
        assert design.result.output_can_overflow or model.clipped == 0
        distance = max(distance, np.abs(outputs.astype(float) - ideal).max())
    assert distance <= design.result.error_bound_lsb + 1e-4
    assert design.result.error_bound_lsb <= 1
    return distance


RATIOS = [(1, d) for d in (2, 3, 4, 6, 8, 10, 12, 13, 16, 25, 30, 32, 50, 64, 75, 96, 125, 128, 250, 256, 500, 1000)]
RATIOS += [(2, 3), (3, 4), (4, 6), (2, 25), (3, 125), (5, 48), (24, 25), (147, 160), (80, 441), (3, 3)]


def random_chain_keys(seed):
    """The keys of a spec for the planner, of the kind that engineers write."""
    random = Random(seed)
    interpolate, decimate = random.choice(RATIOS)[:: random.choice([1, 1, -1])]
    lower_rate = 48_000
    sample_rate = lower_rate * max(interpolate, decimate)
    edge = lower_rate * random.choice([0.1, 0.2, 0.3, 0.35, 0.4, 0.42, 0.45])
    stop = random.choice([lower_rate - edge, lower_rate - edge, max(lower_rate / 2, 1.2 * edge)])
    passband = {"edges": [0, edge], "ripple_db": random.choice([0.005, 0.05, 0.1, 0.5, 1]), "gain": interpolate}
    stopband = {
        "edges": [min(stop, lower_rate - edge), sample_rate / 2],
        "attenuation_db": random.choice([40, 60, 80, 96, 110]),
    }
    if random.random() < 0.3:
        stopband["aliases_only"] = True
    data = {
        "input_bits": random.choice([8, 12, 16, 24]),
        "rounding": random.choice(["half-even", "half-even", "faithful"]),
    }
    if random.random() < 0.3:
        data |= {"output_bits": data["input_bits"] + 4, "output_fraction_bits": 3}
    return {
        "name": "dut",
        "structure": "chain",
        "sample_rate": sample_rate,
        "band": [passband, stopband],
        "design": {
            "stages": random.choice([["cic", "fir"]] * 4 + [["fir"], ["lwd"], ["cic", "fir", "lwd", "nth-band"]])
        },
        "data": data,
        "hardware": {
            "target": random.choice(["ice40", "ecp5", "xc7"]),
            "multiplier": random.choice(["dsp", "shift-add"]),
            "interpolate": interpolate,
            "decimate": decimate,
            "channels": random.choice([1, 1, 2, 3]),
            "clocks_per_sample": random.choice([1, 1, 2, 8, 64, 256]),
        },
    }
