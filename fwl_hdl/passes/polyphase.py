"""A convolution with a change of rate, in a form that computes no stuffed zero and no discarded output.

The taps are cut into groups, each with one tap for each phase. A group has one product, whose tap follows the phase,
and one adder in a transposed chain. With both changes of rate, the phases are those of the interpolation.
"""

from dataclasses import replace

from fwl_design.fixed.adder_graph import fundamentals
from fwl_design.fixed.word import odd_part, trailing_zeros
from fwl_design.graph.equations import convolution_taps, equations, multiples
from fwl_design.graph.nodes import (
    INPUT,
    OUTPUT,
    SAME_RATE,
    Add,
    Graph,
    MultiplyByPhase,
    Node,
    Operand,
    Phase,
    Range,
    Select,
)
from fwl_design.graph.ranges import scaled, summed
from fwl_hdl.passes.rewrite import has_multipliers, varies_with_time, with_operands

_PHASE = "phase"
_HELD = "x_held"


def polyphase(graph: Graph) -> Graph:
    """The polyphase form, if the graph is one convolution with a change of rate."""
    if graph.rate == SAME_RATE or varies_with_time(graph):
        return graph
    taps = convolution_taps(equations(graph))
    if taps is None:
        return graph
    return _PolyphaseForm(graph, taps).graph()


def direct_polyphase(graph: Graph) -> Graph:
    """An interpolator with multipliers in direct form: it holds one past input for each group, and no partial sums."""
    if graph.rate.interpolate == 1 or not has_multipliers(graph) or varies_with_time(graph):
        return graph
    taps = convolution_taps(equations(graph))
    if taps is None:
        return graph
    return _PolyphaseForm(graph, taps).direct_graph()


class _PolyphaseForm:
    def __init__(self, graph: Graph, taps: list[int]) -> None:
        self._original = graph
        self._interpolates = graph.rate.interpolate > 1
        self._phases = graph.rate.interpolate if self._interpolates else graph.rate.decimate
        self._input_range = graph.input_range
        # The equation's taps hold the shift of the quantizer's operand, which needs no logic.
        self._shift = graph.quantizer(OUTPUT).operand.shift
        self._taps = [tap >> self._shift for tap in taps] + [0] * (-len(taps) % self._phases)
        self._nodes: dict[str, Node] = {INPUT: graph.nodes[INPUT]}
        self._parts: dict[str, str] = {}
        self._ranges: dict[str, Range] = {}

    def graph(self) -> Graph:
        self._place(_PHASE, Phase(self._phases), "the phase")
        source = self._held(_HELD, Operand(INPUT)) if self._interpolates else INPUT
        groups = range(len(self._taps) // self._phases)
        if has_multipliers(self._original):
            products = [self._multiplied(group, source) for group in groups]
        else:
            odd_multiples = self._multiplier_block(source)
            products = [self._selected(group, odd_multiples) for group in groups]

        add_group = self._interpolator_sum if self._interpolates else self._decimator_sum
        later = None
        for group in reversed(groups):
            later = add_group(group, products[group], later)
        assert later is not None
        return self._ending_in(later)

    def direct_graph(self) -> Graph:
        self._place(_PHASE, Phase(self._phases), "the phase")
        newest = Operand(INPUT)
        products = []
        for group in range(len(self._taps) // self._phases):
            held = self._held(f"{_HELD}{group}", newest)
            newest = Operand(held, delay=1)
            products.append(self._multiplied(group, held))
        return self._ending_in(self._total([product for product in products if product]))

    def _total(self, products: list[Operand]) -> Operand:
        """The sum, in a balanced tree. One product alone gets an adder too, which completes a negated choice."""
        half = len(products) // 2
        parts = [products[:half], products[half:]]
        left, *right = (part[0] if len(part) == 1 else self._total(part) for part in parts if part)
        name = f"{products[0].node}_to_{products[-1].node}"
        return self._place(name, Add(left, right[0] if right else None), "the sum of the groups")

    def _ending_in(self, total: Operand) -> Graph:
        self._nodes[OUTPUT] = replace(self._original.quantizer(OUTPUT), operand=total._replace(shift=self._shift))
        return replace(self._original, nodes=self._nodes, parts=self._parts, proved_ranges=self._ranges)

    def _place(self, name: str, node: Node, part: str) -> Operand:
        self._nodes[name] = node
        self._parts[name] = part
        return Operand(name)

    def _group_taps(self, group: int) -> tuple[int, ...]:
        """The group's tap in each phase. A decimator's input of phase p is −p before the output that it ends in."""
        direction = 1 if self._interpolates else -1
        first = group * self._phases
        return tuple(self._taps[first + direction * phase % self._phases] for phase in range(self._phases))

    def _held(self, name: str, newest: Operand) -> str:
        """A real input, in place of the zeros after it. It takes its value from `newest` in phase 0."""
        choices = (newest, *[Operand(name, delay=1)] * (self._phases - 1))
        self._place(name, Select(_PHASE, choices), "the input, held through its phases")
        self._ranges[name] = self._input_range
        return name

    def _multiplier_block(self, source: str) -> dict[int, Operand]:
        """Copies the original's adder graph onto `source`. Returns each multiple of the input that it makes."""

        def from_source(operand: Operand) -> Operand:
            return operand._replace(node=source) if operand.node == INPUT else operand

        products = {1: Operand(source)}
        for name, multiple in multiples(self._original).items():
            if multiple.node == INPUT and multiple.delay == 0 and multiple.factor > 1:
                node = with_operands(self._original.nodes[name], from_source)
                products[multiple.factor] = self._place(name, node, "odd multiples of x")
        return products

    def _selected(self, group: int, odd_multiples: dict[int, Operand]) -> Operand | None:
        def product(tap: int) -> Operand:
            return odd_multiples[odd_part(tap)]._replace(shift=trailing_zeros(tap), negate=tap < 0)

        choices = tuple(product(tap) if tap else None for tap in self._group_taps(group))
        if not any(choices):
            return None
        return self._place(f"product{group}", Select(_PHASE, choices), "each group's product for this phase")

    def _multiplied(self, group: int, source: str) -> Operand | None:
        taps = self._group_taps(group)
        if not fundamentals(taps):
            return self._selected(group, {1: Operand(source)})  # Powers of two need no multiplier.
        node = MultiplyByPhase(_PHASE, Operand(source), taps)
        return self._place(f"product{group}", node, "each group's product for this phase")

    def _sum_range(self, group: int) -> Range:
        """The range of any partial sum of the products, from this group's taps on."""
        taps = self._taps[group * self._phases :]
        by_sign = (sum(tap for tap in taps if tap > 0), sum(tap for tap in taps if tap < 0))
        return summed(scaled(self._input_range, total) for total in by_sign)

    def _interpolator_sum(self, group: int, product: Operand | None, later: Operand | None) -> Operand | None:
        """This group's product, plus the sum of the `later` groups as it was one input ago."""
        earlier_sum = later._replace(delay=later.delay + self._phases) if later else None
        if product is None:
            return earlier_sum
        self._ranges[f"sum{group}"] = self._sum_range(group)
        return self._place(f"sum{group}", Add(product, earlier_sum), "the groups' sums")

    def _decimator_sum(self, group: int, product: Operand | None, later: Operand | None) -> Operand | None:
        """This group's accumulator. Phase 0 ends an output, so in phase 1 it takes over the `later` groups' sum."""
        name = f"sum{group}"
        choices: list[Operand | None] = [Operand(name, delay=1)] * self._phases
        choices[1] = later._replace(delay=1) if later else None
        before = self._place(f"{name}_before", Select(_PHASE, tuple(choices)), "the groups' accumulators")
        self._ranges[name] = self._ranges[before.node] = self._sum_range(group)
        return self._place(name, Add(product, before) if product else Add(before, None), "the groups' accumulators")
