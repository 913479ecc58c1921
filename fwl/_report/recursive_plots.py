"""What only a recursive filter has to show: poles and zeros, phase, and round-off noise."""

from math import pi
from typing import Any

import numpy as np

from fwl._report.figures import LIMIT, OURS, PLAIN
from fwl._report.response_plots import FrequencyAxis, decibels
from fwl_design.design import Design
from fwl_design.design.stages import graph_of, without_feedback
from fwl_design.graph.word_lengths import noise_spectrum
from fwl_design.response.measure import phase_line
from fwl_design.spec.target import Target
from fwl_design.structures.coefficients import transfer_of

_FARTHEST_ZERO = 2.5


def _draw_poles(design: Design, axes: Any) -> None:
    transfer, circle = transfer_of(design.coefficients), np.exp(1j * np.linspace(0, 2 * pi, 361))
    near = transfer.zeros[np.abs(transfer.zeros) < _FARTHEST_ZERO]
    axes.plot(circle.real, circle.imag, color="#999999", linewidth=0.8)
    axes.plot(near.real, near.imag, "o", color=OURS, fillstyle="none")
    axes.plot(transfer.poles.real, transfer.poles.imag, "x", color=LIMIT)
    title = f"Poles (×) up to radius {np.abs(transfer.poles).max(initial=0):.6g}; zeros (○)"
    hidden = len(transfer.zeros) - len(near)
    axes.set(aspect="equal", xlabel="Real" + f" ({hidden} zeros lie further out)" * bool(hidden), ylabel="Imaginary")
    axes.set_title(title, fontsize=9)


def draw_poles_and_phase(design: Design, figure: Any) -> None:
    """Phase and delay are drawn where the filter passes: elsewhere they jump at every zero."""
    axis, transfer = FrequencyAxis(design), transfer_of(design.coefficients)
    bands = [band for band in Target.of(design.spec).bands if band.gain] if design.spec.band else []
    response = transfer(axis.w)
    passes = np.abs(response) > 0.1 * np.abs(response).max()
    if bands:
        passes &= np.any([(band.low <= axis.w) & (axis.w <= band.high) for band in bands], axis=0)
    phase = np.full(len(axis.w), np.nan)
    phase[passes] = np.degrees(np.unwrap(np.angle(response[passes])))
    curves = {"Phase (°)": phase, "Delay (samples)": np.where(passes, transfer.group_delay(axis.w), np.nan)}
    for band in (band for band in bands if band.phase_error_deg):
        delay, inside = phase_line(transfer, band.low, band.high)[0], (band.low <= axis.w) & (axis.w <= band.high)
        distance = np.degrees(np.angle(response * np.exp(1j * delay * axis.w)))
        curves["Phase error (°)"] = np.where(inside, distance, curves.get("Phase error (°)", np.nan))
    grid = figure.add_gridspec(len(curves), 2)
    _draw_poles(design, figure.add_subplot(grid[:, 0]))
    for row, (label, values) in enumerate(curves.items()):
        axes = figure.add_subplot(grid[row, 1])
        axes.plot(axis.w * axis.per_radian, values, color=OURS)
        axes.set(ylabel=label, xlabel=axis.label if row == len(curves) - 1 else None)


def draw_noise(design: Design, figure: Any) -> None:
    axis, axes, plain = FrequencyAxis(design), figure.add_subplot(), without_feedback(design)
    w = axis.w[:: max(len(axis.w) // 1500, 1)]
    curves = [(plain, PLAIN, "The same words without error feedback")] if plain else []
    for each, colour, label in [*curves, (design, OURS, "With error feedback" if plain else "This design")]:
        level = decibels(np.sqrt(noise_spectrum(graph_of(each), w)))
        axes.plot(w * axis.per_radian, np.maximum(level, level.max() - 140), color=colour, label=label)
    axes.axhline(0, color="#999999", linewidth=0.8, label="The output's own rounding")
    axes.set_ylabel("Noise density (dB)")
    axis.apply(axes)
    figure.legend(loc="outside upper right", ncols=3)
