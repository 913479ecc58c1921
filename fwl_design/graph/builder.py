"""Drawing a graph in terms of real values. Wires carry the binary point, signs and delays, which cost no logic."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from fwl_design.errors import InputError
from fwl_design.fixed import adder_graph
from fwl_design.fixed.adder_graph import AdderGraph
from fwl_design.fixed.rounding import Overflow, Rounding
from fwl_design.fixed.word import Fixed, odd_part, trailing_zeros
from fwl_design.graph.nodes import INPUT, Add, Graph, Input, Multiply, Node, Operand, Quantize, StateFormat

_UNDECIDED = StateFormat(bits=2, fraction_bits=0)  # For the first drawing, from which the formats are chosen.


@dataclass(frozen=True)
class Wire:
    """The value ±node / 2^fraction_bits, `delay` samples ago."""

    node: str
    fraction_bits: int
    negate: bool = False
    delay: int = 0

    def __neg__(self) -> "Wire":
        return replace(self, negate=not self.negate)

    def delayed(self, samples: int = 1) -> "Wire":
        return replace(self, delay=self.delay + samples)

    def shifted(self, exponent: int) -> "Wire":
        """Times 2^exponent."""
        return replace(self, fraction_bits=self.fraction_bits - exponent)

    def signed(self, value: int) -> "Wire":
        return -self if value < 0 else self

    def operand(self, fraction_bits: int) -> Operand:
        return Operand(self.node, self.delay, fraction_bits - self.fraction_bits, self.negate)


class Builder:
    """`adder_graphs` holds the graph of each multiplier block by name; a block without one gets plain CSD."""

    def __init__(
        self, input_bits: int, use_dsp: bool, adder_graphs: Mapping[str, AdderGraph], formats: Mapping[str, StateFormat]
    ) -> None:
        self.states: list[str] = []  # The nodes that take their word from `formats`.
        self._formats = formats
        self.input = Wire(INPUT, 0)
        self.use_dsp = use_dsp
        self.blocks: dict[str, list[int]] = {}  # The constants of each multiplier block drawn so far.
        self._adder_graphs = adder_graphs
        self._nodes: dict[str, Node] = {INPUT: Input(input_bits)}
        self._fraction_bits = {INPUT: 0}

    def graph(self) -> Graph:
        return Graph(self._nodes, self._fraction_bits)

    def place(self, name: str, node: Node) -> None:
        assert name not in self._nodes, name
        self._nodes[name] = node

    def add(self, name: str, left: Wire, right: Wire, drop: int = 0) -> Wire:
        if left.negate and right.negate:
            return -self.add(name, -left, -right, drop)
        if left.negate:
            left, right = right, left
        fraction_bits = max(left.fraction_bits, right.fraction_bits)
        self.place(name, Add(left.operand(fraction_bits), right.operand(fraction_bits), drop))
        return Wire(name, fraction_bits - drop)

    def total(self, name: str, wires: Sequence[Wire]) -> Wire:
        """A balanced tree of adders."""
        if len(wires) == 1:
            return wires[0]
        half = len(wires) // 2
        return self.add(name, self.total(f"{name}l", wires[:half]), self.total(f"{name}r", wires[half:]))

    def products(self, name: str, wire: Wire, constants: Iterable[int], fraction_bits: int) -> dict[int, Wire]:
        """A multiplier block: the wire times each non-zero constant / 2^fraction_bits."""
        constants = [c for c in constants if c]
        self.blocks[name] = adder_graph.fundamentals(constants)
        source = Wire(wire.node, 0, delay=wire.delay)
        made = self._multiplied(name, source) if self.use_dsp else self._shifted_and_added(name, source)
        exponent, sign = -wire.fraction_bits - fraction_bits, -1 if wire.negate else 1
        return {c: made[odd_part(c)].shifted(trailing_zeros(c) + exponent).signed(c * sign) for c in constants}

    def _multiplied(self, name: str, source: Wire) -> dict[int, Wire]:
        for value in self.blocks[name]:
            self.place(f"{name}_times{value}", Multiply(source.operand(0), value))
        return {1: source} | {value: Wire(f"{name}_times{value}", 0) for value in self.blocks[name]}

    def adder_graph(self, name: str) -> AdderGraph:
        return self._adder_graphs.get(name) or adder_graph.csd_graph(self.blocks[name])

    def _shifted_and_added(self, name: str, source: Wire) -> dict[int, Wire]:
        graph = self.adder_graph(name)
        if fault := adder_graph.fault(graph, self.blocks[name]):
            raise InputError(f"the adder graph does not fit the coefficients: {fault}")
        made = {1: source}
        for value, left, left_shift, right, right_shift, drop in graph:
            terms = (made[abs(v)].shifted(s - drop).signed(v) for v, s in ((left, left_shift), (right, right_shift)))
            made[value] = self.add(f"{name}_times{value}", next(terms), next(terms), drop)
        return made

    def times(self, name: str, wire: Wire, constant: int, fraction_bits: int) -> Wire:
        return self.products(name, wire, [constant], fraction_bits)[constant]

    def convolve(self, name: str, wire: Wire, word: Fixed) -> Wire | None:
        """Σ word[k] · wire[n − k] in transposed form, so that one block makes all products. None if all are zero."""
        products = self.products(name, wire, word.values, word.fraction_bits)
        chain = None
        for index in reversed(range(len(word.values))):
            chain = chain.delayed() if chain else None
            if product := products.get(word.values[index]):
                chain = self.add(f"{name}_sum{index}", product, chain) if chain else product
        return chain

    def quantize(
        self, name: str, wire: Wire, fraction_bits: int, rounding: Rounding, bits: int, overflow: Overflow | None
    ) -> Wire:
        if wire.negate:
            self.place(f"{name}_negated", Add(wire.operand(wire.fraction_bits), None))
            wire = Wire(f"{name}_negated", wire.fraction_bits)
        finest = max(wire.fraction_bits, fraction_bits)
        self.place(name, Quantize(wire.operand(finest), finest - fraction_bits, rounding, bits, overflow))
        self._fraction_bits[name] = fraction_bits
        return Wire(name, fraction_bits)

    def state(self, name: str) -> Wire:
        """A state that `store` will define; until then, only its past may be read."""
        return Wire(name, self._formats.get(name, _UNDECIDED).fraction_bits)

    def store(self, name: str, wire: Wire, rounding: Rounding) -> Wire:
        word = self._formats.get(name, _UNDECIDED)
        self.states.append(name)
        return self.quantize(
            name, wire, word.fraction_bits, rounding, word.bits, "saturate" if word.saturates else None
        )
