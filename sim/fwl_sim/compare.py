"""Holding captured outputs against the model."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fwl_design.arrays import Array
from fwl_design.design import Design
from fwl_design.errors import InputError
from fwl_design.spec.lanes import port_lanes
from fwl_sim.alignment import exact_place, is_constant, likely_latencies, overlap
from fwl_sim.causes import Mistakes, slip

_LEAST_CORRELATION = 0.6  # Below this, a capture does not look like the model's output.
_REVERSED_LANES = "the lanes of each beat are in reverse order: the earliest sample belongs in the low bits"


@dataclass(frozen=True)
class Comparison:
    """How a capture compares with the model. Indices are those of the model's outputs."""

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


@dataclass(frozen=True)
class _Pairing:
    """The samples that the capture and the model have in common at one latency."""

    latency: int
    indices: Array  # Among the model's outputs.
    expected: Array
    captured: Array

    @classmethod
    def at(cls, latency: int, expected: Array, captured: Array) -> "_Pairing":
        indices = overlap(expected, captured, latency)
        return cls(latency, indices, expected[indices], captured[indices + latency])

    def distance(self) -> tuple[float, float]:
        """Less for a closer match: first by the share of equal samples, to a tenth, and then by the mean error."""
        share_equal = float(np.mean(np.equal(self.captured, self.expected)))
        mean_error = np.abs(self.captured - self.expected).astype(float).mean()
        return -round(share_equal, 1), mean_error

    def looks_alike(self) -> bool:
        captured = self.captured.astype(float)
        expected = self.expected.astype(float)
        captured -= captured.mean()
        expected -= expected.mean()
        return bool(captured @ expected > _LEAST_CORRELATION * np.linalg.norm(captured) * np.linalg.norm(expected))


def compare_windows(
    design: Design, inputs: Array, expected: Array, windows: list[Array], latency: int | None, frame: int
) -> Comparison:
    """Compares a capture, of which each window is placed by itself. `expected` is the model's output for `inputs`.

    `latency` is the first window's. If it is None it is looked for, in whole frames of `frame` samples.
    """
    if len(windows) == 1:
        return _compare_window(design, inputs, expected, windows[0], latency, frame)
    results: list[Comparison] = []
    reached = 0  # The model's output that follows the last window that matched.
    for window in windows:
        given_latency = None if results else latency
        place = exact_place(window, expected, reached) if given_latency is None else None
        if place is None:
            result = _compare_window(design, inputs, expected, window, given_latency, frame)
        else:
            result = _bit_true(latency=-place, compared=len(window), expected=expected, captured=window)
        if result.bit_true:
            reached = max(len(window) - result.latency, 0)
        results.append(result)
    if all(result.bit_true for result in results):
        _check_that_it_moves(np.concatenate(windows), expected)
    return _combined(results)


def _combined(results: list[Comparison]) -> Comparison:
    """The totals of all windows, with the details of the first that has a mismatch."""
    wrong = [index for index, result in enumerate(results) if not result.bit_true]
    causes = {results[index].cause for index in wrong}
    shown = wrong[0] if wrong else 0
    return replace(
        results[shown],
        compared=sum(result.compared for result in results),
        captured_samples=sum(result.captured_samples for result in results),
        mismatches=sum(result.mismatches for result in results),
        largest_error=max(result.largest_error for result in results),
        cause=causes.pop() if len(causes) == 1 else None,
        windows=len(results),
        window=shown + 1,
    )


def _compare_window(
    design: Design, inputs: Array, expected: Array, captured: Array, latency: int | None, frame: int
) -> Comparison:
    def pairing_at(candidate: int) -> _Pairing:
        return _Pairing.at(candidate, expected, captured)

    latencies = likely_latencies(expected, captured, design.data.output_bits, frame) if latency is None else [latency]
    for pairing in map(pairing_at, sorted(latencies, key=lambda candidate: (candidate < 0, abs(candidate)))):
        if np.array_equal(pairing.captured, pairing.expected):
            _check_that_it_moves(pairing.captured, expected)
            return _bit_true(pairing.latency, compared=len(pairing.indices), expected=expected, captured=captured)

    turned_latency = _latency_with_lanes_reversed(design, expected, captured, latency)
    if turned_latency is not None:
        return replace(_mismatch(pairing_at(turned_latency), expected, captured), cause=_REVERSED_LANES)

    latencies.sort(key=lambda candidate: pairing_at(candidate).distance())
    mistakes = Mistakes(design, inputs, expected)
    for pairing in map(pairing_at, latencies):
        if is_constant(pairing.captured):
            continue
        cause = mistakes.cause(pairing.captured, pairing.indices) or slip(pairing.captured, pairing.expected)
        if cause:
            return replace(_mismatch(pairing, expected, captured), cause=cause)

    closest = pairing_at(latencies[0])
    if latency is not None or closest.looks_alike():
        return _mismatch(closest, expected, captured)
    return replace(_mismatch(pairing_at(0), expected, captured), aligned=False)


def _latency_with_lanes_reversed(design: Design, expected: Array, captured: Array, latency: int | None) -> int | None:
    """The latency at which the capture is bit-true once each beat is read from its other end, if there is one."""
    lanes = port_lanes(design.hardware).outputs
    if lanes == 1 or len(captured) % lanes:
        return None
    turned = captured.reshape(-1, lanes)[:, ::-1].ravel()
    latencies = likely_latencies(expected, turned, design.data.output_bits, lanes) if latency is None else [latency]
    for candidate in latencies:
        pairing = _Pairing.at(candidate, expected, turned)
        differs = not np.array_equal(_Pairing.at(candidate, expected, captured).captured, pairing.expected)
        if differs and np.array_equal(pairing.captured, pairing.expected):
            return candidate
    return None


def _check_that_it_moves(matched: Array, expected: Array) -> None:
    """Refuses a match of constant samples alone, which a dead core would give too."""
    if is_constant(matched) and not is_constant(expected):
        raise InputError(f"it holds only {matched[0]}s, as does the model there; capture where the output moves")


def _bit_true(latency: int, *, compared: int, expected: Array, captured: Array) -> Comparison:
    return Comparison(
        bit_true=True, latency=latency, compared=compared, model_samples=len(expected), captured_samples=len(captured)
    )


def _mismatch(pairing: _Pairing, expected: Array, captured: Array) -> Comparison:
    errors = pairing.captured - pairing.expected
    first = np.flatnonzero(errors)[0]
    return Comparison(
        bit_true=False,
        latency=pairing.latency,
        compared=len(errors),
        model_samples=len(expected),
        captured_samples=len(captured),
        mismatches=int(np.count_nonzero(errors)),
        first_mismatch=int(pairing.indices[first]),
        expected=int(pairing.expected[first]),
        captured=int(pairing.captured[first]),
        largest_error=int(np.abs(errors).max()),
    )
