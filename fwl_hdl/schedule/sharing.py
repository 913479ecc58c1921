"""Pipelines whose products share multipliers, because their samples come some clocks apart.

If they come k clocks apart, then of any k stages in a row at most one holds a sample. So products in different ones
of those stages never work at once, and one multiplier can serve them all. This folds filters whose loops are too short
for a unit with memories.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count, pairwise

from fwl_hdl.schedule.operations import Operation, Product
from fwl_hdl.schedule.pipeline import Pipeline
from fwl_hdl.schedule.retiming import cheapest_stages
from fwl_hdl.schedule.timing import Precedence, Timing, earliest_stages
from fwl_hdl.targets.target import Target

_GROUPS_TRIED = 4  # Earlier groups lie too far back in the pipeline for a product to join them.


def constant_products(operations: Sequence[Operation]) -> list[str]:
    """The products that can share a multiplier."""
    return [
        operation.name
        for operation in operations
        if isinstance(operation.function, Product) and len(operation.function.constants) <= 1
    ]


def _window(group: Sequence[str], clocks: int) -> list[Precedence]:
    """The products lie in different stages, and within `clocks` stages."""
    in_turn = [Precedence(earlier, later, 1) for earlier, later in pairwise(group)]
    return [*in_turn, Precedence(group[-1], group[0], 1 - clocks)]


class _Schedule:
    """The earliest stages under a growing set of precedences."""

    def __init__(self, stage: dict[str, int], precedences: Sequence[Precedence]) -> None:
        self._stage = stage
        self._after: dict[str, list[Precedence]] = defaultdict(list)
        for precedence in precedences:
            self._after[precedence.earlier].append(precedence)

    def accepts(self, precedences: Sequence[Precedence]) -> bool:
        """Adds these precedences, unless they contradict the others."""
        stage = dict(self._stage)
        for number, precedence in enumerate(precedences):
            self._after[precedence.earlier].append(precedence)
            if not self._follow(precedence, stage):
                for earlier, _, _ in precedences[: number + 1]:
                    self._after[earlier].pop()
                return False
        self._stage = stage
        return True

    def _follow(self, new: Precedence, stage: dict[str, int]) -> bool:
        """Moves on all that a new precedence pushes. It cannot hold if that comes round to its own start."""
        waiting = [new]
        for earlier, later, stages in waiting:
            if stage[later] < stage[earlier] + stages:
                if later == new.earlier:
                    return False
                stage[later] = stage[earlier] + stages
                waiting += self._after[later]
        return True


def _groups(products: Sequence[str], schedule: _Schedule, clocks: int) -> list[list[str]]:
    """Puts each product in turn into the first recent group that has a stage for it."""
    groups: list[list[str]] = []
    for product in products:
        for group in groups[-_GROUPS_TRIED:]:
            if len(group) < clocks and schedule.accepts(_window([*group, product], clocks)[-2:]):
                group.append(product)
                break
        else:
            groups.append([product])
    return [group for group in groups if len(group) > 1]


def with_shared_multipliers(
    operations: list[Operation], adders_in_a_stage: int, target: Target, clocks: int
) -> Pipeline | None:
    """A pipeline for samples that come `clocks` apart. None if its loops cannot close, or it would share nothing."""
    products = constant_products(operations)
    # The choice of a multiplier's operand follows registers. Otherwise paths would seem to run from stage to stage.
    timing = Timing(operations, clocks, stage_starts=products)
    any_depth = sum(operation.depth for operation in operations)
    loosest = timing.precedences(adders_in_a_stage, any_depth)
    earliest = earliest_stages(operations, loosest)
    groups = _groups(products, _Schedule(earliest, loosest), clocks) if earliest else []
    if not groups:
        return None

    windows = [precedence for group in groups for precedence in _window(group, clocks)]
    by_depth = (timing.precedences(adders_in_a_stage, depth) + windows for depth in count(adders_in_a_stage))
    precedences = next(option for option in by_depth if earliest_stages(operations, option))
    stage = cheapest_stages(operations, precedences, target)
    return Pipeline(tuple(operations), stage, clocks, shared_multipliers=tuple(map(tuple, groups)))
