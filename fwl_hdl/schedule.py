"""Pipelining: the stage in which each operation is done, and the registers that this takes.

A register is written only when a sample passes its stage. It then shows that sample to the next stage, and the
previous sample to its own. So one register can be a pipeline register and a delay of the filter at once, and gaps
in the stream do no harm.
"""

from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fwl_design.spec.tables import Hardware
from fwl_hdl.operations import Operation


class Register(NamedTuple):
    """Holds `operation`, `position` registers after its logic, for readers in `stage` or in the stage after."""

    operation: str
    position: int
    stage: int  # Whose samples write it.

    def source(self, own_stage: int) -> "Register | None":
        """A chain first steps through the stages, and then stays in its last one. None: the logic itself."""
        if self.position == 1:
            return None
        return Register(self.operation, self.position - 1, min(self.stage, own_stage + self.position - 2))


@dataclass(frozen=True)
class Schedule:
    operations: list[Operation]
    stage: dict[str, int]
    longest_path: int  # In adders.
    spacing: int  # The fewest clocks from one sample to the next.

    def read(self, name: str, delay: int, stage: int) -> Register | None:
        """Where a reader in `stage` finds the value of `delay` samples ago."""
        own = self.stage[name]
        if delay:
            return Register(name, max(stage - own, 0) + delay, max(stage, own))
        return Register(name, stage - own, stage - 1) if stage > own else None

    def registers(self) -> dict[Register, bool]:
        """Each register, and whether it is part of the filter's state, which a reset must clear."""
        found: dict[Register, bool] = {}
        for operation in self.operations:
            for name, delay in operation.inputs:
                register = self.read(name, delay, self.stage[operation.name])
                while register is not None:
                    found[register] = found.get(register, False) or delay > 0
                    register, delay = register.source(self.stage[name]), delay - 1
        return found


def _groups(operations: list[Operation]) -> list[list[Operation]]:
    """The loops, and each other operation alone, in an order in which they can be computed."""
    index = {operation.name: k for k, operation in enumerate(operations)}
    edges = [(index[name], k) for k, operation in enumerate(operations) for name, _ in operation.inputs]
    matrix = sparse.coo_array((np.ones(len(edges)), tuple(zip(*edges, strict=True))), shape=(len(index),) * 2)
    labels = connected_components(matrix, connection="strong")[1].tolist()
    members: dict[int, list[Operation]] = {}
    for label, operation in zip(labels, operations, strict=True):
        members.setdefault(label, []).append(operation)
    needs = {
        label: sorted({labels[index[name]] for operation in group for name, _ in operation.inputs} - {label})
        for label, group in members.items()
    }
    return [members[label] for label in TopologicalSorter(needs).static_order()]


def most_adders(hardware: Hardware) -> int:
    return 1 if hardware.pipeline == "auto" else hardware.pipeline


def schedule(operations: list[Operation], most: int, clocks: int = 1) -> Schedule:
    """As early as possible, with at most `most` adders between registers.

    A loop must close before the next sample needs it, so it is spread over no more stages than a sample has `clocks`.
    """
    stage: dict[str, int] = {}
    depth: dict[str, int] = {}
    spacing = 1

    def place(group: list[Operation], first: int, deepest: float) -> tuple[int, int]:
        """Returns the group's depth, and its number of stages."""
        for operation in group:
            now = [name for name, delay in operation.inputs if not delay]
            at = max([first, *(stage[name] for name in now)])
            before = max((depth[name] for name in now if stage[name] == at), default=0)
            spills = before > 0 and operation.cost > 0 and before + operation.cost > deepest
            stage[operation.name], depth[operation.name] = at + spills, operation.cost + before * (not spills)
        return max(depth[each.name] for each in group), max(stage[each.name] for each in group) - first + 1

    for group in _groups(operations):
        earliest = max((stage[name] for operation in group for name, _ in operation.inputs if name in stage), default=0)
        behind_registers = place(group, earliest + 1, np.inf)[0]
        if clocks > 1 and len(group) > 1 and behind_registers > most:
            deepest = next(limit for limit in count(most) if place(group, earliest + 1, limit)[1] <= clocks)
            spacing = max(spacing, place(group, earliest + 1, deepest)[1])
        elif place(group, earliest, np.inf)[0] > max(most, behind_registers):
            place(group, earliest + 1, np.inf)
    return Schedule(operations, stage, max(depth.values()), spacing)
