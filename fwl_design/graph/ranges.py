"""The exact range of every node, in integers alone, so that widths are the same on every machine."""

from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple, TypeAlias

from fwl_design.fixed.rounding import rounded
from fwl_design.fixed.word import signed_bits, signed_range
from fwl_design.graph.nodes import OUTPUT, Add, Graph, Input, Multiply, Operand, Quantize, Residue, operands

# A node as a sum over (node, delay) terms that vary independently. Keeping the sum, not just its range, is what
# tells 8x − x from 8x − y.
_Sum: TypeAlias = dict[tuple[str, int], Fraction | int]


class Range(NamedTuple):
    low: int
    high: int

    @property
    def bits(self) -> int:
        return signed_bits(self.low, self.high)

    def fits(self, bits: int) -> bool:
        return self.bits <= bits


def scaled(span: Range, factor: int) -> Range:
    return Range(*sorted((span.low * factor, span.high * factor)))


def rounded_range(node: Quantize, span: Range) -> Range:
    """Of its value before it is fitted into its bits, for an operand in this range."""
    return Range(*(rounded(v, node.drop, node.rounding) for v in scaled(span, node.operand.factor)))


def ranges(graph: Graph) -> dict[str, Range]:
    spans: dict[str, Range] = {}
    for name, node in graph.nodes.items():
        if isinstance(node, Input | Quantize):
            spans[name] = Range(*signed_range(node.bits))
        elif isinstance(node, Residue):
            spans[name] = Range(*signed_range(graph.quantizer(node.quantizer).drop + 1))
    sums: dict[str, _Sum] = {}

    def terms(operand: Operand) -> _Sum:
        own: _Sum = {(operand.node, operand.delay): 1}
        return own if operand.delay else sums.get(operand.node, own)

    for name, node in graph.nodes.items():
        if isinstance(node, Add | Multiply):
            scale = node.constant if isinstance(node, Multiply) else Fraction(1, 1 << node.drop) if node.drop else 1
            total: _Sum = {}
            for operand in operands(node):
                for key, weight in terms(operand).items():
                    total[key] = total.get(key, 0) + weight * operand.factor * scale
            ends = [sorted((w * spans[source].low, w * spans[source].high)) for (source, _), w in total.items()]
            sums[name], spans[name] = total, Range(floor(sum(e[0] for e in ends)), ceil(sum(e[1] for e in ends)))
    return spans


def unclipped_bits(graph: Graph) -> int:
    """The width that the output needs, whatever values the input and the states hold."""
    node = graph.quantizer(OUTPUT)
    return rounded_range(node, ranges(graph)[node.operand.node]).bits


def widths(graph: Graph, spans: dict[str, Range]) -> dict[str, int]:
    """The bits that each node needs in hardware.

    Two's complement sums may wrap on the way to a result that is known to fit, so a node keeps only the low bits
    that its readers use.
    """
    used = dict.fromkeys(graph.nodes, 1)
    width = {}
    for name, node in reversed(graph.nodes.items()):
        width[name] = min(spans[name].bits, used[name]) if isinstance(node, Add | Multiply) else spans[name].bits
        for operand in operands(node):
            if isinstance(node, Quantize):
                needed = node.bits + node.drop + 1 if node.overflow is None else 10**9
            else:
                needed = width[name] + (node.drop if isinstance(node, Add) else 0)
            used[operand.node] = max(used[operand.node], needed - operand.shift)
    return width
