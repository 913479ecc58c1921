"""Which delays of a pipeline go into shift-register LUTs or RAM."""

from dataclasses import replace
from typing import NamedTuple

from fwl_hdl.schedule.cost import Cost, in_series
from fwl_hdl.schedule.pipeline import Memory, MemoryKind, Pipeline, Register, Run
from fwl_hdl.schedule.pipeline_cost import fill_cost, memory_cost

_SHORTEST_MEMORY = 3  # Yosys leaves a shorter shift register in flip-flops.


class _Move(NamedTuple):
    """One run's move into a memory."""

    last: Register
    memory: Memory
    change: Cost  # What the memory takes, less the flip-flops that it frees.


def _move(pipeline: Pipeline, run: Run, whole: Cost) -> _Move:
    """The run in the kind of memory that is smallest for it. Its last register stays, to hide stale values."""
    target = whole.target
    bits = pipeline.by_name[run.last.operation].bits
    kinds: list[MemoryKind] = ["shift register", "ram"] if target.memories.shift_register_depth else ["ram"]
    options = [Memory(kind, run.length - 1) for kind in kinds]
    memory = min(options, key=lambda option: memory_cost(target, option, bits).size)
    freed = Cost(target, flip_flops=-memory.length * bits, lone_flip_flops=-memory.length * bits)
    return _Move(run.last, memory, in_series([memory_cost(target, memory, bits), freed]))


def long_runs(pipeline: Pipeline) -> list[Run]:
    """The runs that could go into a memory."""
    return [run for run in pipeline.runs if run.length > _SHORTEST_MEMORY]


def with_memories(pipeline: Pipeline, whole: Cost) -> Pipeline:
    """The same pipeline, with the memories that make the core smallest. `whole` is the core's cost without any.

    The longest runs go first. Where LUTs or flip-flops set the size, whichever are more, it pays to move only some.
    """
    moves = [_move(pipeline, run, whole) for run in sorted(long_runs(pipeline), key=lambda run: -run.length)]
    cost = replace(whole, multiplier_widths=())
    sizes = [cost.size]
    fills = set()
    for last, memory, change in moves:
        cost = in_series([cost, change])
        fill = (pipeline.by_name[last.operation].enable, last.stage, memory.length)
        if fill not in fills:
            fills.add(fill)
            cost = in_series([cost, fill_cost(whole.target, memory.length)])
        sizes.append(cost.size)
    best = moves[: sizes.index(min(sizes))]
    return replace(pipeline, memories={move.last: move.memory for move in best})
