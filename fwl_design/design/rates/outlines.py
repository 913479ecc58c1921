"""The outlines of a chain with further rates: those of its highest rate that start with a fitting CIC stage."""

from collections.abc import Sequence
from fractions import Fraction
from math import gcd

from fwl_design.design.chain.masks import ChainMask, Place
from fwl_design.design.chain.outlines import Outliner, Slot, Style
from fwl_design.search.budget import Budget
from fwl_design.spec.lanes import chain_clocks
from fwl_design.spec.model import FilterSpec

VARIED_STRUCTURE = "cic"


class RatesOutliner(Outliner):
    """The factor of the stages after the first must divide every rate. `specs` come with the lowest rate first."""

    def __init__(self, specs: Sequence[FilterSpec], masks: Sequence[ChainMask], budget: Budget) -> None:
        super().__init__(specs[-1], masks[-1], budget)
        self._common_factor = gcd(*(mask.factor for mask in masks))
        # For each sample at the lower rate. The fixed stages must keep up with the rate that leaves them the fewest.
        self._slow_clocks = min(chain_clocks(spec.hardware) * spec.hardware.decimate for spec in specs)

    def _clocks_at(self, place: Place) -> Fraction:
        if place.power == 1:
            return super()._clocks_at(place)
        return self._slow_clocks * place.power / self._mask.factor

    def _rough_guard_size(self, slot: Slot, style: Style) -> float | None:
        fixed_factor = self._mask.factor // slot.place.factor
        if slot.place.power == 1 and (slot.structure.name != VARIED_STRUCTURE or self._common_factor % fixed_factor):
            return None
        return super()._rough_guard_size(slot, style)

    def _last_size(self, last: Place, style: Style, has_guards: bool) -> float | None:
        return super()._last_size(last, style, has_guards) if has_guards else None
