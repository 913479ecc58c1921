"""Real-valued cascades for the masks that no elliptic filter suits: shaped ones, and those with more bands or gains."""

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
from fwl_design.structures.iir.squared_fit import Factored, squared_fit, with_nulls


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

    def _fit(self, order: int) -> _Fit:
        if order not in self._fits:
            self._budget.report(f"Order {order}: optimizing the real-valued filter")
            start = self._fits[max(lower for lower in self._fits if lower < order)].factored
            fit = squared_fit(self._target, order, start, self._budget)
            self._fits[order] = _Fit(fit, measure(self._target, fit.cascade.transfer).rank)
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
        return [with_nulls(self._target, fit).cascade.within(self._radius) for fit in fits]
