"""Frequency responses, and their extremes over a whole band."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from math import pi
from typing import TypeAlias

import numpy as np

from fwl_design.arrays import Array

Cascade: TypeAlias = tuple[tuple[Array, Array], ...]

_ZOOMS = 9
_ZOOM_POINTS = np.linspace(-1, 1, 9)


def on_circle(polynomial: Array, w: Array) -> Array:
    """Σ polynomial[k] e^(−jωk)."""
    if len(polynomial) > 64 and w.size < 256:
        return np.asarray(np.exp(-1j * w[..., None] * np.arange(len(polynomial))) @ polynomial)
    return np.asarray(np.polyval(polynomial[::-1], np.exp(-1j * w)))


@dataclass(frozen=True)
class Transfer:
    """H as a sum of paths, each a factor times a cascade of (b, a)."""

    paths: tuple[tuple[float, Cascade], ...]

    @classmethod
    def fir(cls, taps: Array) -> "Transfer":
        return cls.cascade(1.0, [(taps, np.ones(1))])

    @classmethod
    def cascade(cls, factor: float, sections: Iterable[tuple[Array, Array]]) -> "Transfer":
        path = (factor, tuple(sections))
        return cls((path,))

    def __call__(self, w: Array) -> Array:
        total = np.zeros(np.shape(w), dtype=complex)
        for factor, cascade in self.paths:
            product = np.full(np.shape(w), factor, dtype=complex)
            for b, a in cascade:
                product *= on_circle(b, w) / (on_circle(a, w) if len(a) > 1 else a[0])
            total += product
        return total

    def magnitude(self, w: Array) -> Array:
        return np.asarray(np.abs(self(w)))

    @cached_property
    def poles(self) -> Array:
        return np.concatenate([np.roots(a) for _, cascade in self.paths for _, a in cascade] + [np.zeros(0)])

    @cached_property
    def zeros(self) -> Array:
        if len(self.paths) == 1:
            return np.concatenate([np.roots(b) for b, _ in self.paths[0][1]])
        total = np.zeros(self.order + 1)
        for index, (factor, _) in enumerate(self.paths):
            parts = [section[other != index] for other, (_, cascade) in enumerate(self.paths) for section in cascade]
            total += reduce(np.convolve, parts, np.array([factor]))
        return np.roots(total)

    def group_delay(self, w: Array) -> Array:
        """In samples. It means nothing at a zero on the unit circle."""
        return np.asarray(-np.angle(self(w + 1e-8) * self(w - 1e-8).conj()) / 2e-8)

    @property
    def order(self) -> int:
        return sum(max(len(b), len(a)) - 1 for _, cascade in self.paths for b, a in cascade)

    def impulse_response(self, most: int, decay: float = 14) -> Array:
        """An FIR filter's whole; otherwise until it has fallen by about e^−decay, or for `most` samples."""
        if not len(self.poles):
            return np.asarray(self.paths[0][0] * reduce(np.convolve, [b for b, _ in self.paths[0][1]]))
        from scipy.signal import lfilter, unit_impulse

        length = min(int(self.order + decay / max(1 - np.abs(self.poles).max(), 1e-9)), most)
        total = np.zeros(length)
        for factor, cascade in self.paths:
            total += reduce(lambda signal, section: lfilter(*section, signal), cascade, factor * unit_impulse(length))
        return total

    def grid(self, low: float, high: float) -> Array:
        """Several points on every ripple: ripples narrow towards a band's edges, and beside poles."""
        ripples = self.order * (high - low) / (2 * pi)
        points = [np.linspace(low, high, int(12 * ripples) + 200), crowded(low, high, int(24 * ripples**0.5) + 200)]
        offsets = np.sinh(np.linspace(-9, 9, 181))
        points += [abs(np.angle(p)) + abs(1 - abs(p)) * offsets for p in self.poles if p.imag >= 0 and abs(p) > 0.5]
        w = np.concatenate(points)
        return distinct(w[(low <= w) & (w <= high)])

    def peak(self, low: float = 0.0, high: float = pi) -> float:
        return highest(self.magnitude, self.grid(low, high))


def distinct(w: Array) -> Array:
    """Sorted, without points that differ only by rounding: a peak beside such a pair would not be bracketed."""
    w = np.unique(w)
    return np.asarray(w[np.concatenate([[True], np.diff(w) > 1e-7 * (w[-1] - w[0]) / len(w)])])


def crowded(low: float, high: float, count: int) -> Array:
    """Chebyshev points, both edges included."""
    return np.asarray(np.clip(low + (high - low) * (1 - np.cos(np.linspace(0, pi, count))) / 2, low, high))


def peaks(function: Callable[[Array], Array], grid: Array, within: float = 0.15) -> tuple[Array, Array]:
    """Places and heights of the local maxima near the top, each found on the grid and then zoomed in on."""
    values = function(grid)
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    near_top = values >= values.max() - within * np.ptp(values)
    index = np.flatnonzero((values >= padded[:-2]) & (values > padded[2:]) & near_top)
    steps = np.diff(grid, prepend=grid[0], append=grid[-1])
    place, height, reach = grid[index], values[index], np.maximum(steps[index], steps[index + 1])
    for _ in range(_ZOOMS):
        trial = np.clip(place[:, None] + reach[:, None] * _ZOOM_POINTS, grid[0], grid[-1])
        heights = function(trial)
        best = heights.argmax(axis=1)
        place, height, reach = trial[np.arange(len(best)), best], heights.max(axis=1), reach / 4
        within /= 8
        keep = height >= height.max() - within * np.ptp(values)
        place, height, reach = place[keep], height[keep], reach[keep]
    return place, height


def highest(function: Callable[[Array], Array], grid: Array) -> float:
    return float(peaks(function, grid)[1].max())


def lowest(function: Callable[[Array], Array], grid: Array) -> float:
    return -highest(lambda w: -function(w), grid)


@cache
def _gauss_legendre() -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(24)


def quadrature(cuts: Array) -> tuple[Array, Array]:
    """Gauss-Legendre points and weights for the panels between the cuts."""
    x, weights = _gauss_legendre()
    half = np.diff(cuts)[:, None] / 2
    return (cuts[:-1, None] + half * (x + 1)).ravel(), (half * weights).ravel()
