"""How well a response meets a target, judged on the whole of every band. Every claim of a design comes from here."""

from dataclasses import dataclass
from math import log10

import numpy as np

from fwl_design.arrays import Array
from fwl_design.response.transfer import Transfer, distinct, highest, lowest, on_circle, quadrature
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
    phase_errors: tuple[float, ...]  # In degrees; 0 for a band without a limit on it.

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
    if target.criterion == "minimax" and all(band.delay is None for band in target.bands):
        gain = gain or float(target.best_gain(bottom, top))
        shares = [float(band.share(bottom[k] / gain, top[k] / gain)) for k, band in enumerate(target.bands)]
    else:
        gain = gain or _best_gain(target, transfer, max(top.max(), 1e-300) / target.top_gain)
        shares = [_band_error(target, band, transfer, gain) for band in target.bands]
    phases = [phase_line(transfer, band.low, band.high)[1] if band.phase_error_deg else 0.0 for band in target.bands]
    shares = [
        max(share, phase / (b.phase_error_deg or 1))
        for share, phase, b in zip(shares, phases, target.bands, strict=True)
    ]
    error = max(shares) if target.criterion == "minimax" else sum(shares)
    between = max((transfer.peak(*gap) for gap in target.gaps), default=0.0)
    extremes = tuple(map(float, bottom / gain)), tuple(map(float, top / gain))
    return Measurement(
        error, gain, tuple(shares), *extremes, between / gain / target.ceiling, target.is_mask, tuple(phases)
    )


def phase_line(transfer: Transfer, low: float, high: float) -> tuple[float, float]:
    """The delay τ whose phase −τω is nearest to the response's, and the largest distance in degrees."""
    grid = distinct(np.concatenate([transfer.grid(low, high), np.linspace(low, high, 4000)]))
    phase = np.unwrap(np.angle(transfer(grid)))
    slope, intercept = np.polyfit(grid, phase, 1)
    phase -= 2 * np.pi * round(intercept / (2 * np.pi)) * (low > 0)
    # The highest distance rises with τ and the lowest does too, so the best τ is where they cancel.
    reach = 4 * np.abs(phase - slope * grid).max() / high + 1e-12
    below, above = -slope - reach, -slope + reach
    for _ in range(50):
        delay = (below + above) / 2
        distance = phase + delay * grid
        below, above = (below, delay) if distance.max() + distance.min() > 0 else (delay, above)
    between = highest(lambda w: np.abs(np.angle(transfer(w) * np.exp(1j * delay * w))), grid)
    return float(delay), float(np.degrees(max(between, np.abs(distance).max())))


def _band_error(target: Target, band: TargetBand, transfer: Transfer, gain: float) -> float:
    def miss(w: Array) -> Array:
        return np.asarray(np.abs(band.miss(w, transfer(w) / gain)))

    grid = transfer.grid(band.low, band.high)
    if target.criterion == "minimax":
        return highest(miss, grid) / band.tolerance
    w, weights = quadrature(np.append(grid[:-1:8], band.high))
    if target.criterion == "wmls":
        weights = weights * np.prod([np.abs(on_circle(a, w)) ** 2 for _, a in transfer.paths[0][1]], axis=0)
    return float(weights @ miss(w) ** 2 / band.tolerance)


def _best_gain(target: Target, transfer: Transfer, rough: float) -> float:
    """The error is convex in 1 / gain."""
    from scipy.optimize import minimize_scalar

    def error(inverse: float) -> float:
        shares = [_band_error(target, band, transfer, rough / (abs(inverse) or 1e-30)) for band in target.bands]
        return max(shares) if target.criterion == "minimax" else sum(shares)

    return rough / abs(float(minimize_scalar(error, bracket=(0.9, 1.1), method="brent", tol=1e-10).x) or 1.0)


def reached(target: Target, measured: Measurement, index: int) -> tuple[str, str]:
    """What a mask's band got and what it asked for, in the band's own unit."""
    got, asked = _magnitude_reached(target, measured, index)
    if limit := target.bands[index].phase_error_deg:
        return f"{got} and {measured.phase_errors[index]:.3g}° of phase error", f"{asked} and {limit:g}°"
    return got, asked


def _magnitude_reached(target: Target, measured: Measurement, index: int) -> tuple[str, str]:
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


def margin_db(error: float) -> float:
    """How far a mask's error is below its limit of 1."""
    return -20 * log10(max(error, 1e-15))
