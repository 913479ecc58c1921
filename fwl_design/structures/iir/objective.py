"""What an IIR search makes small, sampled on a grid of frequencies.

A filter comes as the values of its whole `numerator` and `denominator` on that grid, along the last axis.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import pi

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.response.tolerance import Tolerance
from fwl_design.response.transfer import Transfer, quadrature, thinned
from fwl_design.spec.target import Target, TargetBand

_POWER = 8  # A peak error is modelled by this norm.
_LEAST_CURVATURE = 0.3  # In that model, so that quiet frequencies are not given away.
_POINTS_A_GAP = 60
_NULL_WEIGHT = 10  # In a mean of shares, over that of the peak. More would let one null pull the whole gain down.


def _sampled(band: TargetBand, criterion: str, like: Transfer) -> tuple[Array, Array]:
    """Frequencies in a band, and the weight of the miss at each."""
    grid = like.grid(band.low, band.high)
    if criterion == "minimax":
        w = np.union1d(thinned(grid, 16 * like.order + 40, end=band.high), band.corners)
        return w, 1 / band.height_at(w)
    panels = int((like.order + (band.delay or 0)) * (band.high - band.low) / 5) + 3
    w, weights = quadrature(np.quantile(grid, np.linspace(0, 1, panels + 1)))
    return w, np.sqrt(weights / band.tolerance)


@dataclass(frozen=True)
class Objective:
    """The miss at each frequency is weight · (H − aim); or that of |H| where `phase_free`; times A for "wmls"."""

    w: Array
    aim: Array
    weight: Array
    phase_free: Array
    criterion: str = "minimax"
    mask: tuple[Target, Array] | None = None  # With the index at which each band starts, and then the gaps do.

    @classmethod
    def staying_near(cls, original: Transfer, criterion: str = "minimax") -> Objective:
        """The distance from another filter's response, over its peak."""
        w = original.grid(0, pi)[::2]
        aim = original(w)
        weight = np.ones(len(w)) if criterion == "minimax" else np.sqrt(np.gradient(w))
        return cls(w, aim, weight / np.abs(aim).max(), np.zeros(len(w), dtype=bool), criterion)

    @classmethod
    def within(cls, tolerance: Tolerance, criterion: str = "minimax") -> Objective:
        """The share of a tolerance that a response uses. In a mean, each octave counts alike."""
        w = tolerance.search_grid
        aim = tolerance.original(w)
        weight = 1 / tolerance.room(np.abs(aim))
        if criterion != "minimax":
            lowest_feature = np.abs(1 - tolerance.original.poles).min(initial=1)
            weight = np.minimum(weight, _NULL_WEIGHT * weight.min()) * np.sqrt(np.gradient(np.log(w + lowest_feature)))
        return cls(w, aim, weight, np.full(len(w), not tolerance.holds_phase), criterion)

    @classmethod
    def of(cls, target: Target, like: Transfer) -> Objective:
        """The target's error, on a grid that suits filters with poles like these."""
        spans = []
        for band in target.bands:
            w, weight = _sampled(band, target.criterion, like)
            aim = band.gain_at(w) * np.exp(-1j * w * (band.delay or 0))
            spans.append(cls(w, aim, weight, phase_free=np.full(len(w), band.delay is None)))
        starts = np.cumsum([0] + [len(span.w) for span in spans])
        if target.is_mask:  # The gaps have no weight, but the ceiling is checked there.
            for low, high in target.gaps:
                w = thinned(like.grid(low, high), _POINTS_A_GAP)
                spans.append(cls(w, np.zeros(len(w)), np.zeros(len(w)), phase_free=np.ones(len(w), dtype=bool)))
        return cls(
            w=np.concatenate([span.w for span in spans]),
            aim=np.concatenate([span.aim for span in spans]),
            weight=np.concatenate([span.weight for span in spans]),
            phase_free=np.concatenate([span.phase_free for span in spans]),
            criterion=target.criterion,
            mask=(target, starts) if target.is_mask else None,
        )

    @cached_property
    def powers(self) -> Array:
        """z^−k at each frequency, in row k."""
        return np.asarray(np.exp(-1j * np.outer(np.arange(limits.IIR_ORDER + 1), self.w)))

    def misses(self, numerator: Array, denominator: Array) -> Array:
        """The weighted miss at each frequency."""
        response = numerator / denominator
        miss = self.weight * np.where(self.phase_free, np.abs(response) - np.abs(self.aim), response - self.aim)
        return np.asarray(miss * denominator if self.criterion == "wmls" else miss)

    def costs(self, numerator: Array, denominator: Array) -> Array:
        """The criterion for each row."""
        if self.mask is None:
            sizes = np.abs(self.misses(numerator, denominator))
            return np.asarray(sizes.max(axis=-1) if self.criterion == "minimax" else (sizes**2).sum(axis=-1))
        target, starts = self.mask
        magnitude = np.abs(numerator) / np.abs(denominator)
        spans = zip(target.bands, pairwise(starts), strict=True)
        in_bands = np.hstack([band.levelled(self.w[low:high], magnitude[:, low:high]) for band, (low, high) in spans])
        lowest = np.minimum.reduceat(in_bands, starts[:-1], axis=1)
        highest = np.maximum.reduceat(in_bands, starts[:-1], axis=1)
        error = target.peak_error(lowest, highest)
        overshoot = magnitude.max(axis=1) / target.ceiling
        return np.where(overshoot > 1, np.maximum(error, overshoot), error)

    def linearized(self, numerator: Array, denominator: Array, slopes: tuple[Array, Array]) -> tuple[Array, Array]:
        """Real rows and misses, for which ‖rows @ move + misses‖ follows the criterion near this response."""
        numerator_slopes, denominator_slopes = slopes
        response = numerator / denominator
        # Where the phase is free, the aim takes the response's own, and only the miss along that direction counts.
        direction = np.where(self.phase_free, np.exp(1j * np.angle(response)), 1)
        aim = np.where(self.phase_free, np.abs(self.aim) * direction, self.aim)
        if self.criterion == "wmls":
            rows = numerator_slopes - aim[:, None] * denominator_slopes
            miss = numerator - aim * denominator
        else:
            rows = (numerator_slopes - response[:, None] * denominator_slopes) / denominator[:, None]
            rows = rows * direction.conj()[:, None]
            miss = (response - aim) * direction.conj()
        rows = rows * self.weight[:, None]
        miss = miss * self.weight
        if self.criterion == "minimax":
            # Newton's model of Σ |miss|^p.
            relative_size = np.abs(miss) / max(np.abs(miss).max(), 1e-300)
            stress = relative_size ** (_POWER - 2)
            scale = np.sqrt((_POWER - 1) * stress + _LEAST_CURVATURE)
            rows = rows * scale[:, None]
            miss = miss * stress / scale
        has_phase = ~self.phase_free | (self.criterion == "wmls")
        return np.vstack([rows.real, rows[has_phase].imag]), np.concatenate([miss.real, miss[has_phase].imag])
