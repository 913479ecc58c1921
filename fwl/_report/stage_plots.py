"""Plots with a panel for each stage of a chain, each at that stage's own higher rate."""

from math import ceil, pi
from typing import Any

import numpy as np

from fwl._report.chain_plots import draw_envelope, main_passband, passband_axis
from fwl._report.envelopes import envelope
from fwl._report.figures import GUIDE, OURS
from fwl._report.frequency_axis import Axis, decibels
from fwl._report.recursive_plots import draw_poles
from fwl_design.design import Design, stages_of
from fwl_design.design.record import chain_transfer
from fwl_design.graph.word_lengths import noise_spectrum
from fwl_design.structures.structure import AnyStage

_COLUMNS = 3
_INCHES_A_ROW = 2.4
_POINTS = 400
_PASSING = 0.1  # Of the peak.
_NOISE_RANGE_DB = 100


def _columns(count: int) -> int:
    return 2 if count == 4 else min(count, _COLUMNS)


def panels_height(count: int) -> float:
    """The inches that so many panels need."""
    return _INCHES_A_ROW * ceil(count / _columns(count))


def _panels(figure: Any, count: int) -> list[Any]:
    columns = _columns(count)
    return [figure.add_subplot(ceil(count / columns), columns, index + 1) for index in range(count)]


def recursive_stages(design: Design) -> dict[int, AnyStage]:
    """The recursive stages, by their numbers."""
    return {number: stage for number, stage in enumerate(stages_of(design), 1) if stage.structure.is_recursive}


def draw_stage_responses(design: Design, figure: Any) -> None:
    """Fills a matplotlib figure with each stage's own response. The chain's passband is shaded."""
    stages = stages_of(design)
    band = main_passband(design)
    panels = _panels(figure, len(stages))
    for index, (transfer, power) in enumerate(chain_transfer(stages).factors):
        factor = max(stages[index].rate.interpolate, stages[index].rate.decimate)
        axis = Axis.showing(design.spec.sample_rate / power, pi / factor)
        axes = panels[index]
        draw_envelope(axes, envelope([(transfer, 1)], factor, axis.start, coarseness=_columns(len(stages))), 1.0, axis)
        if band.number:
            axes.axvspan(
                *np.array([band.low, band.high]) * power * axis.per_radian, color=GUIDE, alpha=0.2, linewidth=0
            )
        axes.set_title(f"Stage {index + 1}", fontsize=9)


def draw_stage_poles(design: Design, figure: Any) -> None:
    """Fills a matplotlib figure with each recursive stage's z-plane, and the whole chain's delay in its passband."""
    transfer = chain_transfer(stages_of(design))
    numbers = list(recursive_stages(design))
    *planes, last = _panels(figure, len(numbers) + 1)
    for number, axes in zip(numbers, planes, strict=True):
        own, _ = transfer.factors[number - 1]
        draw_poles(own, axes)
        axes.set_title(f"Stage {number}: radius {np.abs(own.poles).max(initial=0):.6g}", fontsize=9)

    band = main_passband(design)
    axis = passband_axis(design)
    w = np.linspace(band.low, band.high, _POINTS)
    magnitude = transfer.magnitude(w)
    delay = sum(power * own.group_delay(w * power) for own, power in transfer.factors)
    in_outputs = np.where(magnitude > _PASSING * magnitude.max(), delay / design.hardware.decimate, np.nan)
    last.plot(w * axis.per_radian, in_outputs, color=OURS)
    last.set(xlabel=axis.label, ylabel="Delay (output samples)")
    last.set_title("The whole chain", fontsize=9)


def draw_stage_noise(design: Design, figure: Any) -> None:
    """Fills a matplotlib figure with the spectrum of each recursive stage's round-off noise, at its own output."""
    factors = chain_transfer(stages_of(design)).factors
    stages = recursive_stages(design)
    w = np.linspace(0, pi, _POINTS)
    for (number, stage), axes in zip(stages.items(), _panels(figure, len(stages)), strict=True):
        _, power = factors[number - 1]
        axis = Axis(design.spec.sample_rate / power)
        level = decibels(np.sqrt(noise_spectrum(stage.graph(), w)))
        axes.plot(w * axis.per_radian, np.maximum(level, level.max() - _NOISE_RANGE_DB), color=OURS)
        axes.axhline(0, color=GUIDE, linewidth=0.8)
        axes.set_ylabel("Noise density (dB)")
        axes.set_title(f"Stage {number}", fontsize=9)
        axis.apply(axes)
