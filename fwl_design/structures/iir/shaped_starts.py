"""Real-valued cascades for the masks that no elliptic filter suits: shaped ones, and those with more bands or gains."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import stats

from fwl_design import limits
from fwl_design.response.measure import measure
from fwl_design.response.order_bound import least_order
from fwl_design.search.budget import Budget
from fwl_design.spec.target import Target
from fwl_design.structures.iir.cascade import Cascade
from fwl_design.structures.iir.mask_starts import USABLE
from fwl_design.structures.iir.squared_fit import Factored, squared_fit

_NEAR_CIRCLE = 0.9  # The radius from which a zero is tried on the unit circle.
_SNAP_COST = 1.02  # The factor by which putting one there may raise the error. It saves a multiplier.


class _Fit(NamedTuple):
    """A real-valued filter, and the share of the mask that it uses."""

    factored: Factored
    error: float


class ShapedStarts:
    """The real-valued filters for one mask. The poles of each are drawn inside a radius."""

    step = 1

    def __init__(self, target: Target, radius: float, budget: Budget) -> None:
        self._target = target
        self._radius = radius
        self._budget = budget
        self._fits = {0: _Fit(Factored.constant(target.top_gain), np.inf)}  # By order.
        self.proved_order = least_order(target)  # No lower one can meet the mask.

    def _measured(self, factored: Factored) -> _Fit:
        return _Fit(factored, measure(self._target, factored.cascade.transfer).rank)

    def _with_nulls(self, factored: Factored) -> _Fit:
        """The filter with those zeros on the unit circle that can go there at little cost."""
        best = self._measured(factored)
        for zero in factored.zeros[(factored.zeros.imag >= 0) & (np.abs(factored.zeros) > _NEAR_CIRCLE)]:
            zeros = best.factored.zeros
            is_moved = (zeros == zero) | (zeros == zero.conjugate())
            gain = best.factored.gain * abs(zero) ** (is_moved.sum() / 2)  # Far from the zero, |H| then stays.
            moved = self._measured(replace(factored, zeros=np.where(is_moved, zeros / abs(zero), zeros), gain=gain))
            if moved.error <= _SNAP_COST * best.error and (moved.error <= USABLE or best.error > USABLE):
                best = moved
        return best

    def _fit(self, order: int) -> _Fit:
        if order not in self._fits:
            self._budget.report(f"Order {order}: optimizing the real-valued filter")
            start = self._fits[max(lower for lower in self._fits if lower < order)].factored
            self._fits[order] = self._measured(squared_fit(self._target, order, start, self._budget))
        return self._fits[order]

    @cached_property
    def lowest_order(self) -> int:
        """The lowest order at which a real-valued filter is found. It may be over the limit."""
        too_low = self.proved_order - 1
        enough = limits.IIR_ORDER + 1
        while too_low + 1 < enough:
            # Up in growing steps, so that each fit starts from a near one; then by bisection.
            order = min(too_low + 1 + too_low // 4, (too_low + enough) // 2)
            if self._fit(order).error <= USABLE:
                enough = order
            elif self._budget.stopped():
                break
            else:
                too_low = order
        return enough

    @property
    def usual_order(self) -> int:
        return self.lowest_order

    def check_order(self, order: int) -> None:
        """Any order will do."""

    def of_order(self, order: int) -> list[Cascade]:
        """The best filter of one order, and then others that spend the mask's slack on different bands."""
        best = self._fit(order)
        fits = [best.factored]
        count = self._budget.pick(2, 5, 16) if best.error < 1 and len(self._target.bands) > 1 else 1
        for shares in stats.qmc.Halton(len(self._target.bands), scramble=False).random(count)[1:]:
            if not self._budget.stopped():
                leanings = np.log(max(best.error, 0.05)) * (shares - 0.5)
                fits.append(squared_fit(self._target, order, best.factored, self._budget, leanings))
        return [self._with_nulls(fit).factored.cascade.within(self._radius) for fit in fits]
