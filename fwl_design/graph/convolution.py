"""Exact integer convolution. numpy's is not vectorized for integers."""

import numpy as np

from fwl_design.arrays import Array
from fwl_design.compiled import compiled

_RUN = 1024  # Outputs that are summed together, and stay in the cache.


@compiled
def convolve(padded: Array, taps: Array) -> Array:
    """The sums in which every tap meets a sample, as in numpy's "valid" mode."""
    sums = np.zeros(len(padded) - len(taps) + 1, dtype=np.int64)
    for start in range(0, len(sums), _RUN):
        run = sums[start : start + _RUN]
        for delay in range(len(taps)):
            tap = taps[delay]
            if tap:
                delayed = padded[start + len(taps) - 1 - delay :]
                for n in range(len(run)):
                    run[n] += tap * delayed[n]
    return sums


@compiled
def convolve_truncated(padded: Array, count: int, taps: Array) -> Array:
    """The sums for the last `count` samples. Each row of `taps` is a TruncatedTap."""
    sums = np.zeros(count, dtype=np.int64)
    for start in range(0, count, _RUN):
        run = sums[start : start + _RUN]
        for row in range(len(taps)):
            delay, constant, drop, weight = taps[row]
            delayed = padded[start + len(padded) - count - delay :]
            for n in range(len(run)):
                run[n] += (constant * delayed[n] >> drop) * weight
    return sums


@compiled
def _interpolate(padded: Array, phases: Array, sums: Array) -> None:
    """Fills a column of `sums` for each phase. Its taps are few, so the long loop is that over the samples."""
    for start in range(0, len(sums), _RUN):
        count = min(_RUN, len(sums) - start)
        for phase in range(len(phases)):
            sums[start : start + count, phase] = convolve(
                padded[start : start + count + phases.shape[1] - 1], phases[phase, ::-1]
            )


@compiled
def resample(padded: Array, phases: Array, first: int, decimate: int, count: int) -> Array:
    """Every `decimate`-th sum of an interpolator, from `first` on. Each row of `phases` has its oldest tap first."""
    interpolate, length = phases.shape
    whole_step, phase_step = divmod(decimate, interpolate)
    oldest, phase = divmod(first, interpolate)
    sums = np.empty(count, dtype=np.int64)
    if decimate == 1:
        _interpolate(padded, phases, sums.reshape(-1, interpolate))
        return sums
    for output in range(count):
        total = 0
        for index in range(length):
            total += phases[np.uint64(phase), index] * padded[np.uint64(oldest + index)]  # Unsigned is quicker.
        sums[output] = total
        oldest += whole_step
        phase += phase_step
        if phase >= interpolate:
            phase -= interpolate
            oldest += 1
    return sums


@compiled
def extremes(values: Array) -> tuple[int, int]:
    """The least and the greatest value in one pass. numpy's two would be most of a decimator's time."""
    least = greatest = values[0]
    for index in range(len(values)):
        least = min(least, values[index])
        greatest = max(greatest, values[index])
    return least, greatest
