"""Drawing limits on a response: a mask's windows, an approximation's shapes, and a tolerance."""

from typing import Any

import numpy as np

from fwl._report.figures import GUIDE, LIMIT
from fwl._report.frequency_axis import Axis, decibels
from fwl_design.arrays import Array
from fwl_design.response.measure import Measurement
from fwl_design.spec.target import Target, TargetBand

_POINTS_A_BAND = 200
_MOST_STRETCHES = 40
_TOLERANCES_SHOWN = 3  # Above and below 0.


def off_shape(band: TargetBand, w: Array, magnitude: Array) -> Array:
    """The distance from a band's gain, in the unit of its limit: dB for ripple_db, and otherwise linear."""
    gain = band.gain_at(w)
    return decibels(magnitude / gain) if band.floating else np.asarray(magnitude - gain)


def _window(band: TargetBand, w: Array, lowest: float, highest: float) -> tuple[Array, Array]:
    """The band's limits. A ripple window may slide, so it is drawn where it fits the levelled response best."""
    if not band.floating:
        return band.window_at(w)
    top = np.clip((highest + lowest / (1 - band.tolerance)) / 2, band.gain, band.window()[1])
    ceiling = band.gain_at(w) * top / band.gain
    return ceiling * (1 - band.tolerance), ceiling


def _shade(axes: Any, frequencies: Array, floor: Array, ceiling: Array) -> None:
    """Draws two limits, and shades what is outside them. There is no limit where one is NaN."""
    bottom, top = axes.get_ylim()
    for limit, outside in ((floor, bottom), (ceiling, top)):
        axes.fill_between(frequencies, np.clip(limit, bottom, top), outside, color=LIMIT, alpha=0.08, linewidth=0)
        axes.plot(frequencies, limit, color=LIMIT, linewidth=1)
    axes.set_ylim(bottom, top)


def _make_room_for(axes: Any, *limits: Array) -> None:
    shown = np.concatenate([axes.get_ylim(), *limits])
    margin = 0.08 * (np.nanmax(shown) - np.nanmin(shown))
    axes.set_ylim(np.nanmin(shown) - margin, np.nanmax(shown) + margin)


def _band_points(band: TargetBand, start: float) -> Array:
    """Frequencies that follow the band's shape, on a linear axis or a logarithmic one that begins at `start`."""
    low = min(max(band.low, start), band.high)
    spread = np.geomspace(low, band.high, _POINTS_A_BAND) if low else np.zeros(0)
    return np.unique([*np.linspace(low, band.high, _POINTS_A_BAND), *spread, *band.corners[band.corners > low]])


def _draw_stretches(axes: Any, band: TargetBand, stretches: Array, axis: Axis) -> None:
    """Draws a stopband's limit in each of the first stretches, and as one dashed line over the rest."""
    limit = float(decibels(band.tolerance))
    shown = stretches[:_MOST_STRETCHES] * axis.per_radian
    frequencies = np.column_stack([shown, shown[:, 1]]).ravel()
    ceiling = np.tile([limit, limit, np.nan], len(shown))
    _shade(axes, frequencies, np.full(len(ceiling), np.nan), ceiling)
    if len(stretches) > _MOST_STRETCHES:
        span = np.array([stretches[_MOST_STRETCHES, 0], stretches[-1, 1]]) * axis.per_radian
        axes.plot(span, [limit, limit], color=LIMIT, linewidth=1, linestyle="--")


def draw_mask(
    target: Target, measured: Measurement, axis: Axis, whole: Any, panels: dict[int, Any], panel_axis: Axis
) -> None:
    """Draws each band's limits on the whole response and on its own panel, if it has one. Weights have only a shape."""
    for index, band in enumerate(target.bands):
        w = np.union1d(_band_points(band, axis.start), band.low)
        frequencies = w * axis.per_radian
        if not target.is_mask:
            if band.is_shaped:
                whole.plot(frequencies, decibels(band.gain_at(w)), color=GUIDE, linestyle="--", linewidth=1)
            continue
        if band.stretches is not None:
            _draw_stretches(whole, band, band.stretches, axis)
            continue
        floor, ceiling = _window(band, w, measured.lowest[index], measured.highest[index])
        window = [np.where(floor > 0, floor, np.nan), ceiling]
        _shade(whole, frequencies, *map(decibels, window))
        if index in panels:
            limits = [off_shape(band, w, side) if band.is_shaped else decibels(side) for side in window]
            _make_room_for(panels[index], *limits)
            _shade(panels[index], w * panel_axis.per_radian, *limits)


def draw_tolerance(axes: Any, tolerance_db: float) -> None:
    """Draws how far a magnitude may move, across the whole of a panel."""
    axes.set_ylim(-_TOLERANCES_SHOWN * tolerance_db, _TOLERANCES_SHOWN * tolerance_db)
    _shade(axes, np.array(axes.get_xlim()), np.full(2, -tolerance_db), np.full(2, tolerance_db))
