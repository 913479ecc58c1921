"""The stages that take the fewest registers.

This is the linear program of Leiserson and Saxe ("Retiming synchronous circuitry", 1991, section 8). Each constraint
bounds the difference of two stages. So it is solved exactly by starting from the earliest stages, and moving the best
set of operations on by one stage until none pays.
"""

from collections import defaultdict
from collections.abc import Hashable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from fwl_hdl.schedule.operations import Counter, Operation, Port, Saturate
from fwl_hdl.schedule.pipeline import Pipeline
from fwl_hdl.schedule.timing import Precedence, Timing, earliest_stages
from fwl_hdl.targets.target import Target

Integers: TypeAlias = NDArray[np.int64]

_BITS_FOR_A_STAGE = 2  # Each stage has a valid bit and an enable.


def _best_to_move(costs: Integers, leaders: Integers, followers: Integers) -> Integers:
    """The least set of unknowns whose step to the next stage saves most, if each leader takes its follower along.

    It is the source's side of a minimum cut (Picard, "Maximal closure of a graph", 1976).
    """
    source = len(costs)
    sink = source + 1
    unknowns = np.flatnonzero(costs)
    saves = costs[unknowns] < 0
    tails = np.concatenate([leaders, np.where(saves, source, unknowns)])
    heads = np.concatenate([followers, np.where(saves, unknowns, sink)])
    unlimited = np.full(len(leaders), np.abs(costs).sum())
    capacities = np.concatenate([unlimited, np.abs(costs[unknowns])]).astype(np.int32)
    network = sparse.csr_array((capacities, (tails, heads)), shape=(sink + 1, sink + 1))
    has_room = network - maximum_flow(network, source, sink).flow > 0
    reached: Integers = breadth_first_order(has_room, source, return_predecessors=False)
    return reached[1:]


class _Program:
    """A linear program whose unknowns are stages. Any hashable value can name one."""

    def __init__(self) -> None:
        self._columns: dict[Hashable, int] = {}
        self._costs: dict[int, int] = defaultdict(int)
        self._least_gaps: dict[tuple[int, int], int] = {}

    def _column(self, unknown: Hashable) -> int:
        return self._columns.setdefault(unknown, len(self._columns))

    def require(self, earlier: Hashable, later: Hashable, stages: int = 0) -> None:
        pair = (self._column(earlier), self._column(later))
        if earlier != later:
            self._least_gaps[pair] = max(stages, self._least_gaps.get(pair, stages))

    def charge(self, first: Hashable, last: Hashable, bits: int) -> None:
        """Counts this many flip-flops for each stage from `first` to `last`."""
        self._costs[self._column(first)] -= bits
        self._costs[self._column(last)] += bits

    def solve(self, earliest: dict[str, int]) -> dict[str, int]:
        """The earliest of the cheapest stages, given the `earliest` possible one of each operation."""
        earlier, later = np.transpose(list(self._least_gaps))
        gaps = np.array(list(self._least_gaps.values()))
        costs = np.array([self._costs[column] for column in range(len(self._columns))])
        stages = np.array([earliest.get(unknown, 0) if isinstance(unknown, str) else 0 for unknown in self._columns])
        np.maximum.at(stages, later, stages[earlier] + gaps)
        while True:
            is_tight = stages[later] == stages[earlier] + gaps
            moving = _best_to_move(costs, earlier[is_tight], later[is_tight])
            if not len(moving):
                return {name: int(stages[self._columns[name]]) for name in earliest}
            stages[moving] += 1


def _charge_registers(program: _Program, maker: Operation, readers: dict[int, list[str]], is_first_free: bool) -> None:
    """Counts the registers that carry an operation's value to its `readers`, which are listed by their delay."""
    name = maker.name
    end = (name, "last stage")
    program.require(name, end, 1 if is_first_free else 0)
    for reader in readers.get(0, []):
        program.require(reader, end)
    program.charge(name, end, maker.bits)

    delayed = {delay: names for delay, names in readers.items() if delay}
    if not delayed:
        return
    # The delay line has the same length in any stage. Its registers also show their values to the next stage.
    line = (name, "delay line")
    program.require(line, end, 1)
    longest = max(delayed)
    for delay, names in delayed.items():
        tap_end = (name, delay)
        program.require(line, tap_end, 1 if delay < longest else 0)
        for reader in names:
            program.require(line, reader)
            program.require(reader, tap_end)
        program.charge(line, tap_end, maker.bits)


def cheapest_stages(operations: list[Operation], precedences: list[Precedence], target: Target) -> dict[str, int]:
    """The stages with the fewest registers that keep these precedences."""
    program = _Program()
    for precedence in precedences:
        program.require(*precedence)
    port = operations[0].name
    program.charge(port, operations[-1].name, _BITS_FOR_A_STAGE)

    readers: dict[str, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
    for operation in operations:
        for operand in operation.operands:
            readers[operand.node][operand.delay].append(operation.name)
    for operation in operations:
        program.require(port, operation.name)
        if isinstance(operation.function, Port | Counter):
            program.require(operation.name, port)
        # A logic cell has a flip-flop beside its LUT.
        is_first_free = target.has_logic_cells and operation.depth > 0
        _charge_registers(program, operation, readers[operation.name], is_first_free)
    earliest = earliest_stages(operations, precedences)
    assert earliest is not None
    return program.solve(earliest)


def retimed(operations: list[Operation], adders_in_a_stage: int, target: Target, clocks: int = 1) -> Pipeline:
    """The pipeline with the fewest registers that has at most this many adders between them, outside loops.

    Its loops may take as many stages as a sample has `clocks`.
    """
    # Behind a carry chain, synthesis spends many LUTs on making the output's saturation fast.
    output = operations[-1]
    outputs = [each for each in operations if each is output or (each.rank and each.rank == output.rank)]
    saturations = [each.name for each in outputs if isinstance(each.function, Saturate)]
    timing = Timing(operations, clocks, stage_starts=saturations)
    stage = cheapest_stages(operations, timing.precedences(adders_in_a_stage), target)
    stages_ahead = [stage[operand.node] - stage[reader.name] for reader in operations for operand in reader.operands]
    spacing = max(0, *stages_ahead) + 1 if clocks > 1 else 1
    return Pipeline(tuple(operations), stage, spacing)
