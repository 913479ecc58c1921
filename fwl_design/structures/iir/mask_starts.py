"""The orders at which an IIR mask can be met, and real-valued cascades of each from which to search the integers."""

from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import stats

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.fixed.stability import is_stable
from fwl_design.response.elliptic import Elliptic
from fwl_design.response.measure import measure
from fwl_design.response.order_bound import least_order
from fwl_design.search.budget import Budget
from fwl_design.spec.target import Target
from fwl_design.structures.iir.cascade import Cascade, just_inside
from fwl_design.structures.iir.mask_fit import fitted
from fwl_design.structures.iir.prototypes import elliptic_for, elliptic_starts, from_roots
from fwl_design.structures.iir.roots import Roots

USABLE = 0.999  # The share of the mask that a real-valued filter may use, and still leave room for the integers.
_MOST_DRAWN_IN = 8  # Elliptic filters that are tried although their poles were outside the radius.


class _Fit(NamedTuple):
    """A real-valued filter, and the share of the mask that it uses."""

    roots: Roots
    error: float


class EllipticStarts:
    """The real-valued filters for a low-pass, high-pass, band-pass or band-stop mask, with poles inside a radius."""

    def __init__(self, target: Target, radius: float, budget: Budget) -> None:
        self._target = target
        self._radius = radius
        self._budget = budget
        self._fits: dict[int, _Fit] = {}  # By order.
        self.elliptic = elliptic_for(target)
        self.proved_order = least_order(target)  # No lower one can meet the mask.
        self.step = self.elliptic.step  # From one order to the next.
        self.usual_order = self.elliptic.lowest_order  # A lower one takes optimizing against the mask's steps.

    def check_order(self, order: int) -> None:
        if order % self.step:
            raise InputError(f"design.order: a {self.elliptic.kind} filter has an even order; use {order + 1}")

    def _fit_from(self, elliptic: Elliptic, order: int) -> _Fit:
        """Starts with the passband's ripple as asked, and as deep a stopband as the order then allows."""
        radius = just_inside(self._radius)
        zeros, poles, gain = elliptic.digital(*elliptic.prototype(order, to_passband=0.0, to_stopband=1.0, place=0.0))
        guess = Roots.of(zeros, poles, max(abs(gain) * self._target.top_gain, 1e-250), radius)
        roots = fitted(self._target, guess, radius, self._budget)
        return _Fit(roots, measure(self._target, roots.transfer()).rank)

    def _fit(self, order: int) -> _Fit:
        """The best filter that is found against the mask itself."""
        if order not in self._fits:
            self._budget.report(f"Order {order}: optimizing the real-valued filter")
            best = self._fit_from(self.elliptic, order)
            for wider in self.elliptic.widened(self._target):
                if best.error < USABLE or self._budget.stopped():
                    break
                best = min(best, self._fit_from(wider, order), key=lambda fit: fit.error)
            self._fits[order] = best
        return self._fits[order]

    @cached_property
    def lowest_order(self) -> int:
        """The lowest order at which a real-valued filter is found, by bisection. It may be over the limit."""
        step = self.elliptic.step
        enough = self.elliptic.lowest_order
        too_low = (self.proved_order - 1) // step * step
        order = min(enough - step, limits.IIR_ORDER)  # Most masks are settled by this first trial.
        if self._target.has_steps:
            order = min(order, too_low + step)
        while too_low < order < enough and not self._budget.stopped():
            if self._fit(order).error <= USABLE:
                enough = order
            else:
                too_low = order
            halfway = (too_low + enough) // (2 * step) * step
            order = min(halfway, too_low + 2 * step, limits.IIR_ORDER)
        return enough

    def _leaning_fits(self, best: _Fit) -> list[Roots]:
        """Filters that spend the slack of the best one on different bands."""
        count = self._budget.pick(3, 8, 20)
        fits = []
        for shares in stats.qmc.Halton(len(self._target.bands), scramble=False).random(count)[1:]:
            if self._budget.stopped():
                break
            leanings = np.log(max(best.error, 0.05)) * (shares - 0.5)
            fits.append(fitted(self._target, best.roots, just_inside(self._radius), self._budget, leanings))
        return fits

    def _fitted_starts(self, order: int) -> list[Cascade]:
        """The best first, then others that spend the mask's slack differently, then those halfway between them."""
        best = self._fit(order)
        fits = [best.roots]
        if best.error < 1:
            fits += self._leaning_fits(best)
        halfway = [replace(first, values=(first.values + second.values) / 2) for first, second in combinations(fits, 2)]
        return [from_roots(*roots.zeros_poles_gain()) for roots in fits + halfway]

    def of_order(self, order: int) -> list[Cascade]:
        """The starts of one order. The first is the best real-valued design."""
        if order < self.elliptic.lowest_order:
            return self._fitted_starts(order)
        starts = elliptic_starts(self._target, self.elliptic, order, self._budget.pick(8, 40, 200))
        inside = [start for start in starts if all(is_stable(a, self._radius) for _, a in start.sections)]
        if not inside:
            return self._fitted_starts(order) + [start.within(self._radius) for start in starts[:_MOST_DRAWN_IN]]
        if self._target.has_steps and not self._budget.stopped():  # An elliptic filter is then not the best.
            return inside + self._fitted_starts(order)
        return inside
