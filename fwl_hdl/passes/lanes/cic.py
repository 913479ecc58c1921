"""A CIC filter in lanes.

An integrator takes two wide adders for each lane. So the part of the change of rate that lies within a beat is done by
short FIR filters, one for each prime factor p of it, as a running sum of length p · n is one of length p and one of
length n in z^p (Chu and Burrus, "Multirate filter designs using comb filters", 1984). That is exact, and so is open to
a decimator only if its integrators drop no bits.
"""

from dataclasses import replace
from math import prod

import numpy as np

from fwl_design.graph.builder import Wire
from fwl_design.graph.nodes import OUTPUT, Graph, IntegratorComb, Range, Rate
from fwl_design.graph.ranges import scaled
from fwl_design.primes import prime_factors
from fwl_hdl.passes.cic import Sections
from fwl_hdl.passes.lanes.beats import LaneBuilder, within_a_beat
from fwl_hdl.passes.lanes.convolution import filtered, placed
from fwl_hdl.passes.lanes.rows import Rows, Tap
from fwl_hdl.passes.rewrite import without_unread_nodes


class _CicInLanes:
    def __init__(self, graph: Graph, cic: IntegratorComb, lanes: int) -> None:
        self._graph = graph
        self._cic = cic
        self._lanes = lanes
        self._rate = within_a_beat(graph.rate, lanes)
        self._builder = LaneBuilder(graph, lanes)
        self._factors = [] if any(cic.drops[: cic.order]) else prime_factors(min(lanes, cic.stride))
        self._sections: Sections | None = None
        self._proved: dict[str, Range] = {}

    def _short_filter(self, number: int, wires: list[Wire], rate: Rate) -> list[Wire]:
        """The wires through as many running sums as the filter's order, each as long as this change of rate."""
        taps = np.polynomial.polynomial.polypow(
            np.ones(rate.interpolate * rate.decimate, dtype=object), self._cic.order
        )
        by_delay = {delay: Tap(int(tap)) for delay, tap in enumerate(taps)}
        form = Rows(self._builder).backward
        outputs = filtered(self._builder, f"boxcars{number}", wires, placed(by_delay, rate), rate, form)
        return list(filter(None, outputs))

    def _through_sections(self, wires: list[Wire]) -> list[Wire]:
        """The wires through the integrators and combs that do what the short filters leave."""
        whole = self._cic
        factor = prod(self._factors)
        rest = replace(whole, length=whole.length // factor, stride=whole.stride // factor)
        if rest.length == 1 and not any(rest.drops):
            return wires
        self._sections = Sections(self._builder, rest, [wire.operand(0) for wire in wires])
        name = self._graph.quantizer(OUTPUT).operand.node
        if whole.interpolates:
            self._sections.interpolator(name)
        else:
            self._sections.decimator(name)
        span = whole.span
        if whole.interpolates:
            span = scaled(self._graph.input_range, rest.length**rest.order // rest.stride)
        self._proved = {result.node: span for result in self._sections.latest}
        return [Wire(result.node, 0) for result in self._sections.latest]

    def _decimator(self) -> list[Wire]:
        wires = self._builder.inputs
        for number, factor in enumerate(self._factors, 1):
            wires = self._short_filter(number, wires, Rate(decimate=factor))
        return self._through_sections(wires)[:: self._rate.decimate // min(self._cic.stride, self._lanes)]

    def _interpolator(self) -> list[Wire]:
        zeros = self._rate.interpolate // prod(self._factors) - 1  # Those that the combs meet too.
        stuffing = [self._builder.zero()] * zeros if zeros else []
        wires = self._through_sections([wire for sample in self._builder.inputs for wire in (sample, *stuffing)])
        for number, factor in enumerate(reversed(self._factors), 1):
            wires = self._short_filter(number, wires, Rate(interpolate=factor))
        return wires[:: self._rate.decimate]

    def graph(self) -> Graph:
        wires = self._interpolator() if self._cic.interpolates else self._decimator()
        shift = self._graph.quantizer(OUTPUT).operand.shift
        graph = self._builder.ending_in([wire.shifted(shift) for wire in wires])
        enables = self._sections.enables if self._sections else {}
        return without_unread_nodes(replace(graph, enables=enables, proved_ranges=self._proved))


def cic_in_lanes(graph: Graph, lanes: int) -> Graph:
    """The graph of a CIC filter for so many lanes."""
    assert graph.integrator_comb
    return _CicInLanes(graph, graph.integrator_comb, lanes).graph()
