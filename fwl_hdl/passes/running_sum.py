"""A run of equal taps as a running sum: add the newest product, and take away the one that leaves the run.

That takes two adders and a delay, however long the run is (Lyons, Understanding Digital Signal Processing, on the
recursive moving average). The loop is exact, so no error builds up in it.
"""

from dataclasses import replace
from itertools import groupby

from fwl_design.fixed.word import odd_part, trailing_zeros
from fwl_design.graph.builder import Builder, Wire
from fwl_design.graph.equations import Term, convolution_taps, equations, multiples, truncated_taps
from fwl_design.graph.nodes import INPUT, OUTPUT, Graph, Multiply, Operand, Range, operands
from fwl_design.graph.ranges import ranges, scaled
from fwl_hdl.passes.rewrite import varies_with_time

_SHORTEST_RUN = 6  # In a shorter one, the two adders and the delay take as much as the adders that they replace.


def running_sum(graph: Graph) -> Graph:
    """The form with running sums, if the graph is one convolution with a run of equal taps."""
    if varies_with_time(graph) or graph.channels > 1:
        return graph
    system = equations(graph)
    if not convolution_taps(system) and not truncated_taps(system):
        return graph
    runs = _runs(system[-1].terms)
    if all(len(run) < _SHORTEST_RUN for run in runs):
        return graph
    return _RunningSumForm(graph).graph(runs)


def _runs(terms: tuple[Term, ...]) -> list[list[Term]]:
    """The terms by their delay, in groups that are equal and next to each other."""
    numbered = enumerate(sorted(terms, key=lambda term: term.delay))
    groups = groupby(numbered, key=lambda pair: (pair[1].source, pair[1].constant, pair[1].delay - pair[0]))
    return [[term for _, term in group] for _, group in groups]


class _RunningSumForm:
    """A transposed chain in which each long run is one tap. Its wires count in LSBs of the original's sum."""

    def __init__(self, graph: Graph) -> None:
        self._original = graph
        self._builder = Builder(graph.input_range, use_dsp=False, adder_graphs={}, formats={})
        self._multiples = {
            multiple.factor: name
            for name, multiple in multiples(graph).items()
            if multiple.node == INPUT and multiple.delay == 0
        }
        self._multiples[1] = INPUT
        self._placed = {INPUT}
        self._ranges = ranges(graph)
        self._proved: dict[str, Range] = dict(graph.proved_ranges)

    def graph(self, runs: list[list[Term]]) -> Graph:
        taps: list[Wire | None] = [None] * (runs[-1][-1].delay + 1)
        for run in runs:
            product = self._product(run[0])
            if len(run) >= _SHORTEST_RUN:
                taps[run[0].delay] = replace(product, node=self._running_sum(product.node, len(run)))
            else:
                for term in run:
                    taps[term.delay] = product
        with self._builder.part("the chain of taps, in transposed form"):
            total = self._builder.transposed_sum("chain", taps)
        assert total is not None
        output = self._original.quantizer(OUTPUT)
        self._builder.quantize(OUTPUT, total, -output.drop, output.rounding, output.bits, output.overflow)
        drawn = self._builder.graph()
        return replace(self._original, nodes=drawn.nodes, parts=drawn.parts, proved_ranges=self._proved)

    def _copy(self, name: str) -> None:
        """Takes over a node of the original, with all that it reads."""
        if name in self._placed:
            return
        node = self._original.nodes[name]
        for operand in operands(node):
            self._copy(operand.node)
        with self._builder.part(self._original.parts.get(name, "")):
            self._builder.place(name, node)
        self._placed.add(name)

    def _multiplied(self, factor: int) -> str:
        """The node of a multiple that no adder makes, since the original has multipliers."""
        name = f"x_times{factor}"
        if name not in self._placed:
            with self._builder.part("odd multiples of x"):
                self._builder.place(name, Multiply(Operand(INPUT), factor))
            self._placed.add(name)
            self._ranges[name] = scaled(self._ranges[INPUT], factor)
        return name

    def _product(self, term: Term) -> Wire:
        """A term without its delay. Any source but the input is a product already, and has a power of two on it."""
        name = term.source
        if name == INPUT:
            factor = odd_part(term.constant)
            name = self._multiples.get(factor) or self._multiplied(factor)
        self._copy(name)
        return Wire(name, -trailing_zeros(term.constant)).signed(term.constant)

    def _running_sum(self, node: str, length: int) -> str:
        """The node that sums this many of a node's latest values."""
        name = f"{node}_last{length}"
        if name not in self._placed:
            newest = Wire(node, 0)
            with self._builder.part("the running sums of equal taps"):
                change = self._builder.add(f"{name}_change", newest, -newest.delayed(length))
                self._builder.add(name, Wire(name, 0).delayed(), change)
            self._placed.add(name)
            self._proved[name] = scaled(self._ranges[node], length)
        return name
