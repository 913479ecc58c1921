"""The ways to split a change of rate into stages, ranked by formulas before any stage is designed.

The larger of the chain's two factors is split. The smaller, if it is not 1, goes whole to the fastest stage or to the
slowest. Stages are listed from the fastest to the slowest.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from math import ceil, gcd
from typing import Literal, NamedTuple, TypeAlias

from fwl_design import limits
from fwl_design.design.chain.masks import ChainMask, Faster, Place
from fwl_design.graph.nodes import Rate
from fwl_design.search.budget import Budget
from fwl_design.spec.data import output_width
from fwl_design.spec.lanes import chain_clocks, fitting_lanes
from fwl_design.spec.model import FilterSpec
from fwl_design.structures.guard import Guard, Workload, taps_workload
from fwl_design.structures.registry import structure_named, window_fitter
from fwl_design.structures.structure import AnyStructure

Hinge: TypeAlias = Literal["fastest", "slowest"]  # The stage that takes the smaller factor.

_KEPT = 4  # For each count of stages that reaches a rate, the best so many are carried on.
_UNCOMPENSATED_SHARE = 1 / 3  # Of the ripple, for each guard where no stage levels the passband. Most use far less.

# The rough size, in the units of the real estimate. It only has to bring the best chains onto the shortlist.
_GUARD_BITS = 3  # By which the words between stages are wider than the output.
_STAGE_LOGIC = 130
_BLOCK_LOGIC = 200
_LANE_WORDS = 3.0  # The logic of a lane's memory ports and its sum, in words.
_DIGIT_WORDS = 1.5  # That of each two bits of a coefficient that it takes in a clock.
_BITS_IN_A_LUT = 16
_ADDER_WORDS = 1.3  # A CIC filter's adder with its registers,
_CHANNEL_WORDS = 0.5  # and what each further channel adds.
_LANE_SHARE = 0.3  # Of its adders, for each further lane.


class Slot(NamedTuple):
    """A guard that is still to be designed."""

    structure: AnyStructure
    place: Place


def _is_recursive(slots: tuple[Slot, ...]) -> bool:
    return any(slot.structure.is_recursive for slot in slots)


class _Run(NamedTuple):
    """The first guards of an outline."""

    rough_size: float
    slots: tuple[Slot, ...]


def _best_runs(runs: list[_Run], kept: int) -> list[_Run]:
    """The smallest few of each length, both with recursive stages and without."""
    groups: dict[tuple[int, bool], list[_Run]] = {}
    for run in sorted(runs, key=lambda run: run.rough_size):
        if len(run.slots) < limits.STAGES:
            groups.setdefault((len(run.slots), _is_recursive(run.slots)), []).append(run)
    return [run for group in groups.values() for run in group[:kept]]


class Style(NamedTuple):
    """What the guards of a chain can count on."""

    hinge: Hinge
    is_levelled: bool  # A last FIR stage makes up for their passbands.
    is_sharp: bool  # It also makes the transition.


@dataclass(frozen=True)
class Outline:
    """The structure and the factor of each stage."""

    guards: tuple[Slot, ...]
    last: Place  # Of the stage that fits the window. Where it does not level, it is at most a gain.
    style: Style
    rough_size: float = 0.0

    @property
    def is_recursive(self) -> bool:
        return _is_recursive(self.guards)

    @property
    def family(self) -> tuple[object, ...]:
        """Outlines of one family differ only in their factors, so the rough size ranks them well."""
        return tuple(slot.structure.name for slot in self.guards), self.style.is_levelled, self.last.factor > 1


def _divisors(number: int) -> list[int]:
    return [divisor for divisor in range(1, number + 1) if number % divisor == 0]


class Outliner:
    """The outlines of one spec's chain."""

    def __init__(self, spec: FilterSpec, mask: ChainMask, budget: Budget) -> None:
        hardware = spec.hardware
        self._spec = spec
        self._mask = mask
        self._budget = budget
        self._structures = [structure_named(name) for name in dict.fromkeys(spec.design.stages)]
        self._interpolates = hardware.interpolate > hardware.decimate
        self._smaller = min(hardware.interpolate, hardware.decimate)
        self._divisors = _divisors(mask.factor)
        self._clocks = chain_clocks(hardware) / hardware.interpolate  # For each sample at the mask's rate.
        self._guard_size = cache(self._rough_guard_size)

    def _place(self, done: int, factor: int, hinge: Hinge, is_last: bool) -> Place:
        """The stage with this factor, after faster ones whose factors multiply to `done`."""
        is_hinge = is_last if hinge == "slowest" else done == 1
        other = self._smaller if is_hinge else 1
        rate = Rate(factor, other) if self._interpolates else Rate(other, factor)
        return Place(rate, factor, power=done * self._smaller if hinge == "slowest" and not is_last else done)

    def guard(self, place: Place, style: Style, faster: Faster = ()) -> Guard | None:
        is_last = not style.is_levelled and place.power * place.factor == self._mask.factor
        share = None if style.is_levelled else _UNCOMPENSATED_SHARE
        return self._mask.guard(place, faster, ripple_share=share, is_sharp=style.is_sharp, is_last=is_last)

    def _clocks_at(self, place: Place) -> Fraction:
        """The clocks for each sample at a stage's own rate."""
        return self._clocks * place.power

    def _lanes(self, workload: Workload, place: Place) -> int | None:
        """The samples, of all channels, that a stage with less than a clock for each works on at once.

        None if it cannot.
        """
        hardware = self._spec.hardware
        if hardware.samples_per_clock == 1:
            return None
        needed = ceil(1 / self._clocks_at(place))
        if needed <= hardware.channels:
            return needed
        factors = (place.rate.interpolate, place.rate.decimate)
        lanes = next(fitting_lanes(ceil(needed / hardware.channels), workload.loop_delay, *factors), None)
        return lanes and lanes * hardware.channels

    def _rough_size(self, workload: Workload | None, place: Place, runs_at_its_rate: bool) -> float | None:
        """None if there is no such stage, or the clocks cannot carry it."""
        hardware = self._spec.hardware
        clocks = self._clocks_at(place)
        busiest_side = 1 if runs_at_its_rate else min(place.rate.interpolate, place.rate.decimate)
        width = 1 if workload is None or clocks * busiest_side >= 1 else self._lanes(workload, place)
        if workload is None or width is None:
            return None
        if width > 1:
            clocks = Fraction(1, width)
        word = output_width(self._spec.data) + _GUARD_BITS
        if workload.wide_adders:
            words = _ADDER_WORDS + _CHANNEL_WORDS * (hardware.channels - 1)
            adders = workload.wide_adders * (1 + _LANE_SHARE * (width - 1))
            return _STAGE_LOGIC / 2 + adders * words * (word + workload.growth_bits)
        products_a_clock = workload.products / float(clocks * place.factor)
        lanes = ceil(products_a_clock)
        multipliers = ceil(products_a_clock * workload.coefficient_bits / 2) * _DIGIT_WORDS * word
        if hardware.multiplier == "dsp":
            blocks = self._budget.blocks_in_a_product(word, round(workload.coefficient_bits))
            multipliers = min(multipliers, lanes * blocks * _BLOCK_LOGIC)
        stored_bits = workload.words * hardware.channels * word + workload.table_words * workload.coefficient_bits
        return _STAGE_LOGIC + lanes * _LANE_WORDS * word + multipliers + stored_bits / _BITS_IN_A_LUT

    def _rough_guard_size(self, slot: Slot, style: Style) -> float | None:
        guard = self.guard(slot.place, style)
        workload = slot.structure.guard_workload(guard) if guard else None
        return self._rough_size(workload, slot.place, runs_at_its_rate=slot.structure is not window_fitter())

    def _styles(self) -> Iterator[Style]:
        hinges: list[Hinge] = ["fastest", "slowest"] if self._smaller > 1 else ["fastest"]
        if window_fitter() in self._structures:
            yield from (Style(hinge, True, is_sharp) for hinge in hinges for is_sharp in (True, False))
        yield Style("fastest", is_levelled=False, is_sharp=False)

    def _guard_runs(self, style: Style, kept: int) -> dict[int, list[_Run]]:
        """For each product of factors, the best runs of guards that reach it."""
        runs: dict[int, list[_Run]] = {divisor: [] for divisor in self._divisors}
        runs[1] = [_Run(0.0, ())]
        for done in self._divisors:
            runs[done] = _best_runs(runs[done], kept)
            for reached in self._divisors:
                if reached == done or reached % done or (style.hinge == "slowest" and gcd(reached, self._smaller) > 1):
                    continue
                place = self._place(done, reached // done, style.hinge, is_last=False)
                for slot in (Slot(structure, place) for structure in self._structures):
                    if runs[done] and (size := self._guard_size(slot, style)) is not None:
                        runs[reached] += [_Run(total + size, (*slots, slot)) for total, slots in runs[done]]
        return runs

    def _last_size(self, last: Place, style: Style, has_guards: bool) -> float | None:
        if not style.is_levelled:
            return 0.0 if last.factor == 1 else None
        if self._mask.is_sharp(last.power) != style.is_sharp or (style.hinge == "slowest" and not has_guards):
            return None
        workload = taps_workload(self._mask.estimated_length(last.power), last.rate, self._mask.depth)
        return self._rough_size(workload, last, runs_at_its_rate=False)

    def outlines(self, kept: int = _KEPT) -> list[Outline]:
        """The outlines, with the smallest rough size first. With a large `kept` they are all that there are."""
        outlines = []
        for style in self._styles():
            for done, runs in self._guard_runs(style, kept).items():
                last = self._place(done, self._mask.factor // done, style.hinge, is_last=True)
                last_size = self._last_size(last, style, has_guards=done > 1)
                if last_size is not None:
                    outlines += [Outline(slots, last, style, size + last_size) for size, slots in runs]
        return sorted(outlines, key=lambda outline: outline.rough_size)
