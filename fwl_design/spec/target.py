"""The bands of a spec in the form that searches use: sorted, in radians, with linear tolerances.

A band's *share* is the part of its limit that a response uses, so a mask is met if no share is above 1. `w` is always
an array of frequencies in radians a sample.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import pi

import numpy as np

from fwl_design.arrays import Array
from fwl_design.spec.band import Band, gain_of
from fwl_design.spec.model import FilterSpec

OVERSHOOT = 10 ** (1 / 20)  # Between a mask's bands the response may rise 1 dB above what the bands allow.
_TINY = 1e-150  # Stands in for 0 in a divisor, and can still be squared.


@dataclass(frozen=True)
class TargetBand:
    """One band. Its error is the distance from `gain` over `tolerance`, which is 1 / weight for an approximation."""

    number: int  # Its place in the spec, from 1.
    low: float
    high: float
    gain: float
    tolerance: float
    floating: bool = False  # A ripple_db window: `tolerance` is its relative height, and it need only hold `gain`.
    delay: float | None = None
    phase_error_deg: float | None = None

    def miss(self, w: Array, response: Array) -> Array:
        """How far a response is from the band's target: complex with a delay, otherwise in magnitude."""
        if self.delay is None:
            return np.asarray(np.abs(response) - self.gain)
        return np.asarray(response - self.gain * np.exp(-1j * w * self.delay))

    @property
    def height(self) -> float:
        """About how far the magnitude may stray from the middle of the band's window, at an error of 1."""
        return self.tolerance * (self.gain / 2 if self.floating else 1)

    def window(self, level: float = 1.0) -> tuple[float, float]:
        """The lowest and the highest magnitude that a filter with an error of `level` can have."""
        if self.floating:
            ratio = max(1 - level * self.tolerance, 1e-3)
            return self.gain * ratio, self.gain / ratio
        return max(self.gain - level * self.tolerance, 0.0), self.gain + level * self.tolerance

    def share(self, lowest: Array, highest: Array) -> Array:
        """The error of responses that have these extremes in the band."""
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
        top_gain = max(map(gain_of, spec.band))
        bands = []
        for number, band in enumerate(spec.band, 1):
            low, high = (min(2 * pi * edge / spec.sample_rate, pi) for edge in band.edges)
            target_band = TargetBand(
                number=number,
                low=low,
                high=high,
                gain=gain_of(band),
                tolerance=_tolerance(band, top_gain),
                floating=band.ripple_db is not None,
                delay=band.delay,
                phase_error_deg=band.phase_error_deg,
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
    def has_steps(self) -> bool:
        """Whether the passbands, or the stopbands, have more than one limit."""
        return len({(band.gain, band.tolerance) for band in self.bands}) > 2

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
        """The largest share, for extremes with one column for each band."""
        shares = [band.share(lowest[..., index], highest[..., index]) for index, band in enumerate(self.bands)]
        return np.asarray(np.max(shares, axis=0))

    def best_gain(self, lowest: Array, highest: Array) -> Array:
        """The g for which H / g has the least peak error (Kodek and Krisper 2007, eqs. 31 to 33).

        With t = 1 / g, each band's top gives an error that rises with t, and each passband's bottom one that falls.
        The best t is at the highest crossing of a rising curve with a falling one.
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
