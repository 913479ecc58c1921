"""Several channels on one datapath."""

from dataclasses import replace

from fwl_design.graph.nodes import Graph, Node, Operand, Phase
from fwl_hdl.passes.rewrite import with_operands


def interleaved(graph: Graph, channels: int) -> Graph:
    """The graph for channels that take turns: each delay is that many samples, and each phase lasts that long."""
    if channels == 1:
        return graph

    def stretched(operand: Operand) -> Operand:
        return operand._replace(delay=operand.delay * channels)

    nodes: dict[str, Node] = {}
    for name, node in graph.nodes.items():
        if isinstance(node, Phase):
            nodes[name] = replace(node, hold=node.hold * channels)
        else:
            nodes[name] = with_operands(node, stretched)
    return replace(graph, nodes=nodes, channels=graph.channels * channels)
