"""The axes that the plots of responses share."""

from math import pi
from typing import Any

import numpy as np

from fwl_design.arrays import Array
from fwl_design.design import Design, overall_transfer
from fwl_design.spec.prototype import family_of

# The least sample rate at which each unit is used, and the unit in hertz. Up to 2, a rate is taken to be normalized.
_UNITS = ((1e9, "GHz", 10**9), (1e6, "MHz", 10**6), (2e3, "kHz", 10**3), (2.001, "Hz", 1))
_NEAR_ZERO = 0.06  # Radians. Features below this would crowd into the first 2% of a linear axis.
_NARROW_BAND = 0.1  # The same for the passband of a chain, beside which stand many lobes.


def decibels(magnitude: Array | float) -> Array:
    return np.asarray(20 * np.log10(np.maximum(magnitude, 1e-15)))


def _unit(sample_rate: float) -> tuple[str, int]:
    for least_rate, name, hertz in _UNITS:
        if sample_rate >= least_rate:
            return name, hertz
    return f"sample rate {sample_rate:g}", 1


def _features(design: Design) -> list[float]:
    """The frequencies in radians at which something happens: the bands' inner edges, or else the poles."""
    rate = design.spec.sample_rate
    edges = [edge for band in design.spec.band for edge in band.edges if 0 < edge < rate / 2]
    if edges:
        return [2 * pi * edge / rate for edge in edges]
    transfer = overall_transfer(design)
    if transfer.integrators:  # Its gain falls from infinity, until a zero or another pole bends it.
        roots = [root for root in (*transfer.poles, *transfer.zeros) if root not in (0, 1)]
        return [_NEAR_ZERO, *(abs(np.log(complex(root))) for root in roots)]
    return [abs(np.log(complex(pole))) for pole in transfer.poles if pole]


def _spans_decades(design: Design) -> bool:
    """Whether the filter is of a kind that is always read on a logarithmic axis."""
    is_audio = any(family_of(prototype) in ("equaliser", "analogue") for prototype in design.spec.prototype)
    return is_audio or overall_transfer(design).integrators > 0


class Axis:
    """An axis up to half a sample rate. It is logarithmic if its `start`, in radians, is above 0."""

    def __init__(self, sample_rate: float, start: float = 0.0, top: float | None = None) -> None:
        """The unit suits the sample rate; or the rate `top`, if what matters lies below half of that."""
        unit, hertz = _unit(sample_rate)
        if top and hertz > 1:
            unit, hertz = _unit(max(top, _UNITS[-1][0]))
        self.label = f"Frequency ({unit})"
        self.per_radian = sample_rate / (2 * pi) / hertz
        self.start = start

    @staticmethod
    def showing(sample_rate: float, edge: float) -> "Axis":
        """An axis on which a band that ends at `edge` radians is wide enough to see."""
        if edge >= _NARROW_BAND:
            return Axis(sample_rate)
        return Axis(sample_rate, start=edge / 10, top=sample_rate * edge / pi)

    def apply(self, axes: Any) -> None:
        axes.set(xlabel=self.label, xscale="log" if self.start else "linear")
        axes.set_xlim(self.start * self.per_radian, pi * self.per_radian)


class FrequencyAxis(Axis):
    """The axis for a single filter. It is logarithmic where all that happens is near 0, or where that is usual."""

    def __init__(self, design: Design) -> None:
        features = _features(design)
        is_logarithmic = bool(features) and (_spans_decades(design) or bool(np.median(features) < _NEAR_ZERO))
        super().__init__(design.spec.sample_rate, min(*features, 1) / 10 if is_logarithmic else 0.0)
        self.w = overall_transfer(design).grid(self.start, pi)  # The frequencies to plot, in radians.
        if is_logarithmic:
            self.w = np.union1d(self.w, np.geomspace(self.start, pi, 500))
