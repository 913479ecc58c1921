"""Which stages a pipeline's operations may lie in, as constraints on the differences between their stages."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fwl_hdl.schedule.operations import Operation


class Precedence(NamedTuple):
    """`later` lies at least this many stages after `earlier`. A negative number lets it lie before."""

    earlier: str
    later: str
    stages: int


def _loops(operations: Sequence[Operation]) -> dict[str, int]:
    """The operations that lie in feedback loops. Those that reach each other have the same number."""
    index = {operation.name: number for number, operation in enumerate(operations)}
    makers = [index[operand.node] for operation in operations for operand in operation.operands]
    readers = [index[operation.name] for operation in operations for _ in operation.operands]
    edges = sparse.coo_array((np.ones(len(makers)), (makers, readers)), shape=(len(operations), len(operations)))
    labels = connected_components(edges, connection="strong")[1].tolist()
    members = Counter(labels)
    return {name: label for name, label in zip(index, labels, strict=True) if members[label] > 1}


def earliest_stages(operations: Sequence[Operation], precedences: Sequence[Precedence]) -> dict[str, int] | None:
    """The first stage in which each operation can lie, by Bellman and Ford. None if a loop cannot close."""
    stage = {operation.name: 0 for operation in operations}
    order = {name: number for number, name in enumerate(stage)}
    in_order = sorted(precedences, key=lambda precedence: order[precedence.later])
    # One sweep follows every path that runs forward, so only the steps back take further ones.
    steps_back = sum(order[earlier] > order[later] for earlier, later, _ in in_order)
    for _ in range(steps_back + 2):
        has_moved = False
        for earlier, later, stages in in_order:
            if stage[later] < stage[earlier] + stages:
                stage[later] = stage[earlier] + stages
                has_moved = True
        if not has_moved:
            return stage
    return None


def _in_ranks(operations: Sequence[Operation]) -> list[Precedence]:
    """Ties each operation that has a rank to the stage of the first with that rank."""
    firsts: dict[str, str] = {}
    ties = []
    for operation in operations:
        if operation.rank and (first := firsts.setdefault(operation.rank, operation.name)) != operation.name:
            ties += [Precedence(first, operation.name, 0), Precedence(operation.name, first, 0)]
    return ties


class Timing:
    """The timing of some operations, whose samples come at least `clocks` apart.

    A loop must close before its result is needed. That leaves it a stage for each of those clocks, or else a stage for
    each sample of its delay, as with several channels. The `stage_starts` take their operands from registers.
    """

    def __init__(self, operations: Sequence[Operation], clocks: int = 1, stage_starts: Collection[str] = ()) -> None:
        self._operations = operations
        self._clocks = clocks
        self._stage_starts = set(stage_starts)
        self._loop = _loops(operations)
        self._least_delay: dict[str, int] = {}
        for operation in operations:
            for name, delay, _, _ in operation.operands:
                if delay:
                    self._least_delay[name] = min(delay, self._least_delay.get(name, delay))

    @property
    def has_loops(self) -> bool:
        return bool(self._loop)

    def loop_depth(self, least: int) -> int:
        """The fewest adders in a stage, from `least` on, with which every loop closes."""
        in_loops = [operation for operation in self._operations if operation.name in self._loop]

        def closes(depth: int) -> bool:
            precedences = self._precedences(in_loops, depth, depth)
            return earliest_stages(in_loops, precedences) is not None

        return next(filter(closes, count(least)))

    def precedences(self, adders_in_a_stage: int, loop_depth: int | None = None) -> list[Precedence]:
        """All that the stages must satisfy. By default, loops are only as much deeper as they have to be."""
        return self._precedences(self._operations, adders_in_a_stage, loop_depth or self.loop_depth(adders_in_a_stage))

    def _share_a_loop(self, first: str, second: str) -> bool:
        return first in self._loop and self._loop[first] == self._loop.get(second)

    def _stages_ahead(self, maker: str) -> int:
        """How far before its maker a loop may read a delayed value."""
        return self._clocks - 1 if self._clocks > 1 else self._least_delay[maker] - 1

    def _precedences(self, operations: Sequence[Operation], depth: int, loop_depth: int) -> list[Precedence]:
        names = {operation.name for operation in operations}
        precedences = _in_ranks(operations)
        # For each operation, the adders on the longest path to it from each one that may still share its stage.
        paths_to: dict[str, dict[str, int]] = {}
        for operation in operations:
            name = operation.name
            paths: dict[str, int] = {}
            for maker, delay, _, _ in operation.operands:
                if maker not in names:
                    continue
                ahead = self._stages_ahead(maker) if delay and self._share_a_loop(maker, name) else 0
                precedences.append(Precedence(maker, name, -ahead))
                if not delay:  # A delayed operand comes from a register, so it ends a path.
                    for start, adders in paths_to[maker].items():
                        paths[start] = max(paths.get(start, 0), adders + operation.depth)
            if operation.depth:
                for start, adders in list(paths.items()):
                    limit = loop_depth if self._share_a_loop(start, name) else depth
                    if adders > limit or name in self._stage_starts:
                        precedences.append(Precedence(start, name, 1))
                        del paths[start]
                paths[name] = operation.depth
            paths_to[name] = paths
        return precedences
