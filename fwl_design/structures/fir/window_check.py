"""Whether taps with linear phase lie within a window, on a grid that misses next to nothing of any peak."""

from math import floor, log2, pi

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.fixed.word import Fixed, fixed
from fwl_design.response.transfer import on_circle
from fwl_design.structures.guard import Window

MET = 0.995  # The error that counts as within the window, since the grid may miss that much of a peak.
INSIDE = 1e-9  # A limit that jumps is read this share of the way into each interval.

_POINTS_A_TAP = 48
_LEAST_POINTS = 8192


class WindowCheck:
    """For taps of one length. The grid is that of an FFT, and both sides of each edge."""

    def __init__(self, window: Window, length: int) -> None:
        self._size = max(1 << (_POINTS_A_TAP * length).bit_length(), _LEAST_POINTS)
        margins = INSIDE * np.diff(window.edges)
        self._edges = np.concatenate([window.edges[:-1] + margins, window.edges[1:] - margins])
        w = np.concatenate([2 * pi * np.arange(1, self._size // 2) / self._size, self._edges])
        self._undelay = np.exp(0.5j * w * (length - 1))
        self._lower, self._upper = window.limits(w)

    def _errors(self, taps: Array) -> Array:
        response = np.concatenate([np.fft.rfft(taps, self._size)[1:-1], on_circle(taps, self._edges)])
        off_middle = np.abs(2 * (response * self._undelay).real - self._upper - self._lower)
        return np.asarray(off_middle / np.maximum(self._upper - self._lower, 1e-300))

    def meets(self, taps: Fixed) -> bool:
        return any(taps.values) and bool(self._errors(taps.real).max() <= MET)

    def misses(self, taps: Array) -> Array:
        """The frequencies at which the error of real taps peaks outside the window."""
        errors = self._errors(taps)[: -len(self._edges)]
        inner = errors[1:-1]
        is_miss = (inner > MET) & (inner >= errors[:-2]) & (inner > errors[2:])
        return np.asarray(2 * pi * (np.flatnonzero(is_miss) + 2) / self._size)

    def rounded(self, taps: Array) -> Fixed | None:
        """Real taps rounded to the fewest fraction bits with which they meet it."""
        coarsest = floor(-log2(np.abs(taps).max()))
        points = range(coarsest, coarsest + limits.COEFFICIENT_BITS - 2)
        words = (fixed(np.rint(np.ldexp(taps, fraction_bits)), fraction_bits) for fraction_bits in points)
        return next(filter(self.meets, words), None)
