"""Real taps that were designed elsewhere, and the integers whose response is nearest to theirs."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import copysign, inf, ldexp, pi
from typing import NamedTuple

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed import csd
from fwl_design.fixed.word import Fixed, Word, fixed
from fwl_design.response.measure import Measurement, measure
from fwl_design.response.tolerance import Tolerance
from fwl_design.response.transfer import Transfer
from fwl_design.search.beam import Region
from fwl_design.search.budget import Budget
from fwl_design.search.closest import Choices
from fwl_design.search.lattice import triangular
from fwl_design.search.polytope import Ellipsoid, Polytope
from fwl_design.spec.target import Target
from fwl_design.structures.fir.exact_sum import ExactSum

_SEARCH_UP_TO = 400  # Free taps. Beyond, they are rounded, which is already nearest in the mean square.
_AIM = 0.8  # Of what plain rounding moves the response.
_ROOM_BETWEEN_BANDS = 10  # Times that in the loosest band.
_QUICK_WORK = 4000  # The beam's width times the free taps, at quick effort.
_MOST_RANKED = 2000
_FINALISTS = 3


class _Symmetry(NamedTuple):
    """Which taps are free. The others are zero, or mirror a free one."""

    free: Array  # Their indices.
    mirrors: Array  # The index of each one's mirror image.
    sign: int  # Of the mirror images; 0 if the taps have no symmetry.

    @property
    def counts(self) -> Array:
        """How often each free tap counts in the sum of all."""
        return np.where(self.free == self.mirrors, 1, 1 + self.sign)


@dataclass(frozen=True)
class Original:
    """Real taps, whose zeros and symmetry the integers keep.

    The integers are judged on the target or on the tolerance, if there is one, and else on how far the response moves.
    """

    taps: Array
    target: Target | None
    tolerance: Tolerance | None = None
    dc_gain: float | None = None  # The magnitude that the integers' sum must have exactly.

    @cached_property
    def _symmetry(self) -> _Symmetry:
        tolerance = 1e-9 * np.abs(self.taps).max()
        used = np.flatnonzero(np.abs(self.taps) > 1e-6 * tolerance)
        span = self.taps[used[0] : used[-1] + 1]
        twice_middle = used[0] + used[-1]
        if np.abs(span - span[::-1]).max() <= tolerance:
            free = used[2 * used <= twice_middle]
            return _Symmetry(free, twice_middle - free, sign=1)
        if np.abs(span + span[::-1]).max() <= tolerance:
            free = used[2 * used < twice_middle]
            return _Symmetry(free, twice_middle - free, sign=-1)
        return _Symmetry(used, used, sign=0)

    @property
    def _free_taps(self) -> Array:
        return np.asarray(self.taps[self._symmetry.free])

    def _all_taps(self, free_taps: Array) -> Array:
        """The whole filter, for free taps along the last axis."""
        symmetry = self._symmetry
        taps = np.zeros((*free_taps.shape[:-1], len(self.taps)), dtype=free_taps.dtype)
        taps[..., symmetry.mirrors] = symmetry.sign * free_taps
        taps[..., symmetry.free] = free_taps
        return taps

    @cached_property
    def _fft_size(self) -> int:
        return 1 << (8 * len(self.taps)).bit_length()

    @cached_property
    def _room(self) -> Array:
        """How far the response may move at each frequency of the FFT, up to a common factor."""
        w, spacing = np.linspace(0, pi, self._fft_size // 2 + 1, retstep=True)
        if self.tolerance:
            room = self.tolerance.room(np.abs(np.fft.rfft(self.taps, self._fft_size)))
            dips = self.tolerance.dips
            room[np.rint(dips / spacing).astype(int)] = self.tolerance.room(self.tolerance.original.magnitude(dips))
            return room
        if self.target is None:
            return np.ones(len(w))
        room = np.full(len(w), _ROOM_BETWEEN_BANDS * max(band.height for band in self.target.bands), dtype=float)
        for band in self.target.bands:
            is_inside = (band.low - spacing < w) & (w < band.high + spacing)
            room[is_inside] = band.height_at(np.clip(w[is_inside], band.low, band.high))
        return room

    @cached_property
    def _movement_rows(self) -> Array:
        """Rows on a change of the free taps, whose largest value is about the response's move over its room."""
        free, mirrors, sign = self._symmetry
        spectra = np.fft.rfft(self._all_taps(np.eye(len(free))), self._fft_size).T / self._room[:, None]
        if sign:
            # Without the phase that they share, the spectra are real.
            turn = np.exp(0.5j * np.linspace(0, pi, len(spectra)) * (free[0] + mirrors[0]))
            if sign < 0:
                turn = turn * 1j
            rows = (spectra * turn[:, None]).real
        else:
            # An octagon stands in for the circle of complex moves.
            rows = np.vstack([(spectra[::2] * 1j ** (eighth / 2)).real for eighth in range(4)])
        return np.vstack([rows, -rows])

    def _exact_sum(self, word: Word) -> ExactSum | None:
        """The constraint of `dc_gain` on the free taps, unless there is none or their symmetry holds it."""
        if self.dc_gain is None or self._symmetry.sign < 0:
            return None
        return ExactSum(self._symmetry.counts, copysign(self.dc_gain, self.taps.sum()) / word.step)

    def has_dc_gain(self, taps: Fixed) -> bool:
        return self.dc_gain is None or ldexp(abs(sum(taps.values)), -taps.fraction_bits) == self.dc_gain

    def _searched(self, word: Word, rounded: Array, budget: Budget) -> Array:
        """Rows of integer free taps that may move the response less than the rounded ones do."""
        aim = float(np.abs(self._movement_rows @ (rounded * word.step - self._free_taps)).max()) * _AIM
        exact_sum = self._exact_sum(word)
        if aim == 0 or (exact_sum and len(rounded) == 1):
            return np.zeros((0, len(rounded)), dtype=np.int64)
        rows = self._movement_rows / aim
        if exact_sum:
            others = self._within(exact_sum.reduced(rows), exact_sum.others(self._free_taps), word, budget)
            points = exact_sum.completed(others)
        else:
            points = self._within(rows, self._free_taps, word, budget)
        return np.asarray(points[csd.fits(word, points)])

    def _within(self, rows: Array, free_taps: Array, word: Word, budget: Budget) -> Array:
        """Integer points whose move from these taps keeps the rows under about 1."""
        size = len(free_taps)
        polytope = Polytope(rows, 1 + rows @ free_taps)
        # The region is symmetric about the original, so its centre is known. A few faint rows keep it bounded.
        faint_rows = 1e-3 * np.eye(size) / word.step
        factor = triangular(np.vstack([rows * np.sqrt(6 * size / len(rows)), faint_rows]))
        ellipsoid = Ellipsoid(free_taps, factor, weights=np.full(len(rows), 3 * size / len(rows)))

        width = max(budget.pick(1, 6, 60) * _QUICK_WORK // size, 8)
        table = csd.allowed_values(word)
        if table is None and (self.target or self.tolerance):
            return Region.of(polytope, ellipsoid).search(word.step, width, budget)
        # Without limits the region is round already, and reducing its basis would gain nothing.
        region = Region.of(polytope, ellipsoid, order=np.arange(size))
        return region.search(word.step, width, budget, Choices(word.low, word.high, table))

    def rough_costs(self, taps: Array) -> Array:
        """About the `_cost` of each row of real taps, from an FFT."""
        if self.tolerance:
            return np.asarray((np.abs(np.fft.rfft(taps - self.taps, self._fft_size)) / self._room).max(axis=1))
        spectra = np.fft.rfft(taps, 2 * self._fft_size)
        if self.target is None:
            return np.asarray(np.abs(spectra - np.fft.rfft(self.taps, 2 * self._fft_size)).max(axis=1))
        w, spacing = np.linspace(0, pi, spectra.shape[1], retstep=True)
        grids = []
        magnitudes = []
        for band in self.target.bands:
            is_inside = (band.low - spacing / 2 <= w) & (w <= band.high + spacing / 2)
            grids.append(np.clip(w[is_inside], band.low, band.high))
            magnitudes.append(np.abs(spectra[:, is_inside]))
        errors, _ = self.target.sampled_error(grids, magnitudes)
        return errors

    def _cost(self, taps: Fixed) -> float:
        if not self.has_dc_gain(taps):
            return inf
        if self.tolerance:
            return self.tolerance.share(Transfer.fir(taps.real))
        return self.measured(taps.real).rank if self.target else self.moved(taps)

    def quantized(self, word: Word, budget: Budget | None) -> Fixed:
        """The best taps found in this word. Without a budget they are plainly rounded."""
        if self._symmetry.sign < 0:
            word = replace(word, low=max(word.low, -word.high))  # Each tap's negative must fit too.
        rounded = csd.nearest(word, self._free_taps / word.step)
        if exact_sum := self._exact_sum(word):
            rounded = exact_sum.mended(rounded, self._free_taps / word.step, word)
        points = rounded[None]
        if budget is not None and len(rounded) <= _SEARCH_UP_TO and rounded.any():
            points = np.vstack([points, self._searched(word, rounded, budget)])[:_MOST_RANKED]
        taps = self._all_taps(points)
        if len(taps) == 1:
            return fixed(taps[0], word.fraction_bits)
        most_promising = np.argsort(self.rough_costs(taps * word.step), kind="stable")[:_FINALISTS]
        finalists = dict.fromkeys([0, *most_promising.tolist()])  # Plain rounding is always one.
        return min((fixed(taps[index], word.fraction_bits) for index in finalists), key=self._cost)

    @cached_property
    def _peak(self) -> float:
        return Transfer.fir(self.taps).peak()

    def moved(self, taps: Fixed) -> float:
        """The largest change of the response, as a share of its peak."""
        return Transfer.fir(taps.real - self.taps).peak() / self._peak

    def measured(self, taps: Array) -> Measurement:
        """Real taps against the target, which there must be."""
        assert self.target is not None
        return measure(self.target, Transfer.fir(taps))
