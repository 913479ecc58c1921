"""The graph: named integer nodes. Arithmetic is exact, and only a Quantize node rounds or overflows."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeAlias

from pydantic import Field, StrictBool, StrictInt

from fwl_design import limits
from fwl_design.fixed.rounding import Overflow, Rounding
from fwl_design.fixed.word import StoredFractionBits
from fwl_design.record import Record

INPUT = "x"
OUTPUT = "y"


class StateFormat(Record):
    """The word of an inner Quantize node. Stored with a design, since it decides the output's bits."""

    bits: Annotated[StrictInt, Field(ge=1, le=limits.STORED_SAMPLE_BITS)]
    fraction_bits: StoredFractionBits
    saturates: StrictBool = False  # Otherwise no input can overflow it.
    peak: float = 0.0  # A bound on its magnitude for every input, in input LSBs, were it never to saturate.


class Operand(NamedTuple):
    """±2^shift times a node's value of `delay` samples ago. Only a delayed operand may name a later node."""

    node: str
    delay: int = 0
    shift: int = 0
    negate: bool = False

    @property
    def factor(self) -> int:
        return -1 << self.shift if self.negate else 1 << self.shift


@dataclass(frozen=True)
class Input:
    bits: int


@dataclass(frozen=True)
class Add:
    """(left + right) / 2^drop, where the dropped bits are always zero. Without `right`, a plain negation."""

    left: Operand
    right: Operand | None
    drop: int = 0


@dataclass(frozen=True)
class Multiply:
    operand: Operand
    constant: int


@dataclass(frozen=True)
class Quantize:
    """Drops low bits, then fits the result into `bits`. An `overflow` of None: it is proved always to fit."""

    operand: Operand
    drop: int
    rounding: Rounding
    bits: int
    overflow: Overflow | None


@dataclass(frozen=True)
class Residue:
    """What a Quantize node's rounding took away, for error feedback."""

    quantizer: str


Node: TypeAlias = Input | Add | Multiply | Quantize | Residue


def operands(node: Node) -> list[Operand]:
    match node:
        case Add(left, right):
            return [left] if right is None else [left, right]
        case Multiply(operand) | Quantize(operand):
            return [operand]
        case Residue(quantizer):
            return [Operand(quantizer)]
    return []


@dataclass(frozen=True)
class Graph:
    """Nodes in an order in which they can be computed, from INPUT to OUTPUT. Every loop has a Quantize node."""

    nodes: dict[str, Node]
    fraction_bits: dict[str, int]  # Of each Input and Quantize node, counted from the input's LSB.

    def quantizer(self, name: str) -> Quantize:
        node = self.nodes[name]
        assert isinstance(node, Quantize)
        return node

    @property
    def input_bits(self) -> int:
        node = self.nodes[INPUT]
        assert isinstance(node, Input)
        return node.bits
