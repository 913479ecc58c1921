"""A gain that changes across a band: a slope, times a curve, over a CIC filter's droop. `w` is in radians a sample."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import pi

import numpy as np

from fwl_design.arrays import Array
from fwl_design.spec.band import Band, Droop, gain_line

_SCAN_POINTS = 8193  # The gain is smooth between its corners, so these find its extremes to about a part in 10^7.


def in_radians(band: Band, sample_rate: float) -> tuple[float, float]:
    """A band's edges in radians a sample."""
    low, high = (min(2 * pi * edge / sample_rate, pi) for edge in band.edges)
    return low, high


def _cic_gain(cic: Droop, w: Array) -> Array:
    """(sin(ω/2) / (R sin(ω/2R)))^N, the response of a CIC filter at its lower rate (Hogenauer 1981), 1 at DC."""
    cycles = w / (2 * pi)
    return np.asarray((np.sinc(cycles) / np.sinc(cycles / cic.factor)) ** cic.order)


@dataclass(frozen=True)
class GainShape:
    """The gain of one band. Calling it gives the gain at each frequency."""

    edges: tuple[float, float]
    line: tuple[float, float]  # The gain at each edge, before the curve and the droop.
    curve: tuple[tuple[float, float], ...] = ()  # Points of frequency and dB.
    cic: Droop | None = None

    @classmethod
    def of(cls, band: Band, sample_rate: float) -> GainShape | None:
        """The band's shape. None if its gain is flat."""
        line = gain_line(band)
        if line[0] == line[1] and band.curve is None and band.compensate_cic is None:
            return None
        curve = tuple((2 * pi * frequency / sample_rate, decibels) for frequency, decibels in band.curve or ())
        return cls(in_radians(band, sample_rate), line, curve, band.compensate_cic)

    @cached_property
    def _curve_columns(self) -> Array:
        return np.ascontiguousarray(np.reshape(self.curve, (-1, 2)).T)

    def __call__(self, w: Array) -> Array:
        gain = np.interp(w, self.edges, self.line)
        if self.curve:
            frequencies, decibels = self._curve_columns
            gain = gain * 10 ** (np.interp(w, frequencies, decibels) / 20)
        if self.cic:
            gain = gain / _cic_gain(self.cic, w)
        return np.asarray(gain)

    @cached_property
    def corners(self) -> Array:
        """The frequencies inside the band at which the gain's slope may jump."""
        low, high = self.edges
        frequencies, _ = self._curve_columns
        return np.asarray(frequencies[(low < frequencies) & (frequencies < high)])

    @cached_property
    def extremes(self) -> tuple[float, float]:
        """The least and the largest gain in the band."""
        gains = self(np.concatenate([np.linspace(*self.edges, _SCAN_POINTS), self.corners]))
        return float(gains.min()), float(gains.max())
