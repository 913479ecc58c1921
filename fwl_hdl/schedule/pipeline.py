"""Pipelines: every operation has logic of its own, and this module decides in which stage it lies.

Samples move through the stages one a clock, and gaps between them do no harm, because a register is written only
while a sample is in its stage. After that clock it shows the sample to the next stage, and it shows the same value,
now one sample old, to its own stage. So one register can be a pipeline register and a delay of the filter at once.
"""

from dataclasses import dataclass, replace
from graphlib import TopologicalSorter
from itertools import count
from math import inf
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fwl_design.graph.nodes import Operand
from fwl_hdl.schedule.operations import Copy, Invert, Operation, Port, Sum


class Register(NamedTuple):
    """Holds an operation's value. A sample in `stage` writes it, and that stage reads it as `delay` samples old."""

    operation: str
    stage: int
    delay: int


@dataclass(frozen=True)
class Pipeline:
    """Operations with their stages. The first is the Port, and the last is the result."""

    operations: tuple[Operation, ...]
    stage: dict[str, int]
    longest_path: int  # The most adders between two registers.
    spacing: int  # The fewest clocks from one sample to the next.

    @property
    def last_stage(self) -> int:
        return self.stage[self.operations[-1].name]

    def register_for(self, operand: Operand, reader_stage: int) -> Register | None:
        """The register in which a reader finds its operand. None if it takes it straight from the logic."""
        made_in = self.stage[operand.node]
        if operand.delay:
            # Only in a loop does a reader come before the maker. `spacing` then lets the maker finish in time.
            return Register(operand.node, max(reader_stage, made_in), operand.delay)
        if reader_stage > made_in:
            return Register(operand.node, reader_stage - 1, 1)
        return None

    def source_of(self, register: Register) -> Register | None:
        """The register from which this one is loaded. None if it is loaded from the logic."""
        return self.register_for(Operand(register.operation, register.delay - 1), register.stage)

    def registers(self) -> dict[Register, bool]:
        """Each register, and whether it holds the filter's past, which a reset must clear."""
        holds_past: dict[Register, bool] = {}
        for operation in self.operations:
            for operand in operation.operands:
                register = self.register_for(operand, self.stage[operation.name])
                delay = operand.delay
                while register is not None:
                    if holds_past.get(register) in (True, delay > 0):
                        break  # It is known already, and so are its sources.
                    holds_past[register] = delay > 0
                    register = self.source_of(register)
                    delay -= 1
        return holds_past

    def split(self, tail_length: int, name: str) -> tuple["Pipeline", "Pipeline"]:
        """Cuts off the last operations, which read one operand. It passes from head to tail under this name."""
        head = self.operations[:-tail_length]
        first, *rest = self.operations[-tail_length:]
        (operand,) = first.operands
        bits = next(operation.bits for operation in head if operation.name == operand.node)
        cut = self.stage[first.name]

        handover = Operation(name, Copy(), (Operand(operand.node, operand.delay),), bits)
        head_stages = {operation.name: self.stage[operation.name] for operation in head} | {name: cut}
        first = replace(first, operands=(Operand(name, shift=operand.shift),))
        tail_stages = {name: 0} | {operation.name: self.stage[operation.name] - cut for operation in (first, *rest)}
        return (
            replace(self, operations=(*head, handover), stage=head_stages),
            replace(self, operations=(Operation(name, Port(), (), bits), first, *rest), stage=tail_stages),
        )


def inverted_early(pipeline: Pipeline) -> Pipeline:
    """Inverts a subtracted operand one stage ahead, where it only waits there. That shortens the subtractor's path."""
    makers = {operation.name: operation for operation in pipeline.operations}
    stage = dict(pipeline.stage)
    operations = []
    for operation in pipeline.operations:
        function = operation.function
        if isinstance(function, Sum) and not function.subtracts_complement and len(operation.operands) == 2:
            left, right = operation.operands
            stage_before = stage[operation.name] - 1
            maker = makers[right.node]
            if right.negate and not right.delay and stage[maker.name] < stage_before:
                name = f"{maker.name}_not_p{stage_before + 1}"
                if name not in stage:
                    stage[name] = stage_before
                    operations.append(
                        Operation(name, Invert(), (Operand(maker.name),), maker.bits, enable=maker.enable)
                    )
                function = replace(function, subtracts_complement=True)
                operation = replace(operation, function=function, operands=(left, right._replace(node=name)))
        operations.append(operation)
    return replace(pipeline, operations=tuple(operations), stage=stage)


def _groups(operations: list[Operation]) -> list[list[Operation]]:
    """What is placed as one: a whole feedback loop, or else a single operation. Makers come before readers."""
    index = {operation.name: number for number, operation in enumerate(operations)}
    makers = [index[operand.node] for operation in operations for operand in operation.operands]
    readers = [index[operation.name] for operation in operations for _ in operation.operands]
    edges = sparse.coo_array((np.ones(len(makers)), (makers, readers)), shape=(len(operations), len(operations)))
    labels = connected_components(edges, connection="strong")[1].tolist()

    members: dict[int, list[Operation]] = {}
    for label, operation in zip(labels, operations, strict=True):
        members.setdefault(label, []).append(operation)
    order = TopologicalSorter[int]({label: [] for label in members})
    for maker, reader in zip(makers, readers, strict=True):
        if labels[maker] != labels[reader]:
            order.add(labels[reader], labels[maker])
    return [members[label] for label in order.static_order()]


class _Place(NamedTuple):
    stage: int
    depth: int  # The adders from the stage's registers up to and including this operation.


@dataclass(frozen=True)
class _Placement:
    """Places for the operations of one group."""

    places: dict[str, _Place]

    @property
    def depth(self) -> int:
        return max(place.depth for place in self.places.values())

    def stages_from(self, first: int) -> int:
        return max(place.stage for place in self.places.values()) - first + 1


def _place(group: list[Operation], placed: dict[str, _Place], first: int, depth_limit: float = inf) -> _Placement:
    """Puts each operation as early as it can go from stage `first` on, and moves on where a stage would be too deep."""
    places: dict[str, _Place] = {}
    for operation in group:
        # A delayed operand comes from a register, so only the others take time.
        present = [operand.node for operand in operation.operands if not operand.delay]
        makers = [places.get(name) or placed[name] for name in present]
        stage = max([first, *(maker.stage for maker in makers)])
        depth_before = max((maker.depth for maker in makers if maker.stage == stage), default=0)
        depth = depth_before + operation.depth
        if depth > depth_limit and depth_before > 0 and operation.depth > 0:
            places[operation.name] = _Place(stage + 1, operation.depth)
        else:
            places[operation.name] = _Place(stage, depth)
    return _Placement(places)


def _spread(group: list[Operation], placed: dict[str, _Place], first: int, least_depth: int, clocks: int) -> _Placement:
    """Spreads a loop over stages that are as shallow as can be, if it must close within this many clocks."""
    placements = (_place(group, placed, first, depth_limit) for depth_limit in count(least_depth))
    return next(placement for placement in placements if placement.stages_from(first) <= clocks)


def pipelined(operations: list[Operation], adders_in_a_stage: int, clocks: int = 1) -> Pipeline:
    """Places each operation as early as it can go, with at most this many adders between registers.

    A loop must close before the next sample needs its result. So it is deeper than that limit if it has to be, and it
    takes no more stages than a sample has `clocks`.
    """
    placed: dict[str, _Place] = {}
    spacing = 1
    for group in _groups(operations):
        inputs = [operand.node for operation in group for operand in operation.operands if operand.node in placed]
        latest_input = max((placed[name].stage for name in inputs), default=0)
        beside_inputs = _place(group, placed, latest_input)
        after_inputs = _place(group, placed, latest_input + 1)

        is_a_deep_loop = len(group) > 1 and after_inputs.depth > adders_in_a_stage
        if is_a_deep_loop and clocks > 1:
            # The spare clocks pay for registers inside the loop.
            chosen = _spread(group, placed, latest_input + 1, adders_in_a_stage, clocks)
            spacing = max(spacing, chosen.stages_from(latest_input + 1))
        elif beside_inputs.depth <= max(adders_in_a_stage, after_inputs.depth):
            # It fits into the stage of its latest input, or a stage of its own would be no shallower.
            chosen = beside_inputs
        else:
            chosen = after_inputs
        placed |= chosen.places

    return Pipeline(
        operations=tuple(operations),
        stage={name: place.stage for name, place in placed.items()},
        longest_path=max(place.depth for place in placed.values()),
        spacing=spacing,
    )
