"""Any graph in lanes, as a copy of each node for each lane (Parhi, VLSI Digital Signal Processing Systems, chapter 5).

A copy that only stuffed zeros reach is left out, and so is one that reaches only discarded outputs. So each branch of a
half-band filter keeps one lane of two.
"""

from collections import defaultdict
from dataclasses import replace
from graphlib import TopologicalSorter
from typing import TypeAlias

import numpy as np

from fwl_design.graph.builder import Wire
from fwl_design.graph.equations import equations
from fwl_design.graph.nodes import INPUT, OUTPUT, Add, Graph, Node, Operand, Quantize, Residue, operands
from fwl_hdl.passes.lanes.beats import LaneBuilder, lane_ago, within_a_beat
from fwl_hdl.passes.rewrite import with_operands, without_unread_nodes

_Copy: TypeAlias = tuple[str, int]  # A node of the original, and a lane.


def shortest_loop(graph: Graph) -> float:
    """The fewest samples of delay around any loop. Without loops it is infinite.

    With more lanes, a loop would have to close several times in one clock, since its rounding forbids looking ahead.
    """
    system = equations(graph)
    places = {name: place for place, each in enumerate(system) for name in (each.name, each.residue) if name}
    delays = np.full((len(system), len(system)), np.inf)
    for reader, equation in enumerate(system):
        for term in equation.terms:
            if term.source in places:
                maker = places[term.source]
                delays[maker, reader] = min(delays[maker, reader], term.delay)
    # Floyd and Warshall's shortest paths, through only the equations that both read others and are read.
    has_edge = np.isfinite(delays)
    for through in np.flatnonzero(has_edge.any(axis=0) & has_edge.any(axis=1)):
        delays = np.minimum(delays, delays[:, through, None] + delays[through])
    return float(delays.diagonal().min())


class _Unfolding:
    def __init__(self, graph: Graph, lanes: int) -> None:
        self._graph = graph
        self._lanes = range(lanes)
        self._builder = LaneBuilder(graph, lanes)
        self._rate = within_a_beat(graph.rate, lanes)
        input_lanes = self._lanes[:: self._rate.interpolate]
        inputs = {(INPUT, lane): wire.node for lane, wire in zip(input_lanes, self._builder.inputs, strict=True)}
        self._names = {(name, lane): f"{name}_lane{lane}" for name, lane in self._reached_from(list(inputs))} | inputs

    def _source(self, operand: Operand, lane: int) -> tuple[_Copy, int]:
        """The copy that a reader in this lane finds an operand in, and the beats of its delay."""
        source_lane, beats = lane_ago(self._lanes, lane, operand.delay)
        return (operand.node, source_lane), beats

    def _reached_from(self, inputs: list[_Copy]) -> list[_Copy]:
        """The copies that are not always 0, in the order of the original."""
        readers: dict[_Copy, list[_Copy]] = defaultdict(list)
        for name, node in self._graph.nodes.items():
            for lane in self._lanes:
                for operand in operands(node):
                    readers[self._source(operand, lane)[0]].append((name, lane))
        reached = set(inputs)
        waiting = list(inputs)
        while waiting:
            new = set(readers[waiting.pop()]) - reached
            reached |= new
            waiting += new
        return [(name, lane) for name in self._graph.nodes for lane in self._lanes if (name, lane) in reached]

    def _operand(self, operand: Operand, lane: int) -> Operand | None:
        source, beats = self._source(operand, lane)
        return operand._replace(node=self._names[source], delay=beats) if source in self._names else None

    def _copy(self, node: Node, lane: int) -> Node:
        if isinstance(node, Residue):
            return Residue(self._names[node.quantizer, lane])
        copies = {operand: copy for operand in operands(node) if (copy := self._operand(operand, lane))}
        if isinstance(node, Add) and node.right and not {node.left, node.right} <= copies.keys():
            (remaining,) = copies.values()
            return replace(node, left=remaining, right=None)
        return with_operands(node, copies.__getitem__)

    def _in_order(self, nodes: dict[str, Node]) -> list[str]:
        """An order in which each node follows what it reads, but for the past of a state, whose range is its word."""

        def comes_first(operand: Operand) -> bool:
            is_state = isinstance(nodes.get(operand.node), Quantize | Residue)
            return operand.node in nodes and not (operand.delay and is_state)

        before = {name: [each.node for each in filter(comes_first, operands(node))] for name, node in nodes.items()}
        return list(TopologicalSorter(before).static_order())

    def _sum_in(self, lane: int) -> Wire | None:
        operand = self._operand(self._graph.quantizer(OUTPUT).operand, lane)
        return operand and Wire(operand.node, -operand.shift, delay=operand.delay)

    def graph(self) -> Graph:
        original = self._graph
        inner = {copy_name: copy for copy, copy_name in self._names.items() if copy[0] not in (INPUT, OUTPUT)}
        nodes = {copy_name: self._copy(original.nodes[name], lane) for copy_name, (name, lane) in inner.items()}
        for copy_name in self._in_order(nodes):
            name, _ = inner[copy_name]
            with self._builder.part(original.parts.get(name, "")):
                self._builder.place(copy_name, nodes[copy_name])
        graph = self._builder.ending_in([self._sum_in(lane) for lane in self._lanes[:: self._rate.decimate]])
        proved = {
            copy: original.proved_ranges[name] for copy, (name, _) in inner.items() if name in original.proved_ranges
        }
        return without_unread_nodes(replace(graph, proved_ranges=proved))


def unfolded(graph: Graph, lanes: int) -> Graph:
    """The graph for so many lanes, which are at most its `shortest_loop`."""
    return _Unfolding(graph, lanes).graph()
