"""What the passes share."""

from collections.abc import Callable
from dataclasses import replace

from fwl_design.graph.nodes import (
    Add,
    Graph,
    Multiply,
    MultiplyByPhase,
    MultiplyLoaded,
    Node,
    Operand,
    Phase,
    Quantize,
    Select,
    operands,
)


def with_operands(node: Node, change: Callable[[Operand], Operand]) -> Node:
    """The same node, reading `change(operand)` in place of each operand."""
    match node:
        case Add(left, right):
            return replace(node, left=change(left), right=change(right) if right else None)
        case Multiply() | MultiplyLoaded() | MultiplyByPhase() | Quantize():
            return replace(node, operand=change(node.operand))
        case Select(choices=choices):
            return replace(node, choices=tuple(change(choice) if choice else None for choice in choices))
    return node


def without_unread_nodes(graph: Graph) -> Graph:
    """The graph with only its inputs and what its outputs depend on, and with those outputs last."""
    needed = {*graph.inputs, *graph.outputs}
    waiting = list(graph.outputs)
    while waiting:
        name = waiting.pop()
        sources = {operand.node for operand in operands(graph.nodes[name])}
        if name in graph.enables:
            sources.add(graph.enables[name].phase)
        waiting += sources - needed
        needed |= sources
    names = [name for name in graph.nodes if name in needed and name not in graph.outputs]
    nodes = {name: graph.nodes[name] for name in (*names, *graph.outputs)}
    proved = {name: span for name, span in graph.proved_ranges.items() if name in needed}
    return replace(graph, nodes=nodes, proved_ranges=proved)


def has_multipliers(graph: Graph) -> bool:
    return any(isinstance(node, Multiply) for node in graph.nodes.values())


def varies_with_time(graph: Graph) -> bool:
    """Whether an earlier pass has already split the graph into phases."""
    return any(isinstance(node, Phase) for node in graph.nodes.values())
