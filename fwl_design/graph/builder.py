"""Drawing a graph in terms of real values. Wires carry the binary point, signs and delays, which cost no logic."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from fwl_design.errors import InputError
from fwl_design.fixed import adder_graph
from fwl_design.fixed.adder_graph import AdderGraph
from fwl_design.fixed.rounding import Overflow, Rounding
from fwl_design.fixed.word import Fixed, odd_part, trailing_zeros
from fwl_design.graph.cuts import NO_CUTS, Cuts
from fwl_design.graph.nodes import (
    INPUT,
    SAME_RATE,
    Add,
    Graph,
    Input,
    Loaded,
    Multiply,
    MultiplyLoaded,
    Node,
    Operand,
    Quantize,
    Range,
    Rate,
    StateFormat,
)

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
        """This value times 2^exponent."""
        return replace(self, fraction_bits=self.fraction_bits - exponent)

    def signed(self, value: int) -> "Wire":
        """This value times the sign of another."""
        return -self if value < 0 else self

    def operand(self, fraction_bits: int) -> Operand:
        """This value as an integer with a binary point that is at least as fine as its own."""
        return Operand(self.node, self.delay, fraction_bits - self.fraction_bits, self.negate)


class Builder:
    """Collects the nodes of one graph as a structure draws them.

    `adder_graphs` holds the graph of each multiplier block by name, and a block without one gets plain CSD.
    `formats` holds the word of each state. Only a pass that draws lanes has several `inputs`.
    """

    def __init__(
        self,
        input_range: Range,
        use_dsp: bool,
        adder_graphs: Mapping[str, AdderGraph],
        formats: Mapping[str, StateFormat],
        cuts: Cuts = NO_CUTS,
        inputs: Sequence[str] = (INPUT,),
    ) -> None:
        self.input = Wire(inputs[0], 0)
        self.input_range = input_range
        self.use_dsp = use_dsp
        self.cuts = cuts
        self.states: list[str] = []  # The nodes that take their word from `formats`.
        self.blocks: dict[str, list[int]] = {}  # The constants of each multiplier block drawn so far.
        self.looped_blocks: set[str] = set()  # Those that lie in a loop, whose speed their depth limits.
        self.cuttable: dict[str, str] = {}  # Each product that could lose its low bits, and the sum that it goes into.
        self._formats = formats
        self._adder_graphs = adder_graphs
        self._nodes: dict[str, Node] = dict.fromkeys(inputs, Input(input_range))
        self._fraction_bits = dict.fromkeys(inputs, 0)
        self._parts: dict[str, str] = {}
        self._part = ""
        self._is_in_loop = False
        self._proved_ranges: dict[str, Range] = {}

    def graph(self, rate: Rate = SAME_RATE) -> Graph:
        return Graph(self._nodes, self._fraction_bits, rate, self._parts, self._proved_ranges)

    @contextmanager
    def part(self, description: str, is_loop: bool = False) -> Iterator[None]:
        """Says what the nodes drawn in this block are, such as "the recursion of section 2". The RTL quotes it."""
        outer = self._part, self._is_in_loop
        self._part = description
        self._is_in_loop = is_loop
        yield
        self._part, self._is_in_loop = outer

    def place(self, name: str, node: Node) -> None:
        assert name not in self._nodes, name
        self._nodes[name] = node
        if self._part:
            self._parts[name] = self._part

    def add(self, name: str, left: Wire, right: Wire, drop: int = 0) -> Wire:
        """An adder or a subtractor. `drop` low bits of the sum are known to be zero."""
        if left.negate and right.negate:
            return -self.add(name, -left, -right, drop)
        if left.negate:
            left, right = right, left
        fraction_bits = max(left.fraction_bits, right.fraction_bits)
        self.place(name, Add(left.operand(fraction_bits), right.operand(fraction_bits), drop))
        return Wire(name, fraction_bits - drop)

    def total(self, name: str, wires: Sequence[Wire]) -> Wire:
        """The sum of the wires, in a balanced tree. Each adder is named for the wires that it covers."""

        def subtotal(first: int, end: int) -> Wire:
            if end - first == 1:
                return wires[first]
            middle = (first + end) // 2
            return self.add(f"{name}{first}to{end - 1}", subtotal(first, middle), subtotal(middle, end))

        return subtotal(0, len(wires))

    def products(
        self, name: str, wire: Wire, constants: Iterable[int], fraction_bits: int, adders: AdderGraph = ()
    ) -> dict[int, Wire]:
        """A multiplier block: the wire times each non-zero constant / 2^fraction_bits, on these `adders` if given."""
        constants = [constant for constant in constants if constant]
        self.blocks[name] = adder_graph.fundamentals(constants)
        if self._is_in_loop:
            self.looped_blocks.add(name)
        integer = Wire(wire.node, 0, delay=wire.delay)
        if self.use_dsp:
            odd_multiples = self._multiplied(name, integer)
        else:
            odd_multiples = self._shifted_and_added(name, integer, adders or self.adder_graph(name))

        products = {}
        for constant in constants:
            exponent = trailing_zeros(constant) - wire.fraction_bits - fraction_bits
            product = odd_multiples[odd_part(constant)].shifted(exponent).signed(constant)
            products[constant] = -product if wire.negate else product
        return products

    def _multiplied(self, name: str, source: Wire) -> dict[int, Wire]:
        multiples = {1: source}
        for value in self.blocks[name]:
            self.place(f"{name}_times{value}", Multiply(source.operand(0), value))
            multiples[value] = Wire(f"{name}_times{value}", 0)
        return multiples

    def adder_graph(self, name: str) -> AdderGraph:
        return self._adder_graphs.get(name) or adder_graph.csd_graph(self.blocks[name])

    def _shifted_and_added(self, name: str, source: Wire, graph: AdderGraph) -> dict[int, Wire]:
        if fault := adder_graph.fault(graph, self.blocks[name]):
            raise InputError(f"the adder graph does not fit the coefficients: {fault}")
        multiples = {1: source}
        for adder in graph:
            left = multiples[abs(adder.left)].shifted(adder.left_shift - adder.drop).signed(adder.left)
            right = multiples[abs(adder.right)].shifted(adder.right_shift - adder.drop).signed(adder.right)
            multiples[adder.value] = self.add(f"{name}_times{adder.value}", left, right, adder.drop)
        return multiples

    def times(self, name: str, wire: Wire, constant: int, fraction_bits: int) -> Wire:
        """The wire times constant / 2^fraction_bits."""
        return self.products(name, wire, [constant], fraction_bits)[constant]

    def times_loaded(self, wire: Wire, coefficient: Loaded, fraction_bits: int, prefix: str = "") -> Wire:
        """The wire times a coefficient that can be loaded, which has this binary point."""
        name = f"{prefix}{coefficient.name}_product"
        self.place(name, MultiplyLoaded(Operand(wire.node, wire.delay), coefficient))
        return Wire(name, wire.fraction_bits + fraction_bits, wire.negate)

    def transposed_sum(self, name: str, products: Sequence[Wire | None]) -> Wire | None:
        """Σ products[k], each k samples ago, as a chain of adders and delays. A product of None is 0, as is the sum."""
        chain = None
        for index, product in reversed(list(enumerate(products))):
            if chain is None:
                chain = product
            elif product is None:
                chain = chain.delayed()
            else:
                chain = self.add(f"{name}_sum{index}", product, chain.delayed())
        return chain

    def convolve(self, name: str, wire: Wire, word: Fixed) -> Wire | None:
        """Σ word[k] · wire[n − k] in transposed form, so that one block makes all products. None if all are zero."""
        products = self.products(name, wire, word.values, word.fraction_bits)
        return self.transposed_sum(name, [products.get(tap) for tap in word.values])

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

    def truncate(self, name: str, wire: Wire, drop: int, span: Range) -> Wire:
        """Drops low bits from the wire's node, whose range is `span`. The wire's sign stays outside the cut."""
        fraction_bits = wire.fraction_bits - drop
        if name not in self._nodes:
            kept = self._proved_ranges[name] = Range(span.low >> drop, span.high >> drop)
            self.quantize(name, replace(wire, negate=False), fraction_bits, "floor", kept.bits, None)
        return Wire(name, fraction_bits, wire.negate)

    def cut(self, name: str, product: Wire, group: str) -> Wire:
        """Drops a product's low bits, if the cuts name it. The products of a `group` go into one sum."""
        self.cuttable[name] = group
        if name not in self.cuts.products:
            return product
        word = self._formats.get(name, _UNDECIDED)
        fraction_bits = min(word.fraction_bits, product.fraction_bits)
        self.states.append(name)
        kept = self.quantize(name, replace(product, negate=False), fraction_bits, "floor", word.bits, None)
        return -kept if product.negate else kept

    def state(self, name: str) -> Wire:
        """A state that `store` will define. Until then, only its past may be read."""
        return Wire(name, self._formats.get(name, _UNDECIDED).fraction_bits)

    def store(self, name: str, wire: Wire, rounding: Rounding, *, saturates: bool = False) -> Wire:
        """Rounds a wire to the word of the state of this name. The cuts may overrule `rounding`.

        With `saturates`, it does so even if its word is proved to hold every input.
        """
        rounding = self.cuts.state_rounding or rounding
        word = self._formats.get(name, _UNDECIDED)
        overflow: Overflow | None = "saturate" if saturates or word.saturates else None
        self.states.append(name)
        return self.quantize(name, wire, word.fraction_bits, rounding, word.bits, overflow)
