"""Passes: each takes a graph, and gives one that may suit hardware better and has the same output bits.

A pass looks only at the graph's shape, never at names or structures, and returns the graph itself where it does not
apply. To add one, write it in a file here, and list it in `PARALLEL_PASSES`. The scheduler plans a core from what each
one gives, and keeps the smallest. `lanes/` has the passes for several samples in a clock.
"""

from collections.abc import Callable

from fwl_design.graph.nodes import Graph
from fwl_hdl.passes.channels import interleaved
from fwl_hdl.passes.cic import cic_sections
from fwl_hdl.passes.forms import direct_branches, other_form, transposed_branches
from fwl_hdl.passes.half_band import half_band
from fwl_hdl.passes.polyphase import direct_polyphase, polyphase, resampling_polyphase
from fwl_hdl.passes.running_sum import running_sum

PARALLEL_PASSES: tuple[Callable[[Graph], Graph], ...] = (
    polyphase,
    resampling_polyphase,
    direct_polyphase,
    half_band,
    running_sum,
    other_form,
    transposed_branches,
    direct_branches,
)


def parallel_forms(graph: Graph, channels: int) -> list[Graph]:
    """The graphs from which a core with logic for each operation can be built."""
    if graph.integrator_comb:
        return [interleaved(cic_sections(graph), channels)]
    if graph.loaded:  # The other forms delay products, and so would mix two settings in one output.
        return [interleaved(graph, channels)]
    forms = [form for apply in PARALLEL_PASSES if (form := apply(graph)) is not graph]
    return [interleaved(form, channels) for form in (*forms, graph)]


def for_folding(graph: Graph, channels: int) -> Graph:
    """The graph from which to write programs. It needs no polyphase form: a program skips the work that is not due."""
    return interleaved(graph, channels)
