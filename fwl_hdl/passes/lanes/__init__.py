"""Passes for several samples in a clock. Each gives a graph with an input and an output for each lane.

`lanes` counts the samples of one channel that a graph works on at once, at the filter's own rate. Stuffed zeros get no
input, and discarded outputs no logic. A change of rate by more than the lanes is left, in part, in the graph's `rate`.
"""

from collections.abc import Iterator
from math import inf

from fwl_design.graph.equations import convolution_taps, equations, truncated_taps
from fwl_design.graph.nodes import Graph
from fwl_design.spec.lanes import fitting_lanes
from fwl_hdl.passes.lanes.cic import cic_in_lanes
from fwl_hdl.passes.lanes.convolution import convolution_forms
from fwl_hdl.passes.lanes.unfolding import shortest_loop, unfolded


def loop_delay(graph: Graph) -> float:
    """The most lanes that a graph's loops allow. A CIC filter's integrators are exact, and so set no limit."""
    return inf if graph.integrator_comb else shortest_loop(graph)


def possible_lanes(graph: Graph, least: int) -> Iterator[int]:
    """The counts of lanes, from `least` on, that a graph's loops allow and that fit its change of rate."""
    periods = [graph.rate.interpolate, graph.rate.decimate]
    if cic := graph.integrator_comb:
        periods.append(cic.stride)
    return fitting_lanes(least, loop_delay(graph), *periods)


def lane_forms(graph: Graph, lanes: int) -> list[Graph]:
    """The graphs from which a core with so many lanes can be built. That is one of its `possible_lanes`."""
    if graph.integrator_comb:
        return [cic_in_lanes(graph, lanes)]
    system = equations(graph)
    if convolution_taps(system) or truncated_taps(system):
        return convolution_forms(graph, lanes)
    return [unfolded(graph, lanes)]
