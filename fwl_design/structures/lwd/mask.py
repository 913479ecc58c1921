"""A mask as intervals on sums of the sections' phases, on a grid. `measure` has the last word."""

from dataclasses import dataclass
from functools import cached_property
from math import acos, asin, pi, radians

import numpy as np

from fwl_design.arrays import Array
from fwl_design.response.transfer import crowded
from fwl_design.spec.target import Target, TargetBand
from fwl_design.structures.lwd.branches import Branches


def magnitude_limit(target: Target, band: TargetBand, level: float) -> float:
    """The least that |H| may be in a passband, or the most in a stopband, at this error. |H| peaks at 1."""
    if band.gain:
        low, high = band.window(level)
        return low / band.gain if band.floating else low / high if target.free_gain else low
    top = max(target.bands, key=lambda each: each.gain)
    divisor = (top.gain if top.floating else max(top.window(level)[0], 1e-9)) if target.free_gain else 1
    return level * band.tolerance / divisor


@dataclass(frozen=True)
class PhaseMask:
    """Rows: ψ − aim at each frequency; then Θ − aim − τω in bands with a phase limit, each with its own slope τ."""

    target: Target
    branches: Branches
    w: Array
    owner: Array  # The band of each frequency.
    timed: Array  # The frequencies of the rows for Θ, by index.
    aims: Array

    @classmethod
    def near(cls, target: Target, branches: Branches, gammas: Array, density: float) -> "PhaseMask":
        """With the turn of ψ that this filter has in each band, and a grid that crowds where its phase moves."""
        count = int(density * (sum(branches.orders) + 2) * 2 / max(len(target.bands), 2)) + 3
        grids, aims, timed_aims = [], [], []
        for band in target.bands:
            fine = crowded(band.low, band.high, 2000)
            progress = np.angle(branches.phasors(gammas, fine)).sum(axis=0) + 1e-3 * fine
            grids.append(w := np.interp(crowded(progress[0], progress[-1], count), progress, fine))
            angles = np.angle(branches.phasors(gammas, w))
            quarter = pi / 2 * ((band.gain > 0) != (branches.sign > 0))
            aims.append(aim := quarter + pi * round((np.median(branches.sides @ angles) - quarter) / pi))
            if band.phase_error_deg:
                turn = float(np.angle(np.cos(aim) if branches.sign > 0 else -1j * np.sin(aim)))
                intercept = np.polyfit(w, angles.sum(axis=0), 1)[1] if band.low else 0
                timed_aims.append(turn + 2 * pi * round((intercept - turn) / (2 * pi)))
        owner = np.repeat(np.arange(len(grids)), count)
        timed = np.flatnonzero([bool(target.bands[index].phase_error_deg) for index in owner])
        return cls(target, branches, np.concatenate(grids), owner, timed, np.repeat(aims + timed_aims, count))

    def widths(self, level: float) -> Array:
        """How far each row may be from 0 at this error."""
        bands = self.target.bands
        limits = [min(max(magnitude_limit(self.target, band, level), 1e-15), 1 - 1e-15) for band in bands]
        angles = np.array([(acos if band.gain else asin)(limit) for band, limit in zip(bands, limits, strict=True)])
        phases = np.array([level * radians(band.phase_error_deg or 0) for band in bands])
        return np.concatenate([angles[self.owner], phases[self.owner[self.timed]]])

    @cached_property
    def slopes(self) -> Array:
        """The rows' change with each τ, in a column for each."""
        bands = self.owner[self.timed]
        return np.vstack(
            [np.zeros((len(self.w), len(set(bands)))), (bands[:, None] == np.unique(bands)) * -self.w[self.timed, None]]
        )

    def rows(self, section: int, angles: Array) -> Array:
        """What a section adds to the rows, from its θ or from a change of it, along the last axis."""
        return np.concatenate([self.branches.sides[section] * angles, angles[..., self.timed]], axis=-1)

    def shares(self, section: int, gammas: Array) -> Array:
        return self.rows(section, np.angle(self.branches.phasor(section, gammas, self.w)))

    def misses(self, gammas: Array) -> Array:
        """The rows before any τ, for filters along the leading axes."""
        return np.asarray(sum(self.shares(s, gammas[..., s, :]) for s in range(gammas.shape[-2])) - self.aims)

    def jacobian(self, gammas: Array) -> Array:
        """With a column for each free coefficient."""
        changes = self.branches.changes(gammas, self.w).imag
        return np.asarray(np.array([self.rows(s, change) for s, change in enumerate(changes)])[self.branches.free].T)

    def holds(self, gammas: Array, level: float) -> Array:
        """For each filter: is it within this error on the grid, with some τ?"""
        misses, widths, size = self.misses(gammas), self.widths(level), len(self.w)
        good = np.all(np.abs(misses[:, :size]) <= widths[:size], axis=1)
        for slope in self.slopes.T:
            low, high = ((misses[:, slope != 0] + side * widths[slope != 0]) / -slope[slope != 0] for side in (-1, 1))
            good &= low.max(axis=1) <= high.min(axis=1)
        return np.asarray(good)
