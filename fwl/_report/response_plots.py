"""The plot of the response over the mask, and of each passband in detail."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fwl._report.figures import LIMIT, OURS, PLAIN
from fwl._report.frequency_axis import FrequencyAxis, decibels
from fwl_design.arrays import Array
from fwl_design.design import Design, coefficient_bits, overall_transfer
from fwl_design.response.measure import Measurement, measure
from fwl_design.response.transfer import Transfer
from fwl_design.spec.target import Target, TargetBand
from fwl_design.structures.coefficients import bits_of, transfer_of

_Span: TypeAlias = tuple[float, float]

_MOST_DETAILS = 3
_DETAIL_RANGE_DB = 12  # Below the peak, where there are no bands to say what matters.
_WHOLE_RANGE_DB = 180  # The same for the whole response.
_UNDER_STOPBAND_DB = 30


class _Curve(NamedTuple):
    """A response to plot, and the look of its line."""

    transfer: Transfer
    gain: float  # It is drawn as transfer / gain.
    style: dict[str, Any]


def _curves(design: Design, target: Target | None) -> list[_Curve]:
    """Plain rounding, if that is another filter, and then the design."""
    curves = []
    rounded = design.baseline.coefficients if design.baseline else None
    if rounded and rounded != design.coefficients:
        transfer = transfer_of(rounded)
        gain = measure(target, transfer).gain if target and target.free_gain else 1.0
        label = f"Plain rounding, {bits_of(rounded)} bits"
        curves.append(_Curve(transfer, gain, {"color": PLAIN, "label": label, "linewidth": 0.9}))
    label = f"This design, {coefficient_bits(design)} bits"
    return [*curves, _Curve(overall_transfer(design), design.gain, {"color": OURS, "label": label})]


def _detailed_spans(target: Target | None, w: Array, response_db: Array) -> list[_Span]:
    """The first passbands; or, without bands, the frequencies within 1 dB of the peak."""
    if target:
        return [(band.low, band.high) for band in target.bands if band.gain][:_MOST_DETAILS]
    near_peak = w[response_db > response_db.max() - 1]
    return [(near_peak[0], near_peak[-1])] if np.ptp(near_peak) > 0 else []


def _draw_curves(axes: Any, curves: list[_Curve], w: Array, axis: FrequencyAxis, label: str) -> None:
    for curve in curves:
        axes.plot(w * axis.per_radian, decibels(curve.transfer.magnitude(w) / curve.gain), **curve.style)
    axes.set(xlabel=axis.label, ylabel=label, xlim=(w[0] * axis.per_radian, w[-1] * axis.per_radian))


def _lowest_shown(target: Target | None, measured: Measurement | None, response_db: Array) -> float:
    """The bottom of the whole plot: under the deepest stopband, or else under most of the response."""
    if target and measured:
        stop_peaks = [peak for band, peak in zip(target.bands, measured.highest, strict=True) if not band.gain]
        if stop_peaks:
            return float(decibels(min(stop_peaks))) - _UNDER_STOPBAND_DB
    return float(max(np.percentile(response_db, 10) - 15, response_db.max() - _WHOLE_RANGE_DB))


def _window(band: TargetBand, lowest: float, highest: float) -> _Span:
    """The band's limits. A ripple window may slide, so it is drawn where it fits the response best."""
    low, high = band.window()
    if not band.floating:
        return low, high
    top = float(np.clip((highest + lowest / (1 - band.tolerance)) / 2, band.gain, high))
    return top * (1 - band.tolerance), top


def _draw_limits(axes: Any, edges: Array, window: _Span) -> None:
    """Shades what is outside the window."""
    bottom, top = axes.get_ylim()
    for level, outside in zip(window, (bottom, top), strict=True):
        if level > 0:
            axes.fill_between(edges, decibels(level), outside, color=LIMIT, alpha=0.08, linewidth=0)
            axes.plot(edges, [decibels(level)] * 2, color=LIMIT, linewidth=1)
    axes.set_ylim(bottom, top)


def _make_room_for(axes: Any, window: _Span) -> None:
    limits_db = decibels(np.array([level for level in window if level]))
    shown = np.concatenate([axes.get_ylim(), limits_db])
    margin = 0.08 * np.ptp(shown)
    axes.set_ylim(shown.min() - margin, shown.max() + margin)


def _draw_mask(
    target: Target, measured: Measurement, axis: FrequencyAxis, whole: Any, details: dict[_Span, Any]
) -> None:
    for index, band in enumerate(target.bands):
        window = _window(band, measured.lowest[index], measured.highest[index])
        _draw_limits(whole, np.array([max(band.low, axis.start), band.high]) * axis.per_radian, window)
        if detail := details.get((band.low, band.high)):
            _make_room_for(detail, window)
            _draw_limits(detail, np.array([band.low, band.high]) * axis.per_radian, window)


def draw_response(design: Design, figure: Any) -> None:
    """Fills a matplotlib figure with the whole response, and below it the passbands."""
    axis = FrequencyAxis(design)
    target = Target.of(design.spec) if design.spec.band else None
    transfer = overall_transfer(design)
    measured = measure(target, transfer, design.gain) if target else None
    curves = _curves(design, target)
    response_db = decibels(transfer.magnitude(axis.w) / design.gain)
    peak_db = response_db.max()
    spans = _detailed_spans(target, axis.w, response_db)
    grid = figure.add_gridspec(2, max(len(spans), 1), height_ratios=(3, 2))

    whole = figure.add_subplot(grid[0, :])
    _draw_curves(whole, curves, axis.w, axis, "Gain (dB)")
    axis.apply(whole)
    bottom = _lowest_shown(target, measured, response_db)
    whole.set_ylim(bottom, peak_db + 0.06 * (peak_db - bottom))

    details = {span: figure.add_subplot(grid[1, column]) for column, span in enumerate(spans)}
    for span, axes in details.items():
        _draw_curves(axes, curves, transfer.grid(*span), axis, "Passband (dB)")
        if target is None:
            axes.set_ylim(bottom=max(axes.get_ylim()[0], peak_db - _DETAIL_RANGE_DB))

    if target and measured and target.is_mask:
        _draw_mask(target, measured, axis, whole, details)
    figure.legend(*whole.get_legend_handles_labels(), loc="outside upper right", ncols=2)
