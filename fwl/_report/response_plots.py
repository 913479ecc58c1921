"""The response over the mask, and each passband in detail."""

from math import pi
from typing import Any

import numpy as np

from fwl._report.figures import LIMIT, OURS, PLAIN
from fwl_design.arrays import Array
from fwl_design.design import Design
from fwl_design.response.measure import measure
from fwl_design.response.transfer import Transfer
from fwl_design.spec.target import Target, TargetBand
from fwl_design.structures.coefficients import bits_of, transfer_of

_MOST_DETAILS = 3


def decibels(magnitude: Array | float) -> Array:
    return np.asarray(20 * np.log10(np.maximum(magnitude, 1e-15)))


class FrequencyAxis:
    """In the spec's units; logarithmic where all that happens is near 0."""

    def __init__(self, design: Design) -> None:
        rate, transfer = design.spec.sample_rate, transfer_of(design.coefficients)
        units = ((1e9, "GHz"), (1e6, "MHz"), (2e3, "kHz"), (2.001, "Hz"), (0, f"sample rate {rate:g}"))
        least, unit = next(choice for choice in units if rate >= choice[0])
        self.per_radian = rate / (2 * pi) / 1000 ** round(np.log10(max(least, 1)) / 3)
        self.label = f"Frequency ({unit})"
        features = [2 * pi * edge / rate for band in design.spec.band for edge in band.edges if 0 < edge < rate / 2]
        features = features or [abs(np.log(complex(pole))) for pole in transfer.poles if pole]
        self.start = min(features) / 10 if features and np.median(features) < 0.06 else 0.0
        self.w = transfer.grid(self.start, pi)
        if self.start:
            self.w = np.union1d(self.w, np.geomspace(self.start, pi, 500))

    def apply(self, axes: Any) -> None:
        axes.set(xlabel=self.label, xscale="log" if self.start else "linear")
        axes.set_xlim(self.start * self.per_radian, pi * self.per_radian)


def _curves(design: Design, target: Target | None) -> list[tuple[Transfer, float, dict[str, Any]]]:
    curves = []
    if design.baseline and design.baseline.coefficients and design.baseline.coefficients != design.coefficients:
        plain = transfer_of(design.baseline.coefficients)
        gain = measure(target, plain).gain if target and target.free_gain else 1.0
        label = f"Plain rounding, {bits_of(design.baseline.coefficients)} bits"
        curves.append((plain, gain, {"color": PLAIN, "label": label, "linewidth": 0.9}))
    style = {"color": OURS, "label": f"This design, {bits_of(design.coefficients)} bits"}
    return [*curves, (transfer_of(design.coefficients), design.gain, style)]


def _window(band: TargetBand, lowest: float, highest: float) -> tuple[float, float]:
    """A ripple window may slide, so it is drawn where it fits the response best."""
    low, high = band.window()
    if not band.floating:
        return low, high
    top = float(np.clip((highest + lowest / (1 - band.tolerance)) / 2, band.gain, high))
    return top * (1 - band.tolerance), top


def _limits(axes: Any, span: Array, window: tuple[float, float]) -> None:
    bottom, top = axes.get_ylim()
    for level, outside in zip(window, (bottom, top), strict=True):
        if level > 0:
            axes.fill_between(span, decibels(level), outside, color=LIMIT, alpha=0.08, linewidth=0)
            axes.plot(span, [decibels(level)] * 2, color=LIMIT, linewidth=1)
    axes.set_ylim(bottom, top)


def draw_response(design: Design, figure: Any) -> None:
    axis, target = FrequencyAxis(design), Target.of(design.spec) if design.spec.band else None
    curves, bands = _curves(design, target), target.bands if target else ()
    transfer = curves[-1][0]
    ours = decibels(transfer.magnitude(axis.w) / design.gain)
    details = [(band.low, band.high) for band in bands if band.gain][:_MOST_DETAILS]
    if not bands and np.ptp(near_peak := axis.w[ours > ours.max() - 1]) > 0:
        details = [(near_peak[0], near_peak[-1])]
    grid = figure.add_gridspec(2, max(len(details), 1), height_ratios=(3, 2))
    whole = figure.add_subplot(grid[0, :])
    panels = [whole] + [figure.add_subplot(grid[1, column]) for column in range(len(details))]
    for axes, w in zip(panels, [axis.w, *(transfer.grid(*span) for span in details)], strict=True):
        for curve, gain, style in curves:
            axes.plot(w * axis.per_radian, decibels(curve.magnitude(w) / gain), **style)
        axes.set(xlabel=axis.label, xlim=(w[0] * axis.per_radian, w[-1] * axis.per_radian))
        axes.set_ylabel("Gain (dB)" if axes is whole else "Passband (dB)")
        axes.set_ylim(max(axes.get_ylim()[0], ours.max() - 12) if axes is not whole and not bands else None)
    axis.apply(whole)
    floor = max(np.percentile(ours, 10) - 15, ours.max() - 180)
    if target:
        measured = measure(target, transfer, design.gain)
        stops = [high for band, high in zip(bands, measured.highest, strict=True) if not band.gain]
        floor = float(decibels(min(stops))) - 30 if stops else floor
    whole.set_ylim(floor, ours.max() + 0.06 * (ours.max() - floor))
    for index, band in enumerate(bands if target and target.is_mask else ()):
        window = _window(band, measured.lowest[index], measured.highest[index])
        span = np.array([max(band.low, axis.start), band.high]) * axis.per_radian
        _limits(whole, span, window)
        if (band.low, band.high) in details:
            axes = panels[1 + details.index((band.low, band.high))]
            ends = np.concatenate([axes.get_ylim(), decibels(np.array([level for level in window if level]))])
            axes.set_ylim(ends.min() - 0.08 * np.ptp(ends), ends.max() + 0.08 * np.ptp(ends))
            _limits(axes, np.array([band.low, band.high]) * axis.per_radian, window)
    figure.legend(*whole.get_legend_handles_labels(), loc="outside upper right", ncols=2)
