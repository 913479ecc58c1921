"""Plans for the stages of a chain: each gets its share of the clocks, and a FIFO before it where bursts need one."""

from collections.abc import Sequence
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
from fwl_hdl.schedule.links import burst_of, fifo_cost, fifo_depth
from fwl_hdl.schedule.plan import Plan
from fwl_hdl.schedule.plan_cost import plan_cost
from fwl_hdl.schedule.scheduler import least_clocks, schedule_either

_REMEMBERED = 256  # Stages and plans. The chains that a planner weighs have many stages in common.


class PlannedStage(NamedTuple):
    """One block of a core."""

    numbers: range  # Those of the design's stages that it computes, counted from 1.
    structure: str
    title: str
    plan: Plan
    cost: Cost  # With the FIFO before it.
    clocks: Fraction  # For each of its own inputs, when the whole core runs at its stated throughput.
    output_clocks: Fraction  # The same for each of its outputs.
    fifo_depth: int = 0  # The words of the FIFO before it, if it has one.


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


@lru_cache(_REMEMBERED)
def _own_plan(known: _Known, request: _Request) -> tuple[Plan, Cost]:
    budget = request.budget
    plan = schedule_either(lambda uses_dsp: _graph(known, uses_dsp), budget)
    return plan, plan_cost(plan, budget.target)


def _check_pace(stages: Sequence[_Known], inputs: Sequence[Fraction], budget: Budget) -> None:
    """Raises InputError if some stage cannot keep up. It names the one that needs the most clocks."""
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


def plan_chain(stages: Sequence[AnyStage], budget: Budget) -> list[PlannedStage]:
    """Plans each stage for the rate at which its inputs come. `budget` is that of the whole chain."""
    known = [_Known(repr(stage), stage) for stage in stages]
    changes = [Fraction(stage.rate.interpolate, stage.rate.decimate) for stage in stages]
    inputs = list(accumulate(changes, mul, initial=Fraction(1)))
    _check_pace(known, inputs, budget)

    planned: list[PlannedStage] = []
    for index, stage in enumerate(stages):
        clocks = budget.clocks_for_an_input / inputs[index]
        burst = burst_of(planned[-1].plan, clocks) if planned else 0
        place = Place(is_first=index == 0, is_last=index == len(stages) - 1, burst=burst)
        share = replace(budget, clocks_for_an_input=clocks, place=place)
        plan, cost = _own_plan(known[index], _Request(repr(share), share))
        depth = fifo_depth(planned[-1].plan, plan, clocks) if planned else 0
        if depth:
            fifo = fifo_cost(budget.target, depth, plan.input_bits)
            cost = replace(in_series([fifo, cost]), architecture=cost.architecture, clocks=cost.clocks)
        numbers = range(index + 1, index + 2)
        output_clocks = clocks / changes[index]
        planned.append(
            PlannedStage(numbers, stage.structure.name, stage.title, plan, cost, clocks, output_clocks, depth)
        )
    return planned
