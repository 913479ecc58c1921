"""A target for linear-phase taps, as linear inequalities on a grid.

The unknowns are, in order: the gain if it is free, the top of each ripple_db window, and the free taps. Grids only
steer the searches; `measure` has the last word.
"""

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
_ROOF = 0.96  # The share of the ceiling that designs aim under, since their peaks fall between the grid's points.
_TAP_REACH = 64  # Taps beyond this many times the gain serve nobody, and bounding them keeps wide gaps well posed.


def _grid(low: float, high: float, length: int, density: float) -> Array:
    """`density` points from one extreme of the response to the next, and more towards the edges."""
    extremes = length * (high - low) / (2 * pi)
    even = np.linspace(low, high, int(density * extremes) + 3)
    return distinct(np.concatenate([even, crowded(low, high, int(density * (1 + extremes**0.5)) + 3)]))


@dataclass(frozen=True)
class RealDesign:
    unknowns: Array
    taps: Array  # The free ones.
    error: float  # On the grid, so at most the true one.


@dataclass(frozen=True)
class Problem:
    target: Target
    layout: Layout
    extra: tuple[float, ...] = ()  # Frequencies to add to the grid.
    density: int | None = None  # Grid points from one extreme to the next.
    is_relaxation: bool = False  # For proofs: no row is stricter than the target.

    @cached_property
    def _density(self) -> int:
        return self.density or (16 if self.layout.size <= 100 else 8 if self.layout.size <= 200 else 5)

    @property
    def grid_share(self) -> float:
        """The least share of a peak that the grid sees."""
        return float(np.cos(pi / 2 / self._density))

    def _basis(self, low: float, high: float, density: float) -> Array:
        extra = [w for w in self.extra if low <= w <= high]
        return self.layout.basis(np.concatenate([_grid(low, high, self.layout.length, density), extra]))

    @cached_property
    def band_bases(self) -> list[Array]:
        return [self._basis(band.low, band.high, self._density) for band in self.target.bands]

    @cached_property
    def gap_basis(self) -> Array:
        gaps = [self._basis(low, high, 6) for low, high in self.target.gaps]
        return np.vstack([np.zeros((0, self.layout.size)), *gaps])

    @cached_property
    def reals(self) -> int:
        """How many unknowns come before the taps."""
        return self.target.free_gain + sum(band.floating for band in self.target.bands)

    @property
    def pinned_centre(self) -> float | None:
        """A half-band filter's middle tap is exactly half its gain. A free gain follows from that tap instead."""
        is_pinned = self.layout.half_band and not self.layout.odd and not self.target.free_gain
        return self.target.top_gain / 2 if is_pinned else None

    def inequalities(
        self, level: float, gains: tuple[float, float] = (1.0, GAIN_SLICE), ceiling: bool | None = None
    ) -> tuple[Polytope, Array]:
        """The filters whose error is at most `level`; and for each row, how far a unit more of error relaxes it."""
        target, blocks = self.target, []
        windows = sum(band.floating for band in target.bands)

        def add(taps: Array, gain: float, window: Array, unit: float, give: float) -> None:
            """taps @ h + gain · g + window @ tops ≤ 0, in the given unit."""
            front = np.tile(np.concatenate([[gain], window]), (len(taps), 1))
            blocks.append((np.hstack([front, taps]) / unit, np.full(len(taps), give)))

        none, no_taps, tops = np.zeros(windows), np.zeros((1, self.layout.size)), iter(np.eye(windows))
        for band, basis in zip(target.bands, self.band_bases, strict=True):
            if band.floating:
                top, unit, ratio = next(tops), band.gain * band.tolerance, 1 - level * band.tolerance
                add(basis, 0, -top, unit, 0)
                add(-basis, 0, ratio * top, unit, 1)
                add(no_taps, band.gain, -top, unit, 0)
                add(no_taps, -band.gain, ratio * top, unit, 1)
            else:
                add(basis, -band.gain - level * band.tolerance, none, band.tolerance, 1)
                add(-basis, band.gain - level * band.tolerance, none, band.tolerance, 1)
        if target.is_mask if ceiling is None else ceiling:
            roof = target.ceiling * (1 if self.is_relaxation else _ROOF)
            for sign in (1, -1):
                add(sign * self.gap_basis, -roof, none, roof, 0)
        if self.pinned_centre is not None:
            centre, play = np.eye(self.layout.size)[-1:], 1e-3 * min(band.tolerance for band in target.bands)
            play *= level or self._start[1]
            add(centre, -self.pinned_centre - play, none, play, 0)
            add(-centre, self.pinned_centre - play, none, play, 0)
        rows, give = np.vstack([block for block, _ in blocks]), np.concatenate([give for _, give in blocks])
        if not target.free_gain:
            return Polytope(np.ascontiguousarray(rows[:, 1:]), -rows[:, 0]), give
        edge = np.eye(rows.shape[1])[:1] / (gains[1] - gains[0])
        slice_ = Polytope(np.vstack([-edge, edge]), np.array([-gains[0], gains[1]]) / (gains[1] - gains[0]))
        return Polytope(rows, np.zeros(len(rows))) & slice_, np.concatenate([give, [0, 0]])

    def box(self, low: float, high: float) -> Polytope:
        """low ≤ each tap ≤ high."""
        unit = np.eye(self.reals + self.layout.size)[self.reals :]
        return Polytope(np.vstack([unit / high, unit / low]), np.ones(2 * len(unit)))

    @property
    def reach(self) -> float:
        return _TAP_REACH * self.target.top_gain

    @cached_property
    def _start(self) -> tuple[Array, float]:
        """Least-squares taps, near the minimax ones, and their error. The faint rows pull the gaps towards zero."""
        scales = [1 / band.height for band in self.target.bands]
        rows = [basis[::2] * scale for basis, scale in zip(self.band_bases, scales, strict=True)]
        aims = [np.full(len(r), b.gain * s) for r, b, s in zip(rows, self.target.bands, scales, strict=True)]
        faint = 1e-2 / self.target.top_gain if self.target.is_mask else 1e-9 * min(scales)
        rows.append(faint * np.eye(self.layout.size))
        aims.append(np.zeros(self.layout.size))
        if self.target.is_mask:
            rows.append(0.1 * self.gap_basis / self.target.top_gain)
            aims.append(np.full(len(self.gap_basis), 0.05))
        taps = linalg.lstsq(np.vstack(rows), np.concatenate(aims), lapack_driver="gelsy")[0]
        return taps, max(float(self.errors(taps[None], capped=False)[0]), self._error_floor)

    @property
    def _error_floor(self) -> float:
        """Below this, errors are those of floating point."""
        return 1e-12 * self.target.top_gain / min(band.tolerance for band in self.target.bands)

    def solve(self, bounds: tuple[float, float] | None = None, ceiling: bool | None = None) -> RealDesign:
        """The minimax filter with real taps, each within `bounds`."""
        taps, unit = self._start
        start = np.concatenate([[1.0] * self.target.free_gain, [b.gain for b in self.target.bands if b.floating], taps])
        level = float(self.target.is_mask)
        for _ in range(3):
            polytope, give = self.inequalities(level, (1.0, 1 + 1e-3), ceiling)
            polytope = polytope & self.box(*(bounds or (-self.reach, self.reach)))
            give = np.concatenate([give, np.zeros(2 * self.layout.size)])
            # Rows of the bands are put in units of the expected error, and t counts from the level.
            scale = np.where(give > 0, 1 / unit, 1.0) if not self.target.is_mask else np.ones(len(give))
            start, excess = deepest(Polytope(polytope.rows * scale[:, None], polytope.limits * scale), give, start)
            if self.target.is_mask or 1e-3 < excess < 1e3 or excess == np.inf or unit <= self._error_floor:
                break
            unit = max(unit * max(excess, 1e-6), self._error_floor)
        taps = start[self.reals :]
        return RealDesign(start, taps, float(self.errors(taps[None], capped=False)[0]) if excess < np.inf else np.inf)

    @cached_property
    def real(self) -> RealDesign:
        return self.solve()

    def with_peaks_of(self, taps: Array) -> "Problem":
        """The same problem on a grid that also holds the frequencies where these taps' response turns."""
        found = list(self.extra)
        for low, high in [(band.low, band.high) for band in self.target.bands] + self.target.gaps:
            w = _grid(low, high, self.layout.length, 24)
            slope = np.diff(Transfer.fir(self.layout.taps(taps)).magnitude(w) ** 2) / np.diff(w)
            middle, turn = (w[1:] + w[:-1]) / 2, np.flatnonzero(slope[:-1] * slope[1:] < 0)
            found += list(middle[turn] + np.diff(middle)[turn] * slope[turn] / (slope[turn] - slope[turn + 1]))
        return replace(self, extra=tuple(found))

    def with_worst_of(self, taps: Array) -> "Problem":
        """The same problem on a grid that also holds the frequencies of these taps' extremes in each band."""
        found = list(self.extra)
        for band in self.target.bands:
            w = _grid(band.low, band.high, self.layout.length, 48)
            amplitude = self.layout.basis(w) @ taps
            found += [w[amplitude.argmin()], w[amplitude.argmax()]]
        return replace(self, extra=tuple(dict.fromkeys(found)))

    def sharpened(self) -> "Problem":
        """On a grid that misses no peak of the real-valued filter."""
        problem = self.with_peaks_of(self.real.taps)
        return problem.with_peaks_of(problem.real.taps) if self.layout.size <= 100 else problem

    def errors(self, taps: Array, capped: bool = True) -> Array:
        """The error on the grid of each row of free taps; past 1 if `capped` and it breaks a mask's ceiling."""
        batch = max(4_000_000 // sum(map(len, self.band_bases)), 1)
        if len(taps) > batch:
            return np.concatenate([self.errors(taps[k : k + batch], capped) for k in range(0, len(taps), batch)])
        amplitudes = [basis @ taps.T for basis in self.band_bases]
        lowest = np.array([a.min(axis=0) for a in amplitudes]).T
        highest = np.array([a.max(axis=0) for a in amplitudes]).T
        gain = self.target.best_gain(lowest, highest) if self.target.free_gain else np.ones(len(taps))
        errors = self.target.peak_error(lowest / gain[:, None], highest / gain[:, None])
        if capped and self.target.is_mask and len(self.gap_basis):
            overshoot = np.abs(self.gap_basis @ taps.T).max(axis=0) / gain / self.target.ceiling
            errors = np.where(overshoot > 1, np.maximum(errors, overshoot), errors)
        return errors

    def measured(self, taps: Array) -> Measurement:
        return measure(self.target, Transfer.fir(self.layout.taps(taps)))
