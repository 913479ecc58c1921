"""The bands of a spec in the form that searches use: sorted, in radians, with linear tolerances.

A band's *share* is the part of its limit that a response uses, so a mask is met if no share is above 1. `w` is always
an array of frequencies in radians a sample.

A magnitude in a shaped band is *levelled* to the one that would use the same share in a flat band of its largest gain.
The extremes of levelled magnitudes then judge both kinds of band.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import pi, prod

import numpy as np

from fwl_design.arrays import Array
from fwl_design.spec.aliases import aliases
from fwl_design.spec.band import Band, gain_of
from fwl_design.spec.free_gain import Extremes, best_gain
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.shape import GainShape, in_radians

OVERSHOOT = 10 ** (1 / 20)  # Between a mask's bands the response may rise 1 dB above what the bands allow.
_MOST_GAIN_ROUNDS = 12  # The peaks that decide a free gain in shaped bands are usually found in four.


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
    # With aliases_only, the limit holds only in these rows of a lower and an upper edge.
    stretches: Array | None = field(default=None, compare=False)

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

    def peaks(self, w: Array, magnitudes: Array, gain: Array) -> Array:
        """The four values of `Extremes` in this band, for rows of magnitudes that are each judged over their gain."""
        if self.floating:
            magnitudes = self.levelled(w, magnitudes)
        aims = np.full(len(w), self.gain) if self.floating else self.gain_at(w)
        miss = magnitudes - gain[..., None] * aims
        places = np.stack([miss.argmin(axis=-1), miss.argmax(axis=-1)], axis=-1)
        values = np.concatenate([np.take_along_axis(magnitudes, places, axis=-1), aims[places]], axis=-1)
        return np.moveaxis(values, -1, 0)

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


def _stretches(spec: FilterSpec, band: Band) -> Array | None:
    if not band.aliases_only:
        return None
    return np.asarray(np.minimum(2 * pi * aliases(spec, *band.edges) / spec.sample_rate, pi))


@dataclass(frozen=True)
class Target:
    """What a search aims at: a mask to meet, or weighted bands to approximate."""

    bands: tuple[TargetBand, ...]
    is_mask: bool
    criterion: str = "minimax"
    free_gain: bool = False
    dc_gain: float | None = None  # Where design.exact_dc fixes it.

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
                stretches=_stretches(spec, band),
            )
            bands.append(target_band)
        return cls(
            bands=tuple(sorted(bands, key=lambda band: band.low)),
            is_mask=spec.band[0].weight is None,
            criterion=spec.design.criterion,
            free_gain=spec.design.free_gain,
            dc_gain=dc_gain(spec) if spec.design.exact_dc else None,
        )

    def split(self) -> Target:
        """The same target with a band for each stretch. A search that does not ask for this keeps the whole band."""
        bands = []
        for band in self.bands:
            spans = [[band.low, band.high]] if band.stretches is None else band.stretches.tolist()
            bands += [replace(band, low=low, high=high, stretches=None) for low, high in spans]
        return replace(self, bands=tuple(bands))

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

    def _best_gain(self, extremes: Extremes) -> Array:
        """The best gain for extremes that may go through the bands several times."""
        bands = self.bands * (extremes.lowest.shape[-1] // len(self.bands))
        height = np.array([band.tolerance * (band.gain if band.floating else 1) for band in bands])
        floating = np.array([band.floating for band in bands])
        return best_gain(extremes, height, floating, passes=np.array([band.gain > 0 for band in bands]))

    def best_gain(self, lowest: Array, highest: Array) -> Array:
        """The g for which H / g has the least peak error, from the levelled extremes of H. It needs `levels_scale`."""
        gains = np.array([band.gain for band in self.bands])
        return self._best_gain(Extremes(lowest, highest, gains, gains))

    def _extremes(self, grids: Sequence[Array], magnitudes: Sequence[Array]) -> tuple[Array, Array]:
        """The lowest and the highest levelled magnitude of each response, with a column for each band."""
        levelled = [band.levelled(w, values) for band, w, values in zip(self.bands, grids, magnitudes, strict=True)]
        lowest = np.stack([values.min(axis=-1) for values in levelled], axis=-1)
        highest = np.stack([values.max(axis=-1) for values in levelled], axis=-1)
        return lowest, highest

    def _shaped_gain(self, grids: Sequence[Array], magnitudes: Sequence[Array]) -> Array:
        """The best gain, where the error's peaks move with it. Each round adds the latest peaks to those that count."""
        gain = np.max([np.abs(values).max(axis=-1) for values in magnitudes], axis=0) / self.top_gain
        peaks = []
        for _ in range(_MOST_GAIN_ROUNDS):
            for band, w, values in zip(self.bands, grids, magnitudes, strict=True):
                peaks.append(band.peaks(w, values, gain))
            earlier_gain = gain
            gain = self._best_gain(Extremes(*np.stack(peaks, axis=-1)))
            if np.array_equal(gain, earlier_gain):
                break
        return np.asarray(gain)

    def sampled_error(self, grids: Sequence[Array], magnitudes: Sequence[Array]) -> tuple[Array, Array]:
        """The peak error of responses that are known on a grid in each band, and the gain that it is judged at.

        Each band's magnitudes have a row for each response. The gain is 1, or each one's best where that is free.
        """
        if self.free_gain and not self.levels_scale:
            gain = self._shaped_gain(grids, magnitudes)
            return self.peak_error(*self._extremes(grids, [values / gain[..., None] for values in magnitudes])), gain
        lowest, highest = self._extremes(grids, magnitudes)
        gain = self.best_gain(lowest, highest) if self.free_gain else np.ones(lowest.shape[:-1])
        return self.peak_error(lowest / gain[..., None], highest / gain[..., None]), gain


def dc_gain(spec: FilterSpec) -> float:
    """The |H(0)| that design.exact_dc asks for: the first band's gain at 0; else the prototypes' gain, or 1."""
    if not spec.band:
        return abs(prod((prototype.gain for prototype in spec.prototype), start=1.0))
    shape = GainShape.of(spec.band[0], spec.sample_rate)
    return float(shape(np.zeros(1))[0]) if shape else gain_of(spec.band[0])
