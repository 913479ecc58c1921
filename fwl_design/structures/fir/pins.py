"""Sums of taps that must be exact: a half-band filter's middle tap, and the gain at DC."""

from typing import NamedTuple

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed import csd
from fwl_design.fixed.word import Word
from fwl_design.spec.target import Target
from fwl_design.structures.fir.exact_sum import ExactSum
from fwl_design.structures.fir.layout import Layout


class Pin(NamedTuple):
    """The condition weights @ taps = value, on the free taps."""

    weights: Array
    value: float


class Pins:
    """The pins of one problem. `step` is the real tap that the integer 1 stands for."""

    def __init__(self, target: Target, layout: Layout) -> None:
        # The middle tap is half the gain, as nearly as the word allows. A free gain follows from that tap instead.
        has_centre = layout.half_band and not layout.odd and not target.free_gain
        self.centre = target.top_gain / 2 if has_centre else None
        self.dc_gain = None if layout.odd else target.dc_gain  # With odd symmetry it is 0 whatever the taps.
        self.movable = layout.size - has_centre  # So many of the free taps, from the first.
        self._copies = layout.copies

    def listed(self, step: float | None = None) -> list[Pin]:
        """Each pin. With a step, the middle tap is the one that its integer gives."""
        pins = []
        if self.centre is not None:
            centre = round(self.centre / step) * step if step else self.centre
            pins.append(Pin(np.eye(len(self._copies))[-1], centre))
        if self.dc_gain is not None:
            pins.append(Pin(self._copies.astype(float), self.dc_gain))
        return pins

    def dc_miss(self, points: Array, step: float) -> Array:
        """The steps by which each row of integer taps sums to less than the DC gain. 0 where that is not pinned."""
        if self.dc_gain is None:
            return np.zeros(points.shape[:-1])
        return np.asarray(self.dc_gain / step - points @ self._copies)

    def put_right(self, points: Array, step: float) -> Array:
        """The rows of integer taps that hold the pins, once the innermost taps have taken up the search's play."""
        points = points.copy()
        if self.centre is not None:
            points[:, -1] = round(self.centre / step)
        if self.dc_gain is not None and self.movable:
            innermost = self.movable - 1
            points[:, innermost] += np.rint(self.dc_miss(points, step) / self._copies[innermost]).astype(np.int64)
        return np.asarray(points[self.dc_miss(points, step) == 0])

    def rounded(self, taps: Array, word: Word, step: float) -> Array:
        """The integers that are nearest to real taps. For an exact DC gain, those that lose least then move on."""
        wanted = taps / step
        point = csd.nearest(word, wanted)
        if self.dc_gain is None or not self.movable:
            return point
        if self.centre is not None:
            point[-1] = round(self.centre / step)
        shortage = float(self.dc_miss(wanted, step) + (wanted - point)[self.movable :].sum())
        wanted[: self.movable] += shortage / self._copies[: self.movable].sum()
        free = slice(self.movable)
        rest = point[self.movable :] @ self._copies[self.movable :]
        exact_sum = ExactSum(self._copies[free], total=self.dc_gain / step - rest)
        point[free] = exact_sum.mended(csd.nearest(word, wanted[free]), wanted[free], word)
        return point
