"""Passes: each takes a graph, and gives one that suits hardware better and has the same output bits.

A pass looks only at the graph's shape, never at names or structures, and returns the graph itself where it does not
apply. To add one, write it in a file here, and list it in `PARALLEL_PASSES`.
"""

from collections.abc import Callable

from fwl_design.graph.nodes import Graph
from fwl_hdl.passes.channels import interleaved
from fwl_hdl.passes.half_band import half_band
from fwl_hdl.passes.polyphase import polyphase
from fwl_hdl.passes.running_sum import running_sum

PARALLEL_PASSES: tuple[Callable[[Graph], Graph], ...] = (polyphase, half_band, running_sum)


def for_parallel(graph: Graph, channels: int) -> Graph:
    """The graph from which to build a core with a unit for each operation."""
    for apply in PARALLEL_PASSES:
        graph = apply(graph)
    return interleaved(graph, channels)


def for_time_sharing(graph: Graph, channels: int) -> Graph:
    """The graph from which to write programs. It needs no polyphase form: a program skips the work that is not due."""
    return interleaved(graph, channels)
