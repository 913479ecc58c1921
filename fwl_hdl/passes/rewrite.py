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


def has_multipliers(graph: Graph) -> bool:
    return any(isinstance(node, Multiply) for node in graph.nodes.values())


def varies_with_time(graph: Graph) -> bool:
    """Whether an earlier pass has already split the graph into phases."""
    return any(isinstance(node, Phase) for node in graph.nodes.values())
