"""A long and narrow filter as a short one, spread out and smoothed by running means.

Its taps follow a smooth curve, so a few hundred values describe thousands. That is an interpolated FIR filter (Neuvo,
Dong and Mitra 1984), multiplied out. It is a few percent longer than the best, and its program is far smaller.
"""

from dataclasses import dataclass, replace
from math import ceil, floor, log, pi

import numpy as np

from fwl_design.arrays import Array
from fwl_design.response.multirate import RunningMeans, running_means
from fwl_design.structures.guard import Window

_LONG = 600  # Taps. Past this, the linear program of a whole filter takes many seconds.
_SHORT = 300
_POINTS_A_TAP = 4


@dataclass(frozen=True)
class Smoothing:
    """The short filter's taps lie `stride` apart, and `count` running means of that length fill the gaps."""

    stride: int
    count: int
    depth: float  # The window's lowest limit above its stop edge.

    @classmethod
    def of(cls, window: Window) -> "Smoothing | None":
        """None for a filter that is short, or whose band is too wide."""
        stride = min(ceil(window.estimated_length / _SHORT), floor(pi / 2 / window.stop_edge))
        if window.estimated_length <= _LONG or stride < 2:
            return None
        lower, upper = window.limits(np.linspace(0, pi, ceil(_POINTS_A_TAP * window.estimated_length))[1:-1])
        depth = float(upper.min())
        # Each running mean lowers the first image of the stop edge by about this factor.
        ratio = window.stop_edge / (2 * pi / stride - window.stop_edge)
        return cls(stride, ceil(log(depth / lower.max()) / log(ratio)), depth)

    def short_window(self, window: Window) -> Window:
        """The short filter's window. It has one stopband, since whatever it lets through comes back as images."""
        means = RunningMeans((), 1.0, self.stride, self.count)

        def limits(w: Array) -> tuple[Array, Array]:
            spread = w / self.stride
            lower, upper = window.limits(spread)
            stops = spread >= window.stop_edge
            gain = means.magnitude(spread)
            return np.where(stops, -self.depth, lower) / gain, np.where(stops, self.depth, upper) / gain

        inner_edges = window.edges[window.edges < window.stop_edge * (1 - 1e-9)]
        return replace(
            window,
            limits=limits,
            edges=np.array([*inner_edges * self.stride, window.stop_edge * self.stride, pi]),
            stop_edge=window.stop_edge * self.stride,
            estimated_length=window.estimated_length / self.stride,
            longest=window.longest // self.stride - self.count,
        )

    def long_taps(self, short_taps: Array) -> Array:
        spread = np.zeros((len(short_taps) - 1) * self.stride + 1)
        spread[:: self.stride] = short_taps
        taps = running_means(spread, self.stride, self.count)
        return np.asarray((taps + taps[::-1]) / 2)  # Exactly symmetric, so that they round alike.
