"""The graph: named integer nodes. Arithmetic is exact, and only a Quantize node rounds or overflows."""

from dataclasses import dataclass, field
from typing import Annotated, NamedTuple, TypeAlias

from pydantic import Field, StrictBool, StrictInt

from fwl_design import limits
from fwl_design.fixed.rounding import Overflow, Rounding
from fwl_design.fixed.word import StoredFractionBits, signed_bits
from fwl_design.record import Record

INPUT = "x"
OUTPUT = "y"


class StateFormat(Record):
    """The word of an inner Quantize node. It is stored with a design, since it decides the output's bits."""

    bits: Annotated[StrictInt, Field(ge=1, le=limits.STORED_SAMPLE_BITS)]
    fraction_bits: StoredFractionBits
    saturates: StrictBool = False  # Otherwise no input can overflow it.
    peak: float = 0.0  # A bound on its magnitude for every input, in input LSBs, were it never to saturate.


class Range(NamedTuple):
    """The least and the greatest value that an integer can take."""

    low: int
    high: int

    @property
    def bits(self) -> int:
        return signed_bits(self.low, self.high)

    def fits(self, bits: int) -> bool:
        return self.bits <= bits


@dataclass(frozen=True)
class Rate:
    """A change of rate: put `interpolate` − 1 zeros after each input, filter, and keep outputs 0, `decimate`, …"""

    interpolate: int = 1
    decimate: int = 1

    @property
    def text(self) -> str:
        """Such as "×2", "÷5" or "×80 ÷147". It is empty where the rate stays."""
        factors = {"×": self.interpolate, "÷": self.decimate}
        return " ".join(f"{sign}{factor:,}" for sign, factor in factors.items() if factor > 1)


SAME_RATE = Rate()


class Operand(NamedTuple):
    """±2^shift times a node's value of `delay` samples ago. Only a delayed operand may name a later node."""

    node: str
    delay: int = 0
    shift: int = 0
    negate: bool = False

    @property
    def factor(self) -> int:
        magnitude = 1 << self.shift
        return -magnitude if self.negate else magnitude


@dataclass(frozen=True)
class Input:
    """The values that enter the graph."""

    span: Range


@dataclass(frozen=True)
class Add:
    """(left + right) / 2^drop, where the dropped bits are always zero. Without `right`, it copies or negates."""

    left: Operand
    right: Operand | None
    drop: int = 0


@dataclass(frozen=True)
class Multiply:
    """An operand times a constant, on a hardware multiplier."""

    operand: Operand
    constant: int


class Loaded(NamedTuple):
    """A coefficient that is an input of a reloadable core. It may be any signed integer of its bits."""

    number: int  # Its place in the packet.
    name: str
    bits: int
    value: int  # In the design's own setting.


@dataclass(frozen=True)
class MultiplyLoaded:
    """An operand times a coefficient that can be loaded, on a hardware multiplier. Nothing reads it with a delay."""

    operand: Operand
    coefficient: Loaded


@dataclass(frozen=True)
class Quantize:
    """Drops low bits, then fits the result into `bits`. An `overflow` of None means that it is proved to fit."""

    operand: Operand
    drop: int
    rounding: Rounding
    bits: int
    overflow: Overflow | None


@dataclass(frozen=True)
class Residue:
    """What a Quantize node's rounding took away, for error feedback."""

    quantizer: str


@dataclass(frozen=True)
class IntegratorComb:
    """The input through `order` running sums of `length` samples, as a CIC filter computes them.

    It stands for all of that filter's sections, since its combs' delays would be thousands of samples at the graph's
    rate. Its value is the sum without `drops[-1]` low bits, and counts only in the samples that the stage keeps.
    """

    order: int
    length: int
    stride: int  # The combs work on one sample in so many.
    interpolates: bool  # The combs then come first.
    drops: tuple[int, ...]  # The low bits of the exact sum that each section lacks, in the order of the data.
    span: Range
    varies: bool = False  # In hardware with further rates, `stride` and `length` are only the highest.


# The next three nodes vary with time. No structure draws them: they come from the passes that prepare hardware.


@dataclass(frozen=True)
class Phase:
    """Counts from 0 to `count` − 1 and round again, and stays on each value for `hold` samples."""

    count: int
    hold: int = 1
    varies: bool = False  # Its last value is an input of the hardware, and `count` is only the highest.


@dataclass(frozen=True)
class Select:
    """choices[phase], where a choice of None is 0. If any choice is negated, only Add nodes may read this one."""

    phase: str
    choices: tuple[Operand | None, ...]


@dataclass(frozen=True)
class MultiplyByPhase:
    """An operand times constants[phase], on one hardware multiplier."""

    phase: str
    operand: Operand
    constants: tuple[int, ...]


Node: TypeAlias = (
    Input | Add | Multiply | MultiplyLoaded | Quantize | Residue | IntegratorComb | Phase | Select | MultiplyByPhase
)


class Enable(NamedTuple):
    """The samples in which a Phase node has this value."""

    phase: str
    value: int


def operands(node: Node) -> list[Operand]:
    """Everything that a node reads."""
    match node:
        case Add(left, right):
            return [left] if right is None else [left, right]
        case Multiply(operand) | MultiplyLoaded(operand) | Quantize(operand):
            return [operand]
        case Residue(quantizer):
            return [Operand(quantizer)]
        case IntegratorComb():
            return [Operand(INPUT)]
        case Select(phase, choices):
            return [Operand(phase), *(choice for choice in choices if choice)]
        case MultiplyByPhase(phase, operand):
            return [Operand(phase), operand]
    return []


@dataclass(frozen=True)
class Graph:
    """One stage of a filter. Its nodes are in an order in which they can be computed, from INPUT to OUTPUT.

    Every loop passes through a Quantize node, or through a node with a proved range.
    """

    nodes: dict[str, Node]
    fraction_bits: dict[str, int]  # Of each Input and Quantize node, counted from the input's LSB.
    rate: Rate = SAME_RATE
    parts: dict[str, str] = field(default_factory=dict)  # The part of the filter that each node belongs to, in words.
    proved_ranges: dict[str, Range] = field(default_factory=dict)  # Those that `ranges` would not find by itself.
    # Only passes set the rest.
    channels: int = 1  # How many are interleaved. A delay counts the samples of all of them.
    enables: dict[str, Enable] = field(default_factory=dict)  # The only samples that count in a node's delays.
    # The nodes of each lane, the earliest sample first. With several, delays and `rate` count whole beats.
    inputs: tuple[str, ...] = (INPUT,)
    outputs: tuple[str, ...] = (OUTPUT,)

    def quantizer(self, name: str) -> Quantize:
        node = self.nodes[name]
        assert isinstance(node, Quantize)
        return node

    @property
    def integrator_comb(self) -> IntegratorComb | None:
        """The node that the output is rounded from, if the graph is that of a CIC filter."""
        node = self.nodes[self.quantizer(self.outputs[0]).operand.node]
        return node if isinstance(node, IntegratorComb) else None

    @property
    def loaded(self) -> list[Loaded]:
        """The coefficients that can be loaded, in the order of the packet."""
        return sorted({node.coefficient for node in self.nodes.values() if isinstance(node, MultiplyLoaded)})

    @property
    def input_range(self) -> Range:
        node = self.nodes[self.inputs[0]]
        assert isinstance(node, Input)
        return node.span

    @property
    def input_bits(self) -> int:
        return self.input_range.bits

    @property
    def output_bits(self) -> int:
        return self.quantizer(self.outputs[0]).bits
