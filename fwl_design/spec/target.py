"""The bands of a spec in the form that searches use: sorted, in radians, with linear tolerances."""

from __future__ import annotations

from dataclasses import dataclass
from math import pi

import numpy as np

from fwl_design.arrays import Array
from fwl_design.spec.model import FilterSpec

OVERSHOOT = 10 ** (1 / 20)  # Between a mask's bands the response may rise 1 dB above what the bands allow.


@dataclass(frozen=True)
class TargetBand:
    """One band. Its error is the distance from `gain` over `tolerance`, which is 1 / weight for an approximation."""

    number: int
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
        """The lowest and the highest magnitude that any filter with this error can have."""
        if self.floating:
            ratio = max(1 - level * self.tolerance, 1e-3)
            return self.gain * ratio, self.gain / ratio
        return max(self.gain - level * self.tolerance, 0.0), self.gain + level * self.tolerance

    def share(self, lowest: Array, highest: Array) -> Array:
        """The error of responses that have these extremes in the band."""
        if self.floating:
            return np.asarray((1 - np.minimum(lowest, self.gain) / np.maximum(highest, self.gain)) / self.tolerance)
        return np.asarray(np.maximum(highest - self.gain, self.gain - lowest) / self.tolerance)


@dataclass(frozen=True)
class Target:
    bands: tuple[TargetBand, ...]
    is_mask: bool
    criterion: str = "minimax"
    free_gain: bool = False

    @classmethod
    def of(cls, spec: FilterSpec) -> Target:
        gains = [float(band.attenuation_db is None) if band.gain is None else band.gain for band in spec.band]
        bands = []
        for number, (band, gain) in enumerate(zip(spec.band, gains, strict=True), 1):
            if band.ripple_db is not None:
                tolerance = 1 - 10 ** (-band.ripple_db / 20)
            elif band.attenuation_db is not None:
                tolerance = max(gains) * 10 ** (-band.attenuation_db / 20)
            else:
                tolerance = band.deviation or 1 / (band.weight or 1)
            low, high = (min(2 * pi * edge / spec.sample_rate, pi) for edge in band.edges)
            bands.append(
                TargetBand(
                    number, low, high, gain, tolerance, band.ripple_db is not None, band.delay, band.phase_error_deg
                )
            )
        bands.sort(key=lambda band: band.low)
        return cls(tuple(bands), spec.band[0].weight is None, spec.design.criterion, spec.design.free_gain)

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
        return OVERSHOOT * (max(band.window()[1] for band in self.bands) if self.is_mask else self.top_gain)

    @property
    def gaps(self) -> list[tuple[float, float]]:
        """The frequencies that no band covers."""
        edges = [0.0, *(edge for band in self.bands for edge in (band.low, band.high)), pi]
        return [(low, high) for low, high in zip(edges[::2], edges[1::2], strict=True) if high - low > 1e-12]

    def peak_error(self, lowest: Array, highest: Array) -> Array:
        """The largest share, for extremes with one column for each band."""
        return np.asarray(np.max([b.share(lowest[..., k], highest[..., k]) for k, b in enumerate(self.bands)], axis=0))

    def best_gain(self, lowest: Array, highest: Array) -> Array:
        """The g for which H / g has the least peak error (Kodek and Krisper 2007, eqs. 31 to 33).

        With t = 1 / g, each band's top gives an error that rises with t, and each passband's bottom one that falls.
        The best t is at the highest crossing of a rising curve with a falling one.
        """
        gain = np.array([band.gain for band in self.bands])
        floating = np.array([band.floating for band in self.bands])
        height = np.array([band.tolerance for band in self.bands]) * np.where(floating, gain, 1)
        top, passes = np.maximum(np.maximum(highest, -lowest), 1e-150)[..., :, None], gain > 0
        # Falling: start − fall · t. Rising: (top · t − gain) / height, or in a window (1 − gain / (top · t)) · span.
        start, fall = (gain / height)[passes], (np.maximum(lowest, 0) / height)[..., None, passes]
        span = (gain / height)[:, None]
        linear = (start + span) / (fall + top / height[:, None])
        pull = span * gain[:, None] / top
        root = np.sqrt((span - start) ** 2 + 4 * fall * pull)
        curved = np.where(
            span >= start, 2 * pull / (span - start + root + 1e-150), (start - span + root) / (2 * fall + 1e-150)
        )
        crossings = np.where(floating[:, None], curved, linear)
        flat = (*crossings.shape[:-2], -1)
        highest_crossing = (start - fall * crossings).reshape(flat).argmax(axis=-1)[..., None]
        return np.asarray(1 / np.take_along_axis(crossings.reshape(flat), highest_crossing, axis=-1)[..., 0])
