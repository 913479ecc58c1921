"""The plots of a whole chain: its response over the mask, its passband, and what its change of rate folds onto that."""

from math import pi
from typing import Any

import numpy as np

from fwl._report.envelopes import Envelope, alias_levels, envelope
from fwl._report.figures import LIMIT, OURS, PLAIN
from fwl._report.frequency_axis import Axis, decibels
from fwl._report.limit_lines import draw_mask, off_shape
from fwl_design.arrays import Array
from fwl_design.design import Design, stages_of
from fwl_design.design.record import chain_transfer
from fwl_design.response.measure import Measurement
from fwl_design.spec.aliases import rate_factor
from fwl_design.spec.target import Target, TargetBand

_UNDER_STOPBAND_DB = 40
_RANGE_DB = 160  # Below the peak, where there is no stopband to say what matters.
_PASSBAND_RANGE_DB = 12
_PASSBAND_POINTS = 800
_FOLDED_POINTS = 500
_MOST_TICKS = 5


def draw_envelope(axes: Any, shape: Envelope, gain: float, axis: Axis, range_db: float = _RANGE_DB) -> None:
    """Draws the peaks of H / gain as a line, and shades down to the dips where the lobes are too close to show."""
    highest = decibels(shape.highest / gain)
    bottom = highest.max() - range_db
    frequencies = shape.w * axis.per_radian
    lowest = decibels(shape.lowest / gain).clip(min=bottom)
    axes.fill_between(frequencies, lowest, highest.clip(min=bottom), color=OURS, alpha=0.25, linewidth=0)
    axes.plot(frequencies, highest, color=OURS, linewidth=0.9)
    axes.set(ylim=(bottom, highest.max() + 0.06 * range_db), ylabel="Gain (dB)")
    axis.apply(axes)


def main_passband(design: Design) -> TargetBand:
    """The widest passband; or, if the spec has none, all that the lower rate can carry."""
    passbands = [band for band in Target.of(design.spec).bands if band.gain] if design.spec.band else []
    whole = TargetBand(number=0, low=0.0, high=pi / rate_factor(design.spec), gain=1.0, tolerance=1.0)
    return max(passbands, key=lambda band: band.high - band.low, default=whole)


def passband_axis(design: Design) -> Axis:
    """A linear axis with a unit that suits the passband."""
    sample_rate = design.spec.sample_rate
    return Axis(sample_rate, top=sample_rate * main_passband(design).high / pi)


def _draw_passband(axes: Any, design: Design, band: TargetBand, axis: Axis) -> None:
    w = np.linspace(band.low, band.high, _PASSBAND_POINTS)
    magnitude = chain_transfer(stages_of(design)).magnitude(w) / design.gain
    label = "Passband (dB)"
    if band.is_shaped:
        label = "Off the shape (dB)" if band.floating else "Off the shape"
    levels = off_shape(band, w, magnitude) if band.is_shaped else decibels(magnitude)
    axes.plot(w * axis.per_radian, levels, color=OURS)
    axes.set(xlabel=axis.label, ylabel=label, xlim=(w[0] * axis.per_radian, w[-1] * axis.per_radian))
    if not band.number and np.ptp(levels) > _PASSBAND_RANGE_DB:
        axes.set_ylim(levels.max() - _PASSBAND_RANGE_DB, levels.max() + 0.5)


def folded_levels(design: Design, band: TargetBand) -> tuple[Array, Array, Array]:
    """Frequencies across a band; and in dB the strongest of each one's aliases, and the sum of their powers."""
    w = np.linspace(band.low, band.high, _FOLDED_POINTS)
    transfer = chain_transfer(stages_of(design))
    strongest, together = alias_levels(transfer.factors, w, rate_factor(design.spec))
    reference = design.gain * Target.of(design.spec).top_gain if band.number else transfer.magnitude(w).max()
    return w, decibels(strongest / reference), decibels(together / reference)


def _draw_folded(axes: Any, design: Design, band: TargetBand, target: Target | None, axis: Axis) -> None:
    w, strongest, together = folded_levels(design, band)
    frequencies = w * axis.per_radian
    count = rate_factor(design.spec) - 1
    if count > 1:
        axes.plot(frequencies, together, color=PLAIN, linewidth=0.9, label=f"All {count:,}, in power")
    axes.plot(frequencies, strongest, color=OURS, label="The strongest")
    top = together.max()
    if target and target.is_mask:
        limits = {other.tolerance / target.top_gain for other in target.bands if not other.gain}
        if len(limits) == 1:
            limit = float(decibels(limits.pop()))
            axes.axhline(limit, color=LIMIT, linewidth=1)
            top = max(top, limit)
    bottom = max(np.percentile(strongest, 10) - 10, top - _RANGE_DB)
    are_images = design.hardware.interpolate > design.hardware.decimate
    axes.set(xlabel=axis.label, ylabel="Its images (dB)" if are_images else "What folds onto it (dB)")
    axes.set(xlim=(frequencies[0], frequencies[-1]), ylim=(bottom, top + 0.25 * (top - bottom)))
    axes.legend(loc="upper left", ncols=2)


def draw_chain_response(design: Design, measured: Measurement | None, figure: Any) -> None:
    """Fills a matplotlib figure with the whole response, and below it the passband and what folds onto it."""
    target = Target.of(design.spec) if design.spec.band else None
    factor = rate_factor(design.spec)
    band = main_passband(design)
    axis = Axis.showing(design.spec.sample_rate, band.high)
    grid = figure.add_gridspec(2, 2 if factor > 1 else 1, height_ratios=(3, 2))
    whole = figure.add_subplot(grid[0, :])
    shape = envelope(chain_transfer(stages_of(design)).factors, factor, axis.start)
    range_db = float(_RANGE_DB)
    if target and measured:
        stop_peaks = [peak for other, peak in zip(target.bands, measured.highest, strict=True) if not other.gain]
        if stop_peaks:
            range_db = float(decibels(target.top_gain) - decibels(min(stop_peaks))) + _UNDER_STOPBAND_DB
    draw_envelope(whole, shape, design.gain, axis, range_db)

    near = passband_axis(design)
    passband = figure.add_subplot(grid[1, 0])
    _draw_passband(passband, design, band, near)
    if factor > 1:
        _draw_folded(figure.add_subplot(grid[1, 1], sharex=passband), design, band, target, near)
        passband.locator_params(axis="x", nbins=_MOST_TICKS)
    if target and measured:
        panels = {index: passband for index, other in enumerate(target.bands) if other.number == band.number}
        draw_mask(target, measured, axis, whole, panels, near)
