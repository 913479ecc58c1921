"""The orders at which an IIR mask can be met, and real-valued cascades of each from which to search the integers."""

from dataclasses import replace
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import stats

from fwl_design import limits
from fwl_design.fixed.stability import is_stable
from fwl_design.response.elliptic import Elliptic
from fwl_design.response.measure import measure
from fwl_design.response.order_bound import least_order
from fwl_design.search.budget import Budget
from fwl_design.spec.target import Target
from fwl_design.structures.iir.cascade import Cascade
from fwl_design.structures.iir.mask_fit import Roots, fitted
from fwl_design.structures.iir.prototypes import elliptic_for, elliptic_starts, from_roots

_USABLE = 0.999  # The share of the mask that a real-valued filter may use, and still leave room for the integers.


def _cascade(roots: Roots) -> Cascade:
    return from_roots(*roots.zeros_poles_gain())


class MaskStarts:
    def __init__(self, target: Target, radius: float, budget: Budget) -> None:
        self._target, self._radius, self._budget = target, radius, budget
        self._inner_radius = radius * (1 - 1e-3 * (1 - radius))
        self._fits: dict[int, tuple[float, Roots]] = {}
        self.elliptic = elliptic_for(target)
        self.proved_order = least_order(target)

    def _error(self, roots: Roots) -> float:
        return measure(self._target, roots.transfer()).rank

    def _guess(self, elliptic: Elliptic, order: int) -> Roots:
        """With the passband's ripple as asked, and as deep a stopband as the order then allows."""
        zeros, poles, gain = elliptic.digital(*elliptic.prototype(order, 0.0, 1.0, 0.0))
        return Roots.of(zeros, poles, max(abs(gain) * self._target.top_gain, 1e-250), self._inner_radius)

    def _fit(self, order: int) -> tuple[float, Roots]:
        """The best filter that is found against the mask itself, and its error."""
        if order not in self._fits:
            self._budget.report(f"Order {order}: optimizing the real-valued filter")
            found: list[tuple[float, Roots]] = []
            for elliptic in [self.elliptic, *self.elliptic.widened(self._target)]:
                if found and (min(error for error, _ in found) < _USABLE or self._budget.stopped()):
                    break
                roots = fitted(self._target, self._guess(elliptic, order), self._inner_radius, self._budget)
                found.append((self._error(roots), roots))
            self._fits[order] = min(found, key=lambda each: each[0])
        return self._fits[order]

    @cached_property
    def lowest_order(self) -> int:
        """The lowest at which a real-valued filter is found. It may be over the limit."""
        step = self.elliptic.step
        enough = self.elliptic.lowest_order
        too_few = (self.proved_order - 1) // step * step
        order = min(enough - step, limits.IIR_ORDER)  # Most masks are settled by this first trial.
        if self._target.has_steps:
            order = min(order, too_few + step)
        while too_few < order < enough and not self._budget.stopped():
            if self._fit(order)[0] <= _USABLE:
                enough = order
            else:
                too_few = order
            halfway = (too_few + enough) // (2 * step) * step
            order = min(halfway, too_few + 2 * step, limits.IIR_ORDER)
        return enough

    def _fitted_starts(self, order: int) -> list[Cascade]:
        """The best first, then others that spend the mask's slack differently, then those halfway between them."""
        error, best = self._fit(order)
        found = [best]
        shares = stats.qmc.Halton(len(self._target.bands), scramble=False).random(self._budget.pick(3, 8, 20))
        for share in shares[1:] if error < 1 else ():
            if self._budget.stopped():
                break
            leanings = np.log(max(error, 0.05)) * (share - 0.5)
            found.append(fitted(self._target, best, self._inner_radius, self._budget, leanings))
        found += [replace(best, values=(first.values + second.values) / 2) for first, second in combinations(found, 2)]
        return list(map(_cascade, found))

    def of_order(self, order: int) -> list[Cascade]:
        """The first is the best real-valued design."""
        if order < self.elliptic.lowest_order:
            return self._fitted_starts(order)
        starts = elliptic_starts(self._target, self.elliptic, order, self._budget.pick(8, 40, 200))
        inside = [start for start in starts if all(is_stable(a, self._radius) for _, a in start.sections)]
        if not inside:
            return [*self._fitted_starts(order), *(start.within(self._radius) for start in starts[:8])]
        may_be_bettered = self._target.has_steps and not self._budget.stopped()
        return inside + (self._fitted_starts(order) if may_be_bettered else [])
