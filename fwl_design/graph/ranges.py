"""The exact range of every node, in integers alone, so that widths are the same on every machine."""

from collections.abc import Iterable
from fractions import Fraction
from math import ceil, floor
from typing import TypeAlias

from fwl_design.fixed.rounding import rounded
from fwl_design.fixed.word import signed_range
from fwl_design.graph.nodes import (
    OUTPUT,
    Add,
    Graph,
    Input,
    IntegratorComb,
    Loaded,
    Multiply,
    MultiplyByPhase,
    MultiplyLoaded,
    Node,
    Operand,
    Phase,
    Quantize,
    Range,
    Residue,
    Select,
    operands,
)

# A node as a weight on each (node, delay), where those vary independently. Keeping the weights, and not just the
# range, is what tells 8x − x from 8x − y.
_Weights: TypeAlias = dict[tuple[str, int], Fraction | int]


def scaled(span: Range, factor: int) -> Range:
    """The range of `factor` times a value in `span`."""
    return Range(*sorted((span.low * factor, span.high * factor)))


def summed(spans: Iterable[Range]) -> Range:
    """The range of a sum of values that vary independently."""
    terms = list(spans)
    return Range(sum(term.low for term in terms), sum(term.high for term in terms))


def covering(spans: list[Range]) -> Range:
    """The least range that holds all of these."""
    return Range(min(span.low for span in spans), max(span.high for span in spans))


def times_any(span: Range, coefficient: Loaded | None) -> Range:
    """The range of a value in `span` times whatever can be loaded into a coefficient. Without one, it stays."""
    if coefficient is None:
        return span
    return covering([scaled(span, end) for end in signed_range(coefficient.bits)])


def rounded_range(node: Quantize, span: Range) -> Range:
    """The range of a quantizer's value before it is fitted into its bits, when its operand is within `span`."""
    low, high = scaled(span, node.operand.factor)
    return Range(rounded(low, node.drop, node.rounding), rounded(high, node.drop, node.rounding))


def gain_of(node: Add | Multiply) -> Fraction | int:
    """What a linear node multiplies the sum of its operands by."""
    if isinstance(node, Multiply):
        return node.constant
    return Fraction(1, 1 << node.drop) if node.drop else 1


def _declared_ranges(graph: Graph) -> dict[str, Range]:
    """The ranges that are known without a look at any operand. Every loop has one."""
    spans = {}
    for name, node in graph.nodes.items():
        match node:
            case Input(span) | IntegratorComb(span=span):
                spans[name] = span
            case Quantize(bits=bits):
                spans[name] = Range(*signed_range(bits))
            case Residue(quantizer):
                spans[name] = Range(*signed_range(graph.quantizer(quantizer).drop + 1))
            case Phase(count):
                spans[name] = Range(0, count - 1)
    return spans | graph.proved_ranges


def _weights_of(node: Add | Multiply, known: dict[str, _Weights]) -> _Weights:
    """A linear node's weights, from those of the nodes before it."""
    total: _Weights = {}
    for operand in operands(node):
        if operand.delay or operand.node not in known:
            weights: _Weights = {(operand.node, operand.delay): 1}
        else:
            weights = known[operand.node]
        for key, weight in weights.items():
            total[key] = total.get(key, 0) + weight * operand.factor * gain_of(node)
    return total


def _weighted_range(weights: _Weights, spans: dict[str, Range]) -> Range:
    low: Fraction | int = 0
    high: Fraction | int = 0
    for (source, _), weight in weights.items():
        ends = (weight * spans[source].low, weight * spans[source].high)
        low += min(ends)
        high += max(ends)
    return Range(floor(low), ceil(high))


def ranges(graph: Graph) -> dict[str, Range]:
    """The range of each node, whatever values the input and the states hold."""
    spans = _declared_ranges(graph)
    weights: dict[str, _Weights] = {}

    def span_of(operand: Operand | None) -> Range:
        return scaled(spans[operand.node], operand.factor) if operand else Range(0, 0)

    for name, node in graph.nodes.items():
        if name in spans:
            continue
        match node:
            case Add() | Multiply():
                weights[name] = _weights_of(node, weights)
                spans[name] = _weighted_range(weights[name], spans)
            case MultiplyLoaded():
                spans[name] = times_any(span_of(node.operand), node.coefficient)
            case Select():
                spans[name] = covering([span_of(choice) for choice in node.choices])
            case MultiplyByPhase():
                spans[name] = covering([scaled(span_of(node.operand), constant) for constant in node.constants])
    return spans


def unclipped_bits(graph: Graph) -> int:
    """The width that the output needs, whatever values the input and the states hold."""
    node = graph.quantizer(OUTPUT)
    return rounded_range(node, ranges(graph)[node.operand.node]).bits


def _low_bits_read(node: Node, width: int) -> int | None:
    """How many low bits of its shifted operands decide a node of this width. None means all of them."""
    if isinstance(node, Add):
        return width + node.drop
    if isinstance(node, Multiply):
        return width
    if isinstance(node, Quantize) and node.overflow == "wrap" and node.rounding == "floor":
        return node.bits + node.drop
    if isinstance(node, Quantize) and node.overflow is None:
        # Rounding toward zero looks at the sign, which may differ from that of the result.
        sign_bits = 1 if node.rounding == "toward-zero" else 0
        return node.bits + node.drop + sign_bits
    return None


def widths(graph: Graph, spans: dict[str, Range]) -> dict[str, int]:
    """The bits that each node needs in hardware.

    Two's complement sums may wrap on the way to a result that is known to fit, so a node keeps only the low bits
    that its readers use.
    """
    used = dict.fromkeys(graph.nodes, 1)
    width = {}
    for name, node in reversed(graph.nodes.items()):
        width[name] = spans[name].bits
        if isinstance(node, Add | Multiply) and name not in graph.proved_ranges:
            width[name] = min(width[name], used[name])
        low_bits = _low_bits_read(node, width[name])
        for operand in operands(node):
            needed = spans[operand.node].bits if low_bits is None else low_bits - operand.shift
            used[operand.node] = max(used[operand.node], needed)
    return width
