"""The graph as difference equations: one for each Quantize node, since all else is exact and linear."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from fwl_design.graph.nodes import Add, Graph, Multiply, Quantize, Residue, operands


class Term(NamedTuple):
    """constant · source[n − delay]; a source is an Input, Quantize or Residue node."""

    source: str
    delay: int
    constant: int


@dataclass(frozen=True)
class Equation:
    """name = quantizer(Σ terms). The quantizer's own operand is already in the terms."""

    name: str
    terms: tuple[Term, ...]
    quantizer: Quantize
    residue: str | None


def _terms(graph: Graph, quantizer: Quantize) -> tuple[Term, ...]:
    """Walks back from the quantizer, carrying the weight with which each node counts at each delay."""
    start = quantizer.operand
    weights: dict[str, dict[int, Fraction | int]] = {start.node: {start.delay: start.factor}}
    for name, node in reversed(graph.nodes.items()):
        if name in weights and isinstance(node, Add | Multiply):
            scale = node.constant if isinstance(node, Multiply) else Fraction(1, 1 << node.drop) if node.drop else 1
            for delay, weight in weights.pop(name).items():
                for operand in operands(node):
                    into = weights.setdefault(operand.node, {})
                    into[delay + operand.delay] = into.get(delay + operand.delay, 0) + weight * scale * operand.factor
    found = [(source, delay, weight) for source, by_delay in weights.items() for delay, weight in by_delay.items()]
    assert all(weight.denominator == 1 for _, _, weight in found)
    return tuple(sorted(Term(source, delay, int(weight)) for source, delay, weight in found if weight))


def equations(graph: Graph) -> list[Equation]:
    residues = {node.quantizer: name for name, node in graph.nodes.items() if isinstance(node, Residue)}
    return [
        Equation(name, _terms(graph, node), node, residues.get(name))
        for name, node in graph.nodes.items()
        if isinstance(node, Quantize)
    ]


def history(system: list[Equation]) -> list[tuple[str, int]]:
    """The state: each (source, delay) that must be remembered, with a source's delays in rising order."""
    longest: dict[str, int] = {}
    for equation in system:
        for term in equation.terms:
            longest[term.source] = max(longest.get(term.source, 0), term.delay)
    return [(source, delay) for source, most in longest.items() for delay in range(1, most + 1)]
