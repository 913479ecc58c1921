"""Holding captured outputs against the model."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import signal

from fwl_design.arrays import Array
from fwl_design.design import Design
from fwl_sim.causes import Mistakes

_LONGEST_SEARCH = 1 << 21  # Samples of each side in which the latency is looked for.
_CANDIDATES = 6


@dataclass(frozen=True)
class Comparison:
    """Indices are those of the model's outputs."""

    bit_true: bool
    latency: int  # Captured samples before the model's first. Negative if the capture starts later.
    compared: int
    model_samples: int
    captured_samples: int
    mismatches: int = 0
    first_mismatch: int | None = None
    expected: int | None = None  # At the first mismatch.
    captured: int | None = None
    largest_error: int = 0
    cause: str | None = None  # Only one that explains every sample.
    plot: Path | None = None


def overlap(expected: Array, captured: Array, latency: int) -> Array:
    """The model's outputs that have a captured sample."""
    return np.arange(max(-latency, 0), min(len(expected), len(captured) - latency))


def _latencies(expected: Array, captured: Array, bits: int) -> list[int]:
    """Those at which the two look most alike, over at least half of the shorter."""
    model = expected[:_LONGEST_SEARCH].astype(float)
    raw, found = captured[:_LONGEST_SEARCH].astype(float), [0]
    lags = signal.correlation_lags(len(raw), len(model))
    starts, ends = np.maximum(-lags, 0), np.minimum(len(model), len(raw) - lags)
    counts, top = ends - starts, 2.0 ** (bits - 1)

    def sums(values: Array, shift: Array | int) -> Array:
        running = np.append(0, np.cumsum(values))
        return np.asarray(running[ends + shift] - running[starts + shift])

    # As it is, and with the sign restored, in case it was read as unsigned.
    for seen in (raw, np.where(raw >= top, raw - 2.0 ** np.ceil(np.log2(max(raw.max(), 1) + 1)), raw))[
        : 1 + int(raw.min() >= 0)
    ]:
        a, b = seen - seen.mean(), model - model.mean()
        shared = signal.correlate(a, b, method="fft") - sums(a, lags) * sums(b, 0) / counts
        spreads = [
            np.maximum(sums(v * v, at) - sums(v, at) ** 2 / counts, 1e-9 * (v @ v) + 1e-9)
            for v, at in ((a, lags), (b, 0))
        ]
        likeness = np.where(2 * counts >= min(len(raw), len(model)), shared / np.sqrt(spreads[0] * spreads[1]), -np.inf)
        # A periodic signal is alike at many latencies; the least is the likeliest.
        best = np.lexsort((np.abs(lags) + (lags < 0), -np.round(likeness, 7)))[:_CANDIDATES]
        found += lags[best][np.isfinite(likeness[best])].tolist()
    if expected.any() and captured.any():
        found.append(int(np.flatnonzero(captured)[0] - np.flatnonzero(expected)[0]))
    enough = [
        lag
        for lag in dict.fromkeys(found)
        if 2 * len(overlap(expected, captured, lag)) >= min(len(expected), len(captured))
    ]
    # A stretch in which the model is constant, such as silence, would match a dead core.
    return [lag for lag in enough if lag == 0 or np.ptp(expected[overlap(expected, captured, lag)])]


def compare_samples(design: Design, inputs: Array, expected: Array, captured: Array, latency: int | None) -> Comparison:
    def errors(lag: int) -> Array:
        index = overlap(expected, captured, lag)
        return np.asarray(captured[index + lag] - expected[index])

    lags = _latencies(expected, captured, design.data.output_bits) if latency is None else [latency]
    sizes, cause = (len(expected), len(captured)), None
    for lag in sorted(lags, key=lambda each: (each < 0, abs(each))):
        if not errors(lag).any():
            return Comparison(True, lag, len(errors(lag)), *sizes)
    lags.sort(key=lambda lag: (-round(float(np.mean(errors(lag) == 0)), 1), np.abs(errors(lag)).astype(float).mean()))
    mistakes, best = Mistakes(design, inputs, expected), lags[0]
    for lag in lags:
        index = overlap(expected, captured, lag)
        if np.ptp(captured[index + lag]) and (cause := mistakes.cause(captured[index + lag], index)):
            best = lag
            break
    wrong = errors(best)
    first = int(overlap(expected, captured, best)[np.flatnonzero(wrong)[0]])
    found = first, int(expected[first]), int(captured[first + best]), int(np.abs(wrong).max())
    return Comparison(False, best, len(wrong), *sizes, int(np.count_nonzero(wrong)), *found, cause)
