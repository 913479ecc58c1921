"""Integers near real taps that have an exact sum."""

from dataclasses import dataclass

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed import csd
from fwl_design.fixed.word import Word

_MOVES_A_TAP = 2  # Mending a sum gives up after so many.


@dataclass(frozen=True)
class ExactSum:
    """counts · point = total, where each count is 1 or 2. A search moves the others, and the pivot follows."""

    counts: Array
    total: float

    @property
    def _pivot(self) -> int:
        """The last coordinate that counts least: the middle tap, which is also the largest."""
        return int(np.flatnonzero(self.counts == self.counts.min())[-1])

    def others(self, values: Array) -> Array:
        """The values without the pivot's, along the last axis."""
        return np.delete(values, self._pivot, axis=-1)

    def reduced(self, rows: Array) -> Array:
        """Rows on a move of every coordinate, as rows on a move of the others."""
        return self.others(rows - np.outer(rows[:, self._pivot], self.counts / self.counts[self._pivot]))

    def completed(self, others: Array) -> Array:
        """The whole points for these rows of the others, wherever the pivot is then an integer."""
        pivots = (self.total - others @ self.others(self.counts)) / self.counts[self._pivot]
        points = np.insert(others, self._pivot, pivots.astype(np.int64), axis=1)
        return np.asarray(points[pivots % 1 == 0])

    def mended(self, rounded: Array, real: Array, word: Word) -> Array:
        """A rounded point, moved a step at a time where that adds least error, until it has the sum or is stuck."""
        point = rounded.copy()
        for _ in range(_MOVES_A_TAP * len(point)):
            shortfall = self.total - point @ self.counts
            step = int(np.sign(shortfall))
            may_step = (self.counts <= abs(shortfall)) & csd.fits(word, point[:, None] + step)
            if not may_step.any():
                break
            point[np.argmin(np.where(may_step, step * (point - real), np.inf))] += step
        return point
