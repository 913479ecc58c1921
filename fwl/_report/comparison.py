"""A capture beside the model."""

from typing import Any

import numpy as np

from fwl._report.figures import LIMIT, OURS, PLAIN
from fwl_design.arrays import Array
from fwl_sim.compare import Comparison, overlap

_MOST_POINTS = 4000


def draw_comparison(result: Comparison, expected: Array, captured: Array, figure: Any) -> None:
    index, first = overlap(expected, captured, result.latency), result.first_mismatch or 0
    near, (detail, whole) = index[(first - 30 <= index) & (index < first + 70)], figure.subplots(2)
    detail.plot(near, expected[near].astype(float), ".-", color=OURS, label="Model")
    detail.plot(
        near, captured[near + result.latency].astype(float), "o", color=PLAIN, fillstyle="none", label="Capture"
    )
    detail.axvline(first, color=LIMIT, linewidth=0.8, label="First mismatch")
    detail.set(ylabel="Output", xlabel="Output sample")
    errors = (captured[index + result.latency] - expected[index]).astype(float)
    starts = np.arange(0, len(errors), len(errors) // _MOST_POINTS + 1)
    low, high = np.minimum.reduceat(errors, starts), np.maximum.reduceat(errors, starts)
    whole.vlines(index[starts], np.minimum(low, 0), np.maximum(high, 0), color=LIMIT, linewidth=0.8)
    whole.set(ylabel="Capture − model", xlabel="Output sample", xlim=(index[0] - 1, index[-1] + 1))
    figure.legend(loc="outside upper right", ncols=3)
