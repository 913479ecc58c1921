"""The plot of a capture beside the model."""

from typing import Any

import numpy as np

from fwl._report.figures import LIMIT, OURS, PLAIN
from fwl_design.arrays import Array
from fwl_sim.alignment import overlap
from fwl_sim.compare import Comparison

_MOST_BARS = 4000
_SHOWN_BEFORE = 30  # Samples around the first mismatch.
_SHOWN_AFTER = 70


def _draw_errors(axes: Any, indices: Array, errors: Array) -> None:
    """A bar for each run of samples, from its lowest error to its highest."""
    starts = np.arange(0, len(errors), len(errors) // _MOST_BARS + 1)
    lowest = np.minimum.reduceat(errors, starts)
    highest = np.maximum.reduceat(errors, starts)
    axes.vlines(indices[starts], np.minimum(lowest, 0), np.maximum(highest, 0), color=LIMIT, linewidth=0.8)
    axes.set(ylabel="Capture − model", xlabel="Output sample", xlim=(indices[0] - 1, indices[-1] + 1))


def draw_comparison(result: Comparison, expected: Array, captured: Array, figure: Any) -> None:
    """Above, both signals around the first mismatch; below, their difference over the whole capture."""
    detail, whole = figure.subplots(2)
    indices = overlap(expected, captured, result.latency)
    first = result.first_mismatch or 0

    near = indices[(first - _SHOWN_BEFORE <= indices) & (indices < first + _SHOWN_AFTER)]
    captured_near = captured[near + result.latency]
    detail.plot(near, expected[near].astype(float), ".-", color=OURS, label="Model")
    detail.plot(near, captured_near.astype(float), "o", color=PLAIN, fillstyle="none", label="Capture")
    detail.axvline(first, color=LIMIT, linewidth=0.8, label="First mismatch")
    detail.set(ylabel="Output", xlabel="Output sample")

    errors = captured[indices + result.latency] - expected[indices]
    _draw_errors(whole, indices, errors.astype(float))
    figure.legend(loc="outside upper right", ncols=3)
