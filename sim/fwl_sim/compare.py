"""Holding captured outputs against the model."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import signal

from fwl_design.arrays import Array
from fwl_design.design import Design
from fwl_design.errors import InputError
from fwl_sim.causes import Mistakes

_LONGEST_SEARCH = 1 << 21  # Samples of each side in which the latency is looked for.
_CANDIDATES = 6
_FEWEST_AFTER_A_SLIP = 8
_VALUES_TO_SIFT_BY = 8
_MOST_PLACES = 10_000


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
    aligned: bool = True  # False if the two look alike at no latency; they are then compared at 0.
    plot: Path | None = None
    windows: int = 1  # Stretches of the capture with gaps between them.
    window: int = 1  # The one that `latency` and the first mismatch belong to.


def overlap(expected: Array, captured: Array, latency: int) -> Array:
    """The model's outputs that have a captured sample."""
    return np.arange(max(-latency, 0), min(len(expected), len(captured) - latency))


def _latencies(expected: Array, captured: Array, bits: int, frame: int) -> list[int]:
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
        usable = (2 * counts >= min(len(raw), len(model))) & (lags % frame == 0)
        likeness = np.where(usable, shared / np.sqrt(spreads[0] * spreads[1]), -np.inf)
        found.append(int(lags[np.where(usable, likeness, np.inf).argmin()]))  # In case it is negated.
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
    return [
        lag for lag in enough if lag == 0 or (lag % frame == 0 and np.ptp(expected[overlap(expected, captured, lag)]))
    ]


def _slip(seen: Array, model: Array) -> str | None:
    """One output too few or too many, after which all agree again."""
    first = int(np.argmax(seen != model))
    if len(seen) - first > _FEWEST_AFTER_A_SLIP and np.ptp(model[first:]):
        if np.array_equal(seen[first:-1], model[first + 1 :]):
            return "one output is missing at the first mismatch"
        if np.array_equal(seen[first + 1 :], model[first:-1]):
            return "there is one sample too many at the first mismatch"
    return None


def _only_constant(value: int) -> InputError:
    return InputError(f"it holds only {value}s, as does the model there; capture where the output moves")


def compare_samples(
    design: Design, inputs: Array, expected: Array, captured: Array, latency: int | None, frame: int = 1
) -> Comparison:
    """A latency that is looked for is whole frames of this many samples."""

    def pair(lag: int) -> tuple[Array, Array]:
        index = overlap(expected, captured, lag)
        return captured[index + lag], expected[index]

    lags = _latencies(expected, captured, design.data.output_bits, frame) if latency is None else [latency]
    sizes, cause = (len(expected), len(captured)), None
    for lag in sorted(lags, key=lambda each: (each < 0, abs(each))):
        if np.array_equal(*pair(lag)):
            if not np.ptp(pair(lag)[1]) and np.ptp(expected):
                raise _only_constant(pair(lag)[0][0])
            return Comparison(True, lag, len(pair(lag)[0]), *sizes)
    lags.sort(
        key=lambda lag: (
            -round(float(np.mean(np.equal(*pair(lag)))), 1),
            np.abs(np.subtract(*pair(lag))).astype(float).mean(),
        )
    )
    mistakes, best = Mistakes(design, inputs, expected), lags[0]
    for lag in lags:
        seen, model = pair(lag)
        if np.ptp(seen) and (cause := mistakes.cause(seen, overlap(expected, captured, lag)) or _slip(seen, model)):
            best = lag
            break
    seen, model = (values.astype(float) - values.astype(float).mean() for values in pair(best))
    aligned = bool(cause or latency is not None or seen @ model > 0.6 * np.linalg.norm(seen) * np.linalg.norm(model))
    best = best if aligned else 0
    wrong = np.subtract(*pair(best))
    first = int(overlap(expected, captured, best)[np.flatnonzero(wrong)[0]])
    found = first, int(expected[first]), int(captured[first + best]), int(np.abs(wrong).max())
    return Comparison(False, best, len(wrong), *sizes, int(np.count_nonzero(wrong)), *found, cause, aligned)


def _place_of(window: Array, expected: Array, first: int) -> int | None:
    """The first of the model's outputs, from `first` on, at which the whole window stands."""
    starts = np.arange(first, len(expected) - len(window) + 1)
    # By different values: silence would leave nearly every start in the running.
    _, first_seen = np.unique(window, return_index=True)
    for offset in first_seen[:_VALUES_TO_SIFT_BY]:
        starts = starts[expected[starts + offset] == window[offset]]
    places = (int(start) for start in starts[:_MOST_PLACES])
    return next((start for start in places if np.array_equal(expected[start : start + len(window)], window)), None)


def compare_windows(
    design: Design, inputs: Array, expected: Array, windows: list[Array], latency: int | None, frame: int
) -> Comparison:
    """Each window is placed by itself. `latency` is the first one's; of a mismatch, the result has that window's."""
    if len(windows) == 1:
        return compare_samples(design, inputs, expected, windows[0], latency, frame)
    results: list[Comparison] = []
    end = 0
    for window in windows:
        given = None if results else latency
        place = None if given is not None else _place_of(window, expected, end)
        if place is None:
            result = compare_samples(design, inputs, expected, window, given, frame)
        else:
            result = Comparison(True, -place, len(window), len(expected), len(window))
        end = max(len(window) - result.latency, 0) if result.bit_true else end
        results.append(result)
    wrong = [index for index, result in enumerate(results) if not result.bit_true]
    if not wrong and np.ptp(expected) and not np.ptp(np.concatenate(windows)):
        raise _only_constant(windows[0][0])
    causes = {results[index].cause for index in wrong}
    shown = wrong[0] if wrong else 0
    return replace(
        results[shown],
        compared=sum(result.compared for result in results),
        captured_samples=sum(map(len, windows)),
        mismatches=sum(result.mismatches for result in results),
        largest_error=max(result.largest_error for result in results),
        cause=causes.pop() if len(causes) == 1 else None,
        windows=len(windows),
        window=shown + 1,
    )
