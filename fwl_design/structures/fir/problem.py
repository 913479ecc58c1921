"""A target for linear-phase taps, as linear inequalities on a grid.

The unknowns are, in order: the gain if it is free, the top of each ripple_db window, and the free taps. Grids only
steer the searches; `measure` has the last word. A grid's density is its points from one extreme to the next.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from math import pi

import numpy as np
from scipy import linalg

from fwl_design.arrays import Array
from fwl_design.response.measure import Measurement, measure
from fwl_design.response.transfer import Transfer, crowded, distinct
from fwl_design.search.polytope import Polytope, deepest
from fwl_design.spec.target import Target
from fwl_design.structures.fir.layout import Layout

GAIN_SLICE = 1.04  # A free gain is searched in slices of this ratio.
# Counts of free taps. Past each, grids and searches are thinned to keep their time in bounds.
MANY_TAPS = 100
VERY_MANY_TAPS = 200

_ROOF = 0.96  # The share of the ceiling that designs aim under, since their peaks fall between the grid's points.
_TAP_REACH = 64  # Taps beyond this many times the gain serve nobody, and bounding them keeps wide gaps well posed.
_GAP_DENSITY = 6
_PEAK_DENSITY = 24  # For finding every peak, with interpolation.
_WORST_DENSITY = 48  # For finding the worst peak, without.
_MOST_AMPLITUDES = 4_000_000  # In memory at once.


def _grid(low: float, high: float, length: int, density: float) -> Array:
    """Frequencies for a filter of this length, with more of them towards the edges."""
    extremes = length * (high - low) / (2 * pi)
    even = np.linspace(low, high, int(density * extremes) + 3)
    near_edges = crowded(low, high, int(density * (1 + extremes**0.5)) + 3)
    return distinct(np.concatenate([even, near_edges]))


@dataclass(frozen=True)
class RealDesign:
    """The best filter with real-valued taps."""

    unknowns: Array
    taps: Array  # The free ones.
    error: float  # On the grid, so at most the true one.


class _Rows:
    """Collects inequalities on (gain, windows' tops, taps), whose right sides are all 0."""

    def __init__(self, window_count: int) -> None:
        self._no_tops = np.zeros(window_count)
        self._blocks: list[Array] = []
        self._gives: list[Array] = []

    def add(self, taps: Array, *, gain: float = 0, tops: Array | None = None, unit: float, gives: bool = False) -> None:
        """Adds (taps @ h + gain · g + tops @ t) / unit ≤ 0. If it `gives`, a unit more of error relaxes it by 1."""
        front = np.concatenate([[gain], self._no_tops if tops is None else tops])
        self._blocks.append(np.hstack([np.tile(front, (len(taps), 1)), taps]) / unit)
        self._gives.append(np.full(len(taps), int(gives)))

    def stacked(self) -> tuple[Array, Array]:
        return np.vstack(self._blocks), np.concatenate(self._gives)


@dataclass(frozen=True)
class Problem:
    """One target, one layout of taps, and one grid."""

    target: Target
    layout: Layout
    extra: tuple[float, ...] = ()  # Frequencies to add to the grid.
    density: int | None = None  # By default it suits the length.
    is_relaxation: bool = False  # For proofs: no row is stricter than the target.

    @cached_property
    def _density(self) -> int:
        if self.density:
            return self.density
        if self.layout.size <= MANY_TAPS:
            return 16
        return 8 if self.layout.size <= VERY_MANY_TAPS else 5

    @property
    def grid_share(self) -> float:
        """The least share of a peak that the grid sees."""
        return float(np.cos(pi / 2 / self._density))

    def _basis(self, low: float, high: float, density: float) -> Array:
        extra = [w for w in self.extra if low <= w <= high]
        return self.layout.basis(np.concatenate([_grid(low, high, self.layout.length, density), extra]))

    @cached_property
    def band_bases(self) -> list[Array]:
        """For each band, the matrix that takes the free taps to the amplitudes on its grid."""
        return [self._basis(band.low, band.high, self._density) for band in self.target.bands]

    @cached_property
    def gap_basis(self) -> Array:
        """The same for all the frequencies between the bands."""
        gaps = [self._basis(low, high, _GAP_DENSITY) for low, high in self.target.gaps]
        return np.vstack([np.zeros((0, self.layout.size)), *gaps])

    @property
    def _window_count(self) -> int:
        return sum(band.floating for band in self.target.bands)

    @cached_property
    def reals(self) -> int:
        """How many unknowns come before the taps."""
        return int(self.target.free_gain) + self._window_count

    @property
    def pinned_centre(self) -> float | None:
        """A half-band filter's middle tap: exactly half its gain. A free gain follows from that tap instead."""
        is_pinned = self.layout.half_band and not self.layout.odd and not self.target.free_gain
        return self.target.top_gain / 2 if is_pinned else None

    @property
    def reach(self) -> float:
        """The largest tap that is considered."""
        return _TAP_REACH * self.target.top_gain

    def _add_bands(self, rows: _Rows, level: float) -> None:
        no_taps = np.zeros((1, self.layout.size))
        window_tops = iter(np.eye(self._window_count))
        for band, basis in zip(self.target.bands, self.band_bases, strict=True):
            if band.floating:
                top = next(window_tops)
                bottom = (1 - level * band.tolerance) * top
                unit = band.gain * band.tolerance
                # The window holds the response, and also the band's gain.
                rows.add(basis, tops=-top, unit=unit)
                rows.add(-basis, tops=bottom, unit=unit, gives=True)
                rows.add(no_taps, gain=band.gain, tops=-top, unit=unit)
                rows.add(no_taps, gain=-band.gain, tops=bottom, unit=unit, gives=True)
            else:
                deviation = level * band.tolerance
                rows.add(basis, gain=-band.gain - deviation, unit=band.tolerance, gives=True)
                rows.add(-basis, gain=band.gain - deviation, unit=band.tolerance, gives=True)

    def _add_ceiling(self, rows: _Rows) -> None:
        roof = self.target.ceiling * (1 if self.is_relaxation else _ROOF)
        rows.add(self.gap_basis, gain=-roof, unit=roof)
        rows.add(-self.gap_basis, gain=-roof, unit=roof)

    def _add_pin(self, rows: _Rows, centre: float, level: float) -> None:
        """Holds the middle tap, with a little play so that the polytope keeps an inside."""
        play = 1e-3 * min(band.tolerance for band in self.target.bands)
        play *= level or self._start.error
        middle_tap = np.eye(self.layout.size)[-1:]
        rows.add(middle_tap, gain=-centre - play, unit=play)
        rows.add(-middle_tap, gain=centre - play, unit=play)

    def inequalities(
        self, level: float, gains: tuple[float, float] = (1.0, GAIN_SLICE), force_ceiling: bool = False
    ) -> tuple[Polytope, Array]:
        """The filters whose error is at most `level`; and for each row, how far a unit more of error relaxes it.

        A free gain stays within `gains`. Only a mask has a ceiling between its bands, unless that is forced.
        """
        collected = _Rows(self._window_count)
        self._add_bands(collected, level)
        if self.target.is_mask or force_ceiling:
            self._add_ceiling(collected)
        if self.pinned_centre is not None:
            self._add_pin(collected, self.pinned_centre, level)
        rows, give = collected.stacked()
        if not self.target.free_gain:
            return Polytope(np.ascontiguousarray(rows[:, 1:]), -rows[:, 0]), give  # The gain is 1.
        low, high = gains
        gain_row = np.eye(rows.shape[1])[:1] / (high - low)
        gain_limits = Polytope(np.vstack([-gain_row, gain_row]), np.array([-low, high]) / (high - low))
        return Polytope(rows, np.zeros(len(rows))) & gain_limits, np.concatenate([give, [0, 0]])

    def box(self, bounds: tuple[float, float] | None = None) -> Polytope:
        """The filters whose taps are all within the bounds, or else within `reach`."""
        low, high = bounds or (-self.reach, self.reach)
        each_tap = np.eye(self.reals + self.layout.size)[self.reals :]
        return Polytope(np.vstack([each_tap / high, each_tap / low]), np.ones(2 * len(each_tap)))

    @property
    def _error_floor(self) -> float:
        """Below this, errors are those of floating point."""
        return 1e-12 * self.target.top_gain / min(band.tolerance for band in self.target.bands)

    @cached_property
    def _start(self) -> RealDesign:
        """The least-squares filter, which is near the minimax one."""
        target = self.target
        weights = [1 / band.height for band in target.bands]
        rows = []
        aims = []
        for band, basis, weight in zip(target.bands, self.band_bases, weights, strict=True):
            rows.append(basis[::2] * weight)
            aims.append(np.full(len(rows[-1]), band.gain * weight))
        # Faint rows pull the taps, and the response between a mask's bands, towards zero.
        faint_weight = 1e-2 / target.top_gain if target.is_mask else 1e-9 * min(weights)
        rows.append(faint_weight * np.eye(self.layout.size))
        aims.append(np.zeros(self.layout.size))
        if target.is_mask:
            rows.append(0.1 * self.gap_basis / target.top_gain)
            aims.append(np.full(len(self.gap_basis), 0.05))
        taps = linalg.lstsq(np.vstack(rows), np.concatenate(aims), lapack_driver="gelsy")[0]

        free_gain = [1.0] if target.free_gain else []
        window_tops = [band.gain for band in target.bands if band.floating]
        unknowns = np.concatenate([free_gain, window_tops, taps])
        return RealDesign(unknowns, taps, error=max(self._band_error(taps), self._error_floor))

    def solve(self, bounds: tuple[float, float] | None = None, force_ceiling: bool = False) -> RealDesign:
        """The minimax filter with real taps, each within `bounds`."""
        is_mask = self.target.is_mask
        polytope, give = self.inequalities(1.0 if is_mask else 0.0, (1.0, 1 + 1e-3), force_ceiling)
        polytope = polytope & self.box(bounds)
        give = np.concatenate([give, np.zeros(2 * self.layout.size)])

        # The solver needs the rows of the bands in units of the error. A mask's are; otherwise it takes a guess or two.
        unknowns = self._start.unknowns
        unit = 1.0 if is_mask else self._start.error
        for _ in range(3):
            scale = np.where(give > 0, 1 / unit, 1.0)
            scaled = Polytope(polytope.rows * scale[:, None], polytope.limits * scale)
            unknowns, excess = deepest(scaled, give, unknowns)
            was_well_scaled = is_mask or 1e-3 < excess < 1e3
            if was_well_scaled or excess == np.inf or unit <= self._error_floor:
                break
            unit = max(unit * max(excess, 1e-6), self._error_floor)
        taps = unknowns[self.reals :]
        return RealDesign(unknowns, taps, error=self._band_error(taps) if excess < np.inf else np.inf)

    @cached_property
    def real(self) -> RealDesign:
        """The minimax filter with real taps."""
        return self.solve()

    def with_peaks_of(self, taps: Array) -> Problem:
        """The same problem on a grid that also holds the frequencies where these taps' response turns."""
        transfer = Transfer.fir(self.layout.taps(taps))
        extra = list(self.extra)
        for low, high in [(band.low, band.high) for band in self.target.bands] + self.target.gaps:
            w = _grid(low, high, self.layout.length, _PEAK_DENSITY)
            slope = np.diff(transfer.magnitude(w) ** 2) / np.diff(w)
            middle = (w[1:] + w[:-1]) / 2
            turn = np.flatnonzero(slope[:-1] * slope[1:] < 0)
            # Where a straight line through the two slopes crosses zero.
            extra += list(middle[turn] + np.diff(middle)[turn] * slope[turn] / (slope[turn] - slope[turn + 1]))
        return replace(self, extra=tuple(extra))

    def with_worst_of(self, taps: Array) -> Problem:
        """The same problem on a grid that also holds the frequencies of these taps' extremes in each band."""
        extra = list(self.extra)
        for band in self.target.bands:
            w = _grid(band.low, band.high, self.layout.length, _WORST_DENSITY)
            amplitude = self.layout.basis(w) @ taps
            extra += [w[amplitude.argmin()], w[amplitude.argmax()]]
        return replace(self, extra=tuple(dict.fromkeys(extra)))

    def sharpened(self) -> Problem:
        """The same problem on a grid that misses no peak of the real-valued filter."""
        problem = self.with_peaks_of(self.real.taps)
        return problem.with_peaks_of(problem.real.taps) if self.layout.size <= MANY_TAPS else problem

    def errors(self, taps: Array, capped: bool = True) -> Array:
        """The error on the grid of each row of free taps; past 1 if `capped` and it breaks a mask's ceiling."""
        batch = max(_MOST_AMPLITUDES // sum(map(len, self.band_bases)), 1)
        if len(taps) > batch:
            batches = [taps[start : start + batch] for start in range(0, len(taps), batch)]
            return np.concatenate([self.errors(rows, capped) for rows in batches])
        amplitudes = [basis @ taps.T for basis in self.band_bases]
        lowest = np.array([amplitude.min(axis=0) for amplitude in amplitudes]).T
        highest = np.array([amplitude.max(axis=0) for amplitude in amplitudes]).T
        gain = self.target.best_gain(lowest, highest) if self.target.free_gain else np.ones(len(taps))
        errors = self.target.peak_error(lowest / gain[:, None], highest / gain[:, None])
        if capped and self.target.is_mask and len(self.gap_basis):
            overshoot = np.abs(self.gap_basis @ taps.T).max(axis=0) / gain / self.target.ceiling
            errors = np.where(overshoot > 1, np.maximum(errors, overshoot), errors)
        return errors

    def _band_error(self, taps: Array) -> float:
        """One filter's error on the grid, whatever it does between the bands."""
        return float(self.errors(taps[None], capped=False)[0])

    def measured(self, taps: Array) -> Measurement:
        """The measurement of these free taps on the whole of every band."""
        return measure(self.target, Transfer.fir(self.layout.taps(taps)))
