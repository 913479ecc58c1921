"""Plans for the stages of a chain.

Each stage gets its share of the clocks, and a FIFO before it where bursts need one. Neighbours share one unit where
that is smaller.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from math import ceil
from operator import mul
from typing import NamedTuple

from fwl_design.errors import InputError
from fwl_design.graph.nodes import Graph
from fwl_design.structures.structure import AnyStage
from fwl_hdl.schedule.budget import Budget, Place
from fwl_hdl.schedule.cost import Cost, in_series
from fwl_hdl.schedule.links import burst_of, fifo_cost, fifo_depth, output_lead, wait_for_a_frame
from fwl_hdl.schedule.plan import Plan
from fwl_hdl.schedule.plan_cost import plan_cost
from fwl_hdl.schedule.rates.switch import RateSwitch
from fwl_hdl.schedule.scheduler import least_clocks, schedule_either
from fwl_hdl.schedule.shared.lifting import LiftedStage, lifted
from fwl_hdl.schedule.shared.plans import shared_plans

_REMEMBERED = 256  # Stages and plans. The chains that a planner weighs have many stages in common.


@dataclass(frozen=True)
class PlannedStage:
    """One block of a core."""

    numbers: range  # Those of the design's stages that it computes, counted from 1.
    structure: str
    title: str
    plan: Plan
    cost: Cost  # With the FIFO before it.
    clocks: Fraction  # For each of its own inputs, when the whole core runs at its stated throughput.
    output_clocks: Fraction  # The same for each of its outputs.
    fifo_depth: int = 0  # The words of the FIFO before it, if it has one.
    rate_switch: RateSwitch | None = None  # In the first block of a chain with further rates. `cost` includes it.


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


def _with_fifo(cost: Cost, depth: int, bits: int) -> Cost:
    if depth == 0:
        return cost
    both = in_series([fifo_cost(cost.target, depth, bits), cost])
    return replace(both, architecture=cost.architecture, clocks=cost.clocks)


def link_clocks(stages: Sequence[AnyStage], clocks_for_an_input: Fraction) -> list[Fraction]:
    """The clocks for a sample at the chain's input, and at each stage's output."""
    changes = [Fraction(stage.rate.decimate, stage.rate.interpolate) for stage in stages]
    return list(accumulate(changes, mul, initial=clocks_for_an_input))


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


class _Chain:
    """Finds the smallest way to cut a chain into blocks, for longer and longer stretches from its start."""

    def __init__(
        self, stages: Sequence[AnyStage], budget: Budget, clocks: Sequence[Fraction], own_blocks: Mapping[int, OwnBlock]
    ) -> None:
        self._stages = [_Known(repr(stage), stage) for stage in stages]
        self._budget = budget
        self._clocks = clocks  # For a sample on each link.
        self._own_blocks = own_blocks

    def smallest(self) -> list[PlannedStage]:
        best: list[list[PlannedStage]] = [[]]  # For each number of stages.
        for end in range(1, len(self._stages) + 1):
            options = [
                [*best[start], block]
                for start in reversed(range(end))
                for block in self._blocks(best[start], start, end)
            ]
            best.append(min(options, key=lambda blocks: in_series([block.cost for block in blocks]).size))
        return best[-1]

    def _plans(self, start: int, end: int, share: Budget) -> list[tuple[Plan, Cost]]:
        """The plans for one block that does the stages from index `start` up to `end`."""
        run = tuple(self._stages[start:end])
        if self._own_blocks.keys().isdisjoint(range(start, end)):
            request = _Request(repr(share), share)
            options = [_own_plan(run[0], request) if len(run) == 1 else None, _shared_plan(run, start + 1, request)]
            return list(filter(None, options))
        if len(run) > 1:
            return []
        plan = self._own_blocks[start].plan_for(share)
        return [(plan, _own_cost(run[0], plan, share))]

    def _blocks(self, before: Sequence[PlannedStage], start: int, end: int) -> Iterator[PlannedStage]:
        """The blocks that can do the work of the stages from index `start` up to `end`, after these others."""
        run = tuple(self._stages[start:end])
        clocks = self._clocks[start]
        burst = burst_of(before[-1].plan, clocks) if before else 0
        place = Place(is_first=start == 0, is_last=end == len(self._stages), burst=burst)
        share = replace(self._budget, clocks_for_an_input=clocks, place=place)
        structure = run[0].stage.structure.name if len(run) == 1 else "shared"
        title = "; then ".join(known.stage.title for known in run)
        if start in self._own_blocks:
            structure, title, _ = self._own_blocks[start]
        for plan, cost in self._plans(start, end, share):
            depth = fifo_depth(before[-1].plan, plan, clocks) if before else 0
            wait = wait_for_a_frame([block.plan for block in before], plan)
            yield PlannedStage(
                numbers=range(start + 1, end + 1),
                structure=structure,
                title=title,
                plan=plan,
                cost=_with_fifo(replace(cost, latency=cost.latency + wait), depth, plan.input_bits),
                clocks=clocks,
                output_clocks=self._clocks[end],
                fifo_depth=depth,
            )


def plan_blocks(
    stages: Sequence[AnyStage], budget: Budget, clocks: Sequence[Fraction], own_blocks: Mapping[int, OwnBlock]
) -> list[PlannedStage]:
    """The smallest blocks that keep up with these clocks for a sample on each link. `own_blocks` is by index."""
    return _Chain(stages, budget, clocks, own_blocks).smallest()


def plan_chain(stages: Sequence[AnyStage], budget: Budget) -> list[PlannedStage]:
    """The blocks of the smallest core for these stages. `budget` is that of the whole chain."""
    clocks = link_clocks(stages, budget.clocks_for_an_input)
    _check_pace([_Known(repr(stage), stage) for stage in stages], clocks, budget)
    return plan_blocks(stages, budget, clocks, {})


def lag_of(stages: Sequence[PlannedStage]) -> int:
    """A bound on the clocks, beyond the latency, by which a chain's outputs trail inputs that come at its pace.

    A block may wait for a frame of inputs, and take the time of a frame of outputs for its work. Each counts twice,
    since the samples also wait in the links. A shared unit may also have a backlog to work off.
    """
    clocks = Fraction(0)
    for stage in stages:
        frame = stage.plan.channels * (stage.clocks + stage.output_clocks)
        clocks += 2 * frame + output_lead(stage.plan) * stage.output_clocks
        if stage.plan.shared:
            clocks += stage.plan.shared.backlog * stage.plan.channels * stage.clocks
    return ceil(clocks)
