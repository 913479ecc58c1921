"""Finding where a capture stands in the model's outputs.

A latency is the number of captured samples before the model's first. It is negative if the capture starts later.
"""

import numpy as np
from scipy import signal

from fwl_design.arrays import Array

_LONGEST_SEARCH = 1 << 21  # Samples of each side in which the latency is looked for.
_BEST_LATENCIES = 6
_EQUAL_DIGITS = 7  # Correlations that agree to this many digits count as equal.
_LEAST_SPREAD = 1e-9  # It keeps a constant stretch from dividing by zero.
_VALUES_TO_SIFT_BY = 8
_MOST_PLACES = 10_000


def overlap(expected: Array, captured: Array, latency: int) -> Array:
    """The indices of the model's outputs that have a captured sample."""
    return np.arange(max(-latency, 0), min(len(expected), len(captured) - latency))


def is_constant(samples: Array) -> bool:
    return not np.ptp(samples)


def likely_latencies(expected: Array, captured: Array, bits: int, frame: int) -> list[int]:
    """Zero, and the latencies at which the two look most alike, over at least half of the shorter.

    `bits` is the output's width. Each latency is a whole number of frames of `frame` samples.
    """
    model = expected[:_LONGEST_SEARCH].astype(float)
    capture = captured[:_LONGEST_SEARCH].astype(float)
    candidates = [0, *_most_correlated(model, capture, frame)]
    if capture.min() >= 0:
        candidates += _most_correlated(model, _with_sign_restored(capture, bits), frame)
    if expected.any() and captured.any():
        candidates.append(int(np.flatnonzero(captured)[0] - np.flatnonzero(expected)[0]))
    return [latency for latency in dict.fromkeys(candidates) if _is_telling(expected, captured, latency, frame)]


def exact_place(window: Array, expected: Array, first: int) -> int | None:
    """The first of the model's outputs, from `first` on, at which the whole window stands."""
    starts = np.arange(first, len(expected) - len(window) + 1)
    # Sift by different values: silence would leave nearly every start in the running.
    _, first_seen = np.unique(window, return_index=True)
    for offset in first_seen[:_VALUES_TO_SIFT_BY]:
        starts = starts[expected[starts + offset] == window[offset]]
    for start in starts[:_MOST_PLACES]:
        if np.array_equal(expected[start : start + len(window)], window):
            return int(start)
    return None


def _is_telling(expected: Array, captured: Array, latency: int, frame: int) -> bool:
    """Whether a match at this latency would mean anything."""
    shared = overlap(expected, captured, latency)
    if 2 * len(shared) < min(len(expected), len(captured)):
        return False
    # A stretch in which the model is constant, such as silence, would match a dead core.
    return latency == 0 or (latency % frame == 0 and not is_constant(expected[shared]))


def _with_sign_restored(capture: Array, bits: int) -> Array:
    """The capture as it would be if it is signed, and has been read as unsigned."""
    modulus = 2.0 ** np.ceil(np.log2(max(capture.max(), 1) + 1))
    return np.where(capture >= 2.0 ** (bits - 1), capture - modulus, capture)


def _most_correlated(model: Array, capture: Array, frame: int) -> list[int]:
    """The latency with the lowest correlation, in case the capture is negated, and then those with the highest."""
    latencies, counts, correlations = _correlations(model, capture)
    is_usable = (2 * counts >= min(len(capture), len(model))) & (latencies % frame == 0)
    most_opposite = int(latencies[np.where(is_usable, correlations, np.inf).argmin()])
    # A periodic signal is alike at many latencies; the least is the likeliest.
    scores = np.where(is_usable, correlations, -np.inf)
    distances = np.abs(latencies) + (latencies < 0)
    best = np.lexsort((distances, -np.round(scores, _EQUAL_DIGITS)))[:_BEST_LATENCIES]
    return [most_opposite, *latencies[best][np.isfinite(scores[best])].tolist()]


def _correlations(model: Array, capture: Array) -> tuple[Array, Array, Array]:
    """Every latency, how many samples overlap at it, and Pearson's correlation coefficient over those."""
    latencies = signal.correlation_lags(len(capture), len(model))
    starts = np.maximum(-latencies, 0)
    ends = np.minimum(len(model), len(capture) - latencies)
    counts = ends - starts

    def overlap_sums(values: Array, offset: Array | int) -> Array:
        running = np.append(0, np.cumsum(values))
        return np.asarray(running[ends + offset] - running[starts + offset])

    def spreads(values: Array, offset: Array | int) -> Array:
        spread = overlap_sums(values * values, offset) - overlap_sums(values, offset) ** 2 / counts
        return np.asarray(np.maximum(spread, _LEAST_SPREAD * (values @ values) + _LEAST_SPREAD))

    capture = capture - capture.mean()
    model = model - model.mean()
    products = signal.correlate(capture, model, method="fft")
    covariances = products - overlap_sums(capture, latencies) * overlap_sums(model, 0) / counts
    return latencies, counts, covariances / np.sqrt(spreads(capture, latencies) * spreads(model, 0))
