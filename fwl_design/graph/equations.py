"""The graph as difference equations: one for each Quantize node, since all else is exact and linear."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from fwl_design.fixed.word import odd_part
from fwl_design.graph.nodes import INPUT, Add, Graph, Loaded, Multiply, MultiplyLoaded, Quantize, Residue, operands
from fwl_design.graph.ranges import gain_of


class Term(NamedTuple):
    """constant · source[n − delay], where a source is an Input, Quantize or Residue node."""

    source: str
    delay: int
    constant: int
    loaded: Loaded | None = None  # A further factor, which only `loadable_equations` gives.


@dataclass(frozen=True)
class Equation:
    """name = quantizer(Σ terms). The shift of the quantizer's own operand is already in the terms."""

    name: str
    terms: tuple[Term, ...]
    quantizer: Quantize
    residue: str | None  # The node that holds what the quantizer dropped, if anything reads that.


def _terms(graph: Graph, quantizer: Quantize) -> tuple[Term, ...]:
    """Walks back from the quantizer, carrying the weight with which each node counts at each delay."""
    start = quantizer.operand
    weights: dict[str, dict[tuple[int, Loaded | None], Fraction | int]] = {
        start.node: {(start.delay, None): start.factor}
    }
    for name, node in reversed(graph.nodes.items()):
        if name not in weights or not isinstance(node, Add | Multiply | MultiplyLoaded):
            continue
        by_delay = weights.pop(name)
        gain = 1 if isinstance(node, MultiplyLoaded) else gain_of(node)
        for operand in operands(node):
            factor = gain * operand.factor
            into = weights.setdefault(operand.node, {})
            for (delay, loaded), weight in by_delay.items():
                key = (delay + operand.delay, node.coefficient if isinstance(node, MultiplyLoaded) else loaded)
                into[key] = into.get(key, 0) + weight * factor

    terms = []
    for source, by_delay in weights.items():
        for (delay, loaded), weight in by_delay.items():
            assert weight.denominator == 1
            if weight:
                terms.append(Term(source, delay, int(weight), loaded))
    return tuple(sorted(terms))


def loadable_equations(graph: Graph) -> list[Equation]:
    """As `equations`, but a coefficient that can be loaded stays a factor of its own."""
    residues = {node.quantizer: name for name, node in graph.nodes.items() if isinstance(node, Residue)}
    return [
        Equation(name, _terms(graph, node), node, residues.get(name))
        for name, node in graph.nodes.items()
        if isinstance(node, Quantize)
    ]


def _with_its_value(term: Term) -> Term:
    return Term(term.source, term.delay, term.constant * term.loaded.value) if term.loaded else term


def equations(graph: Graph) -> list[Equation]:
    """The equations of a graph that does not vary with time, in an order in which they can be computed.

    A coefficient that can be loaded has its present value. Its term stays even if that is 0, so that all settings of a
    core have the same `history`.
    """
    return [replace(each, terms=tuple(map(_with_its_value, each.terms))) for each in loadable_equations(graph)]


def history(system: list[Equation]) -> list[tuple[str, int]]:
    """The state: each (source, delay) that must be remembered, with a source's delays in rising order."""
    longest: dict[str, int] = {}
    for equation in system:
        for term in equation.terms:
            longest[term.source] = max(longest.get(term.source, 0), term.delay)
    return [(source, delay) for source, most in longest.items() for delay in range(1, most + 1)]


def convolution_taps(system: list[Equation]) -> list[int] | None:
    """The taps, if the equations are just one sum over the input's past. Otherwise None."""
    terms = system[0].terms
    if len(system) > 1 or not terms or any(term.source != INPUT for term in terms):
        return None
    taps = [0] * (max(term.delay for term in terms) + 1)
    for term in terms:
        taps[term.delay] = term.constant
    return taps


class TruncatedTap(NamedTuple):
    """weight · ⌊constant · x[n − delay] / 2^drop⌋. Where bits are dropped, the weight is ± a power of two."""

    delay: int
    constant: int
    drop: int
    weight: int


def truncated_taps(system: list[Equation]) -> list[TruncatedTap] | None:
    """The terms of the output, if it sums products of the input's past of which some lose low bits. Otherwise None."""
    *inner, output = system
    products = {INPUT: (1, 0)}  # The constant and the dropped bits of each source.
    for equation in inner:
        node = equation.quantizer
        reads = [(term.source, term.delay) for term in equation.terms]
        if reads != [(INPUT, 0)] or node.rounding != "floor" or node.overflow or equation.residue:
            return None
        products[equation.name] = equation.terms[0].constant, node.drop
    if not inner or not output.terms or any(term.source not in products for term in output.terms):
        return None
    if any(term.source != INPUT and odd_part(term.constant) != 1 for term in output.terms):
        return None
    return sorted(TruncatedTap(delay, *products[source], weight) for source, delay, weight, _ in output.terms)


class Multiple(NamedTuple):
    """factor · node[n − delay]."""

    node: str
    delay: int
    factor: int


def multiples(graph: Graph) -> dict[str, Multiple]:
    """The Add nodes that are a constant times one value of one other node, as those of an adder graph are."""
    known: dict[str, Multiple] = {}
    for name, node in graph.nodes.items():
        if not isinstance(node, Add):
            continue
        sources = set()
        total = 0
        for operand in operands(node):
            inner = known.get(operand.node, Multiple(operand.node, 0, 1))
            sources.add((inner.node, inner.delay + operand.delay))
            total += inner.factor * operand.factor
        if len(sources) == 1 and total % (1 << node.drop) == 0:
            known[name] = Multiple(*sources.pop(), total >> node.drop)
    return known
