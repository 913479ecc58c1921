"""Exact integer convolution. numpy's is not vectorized for integers."""

import numpy as np

from fwl_design.arrays import Array
from fwl_design.compiled import compiled

_RUN = 1024


@compiled
def convolve(padded: Array, taps: Array) -> Array:
    """As numpy's "valid" mode."""
    sums = np.zeros(len(padded) - len(taps) + 1, dtype=np.int64)
    for start in range(0, len(sums), _RUN):
        run = sums[start : start + _RUN]
        for delay in range(len(taps)):
            if taps[delay]:
                past, tap = padded[start + len(taps) - 1 - delay :], taps[delay]
                for n in range(len(run)):
                    run[n] += tap * past[n]
    return sums
