"""The planner for a chain with further rates. Its fixed stages are designed to the tightest limits of any rate.

At a fixed stage's own rate the bands are the same at each, since they scale. Only the CIC stage's response differs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import pi

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.design.chain.masks import Faster, Place, distinct_edges
from fwl_design.design.chain.outlines import Outline, Outliner, Slot, Style
from fwl_design.design.chain.planner import Chain, Planner, mask_of
from fwl_design.design.finish import SizeOf
from fwl_design.design.rates.levelling import equal_droops, equal_gains, gains_to, level_of, ripple_of
from fwl_design.design.rates.outlines import RatesOutliner
from fwl_design.design.rates.varied import Front, Varied, cic_at, with_words
from fwl_design.design.record import chain_transfer
from fwl_design.design.spec import Spec
from fwl_design.response.measure import measure
from fwl_design.search.budget import Budget
from fwl_design.spec.further_rates import RateKey
from fwl_design.spec.stage import powers
from fwl_design.structures.coefficients import transfer_of
from fwl_design.structures.guard import Guard, Window
from fwl_design.structures.registry import window_fitter
from fwl_design.structures.structure import AnyStage, bare_stage

_LOWEST_RATES = 3  # A CIC filter's response hardly changes with its length, except among the shortest.


def _tightest_guard(guards: Sequence[Guard]) -> Guard:
    def allowed(w: Array) -> Array:
        return np.asarray(np.min([guard.allowed(w) for guard in guards], axis=0))

    return replace(guards[-1], allowed=allowed)


def _tightest_window(windows: Sequence[Window]) -> Window:
    def amplitude_limits(w: Array) -> tuple[Array, Array]:
        lower, upper = zip(*(window.limits(w) for window in windows), strict=True)
        return np.max(lower, axis=0), np.min(upper, axis=0)

    edges = distinct_edges(np.concatenate([window.edges for window in windows]))
    return replace(windows[-1], limits=amplitude_limits, edges=edges)


class RatesPlanner(Planner):
    """The chains for one spec at each of its rates, in rising order. Their stages are those of the highest."""

    def __init__(self, specs: Mapping[int, Spec], key: RateKey, budget: Budget, size_of: SizeOf) -> None:
        super().__init__(specs[max(specs)], budget, size_of)
        self._specs = specs
        self._key = key
        self._rates = list(specs)
        self._masks = [mask_of(spec) for spec in specs.values()]
        self._outliners = [Outliner(spec, mask, budget) for spec, mask in zip(specs.values(), self._masks, strict=True)]
        self.outliner = RatesOutliner(list(specs.values()), self._masks, budget)

    def meets(self, chain: Chain) -> bool:
        assert chain.rates
        varied = Varied(chain.stages, chain.rates)
        return all(measure(mask.target, chain_transfer(varied.at(mask.factor))).meets for mask in self._masks)

    def _described(self, chain: Chain) -> str:
        return f"{super()._described(chain)} (at {self._key} = {self._rates[-1]})"

    def _cics(self, slot: Slot, style: Style) -> list[AnyStage] | None:
        """The CIC stage at each rate, with the highest order that any needs. With a factor of 1 it needs none."""
        factors = [slot.place.factor * rate // self._rates[-1] for rate in self._rates]
        options = []
        for outliner, factor in zip(self._outliners, factors, strict=True):
            if factor > 1:
                place = Place(replace(slot.place.rate, **{self._key: factor}), factor, power=1)
                guard = outliner.guard(place, style)
                integers = slot.structure.design_guard(guard, self._budget) if guard else None
                if integers is None:
                    return None
                options.append(bare_stage(slot.structure, integers, place.rate))
        steepest = max(options, key=lambda stage: stage.coefficients.order)
        return [cic_at(steepest, self._key, factor) for factor in factors]

    def _front(self, slot: Slot, style: Style) -> Front | None:
        cics = self._cics(slot, style)
        if cics is None:
            return None
        ripple = ripple_of(self._target)
        levels = [level_of(cic) for cic in cics]
        gains = equal_gains(levels, ripple) if style.is_levelled else gains_to(Fraction(1), levels, ripple)
        droops = equal_droops(cics, min(self._mask.pass_edge * slot.place.factor, pi), ripple)
        return Front(self._specs, cics, droops, gains)

    def _telling_rates(self, front: Front) -> list[int]:
        """The indices of the rates that set the limits: the lowest, the highest, and those with the extreme gains."""
        indices = range(len(self._rates))
        telling = {*indices[:_LOWEST_RATES], indices[-1]}
        for w in (0.0, self._mask.pass_edge * self._rates[-1]):
            gains = []
            for index, rate in enumerate(self._rates):
                stages = self._in_data_order(front.stages(index))
                gain = chain_transfer(stages).magnitude(np.array([w / rate]))[0]
                gains.append(gain / self._masks[index].target.top_gain)
            telling |= {int(np.argmin(gains)), int(np.argmax(gains))}
        return sorted(telling)

    def _faster(self, front: Front, index: int, fixed: Sequence[AnyStage]) -> Faster:
        """All the stages that are known so far, at the rate with this index."""
        stages = self._in_data_order(front.stages(index, fixed))
        transfers = [transfer_of(stage.coefficients) for stage in stages]
        return tuple(zip(transfers, powers([stage.rate for stage in stages]), strict=True))

    def _place_at(self, place: Place, index: int) -> Place:
        return replace(place, power=place.power * self._rates[index] // self._rates[-1])

    def _fixed_guard(
        self, place: Place, style: Style, front: Front, telling: Sequence[int], fixed: Sequence[AnyStage]
    ) -> Guard | None:
        """What the guard at this place must do at all the telling rates. None if at some rate none can."""
        guards = [
            self._outliners[index].guard(self._place_at(place, index), style, self._faster(front, index, fixed))
            for index in telling
        ]
        return _tightest_guard(list(filter(None, guards))) if all(guards) else None

    def _fixed_stages(self, outline: Outline, front: Front, telling: Sequence[int]) -> list[AnyStage] | None:
        """The stages that stay the same at every rate, from the fastest on, if integers were found for each."""
        fixed: list[AnyStage] = []
        for count, (structure, place) in enumerate(outline.guards[1:], 2):
            draw_up = partial(self._fixed_guard, place, outline.style, front, telling, fixed)
            integers = self._guard(outline.guards[:count], outline.style, draw_up)
            if integers is None:
                return None
            fixed.append(bare_stage(structure, integers, place.rate))
        if not outline.style.is_levelled:
            scaled = self._with_nearest_gain(fixed, self._faster(front, -1, fixed))
            if scaled is not None and self._holds_lower_bands(front.stages(-1, scaled)):
                return scaled
        longest = limits.STAGE_TAPS if outline.style.is_levelled else 1
        windows = [
            self._masks[index].window(self._place_at(outline.last, index), self._faster(front, index, fixed), longest)
            for index in telling
        ]
        integers = window_fitter().fit_window(_tightest_window(windows), self._budget)
        return None if integers is None else [*fixed, bare_stage(window_fitter(), integers, outline.last.rate)]

    def _sized(self, outline: Outline) -> Chain | None:
        front = self._front(outline.guards[0], outline.style)
        if front is None:
            return None
        telling = self._telling_rates(front)
        fixed = self._fixed_stages(outline, front, telling)
        if fixed is None:
            return None
        chain = front.around(fixed)
        specs = {self._rates[index]: self._specs[self._rates[index]] for index in telling}
        stages, table = with_words(chain, specs, self._size_of)
        return Chain(outline, chain.stages, self._size_of.chain(stages, self._spec.hardware, table), chain.table)
