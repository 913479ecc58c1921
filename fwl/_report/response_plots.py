"""The plot of the response over the mask or beside the original filter, and of what matters most in detail."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fwl._report.figures import OURS, PLAIN
from fwl._report.frequency_axis import FrequencyAxis, decibels
from fwl._report.limit_lines import draw_mask, draw_tolerance, off_shape
from fwl_design.arrays import Array
from fwl_design.design import Design, coefficient_bits, overall_transfer
from fwl_design.design.original import original_filter
from fwl_design.response.given import given_transfer
from fwl_design.response.measure import Measurement, band_grid, measure
from fwl_design.response.tolerance import RANGE_DB, tolerance_db
from fwl_design.response.transfer import Transfer
from fwl_design.spec.target import Target
from fwl_design.structures.coefficients import bits_of, transfer_of

_Span: TypeAlias = tuple[float, float]

_MOST_DETAILS = 3
_DETAIL_RANGE_DB = 12  # Below the peak, where there are no bands to say what matters.
_WHOLE_RANGE_DB = 180  # The same for the whole response.
_UNDER_STOPBAND_DB = 30
_ORIGINAL_STYLE = {"color": "black", "linewidth": 0.9, "linestyle": (0, (4, 4))}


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
        bits = design.reload.coefficient_bits if design.reload else bits_of(rounded)
        label = f"Plain rounding, {bits} bits"
        curves.append(_Curve(transfer, gain, {"color": PLAIN, "label": label, "linewidth": 0.9}))
    label = f"This design, {coefficient_bits(design)} bits"
    return [*curves, _Curve(overall_transfer(design), design.gain, {"color": OURS, "label": label})]


def _original(design: Design) -> Transfer | None:
    """The real-valued filter that the design is held near by a tolerance, if any."""
    return given_transfer(original_filter(design.spec).given) if tolerance_db(design.spec) else None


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


def _draw_passbands(panels: dict[int, Any], curves: list[_Curve], target: Target, axis: FrequencyAxis) -> None:
    """Fills the panel of each of these bands, by index."""
    for index, axes in panels.items():
        band = target.bands[index]
        w = band_grid(band, curves[-1].transfer)
        if not band.is_shaped:
            _draw_curves(axes, curves, w, axis, "Passband (dB)")
            continue
        # Beside the whole rise or fall of a shape, its ripple would not show.
        for curve in curves:
            axes.plot(w * axis.per_radian, off_shape(band, w, curve.transfer.magnitude(w) / curve.gain), **curve.style)
        axes.set(xlabel=axis.label, ylabel="Off the shape (dB)" if band.floating else "Off the shape")
        axes.set_xlim(w[0] * axis.per_radian, w[-1] * axis.per_radian)


def _draw_peak(axes: Any, curves: list[_Curve], span: _Span, peak_db: float, axis: FrequencyAxis) -> None:
    _draw_curves(axes, curves, curves[-1].transfer.grid(*span), axis, "Passband (dB)")
    axes.set_ylim(bottom=max(axes.get_ylim()[0], peak_db - _DETAIL_RANGE_DB))


def _draw_moves(axes: Any, curves: list[_Curve], original: Transfer, design: Design, axis: FrequencyAxis) -> None:
    """How far each curve is from the original, wherever the tolerance is one in dB."""
    aim_db = decibels(original.magnitude(axis.w))
    if not overall_transfer(design).integrators:
        aim_db[aim_db < aim_db.max() - RANGE_DB] = np.nan
    for curve in curves:
        axes.plot(axis.w * axis.per_radian, decibels(curve.transfer.magnitude(axis.w)) - aim_db, **curve.style)
    axis.apply(axes)
    axes.set(ylabel="Moved by (dB)")
    draw_tolerance(axes, tolerance_db(design.spec) or 0)


def draw_response(design: Design, figure: Any) -> None:
    """Fills a matplotlib figure with the whole response, and below it the passbands or the distance moved."""
    axis = FrequencyAxis(design)
    target = Target.of(design.spec) if design.spec.band else None
    transfer = overall_transfer(design)
    measured = measure(target, transfer, design.gain) if target else None
    original = _original(design)
    curves = _curves(design, target)
    response_db = decibels(transfer.magnitude(axis.w) / design.gain)
    peak_db = response_db.max()
    near_peak = axis.w[response_db > peak_db - 1]
    has_details = bool(target or original) or (np.ptp(near_peak) > 0 and not transfer.integrators)
    passbands = [index for index, band in enumerate(target.bands) if band.gain][:_MOST_DETAILS] if target else []
    grid = figure.add_gridspec(2, max(len(passbands), 1), height_ratios=(3, 2))

    whole = figure.add_subplot(grid[0, :] if has_details else grid[:, :])
    label = "Prototype" if design.spec.prototype else "Given filter"
    beside = [_Curve(original, 1.0, _ORIGINAL_STYLE | {"label": label})] if original else []
    _draw_curves(whole, curves + beside, axis.w, axis, "Gain (dB)")
    axis.apply(whole)
    bottom = _lowest_shown(target, measured, response_db)
    whole.set_ylim(bottom, peak_db + 0.06 * (peak_db - bottom))

    if target and measured:
        panels = {index: figure.add_subplot(grid[1, column]) for column, index in enumerate(passbands)}
        _draw_passbands(panels, curves, target, axis)
        draw_mask(target, measured, axis, whole, panels, axis)
    elif original:
        _draw_moves(figure.add_subplot(grid[1, :]), curves, original, design, axis)
    elif has_details:
        _draw_peak(figure.add_subplot(grid[1, :]), curves, (near_peak[0], near_peak[-1]), peak_db, axis)
    figure.legend(*whole.get_legend_handles_labels(), loc="outside upper right", ncols=3)
