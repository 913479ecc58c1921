"""How well a response meets a target, judged on the whole of every band. Every claim of a design comes from here."""

from dataclasses import dataclass

import numpy as np

from fwl_design.response import Transfer, highest, lowest, quadrature
from fwl_design.spec.target import Target, TargetBand


@dataclass(frozen=True)
class Measurement:
    """All magnitudes are of H / gain. The tuples follow the target's bands."""

    error: float
    gain: float
    shares: tuple[float, ...]
    lowest: tuple[float, ...]
    highest: tuple[float, ...]
    overshoot: float  # The peak between the bands, over the target's ceiling.
    is_mask: bool

    @property
    def meets(self) -> bool:
        return self.is_mask and self.error <= 1 and self.overshoot <= 1

    @property
    def rank(self) -> float:
        """The error, but past 1 for any filter that breaks a mask's ceiling."""
        return max(self.error, self.overshoot) if self.is_mask and self.overshoot > 1 else self.error


def measure(target: Target, transfer: Transfer, gain: float | None = None) -> Measurement:
    """With `gain` left out it is 1, or the best one where the target leaves it free."""
    grids = [transfer.grid(band.low, band.high) for band in target.bands]
    top = np.array([highest(transfer.magnitude, grid) for grid in grids])
    bottom = np.array(
        [lowest(transfer.magnitude, grid) if band.gain else 0.0 for band, grid in zip(target.bands, grids, strict=True)]
    )
    if gain is None and not target.free_gain:
        gain = 1.0
    if target.criterion == "minimax":
        gain = gain or float(target.best_gain(bottom, top))
        shares = [float(band.share(bottom[k] / gain, top[k] / gain)) for k, band in enumerate(target.bands)]
        error = max(shares)
    else:
        gain = gain or _least_squares_gain(target, transfer)
        shares = [_squared_error(band, transfer, gain) for band in target.bands]
        error = sum(shares)
    between = max((transfer.peak(*gap) for gap in target.gaps), default=0.0)
    extremes = tuple(map(float, bottom / gain)), tuple(map(float, top / gain))
    return Measurement(error, gain, tuple(shares), *extremes, between / gain / target.ceiling, target.is_mask)


def _squared_error(band: TargetBand, transfer: Transfer, gain: float) -> float:
    w, weights = quadrature(np.append(transfer.grid(band.low, band.high)[:-1:8], band.high))
    return float(weights @ (transfer.magnitude(w) / gain - band.gain) ** 2 / band.tolerance)


def _least_squares_gain(target: Target, transfer: Transfer) -> float:
    """The error is a parabola in 1 / gain, so three values fix its vertex."""
    unit = max(transfer.peak(), 1e-300) / target.top_gain
    low, middle, high = (
        sum(_squared_error(band, transfer, unit / inverse) for band in target.bands) for inverse in (0.5, 1.0, 1.5)
    )
    curvature = low - 2 * middle + high
    inverse = 1 - 0.25 * (high - low) / curvature if curvature > 0 else 1.0
    return unit / inverse if inverse > 0 else unit


def reached(target: Target, measured: Measurement, index: int) -> tuple[str, str]:
    """What a mask's band got and what it asked for, in the band's own unit."""
    band, low, high = target.bands[index], measured.lowest[index], measured.highest[index]
    if band.floating:
        ripple = _decibels(max(high, band.gain)) - _decibels(min(low, band.gain))
        return f"{ripple:.4g} dB ripple", f"{-_decibels(1 - band.tolerance):.4g} dB"
    if band.gain == 0:
        got, asked = (_decibels(target.top_gain) - _decibels(level) for level in (high, band.tolerance))
        return f"{got:.2f} dB attenuation", f"{asked:.4g} dB"
    return f"a deviation of {max(high - band.gain, band.gain - low):.4g}", f"{band.tolerance:.4g}"


def _decibels(magnitude: float) -> float:
    return float(20 * np.log10(max(magnitude, 1e-30)))


def shortfall(target: Target, measured: Measurement) -> str:
    """How near a filter came to a mask."""
    if measured.error <= 1 < measured.overshoot:
        return f"the nearest peaks {_decibels(measured.overshoot):.2f} dB too high between the bands"
    index = int(np.argmax(measured.shares))
    got, asked = reached(target, measured, index)
    return (
        f"the nearest uses {measured.error:.3g} times the limit, "
        f"with {got} in band {target.bands[index].number} for the {asked} asked"
    )
