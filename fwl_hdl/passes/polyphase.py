"""A convolution with a change of rate, in a form that computes no stuffed zero and no discarded output.

The taps are cut into groups, each with one tap for each phase. A group has one product, whose tap follows the phase,
and one adder in a transposed chain. In a graph with lanes, each output has a chain, and each input a product in it.
"""

from dataclasses import replace
from math import gcd, lcm
from typing import TypeAlias

from fwl_design import limits
from fwl_design.fixed.adder_graph import fundamentals
from fwl_design.fixed.word import odd_part, trailing_zeros
from fwl_design.graph.equations import equations, multiples
from fwl_design.graph.nodes import SAME_RATE, Add, Graph, MultiplyByPhase, Node, Operand, Phase, Range, Rate, Select
from fwl_design.graph.ranges import scaled, summed
from fwl_hdl.passes.rewrite import has_multipliers, varies_with_time, with_operands, without_unread_nodes

_PHASE = "phase"
_PRODUCTS = "each group's product for this phase"
_ACCUMULATORS = "the groups' accumulators"

_Taps: TypeAlias = dict[str, dict[int, int]]  # Those of one output: for each input, by their delay.


def _taps_by_output(graph: Graph) -> dict[str, _Taps] | None:
    """None unless the graph has a change of rate, and each output is one sum over the past of the inputs."""
    if graph.rate == SAME_RATE or varies_with_time(graph):
        return None
    system = equations(graph)
    if len(system) > len(graph.outputs):
        return None
    taps: dict[str, _Taps] = {equation.name: {} for equation in system}
    for equation in system:
        # The equation's taps hold the shift of the quantizer's operand, which needs no logic.
        for source, delay, constant, _ in equation.terms:
            taps[equation.name].setdefault(source, {})[delay] = constant >> equation.quantizer.operand.shift
    return taps if all(taps.values()) else None


def polyphase(graph: Graph) -> Graph:
    """The polyphase form of a convolution. With both changes of rate, the phases are those of the interpolation."""
    taps = _taps_by_output(graph)
    if taps is None:
        return graph
    rate = Rate(graph.rate.interpolate) if graph.rate.interpolate > 1 else graph.rate
    return _PolyphaseForm(graph, rate).transposed(taps)


def resampling_polyphase(graph: Graph) -> Graph:
    """The polyphase form in both changes of rate. Of the interpolator's groups, those share one that take turns."""
    rate = graph.rate
    if 1 in (rate.interpolate, rate.decimate) or lcm(rate.interpolate, rate.decimate) > limits.RATE_CHANGE:
        return graph
    taps = _taps_by_output(graph)
    if taps is None or not all(_meets_an_input(each, rate) for each in taps.values()):
        return graph
    return _PolyphaseForm(graph, rate).transposed(taps)


def _meets_an_input(taps: _Taps, rate: Rate) -> bool:
    """Whether any of these taps lies between a real input and a kept output."""
    step = gcd(rate.interpolate, rate.decimate)
    return any(delay % step == 0 for by_delay in taps.values() for delay in by_delay)


def direct_polyphase(graph: Graph) -> Graph:
    """An interpolator with multipliers in direct form: it holds one past input for each group, and no partial sums."""
    if graph.rate.interpolate == 1 or not has_multipliers(graph):
        return graph
    taps = _taps_by_output(graph)
    return _PolyphaseForm(graph, Rate(graph.rate.interpolate)).direct(taps) if taps else graph


def _offsets(rate: Rate) -> list[int | None]:
    """For each phase, the tap within a group that joins the latest input to a kept output. There may be none."""
    phases = lcm(rate.interpolate, rate.decimate)
    offsets: list[int | None] = [None] * phases
    for input_phase in range(0, phases, rate.interpolate):
        for offset in range(-input_phase % rate.decimate, phases, rate.decimate):
            offsets[input_phase + offset % rate.interpolate] = offset
    return offsets


class _PolyphaseForm:
    """Draws a graph whose phases are those of `rate`, which may be a part of its own change of rate."""

    def __init__(self, graph: Graph, rate: Rate) -> None:
        self._original = graph
        self._rate = rate
        self._phases = lcm(rate.interpolate, rate.decimate)
        self._nodes: dict[str, Node] = {name: graph.nodes[name] for name in graph.inputs}
        self._parts: dict[str, str] = {}
        self._ranges: dict[str, Range] = {}
        self._multiples = multiples(graph)
        self._has_multipliers = has_multipliers(graph)
        self._offsets = _offsets(rate)
        self._place(_PHASE, Phase(self._phases), "the phase")

    def transposed(self, taps: dict[str, _Taps]) -> Graph:
        graph = self._original
        holds = self._rate.interpolate > 1
        sources = {name: self._held(f"{name}_held", Operand(name)) if holds else name for name in graph.inputs}
        blocks = {name: self._multiplier_block(name, source) for name, source in sources.items()}
        add_group = self._accumulator if self._phases > self._rate.interpolate else self._interpolator_sum
        totals = {}
        for output, own_taps in taps.items():
            products = [self._group_product(output, own_taps, group, blocks) for group in self._groups(own_taps)]
            later = None
            for group in reversed(self._groups(own_taps)):
                name = self._name(f"sum{group}", output)
                later = add_group(name, products[group], later, self._sum_range(own_taps, group))
            assert later is not None
            totals[output] = later
        return self._ending_in(totals)

    def direct(self, taps: dict[str, _Taps]) -> Graph:
        (source,) = self._original.inputs
        newest = Operand(source)
        products: dict[str, list[Operand]] = {output: [] for output in taps}
        for group in max(map(self._groups, taps.values()), key=len):
            held = self._held(f"{source}_held{group}", newest)
            newest = Operand(held, delay=1)
            for output, own_taps in taps.items():
                if product := self._group_product(output, own_taps, group, {source: {1: Operand(held)}}):
                    products[output].append(product)
        return self._ending_in(
            {output: self._total(each, "the sum of the groups") for output, each in products.items()}
        )

    def _name(self, name: str, output: str, source: str = "") -> str:
        """A node's name, with the lanes that it belongs to where there are several."""
        graph = self._original
        lanes = [lane for lane, lanes in ((output, graph.outputs), (source, graph.inputs)) if lane and len(lanes) > 1]
        return "_".join([*lanes, name])

    def _groups(self, taps: _Taps) -> range:
        return range(max(map(max, taps.values())) // self._phases + 1)

    def _total(self, products: list[Operand], part: str) -> Operand:
        """The sum, in a balanced tree. One product alone gets an adder too, which completes a negated choice."""
        half = len(products) // 2
        halves = [products[:half], products[half:]]
        left, *right = (each[0] if len(each) == 1 else self._total(each, part) for each in halves if each)
        name = f"{products[0].node}_to_{products[-1].node}"
        return self._place(name, Add(left, right[0] if right else None), part)

    def _ending_in(self, totals: dict[str, Operand]) -> Graph:
        for output, total in totals.items():
            quantizer = self._original.quantizer(output)
            self._nodes[output] = replace(quantizer, operand=total._replace(shift=quantizer.operand.shift))
        graph = replace(self._original, nodes=self._nodes, parts=self._parts, proved_ranges=self._ranges)
        return without_unread_nodes(graph)

    def _place(self, name: str, node: Node, part: str) -> Operand:
        self._nodes[name] = node
        self._parts[name] = part
        return Operand(name)

    def _held(self, name: str, newest: Operand) -> str:
        """A real input, in place of the zeros after it. It takes its value from `newest` where an input is due."""
        factor = self._rate.interpolate
        choices = (newest, *[Operand(name, delay=1)] * (factor - 1)) * (self._phases // factor)
        self._place(name, Select(_PHASE, choices), "the input, held through its phases")
        self._ranges[name] = self._original.input_range
        return name

    def _multiplier_block(self, lane: str, source: str) -> dict[int, Operand]:
        """Copies the original's adder graph of an input onto `source`. Returns each multiple that it makes."""

        def from_source(operand: Operand) -> Operand:
            return operand._replace(node=source) if operand.node == lane else operand

        products = {1: Operand(source)}
        for name, multiple in self._multiples.items():
            if multiple.node == lane and multiple.delay == 0 and multiple.factor > 1:
                node = with_operands(self._original.nodes[name], from_source)
                products[multiple.factor] = self._place(name, node, "odd multiples of x")
        return products

    def _group_product(
        self, output: str, taps: _Taps, group: int, blocks: dict[str, dict[int, Operand]]
    ) -> Operand | None:
        """What a group adds to an output in each phase. `blocks` has the odd multiples of each input."""
        first = group * self._phases
        products = []
        for source, by_delay in taps.items():
            in_phases = tuple(0 if offset is None else by_delay.get(first + offset, 0) for offset in self._offsets)
            if any(in_phases):
                products.append(self._product(self._name(f"product{group}", output, source), in_phases, blocks[source]))
        if len(products) > 1:
            return self._total(products, "each group's sum over the lanes")
        return products[0] if products else None

    def _product(self, name: str, taps: tuple[int, ...], odd_multiples: dict[int, Operand]) -> Operand:
        """A sample times the tap of each phase. Powers of two need no multiplier."""
        if self._has_multipliers and fundamentals(taps):
            return self._place(name, MultiplyByPhase(_PHASE, odd_multiples[1], taps), _PRODUCTS)

        def product(tap: int) -> Operand:
            return odd_multiples[odd_part(tap)]._replace(shift=trailing_zeros(tap), negate=tap < 0)

        return self._place(name, Select(_PHASE, tuple(product(tap) if tap else None for tap in taps)), _PRODUCTS)

    def _sum_range(self, taps: _Taps, group: int) -> Range:
        """The range of any partial sum of the products, from this group's taps on."""
        later = [tap for each in taps.values() for delay, tap in each.items() if delay >= group * self._phases]
        by_sign = (sum(tap for tap in later if tap > 0), sum(tap for tap in later if tap < 0))
        return summed(scaled(self._original.input_range, total) for total in by_sign)

    def _interpolator_sum(
        self, name: str, product: Operand | None, later: Operand | None, span: Range
    ) -> Operand | None:
        """A group's product, plus the sum of the `later` groups as it was one input ago."""
        earlier_sum = later._replace(delay=later.delay + self._phases) if later else None
        if product is None:
            return earlier_sum
        self._ranges[name] = span
        return self._place(name, Add(product, earlier_sum), "the groups' sums")

    def _accumulator(self, name: str, product: Operand | None, later: Operand | None, span: Range) -> Operand | None:
        """A group's sum, which goes on from one input ago. With its furthest tap it takes over the `later` groups'."""
        an_input = self._rate.interpolate

        def sum_before(offset: int | None) -> Operand | None:
            if offset is None:
                return None
            if offset < self._phases - an_input:
                return Operand(name, delay=an_input)
            return later._replace(delay=an_input) if later else None

        before = self._place(f"{name}_before", Select(_PHASE, tuple(map(sum_before, self._offsets))), _ACCUMULATORS)
        self._ranges[name] = self._ranges[before.node] = span
        return self._place(name, Add(product, before) if product else Add(before, None), _ACCUMULATORS)
