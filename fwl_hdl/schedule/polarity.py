"""Free subtraction, on targets whose carry chains only add.

There a − b is a + ~b + 1, and the inverters take a LUT for each bit. But the LUT that makes a value, or the unused one
before a flip-flop, can invert it for nothing. And since a ± b = ~(~a ∓ b), an adder can work on inverted values. So an
addition needs its operands alike, and a subtraction needs one of them inverted. This module picks the values to invert.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import NamedTuple

from fwl_hdl.schedule.operations import Choice, Operation, Port, Product, Saturate, Sum
from fwl_hdl.schedule.pipeline import Pipeline, Register, Source

_PLAIN = ("plain",)  # Stands for every reader that cannot work on inverted values.


class _Relations:
    """Which things are inverted relative to each other: a union-find whose links each say whether they invert."""

    def __init__(self) -> None:
        self._links: dict[Hashable, tuple[Hashable, bool]] = {}

    def root(self, thing: Hashable) -> tuple[Hashable, bool]:
        """The thing that stands for its group, and whether this one is inverted relative to it."""
        path = []
        while thing in self._links:
            path.append(thing)
            thing = self._links[thing][0]
        differs = False
        for step in reversed(path):
            differs ^= self._links[step][1]
            self._links[step] = (thing, differs)
        return thing, differs

    def relate(self, source: Source, needs: list[tuple[Hashable, bool]]) -> None:
        """Ties a new source to each reader, inverted or not. If they disagree it stays free, and takes inverters."""
        wanted: dict[Hashable, bool] = {}
        for reader, differs in needs:
            root, reader_differs = self.root(reader)
            if wanted.setdefault(root, differs ^ reader_differs) != differs ^ reader_differs:
                return
        group = _PLAIN if _PLAIN in wanted else next(iter(wanted))
        source_differs = wanted.pop(group)
        self._links[source] = (group, source_differs)
        for root, differs in wanted.items():
            self._links[root] = (group, differs ^ source_differs)

    def is_inverted(self, thing: Hashable) -> bool:
        return self.root(thing)[1]


class _Read(NamedTuple):
    """A carry chain, a block or a port reads a source."""

    source: Source
    adder: str | None  # The reader, if it is an adder that can work on inverted values.
    subtracts: bool = False


def _can_work_inverted(operation: Operation) -> bool:
    function = operation.function
    is_plain_sum = isinstance(function, Sum) and not function.has_one_sign
    return is_plain_sum and len(operation.operands) == 2 and not operation.operands[0].negate


def _origin(pipeline: Pipeline, source: Source) -> Source:
    """The register or the logic that drives a source, past any operation that is only wires."""
    while isinstance(source, str) and pipeline.by_name[source].is_wiring:
        (source,) = pipeline.sources[source]
    return source


def _reads(pipeline: Pipeline) -> Iterator[_Read]:
    for operation in pipeline.operations:
        if operation.is_wiring or isinstance(operation.function, Choice | Saturate):
            continue  # LUTs take either polarity.
        adder = operation.name if _can_work_inverted(operation) else None
        for operand, source in zip(operation.operands, pipeline.sources[operation.name], strict=True):
            yield _Read(_origin(pipeline, source), adder, operand.negate)
    for register in pipeline.memories:
        yield _Read(_origin(pipeline, pipeline.source_of(register)), None)
    for result in pipeline.results:
        yield _Read(_origin(pipeline, result.name), None)


def _maker(pipeline: Pipeline, source: Source) -> Operation:
    return pipeline.by_name[source if isinstance(source, str) else source.operation]


def _is_always_plain(pipeline: Pipeline, source: Source) -> bool:
    """Whether it comes from a port, from a DSP block or that block's register, or is no signed value."""
    maker = _maker(pipeline, source)
    if isinstance(maker.function, Product):
        return isinstance(source, str) or pipeline.source_of(source) == maker.name
    return not maker.is_signed or (isinstance(source, str) and isinstance(maker.function, Port))


def with_free_subtraction(pipeline: Pipeline) -> Pipeline:
    """The same pipeline, with the registers and adders inverted that leave few rows of inverters."""
    needs: dict[Source, list[tuple[Hashable, bool]]] = defaultdict(list)
    for source, adder, subtracts in _reads(pipeline):
        needs[source].append((("adder", adder) if adder else _PLAIN, subtracts))
    for source, readers in needs.items():
        if _is_always_plain(pipeline, source):
            readers.append((_PLAIN, False))

    # One row of inverters serves all readers, so the narrow sources with many readers are left to the last.
    relations = _Relations()
    for source in sorted(needs, key=lambda source: len(needs[source]) / _maker(pipeline, source).bits):
        relations.relate(source, needs[source])

    operations = []
    for operation in pipeline.operations:
        if isinstance(operation.function, Sum) and relations.is_inverted(("adder", operation.name)):
            operation = replace(operation, function=replace(operation.function, works_inverted=True))
        operations.append(operation)
    # Synthesis moves the inverters of other wires as it likes.
    fixed = [source for source in needs if isinstance(source, Register) or source in pipeline.chained_sums]
    inverted = filter(relations.is_inverted, fixed)
    return replace(pipeline, operations=tuple(operations), inverted=frozenset(inverted))


def inverter_bits(pipeline: Pipeline) -> int:
    """The inverters that no other LUT takes in, on a target whose carry chains only add."""
    wanted: dict[Source, set[bool]] = defaultdict(set)
    for source, adder, subtracts in _reads(pipeline):
        function = pipeline.by_name[adder].function if adder else None
        wanted[source].add(subtracts ^ (isinstance(function, Sum) and function.works_inverted))
    for source, polarities in wanted.items():
        if isinstance(source, Register) or _is_always_plain(pipeline, source):
            polarities.add(source in pipeline.inverted)
    return sum(_maker(pipeline, source).bits for source, polarities in wanted.items() if len(polarities) > 1)
