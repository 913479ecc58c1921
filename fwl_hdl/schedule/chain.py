"""Plans for the stages of a chain.

Each stage gets its share of the clocks, a FIFO before it where bursts need one, and a gearbox where the lanes change.
Neighbours share one unit where that is smaller.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from math import ceil
from typing import NamedTuple

from fwl_design.errors import InputError
from fwl_design.graph.nodes import Graph
from fwl_design.spec.lanes import Lanes
from fwl_design.structures.structure import AnyStage, relative_rates
from fwl_hdl.schedule.budget import Budget, Place
from fwl_hdl.schedule.cost import Cost, in_series, side_by_side
from fwl_hdl.schedule.links import End, Link, burst_of, link_between, wait_for_a_frame
from fwl_hdl.schedule.plan import Plan
from fwl_hdl.schedule.plan_cost import plan_cost
from fwl_hdl.schedule.planned import PlannedStage
from fwl_hdl.schedule.scheduler import least_clocks, schedule_either
from fwl_hdl.schedule.shared.lifting import LiftedStage, lifted
from fwl_hdl.schedule.shared.plans import shared_plans
from fwl_hdl.schedule.widths import Width

_REMEMBERED = 256  # Stages and plans. The chains that a planner weighs have many stages in common.


class OwnBlock(NamedTuple):
    """A stage that is planned in a way of its own, and shares no unit."""

    kind: str
    title: str
    plan_for: Callable[[Budget], Plan]


@dataclass(frozen=True)
class _Known:
    """A stage as the key of a cache. A stage has no hash, so its text stands for its value."""

    text: str
    stage: AnyStage = field(compare=False)


@dataclass(frozen=True)
class _Request:
    """A budget as the key of a cache."""

    text: str
    budget: Budget = field(compare=False)


@lru_cache(_REMEMBERED)
def _graph(known: _Known, uses_dsp: bool) -> Graph:
    return known.stage.graph(uses_dsp)


def _own_cost(known: _Known, plan: Plan, budget: Budget) -> Cost:
    cost = plan_cost(plan, budget.target)
    return replace(cost, architecture="integrators and combs") if _graph(known, False).integrator_comb else cost


@lru_cache(_REMEMBERED)
def _own_plan(known: _Known, request: _Request) -> tuple[Plan, Cost]:
    budget = request.budget
    plan = schedule_either(lambda uses_dsp: _graph(known, uses_dsp), budget)
    return plan, _own_cost(known, plan, budget)


@lru_cache(_REMEMBERED)
def _lifted(known: _Known, number: int) -> LiftedStage | None:
    return lifted(_graph(known, False), number)


@lru_cache(_REMEMBERED)
def _shared_plan(run: tuple[_Known, ...], first_number: int, request: _Request) -> tuple[Plan, Cost] | None:
    budget = request.budget
    stages = [stage for number, known in enumerate(run, first_number) if (stage := _lifted(known, number))]
    if len(stages) < len(run):
        return None
    options = [(plan, plan_cost(plan, budget.target)) for plan in shared_plans(stages, budget)]
    return min(options, key=lambda option: option[1].size, default=None)


def _with_width(cost: Cost, width: Width) -> Cost:
    words = [cost.architecture]
    if width.lanes > 1:
        words.append(f"in {width.lanes} lanes")
    if width.copies > 1:
        words.append(f"in {width.copies} copies side by side")
    return replace(side_by_side(cost, width.copies), architecture=", ".join(words))


def _with_links(cost: Cost, links: Iterable[Link]) -> Cost:
    whole = in_series([*(part for link in links for part in link.costs(cost.target)), cost])
    return replace(whole, architecture=cost.architecture, clocks=cost.clocks)


def link_clocks(stages: Sequence[AnyStage], clocks_for_an_input: Fraction) -> list[Fraction]:
    """The clocks for a sample at the chain's input, and at each stage's output."""
    return [clocks_for_an_input / rate for rate in relative_rates(stages)]


def _check_pace(stages: Sequence[_Known], clocks: Sequence[Fraction], budget: Budget) -> None:
    """Raises InputError if some stage cannot keep up. It names the one that needs the most clocks."""
    inputs = [budget.clocks_for_an_input / on_a_link for on_a_link in clocks]
    needs = [least_clocks(_graph(known, budget.uses_dsp)) * count for known, count in zip(stages, inputs, strict=False)]
    most = max(needs)
    if most <= budget.clocks_for_an_input:
        return
    index = needs.index(most)
    speed = most / budget.clocks_for_an_input
    raise InputError(
        f"hardware.clocks_per_sample: stage {index + 1} ({stages[index].stage.title}) would have to handle "
        f"{float(speed):.3g} samples in a clock, and can handle 1; give clocks_per_sample = {ceil(most)} or more"
    )


class Spread(NamedTuple):
    """The lanes of a core with several samples in a clock."""

    ports: Lanes
    widths: Sequence[Sequence[Width]]  # Those to try for each stage.


class _Chain:
    """Finds the smallest way to cut a chain into blocks, for longer and longer stretches from its start."""

    def __init__(
        self,
        stages: Sequence[AnyStage],
        budget: Budget,
        clocks: Sequence[Fraction],
        own_blocks: Mapping[int, OwnBlock],
        spread: Spread | None,
    ) -> None:
        self._stages = [_Known(repr(stage), stage) for stage in stages]
        self._budget = budget
        self._clocks = clocks  # For a sample on each link.
        self._own_blocks = own_blocks
        self._marks_last = spread is None  # With lanes, the core marks the last channel itself.
        self._spread = spread or Spread(Lanes(), [[Width()]] * len(stages))

    def smallest(self) -> list[PlannedStage]:
        best: list[list[PlannedStage]] = [[]]  # For each number of stages.
        for end in range(1, len(self._stages) + 1):
            options = [
                [*best[start], block]
                for start in reversed(range(end))
                for width in self._widths(start, end)
                for block in self._blocks(best[start], start, end, width)
            ]
            best.append(min(options, key=lambda blocks: in_series([block.cost for block in blocks]).size))
        return best[-1]

    def _widths(self, start: int, end: int) -> Sequence[Width]:
        """Those for one block that does the stages from index `start` up to `end`. A shared unit has one lane."""
        first, *others = self._spread.widths[start:end]
        if not others:
            return first
        return first if first[0].lanes == 1 and all(widths == first for widths in others) else []

    def _plans(self, start: int, end: int, share: Budget) -> list[tuple[Plan, Cost]]:
        """The plans for one block that does the stages from index `start` up to `end`."""
        run = tuple(self._stages[start:end])
        if self._own_blocks.keys().isdisjoint(range(start, end)):
            request = _Request(repr(share), share)
            options = [_own_plan(run[0], request)] if len(run) == 1 else []
            if share.lanes == 1 and (shared := _shared_plan(run, start + 1, request)):
                options.append(shared)
            return options
        if len(run) > 1:
            return []
        plan = self._own_blocks[start].plan_for(share)
        return [(plan, _own_cost(run[0], plan, share))]

    def _share(self, giver: End, start: int, end: int, width: Width) -> Budget:
        """The budget of each copy of a block."""
        clocks = self._clocks[start]
        is_direct = giver.lanes == width.around(self._stages[start].stage.rate).inputs  # So no gearbox holds a burst.
        place = Place(
            is_first=start == 0 and is_direct,
            is_last=end == len(self._stages) and self._marks_last,
            burst=burst_of(giver.plan, clocks * giver.lanes) if giver.plan and is_direct else 0,
        )
        channels = self._budget.channels // width.copies
        clocks *= width.copies
        return replace(self._budget, channels=channels, clocks_for_an_input=clocks, place=place, lanes=width.lanes)

    def _blocks(self, before: Sequence[PlannedStage], start: int, end: int, width: Width) -> Iterator[PlannedStage]:
        """The blocks that can do the work of the stages from index `start` up to `end`, after these others."""
        run = tuple(self._stages[start:end])
        ports = self._spread.ports
        giver = End(before[-1].lanes.outputs, before[-1].plan) if before else End(ports.inputs)
        structure = run[0].stage.structure.name if len(run) == 1 else "shared"
        title = "; then ".join(known.stage.title for known in run)
        if start in self._own_blocks:
            structure, title, _ = self._own_blocks[start]
        lanes = width.around(run[0].stage.rate)
        for plan, cost in self._plans(start, end, self._share(giver, start, end, width)):
            entrance = link_between(giver, End(lanes.inputs, plan), plan.input_bits, self._clocks[start])
            exit_link = None
            if end == len(self._stages):
                own_end = End(lanes.outputs, plan)
                exit_link = link_between(own_end, End(ports.outputs), plan.output_bits, self._clocks[end])
            wait = wait_for_a_frame([block.plan for block in before], plan)
            cost = _with_width(replace(cost, latency=cost.latency + wait), width)
            yield PlannedStage(
                numbers=range(start + 1, end + 1),
                structure=structure,
                title=title,
                plan=plan,
                cost=_with_links(cost, filter(None, (entrance, exit_link))),
                clocks=self._clocks[start] * lanes.inputs,
                output_clocks=self._clocks[end] * lanes.outputs,
                copies=width.copies,
                entrance=entrance,
                exit=exit_link,
            )


def plan_blocks(
    stages: Sequence[AnyStage],
    budget: Budget,
    clocks: Sequence[Fraction],
    own_blocks: Mapping[int, OwnBlock],
    spread: Spread | None = None,
) -> list[PlannedStage]:
    """The smallest blocks that keep up with these clocks for a sample on each link. `own_blocks` is by index."""
    return _Chain(stages, budget, clocks, own_blocks, spread).smallest()


def plan_chain(stages: Sequence[AnyStage], budget: Budget) -> list[PlannedStage]:
    """The blocks of the smallest core for these stages, at one sample a clock. `budget` is that of the whole chain."""
    clocks = link_clocks(stages, budget.clocks_for_an_input)
    _check_pace([_Known(repr(stage), stage) for stage in stages], clocks, budget)
    return plan_blocks(stages, budget, clocks, {})
