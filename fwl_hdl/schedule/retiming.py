"""The stages that take the fewest registers.

This is the linear program of Leiserson and Saxe ("Retiming synchronous circuitry", 1991, section 8). Each constraint
bounds the difference of two stages, so its solution is in whole numbers.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from fwl_hdl.schedule.operations import Counter, Operation, Port
from fwl_hdl.schedule.pipeline import Pipeline
from fwl_hdl.schedule.timing import Precedence, Timing
from fwl_hdl.targets.target import Target

_BITS_FOR_A_STAGE = 2  # Each stage has a valid bit and an enable.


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

    def solve(self, wanted: Sequence[str]) -> dict[str, int]:
        """The cheapest stages from 0 on. Of equally cheap ones it gives the earliest, whatever the solver's version."""
        unknowns = len(self._columns)
        rows = len(self._least_gaps)
        entries = (np.tile([1, -1], rows), np.ravel(list(self._least_gaps)), np.arange(0, 2 * rows + 1, 2))
        differences = sparse.csr_array(entries, shape=(rows, unknowns))
        # A flip-flop outweighs moving every unknown by a stage, so the 1 only breaks ties.
        costs = [self._costs[column] * (unknowns + 1) + 1 for column in range(unknowns)]
        most = [-stages for stages in self._least_gaps.values()]
        solution = linprog(costs, A_ub=differences, b_ub=most, method="highs-ds")
        assert solution.success, solution.message
        return {name: round(solution.x[self._columns[name]]) for name in wanted}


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


def _cheapest_stages(operations: list[Operation], precedences: list[Precedence], target: Target) -> dict[str, int]:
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
    stage = program.solve([operation.name for operation in operations])
    return {name: number - stage[port] for name, number in stage.items()}


def retimed(operations: list[Operation], adders_in_a_stage: int, target: Target, clocks: int = 1) -> Pipeline:
    """The pipeline with the fewest registers that has at most this many adders between them, outside loops.

    Its loops may take as many stages as a sample has `clocks`.
    """
    stage = _cheapest_stages(operations, Timing(operations, clocks).precedences(adders_in_a_stage), target)
    stages_ahead = [stage[operand.node] - stage[reader.name] for reader in operations for operand in reader.operands]
    spacing = max(0, *stages_ahead) + 1 if clocks > 1 else 1
    return Pipeline(tuple(operations), stage, spacing)
