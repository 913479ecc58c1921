"""Ways to draw a sum of products without multipliers, which several passes use."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence

from fwl_design.fixed.adder_graph import Adder, AdderGraph, fundamentals
from fwl_design.fixed.word import odd_part, trailing_zeros
from fwl_design.graph.builder import Builder, Wire
from fwl_design.graph.equations import multiples
from fwl_design.graph.nodes import INPUT, Add, Graph, Operand


def tree_sum(builder: Builder, name: str, wires: Sequence[Wire], depths: dict[str, int]) -> Wire:
    """The sum of the wires. It adds the earliest first, and of those the least in weight, whose sum is narrow.

    `depths` has the adders before each node that has any, and gains the new ones.
    """
    waiting = [(depths.get(wire.node, 0), -wire.fraction_bits, number, wire) for number, wire in enumerate(wires)]
    heapq.heapify(waiting)
    for number in range(len(wires), 2 * len(wires) - 1):
        left = heapq.heappop(waiting)[-1]
        depth, _, _, right = heapq.heappop(waiting)
        total = builder.add(f"{name}_part{number - len(wires)}" if waiting else name, left, right)
        depths[total.node] = depth + 1
        heapq.heappush(waiting, (depth + 1, -total.fraction_bits, number, total))
    return waiting[0][-1]


def by_odd_factor(products: Iterable[tuple[Wire, int]]) -> dict[int, list[Wire]]:
    """For wires that each have a constant: what is still to be multiplied by each odd value."""
    weighted: dict[int, list[Wire]] = defaultdict(list)
    for wire, constant in products:
        weighted[odd_part(constant)].append(wire.shifted(trailing_zeros(constant)).signed(constant))
    return weighted


def backward_sum(builder: Builder, name: str, products: Iterable[tuple[Wire, int]], adders: AdderGraph) -> Wire:
    """The sum of each wire times its constant. The constants' adder graph runs backward, on just as many adders."""
    depths: dict[str, int] = {}
    weighted = by_odd_factor(products)
    with builder.part("the sums that each odd factor multiplies, in direct form"):
        for adder in reversed(adders):
            total = tree_sum(builder, f"{name}_for{adder.value}", weighted.pop(adder.value), depths)
            for factor, shift in ((adder.left, adder.left_shift), (adder.right, adder.right_shift)):
                weighted[abs(factor)].append(total.shifted(shift - adder.drop).signed(factor))
        return tree_sum(builder, f"{name}_total", weighted[1], depths)


def adders_of(graph: Graph) -> AdderGraph:
    """The adders with which a graph makes odd multiples of its input."""
    factors = {name: multiple.factor for name, multiple in multiples(graph).items() if multiple[:2] == (INPUT, 0)}
    factors[INPUT] = 1

    def factor_of(operand: Operand) -> int:
        return -factors[operand.node] if operand.negate else factors[operand.node]

    return tuple(
        Adder(factors[name], factor_of(node.left), node.left.shift, factor_of(node.right), node.right.shift, node.drop)
        for name, node in graph.nodes.items()
        if isinstance(node, Add) and node.right and factors.get(name, 1) != 1
    )


def needed_adders(adders: AdderGraph, constants: Iterable[int]) -> AdderGraph:
    """Those of the adders that these constants need."""
    needed = set(fundamentals(constants))
    kept = []
    for adder in reversed(adders):
        if adder.value in needed:
            kept.append(adder)
            needed |= {abs(adder.left), abs(adder.right)}
    return tuple(reversed(kept))
