"""The bands of a spec in the form that searches use: sorted, in radians, with linear tolerances.

A band's *share* is the part of its limit that a response uses, so a mask is met if no share is above 1. `w` is always
an array of frequencies in radians a sample.

A magnitude in a shaped band is *levelled* to the one that would use the same share in a flat band of its largest gain.
The extremes of levelled magnitudes then judge both kinds of band.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import pi

import numpy as np

from fwl_design.arrays import Array
from fwl_design.spec.band import Band, gain_of
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.shape import GainShape, in_radians

OVERSHOOT = 10 ** (1 / 20)  # Between a mask's bands the response may rise 1 dB above what the bands allow.
_TINY = 1e-150  # Stands in for 0 in a divisor, and can still be squared.
_GAIN_BISECTIONS = 44  # They narrow a ratio of _GAIN_RANGE² to about a part in 10^12.
_GAIN_RANGE = 1e3  # The best gain is within this ratio of the one that matches the peaks.


@dataclass(frozen=True)
class TargetBand:
    """One band. Its error is the distance from its gain over `tolerance`, which is 1 / weight for an approximation."""

    number: int  # Its place in the spec, from 1.
    low: float
    high: float
    gain: float  # The largest, if it has a shape.
    tolerance: float
    floating: bool = False  # A ripple_db window: `tolerance` is its relative height, and it need only hold `gain`.
    delay: float | None = None
    phase_error_deg: float | None = None
    shape: GainShape | None = None

    @property
    def is_shaped(self) -> bool:
        return self.shape is not None

    @property
    def least_gain(self) -> float:
        return self.shape.extremes[0] if self.shape else self.gain

    @property
    def corners(self) -> Array:
        """The frequencies inside the band at which its gain bends. An error may peak there, so grids hold them."""
        return self.shape.corners if self.shape else np.zeros(0)

    def gain_at(self, w: Array) -> Array:
        """The gain that is asked for at each frequency."""
        return self.shape(w) if self.shape else np.full(np.shape(w), self.gain)

    def levelled(self, w: Array, magnitude: Array) -> Array:
        """The levelled magnitudes. Their last axis follows `w`."""
        if not self.shape:
            return magnitude
        if self.floating:
            return np.asarray(magnitude * (self.gain / self.shape(w)))
        return np.asarray(magnitude + (self.gain - self.shape(w)))

    def miss(self, w: Array, response: Array) -> Array:
        """How far a response is from the band's target: complex with a delay, otherwise in magnitude."""
        if self.delay is None:
            return np.asarray(np.abs(response) - self.gain_at(w))
        return np.asarray(response - self.gain_at(w) * np.exp(-1j * w * self.delay))

    @property
    def height(self) -> float:
        """About how far the magnitude may stray from the middle of the band's window, at an error of 1."""
        return self.tolerance * (self.gain / 2 if self.floating else 1)

    def height_at(self, w: Array) -> Array:
        """The `height` at each frequency. Only a ripple_db window follows the gain."""
        return self.tolerance * self.gain_at(w) / 2 if self.floating else np.full(np.shape(w), self.tolerance)

    def _window_around(self, gain: Array, level: float) -> tuple[Array, Array]:
        if self.floating:
            ratio = max(1 - level * self.tolerance, 1e-3)
            return gain * ratio, gain / ratio
        return np.maximum(gain - level * self.tolerance, 0.0), gain + level * self.tolerance

    def window_at(self, w: Array, level: float = 1.0) -> tuple[Array, Array]:
        """The lowest and the highest magnitude that a filter with an error of `level` can have at each frequency."""
        return self._window_around(self.gain_at(w), level)

    def window(self, level: float = 1.0) -> tuple[float, float]:
        """The lowest and the highest magnitude that a filter with an error of `level` can have anywhere in the band."""
        floors, ceilings = self._window_around(np.array([self.least_gain, self.gain]), level)
        return float(floors[0]), float(ceilings[1])

    def share(self, lowest: Array, highest: Array) -> Array:
        """The error of responses that have these levelled extremes in the band."""
        if self.floating:
            return np.asarray((1 - np.minimum(lowest, self.gain) / np.maximum(highest, self.gain)) / self.tolerance)
        return np.asarray(np.maximum(highest - self.gain, self.gain - lowest) / self.tolerance)


def _tolerance(band: Band, top_gain: float) -> float:
    if band.ripple_db is not None:
        return 1 - 10 ** (-band.ripple_db / 20)
    if band.attenuation_db is not None:
        return top_gain * 10 ** (-band.attenuation_db / 20)
    return band.deviation or 1 / (band.weight or 1)


@dataclass(frozen=True)
class Target:
    """What a search aims at: a mask to meet, or weighted bands to approximate."""

    bands: tuple[TargetBand, ...]
    is_mask: bool
    criterion: str = "minimax"
    free_gain: bool = False

    @classmethod
    def of(cls, spec: FilterSpec) -> Target:
        shapes = [GainShape.of(band, spec.sample_rate) for band in spec.band]
        gains = [shape.extremes[1] if shape else gain_of(band) for band, shape in zip(spec.band, shapes, strict=True)]
        bands = []
        for index, band in enumerate(spec.band):
            low, high = in_radians(band, spec.sample_rate)
            target_band = TargetBand(
                number=index + 1,
                low=low,
                high=high,
                gain=gains[index],
                tolerance=_tolerance(band, top_gain=max(gains)),
                floating=band.ripple_db is not None,
                delay=band.delay,
                phase_error_deg=band.phase_error_deg,
                shape=shapes[index],
            )
            bands.append(target_band)
        return cls(
            bands=tuple(sorted(bands, key=lambda band: band.low)),
            is_mask=spec.band[0].weight is None,
            criterion=spec.design.criterion,
            free_gain=spec.design.free_gain,
        )

    @property
    def top_gain(self) -> float:
        return max(band.gain for band in self.bands)

    @property
    def is_shaped(self) -> bool:
        return any(band.is_shaped for band in self.bands)

    @property
    def levels_scale(self) -> bool:
        """Whether levelled magnitudes scale with the response, so that their extremes give its best gain."""
        return all(band.floating for band in self.bands if band.is_shaped)

    @property
    def has_steps(self) -> bool:
        """Whether the passbands, or the stopbands, have more than one limit."""
        return self.is_shaped or len({(band.gain, band.tolerance) for band in self.bands}) > 2

    @property
    def ceiling(self) -> float:
        """The most that the response may reach anywhere: a rule for a mask, a warning otherwise."""
        if self.is_mask:
            return OVERSHOOT * max(band.window()[1] for band in self.bands)
        return OVERSHOOT * self.top_gain

    @property
    def gaps(self) -> list[tuple[float, float]]:
        """The ranges of frequencies that no band covers."""
        starts = [0.0, *(band.high for band in self.bands)]
        ends = [*(band.low for band in self.bands), pi]
        return [(low, high) for low, high in zip(starts, ends, strict=True) if high - low > 1e-12]

    def peak_error(self, lowest: Array, highest: Array) -> Array:
        """The largest share, for levelled extremes with one column for each band."""
        shares = [band.share(lowest[..., index], highest[..., index]) for index, band in enumerate(self.bands)]
        return np.asarray(np.max(shares, axis=0))

    def best_gain(self, lowest: Array, highest: Array) -> Array:
        """The g for which H / g has the least peak error (Kodek and Krisper 2007, eqs. 31 to 33).

        With t = 1 / g, each band's top gives an error that rises with t, and each passband's bottom one that falls.
        The best t is at the highest crossing of a rising curve with a falling one. It needs `levels_scale`.
        """
        gain = np.array([band.gain for band in self.bands])
        floating = np.array([band.floating for band in self.bands])
        height = np.array([band.tolerance for band in self.bands]) * np.where(floating, gain, 1)

        # A column for each passband, whose falling error is start − fall · t.
        passes = gain > 0
        start = (gain / height)[passes]
        fall = (np.maximum(lowest, 0) / height)[..., None, passes]

        # A row for each band, whose rising error is top · t / height − span.
        top = np.maximum(np.maximum(highest, -lowest), _TINY)[..., :, None]
        span = (gain / height)[:, None]
        straight_crossings = (start + span) / (fall + top / height[:, None])

        # In a ripple window it is span − pull / t instead. Each form of that quadratic's root avoids a cancellation.
        pull = span * gain[:, None] / top
        root = np.sqrt((span - start) ** 2 + 4 * fall * pull)
        curved_crossings = np.where(
            span >= start, 2 * pull / (span - start + root + _TINY), (start - span + root) / (2 * fall + _TINY)
        )

        crossings = np.where(floating[:, None], curved_crossings, straight_crossings)
        flat_shape = (*crossings.shape[:-2], -1)
        errors = (start - fall * crossings).reshape(flat_shape)
        best_t = np.take_along_axis(crossings.reshape(flat_shape), errors.argmax(axis=-1)[..., None], axis=-1)
        return np.asarray(1 / best_t[..., 0])

    def _extremes(self, grids: Sequence[Array], magnitudes: Sequence[Array]) -> tuple[Array, Array]:
        """The lowest and the highest levelled magnitude of each response, with a column for each band."""
        levelled = [band.levelled(w, values) for band, w, values in zip(self.bands, grids, magnitudes, strict=True)]
        lowest = np.stack([values.min(axis=-1) for values in levelled], axis=-1)
        highest = np.stack([values.max(axis=-1) for values in levelled], axis=-1)
        return lowest, highest

    def _bisected_gain(self, grids: Sequence[Array], magnitudes: Sequence[Array]) -> Array:
        """The gain at which each response is as far above its bands as below them, which is its best."""
        peak = np.max([np.abs(values).max(axis=-1) for values in magnitudes], axis=0)
        too_low = np.maximum(peak, _TINY) / self.top_gain / _GAIN_RANGE
        too_high = too_low * _GAIN_RANGE**2
        gains = np.array([band.gain for band in self.bands])
        for _ in range(_GAIN_BISECTIONS):
            gain = np.sqrt(too_low) * np.sqrt(too_high)
            lowest, highest = self._extremes(grids, [values / gain[..., None] for values in magnitudes])
            above = self.peak_error(np.where(gains > 0, gains, lowest), highest)
            below = self.peak_error(np.where(gains > 0, lowest, 0), np.broadcast_to(gains, lowest.shape))
            too_low = np.where(above > below, gain, too_low)
            too_high = np.where(above > below, too_high, gain)
        return np.asarray(gain)

    def sampled_error(self, grids: Sequence[Array], magnitudes: Sequence[Array]) -> tuple[Array, Array]:
        """The peak error of responses that are known on a grid in each band, and the gain that it is judged at.

        Each band's magnitudes have a row for each response. The gain is 1, or each one's best where that is free.
        """
        if self.free_gain and not self.levels_scale:
            gain = self._bisected_gain(grids, magnitudes)
            return self.peak_error(*self._extremes(grids, [values / gain[..., None] for values in magnitudes])), gain
        lowest, highest = self._extremes(grids, magnitudes)
        gain = self.best_gain(lowest, highest) if self.free_gain else np.ones(lowest.shape[:-1])
        return self.peak_error(lowest / gain[..., None], highest / gain[..., None]), gain


def dc_gain(spec: FilterSpec) -> float:
    """The |H(0)| that design.exact_dc asks for: the first band's gain at its lower edge, or 1 without bands."""
    if not spec.band:
        return 1.0
    shape = GainShape.of(spec.band[0], spec.sample_rate)
    return float(shape(np.zeros(1))[0]) if shape else gain_of(spec.band[0])
