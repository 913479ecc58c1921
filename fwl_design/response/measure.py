"""How well a response meets a target, judged on the whole of every band. Every claim of a design comes from here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import log10

import numpy as np

from fwl_design.arrays import Array
from fwl_design.response.transfer import Transfer, distinct, highest, lowest, on_circle, peaks, quadrature
from fwl_design.spec.target import Target, TargetBand

_PHASE_POINTS = 4000
_BISECTIONS = 50  # Enough for the whole precision of a float.
_POINTS_A_PANEL = 8  # Of a response's grid, in each panel of the quadrature.
_GAIN_EXCHANGES = 2  # After these, the peaks that decide a free gain no longer move.


@dataclass(frozen=True)
class Measurement:
    """A response against a target. All magnitudes are of H / gain, and the tuples follow the target's bands."""

    error: float
    gain: float
    shares: tuple[float, ...]  # Each band's own error.
    lowest: tuple[float, ...]  # Levelled, as is the next.
    highest: tuple[float, ...]
    overshoot: float  # The peak between the bands, over the target's ceiling.
    is_mask: bool
    phase_errors: tuple[float, ...]  # In degrees; 0 for a band without a limit on it.

    @property
    def meets(self) -> bool:
        return self.is_mask and self.error <= 1 and self.overshoot <= 1

    @property
    def rank(self) -> float:
        """What searches compare: the error, but past 1 for any filter that breaks a mask's ceiling."""
        if self.is_mask and self.overshoot > 1:
            return max(self.error, self.overshoot)
        return self.error


def band_grid(band: TargetBand, transfer: Transfer) -> Array:
    """Frequencies that bracket every peak of a response's error in the band."""
    grid = transfer.grid(band.low, band.high)
    return distinct(np.concatenate([grid, band.corners])) if len(band.corners) else grid


def _levelled(band: TargetBand, transfer: Transfer, gain: float, w: Array) -> Array:
    """The levelled magnitude of H / gain."""
    return band.levelled(w, transfer.magnitude(w) / gain)


def _extremes(target: Target, transfer: Transfer, gain: float) -> tuple[Array, Array]:
    """The lowest and the highest levelled magnitude of H / gain in each band. A stopband's lowest is taken as 0."""
    bottoms = []
    tops = []
    for band in target.bands:
        if not band.gain:
            bottoms.append(0.0)
            tops.append(transfer.peak(band.low, band.high, band.stretches) / gain)
            continue
        grid = band_grid(band, transfer)
        levelled = partial(_levelled, band, transfer, gain)
        bottoms.append(lowest(levelled, grid))
        tops.append(highest(levelled, grid))
    return np.array(bottoms), np.array(tops)


def _exchanged_gain(target: Target, transfer: Transfer) -> float:
    """The gain with the least peak error, where the peaks move with the gain: the grids learn where they are."""
    grids = [band_grid(band, transfer) for band in target.bands]
    with_peaks = list(grids)

    def best_on_grids() -> float:
        _, gain = target.sampled_error(with_peaks, [transfer.magnitude(w) for w in with_peaks])
        return float(gain)

    for _ in range(_GAIN_EXCHANGES):
        gain = best_on_grids()
        for index, band in enumerate(target.bands):
            levelled = partial(_levelled, band, transfer, gain)
            tops, _ = peaks(levelled, grids[index])
            bottoms, _ = peaks(_negated(levelled), grids[index])
            with_peaks[index] = np.concatenate([with_peaks[index], tops, bottoms])
    return best_on_grids()


def _negated(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    return lambda w: -function(w)


def _extremes_suffice(target: Target) -> bool:
    return target.criterion == "minimax" and all(band.delay is None for band in target.bands)


def _gain_and_extremes(target: Target, transfer: Transfer, gain: float | None) -> tuple[float, Array, Array]:
    """The gain, which is the best one if it is None, and the `_extremes` with it."""
    if gain is None and _extremes_suffice(target) and target.levels_scale:
        bottoms, tops = _extremes(target, transfer, 1.0)
        gain = float(target.best_gain(bottoms, tops))
        return gain, bottoms / gain, tops / gain
    if gain is None:
        gain = _exchanged_gain(target, transfer) if _extremes_suffice(target) else _best_gain(target, transfer)
    return gain, *_extremes(target, transfer, gain)


def _total_error(target: Target, shares: list[float]) -> float:
    return max(shares) if target.criterion == "minimax" else sum(shares)


def measure(target: Target, transfer: Transfer, gain: float | None = None) -> Measurement:
    """Measures H / gain. With `gain` left out it is 1, or the best one where the target leaves it free."""
    if gain is None and not target.free_gain:
        gain = 1.0
    gain, bottoms, tops = _gain_and_extremes(target, transfer, gain)
    if _extremes_suffice(target):
        shares = [float(band.share(bottom, top)) for band, bottom, top in zip(target.bands, bottoms, tops, strict=True)]
    else:
        shares = [_band_error(target, band, transfer, gain) for band in target.bands]

    phase_errors = [0.0] * len(target.bands)
    for index, band in enumerate(target.bands):
        if band.phase_error_deg:
            _, phase_errors[index] = phase_line(transfer, band.low, band.high)
            shares[index] = max(shares[index], phase_errors[index] / band.phase_error_deg)

    partly_free = [(band.low, band.high) for band in target.bands if band.stretches is not None]
    peak_between_bands = max((transfer.peak(low, high) for low, high in target.gaps + partly_free), default=0.0)
    return Measurement(
        error=_total_error(target, shares),
        gain=gain,
        shares=tuple(shares),
        lowest=tuple(map(float, bottoms)),
        highest=tuple(map(float, tops)),
        overshoot=peak_between_bands / gain / target.ceiling,
        is_mask=target.is_mask,
        phase_errors=tuple(phase_errors),
    )


def phase_line(transfer: Transfer, low: float, high: float) -> tuple[float, float]:
    """The delay τ whose phase −τω is nearest to the response's, and the largest distance in degrees."""
    grid = distinct(np.concatenate([transfer.grid(low, high), np.linspace(low, high, _PHASE_POINTS)]))
    phase = np.unwrap(np.angle(transfer(grid)))
    slope, intercept = np.polyfit(grid, phase, 1)
    if low > 0:
        phase -= 2 * np.pi * round(intercept / (2 * np.pi))  # The whole turns that it made below the band.

    # The highest distance rises with τ and the lowest does too, so the best τ is where they cancel.
    reach = 4 * np.abs(phase - slope * grid).max() / high + 1e-12
    too_short = -slope - reach
    too_long = -slope + reach
    for _ in range(_BISECTIONS):
        delay = (too_short + too_long) / 2
        distance = phase + delay * grid
        if distance.max() + distance.min() > 0:
            too_long = delay
        else:
            too_short = delay

    between_points = highest(lambda w: np.abs(np.angle(transfer(w) * np.exp(1j * delay * w))), grid)
    return float(delay), float(np.degrees(max(between_points, np.abs(distance).max())))


def _band_error(target: Target, band: TargetBand, transfer: Transfer, gain: float) -> float:
    """One band's error by the target's criterion, where its extremes do not decide that."""

    def miss(w: Array) -> Array:
        return np.asarray(np.abs(band.miss(w, transfer(w) / gain)))

    if target.criterion == "minimax":
        return highest(miss, band_grid(band, transfer)) / band.tolerance
    cuts = np.append(transfer.grid(band.low, band.high)[:-1:_POINTS_A_PANEL], band.high)
    w, weights = quadrature(np.union1d(cuts, band.corners))
    if target.criterion == "wmls":
        _, cascade = transfer.paths[0]
        weights = weights * np.prod([np.abs(on_circle(a, w)) ** 2 for _, a in cascade], axis=0)
    return float(weights @ miss(w) ** 2 / band.tolerance)


def _best_gain(target: Target, transfer: Transfer) -> float:
    """The gain with the least error. The search runs over rough_gain / gain, in which the error is convex."""
    from scipy.optimize import minimize_scalar  # It is slow to import.

    peak = max(transfer.peak(band.low, band.high) for band in target.bands)
    rough_gain = max(peak, 1e-300) / target.top_gain

    def error(ratio: float) -> float:
        gain = rough_gain / (abs(ratio) or 1e-30)
        return _total_error(target, [_band_error(target, band, transfer, gain) for band in target.bands])

    best_ratio = float(minimize_scalar(error, bracket=(0.9, 1.1), method="brent", tol=1e-10).x)
    return rough_gain / abs(best_ratio or 1.0)


def _decibels(magnitude: float) -> float:
    return float(20 * np.log10(max(magnitude, 1e-30)))


def margin_db(error: float) -> float:
    """How far a mask's error is below its limit of 1."""
    return -20 * log10(max(error, 1e-15))


def _magnitude_reached(target: Target, band: TargetBand, low: float, high: float) -> tuple[str, str]:
    if band.floating:
        ripple = _decibels(max(high, band.gain)) - _decibels(min(low, band.gain))
        return f"{ripple:.4g} dB ripple", f"{-_decibels(1 - band.tolerance):.4g} dB"
    if band.gain == 0:
        top = _decibels(target.top_gain)
        return f"{top - _decibels(high):.2f} dB attenuation", f"{top - _decibels(band.tolerance):.4g} dB"
    deviation = max(high - band.gain, band.gain - low)
    return f"a deviation of {deviation:.4g}", f"{band.tolerance:.4g}"


def reached(target: Target, measured: Measurement, index: int) -> tuple[str, str]:
    """Words for what a mask's band got and for what it asked, in the band's own unit."""
    band = target.bands[index]
    got, asked = _magnitude_reached(target, band, measured.lowest[index], measured.highest[index])
    if band.phase_error_deg:
        got += f" and {measured.phase_errors[index]:.3g}° of phase error"
        asked += f" and {band.phase_error_deg:g}°"
    return got, asked


def shortfall(target: Target, measured: Measurement) -> str:
    """Words for how near a filter came to a mask that it misses."""
    if measured.error <= 1 < measured.overshoot:
        return f"the nearest peaks {_decibels(measured.overshoot):.2f} dB too high between the bands"
    index = int(np.argmax(measured.shares))
    got, asked = reached(target, measured, index)
    return (
        f"the nearest uses {measured.error:.3g} times the limit, "
        f"with {got} in band {target.bands[index].number} for the {asked} asked"
    )
