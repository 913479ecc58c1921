"""The forms of an FIR filter in lanes: each way to draw its sums, split by fast FIR algorithms as far as that pays."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from math import lcm
from typing import TypeAlias

from fwl_design.fixed.word import trailing_zeros
from fwl_design.graph.builder import Wire
from fwl_design.graph.equations import loadable_equations, truncated_taps
from fwl_design.graph.nodes import Graph, Range, Rate
from fwl_design.graph.ranges import scaled, summed
from fwl_hdl.passes.lanes.beats import LaneBuilder, within_a_beat
from fwl_hdl.passes.lanes.fast_fir import FastFir, Place, Taps
from fwl_hdl.passes.lanes.rows import Form, Row, Rows, Tap
from fwl_hdl.passes.polyphase import direct_polyphase, polyphase, resampling_polyphase
from fwl_hdl.passes.rewrite import has_multipliers, without_unread_nodes
from fwl_hdl.passes.sums import adders_of

_SPLITS = (2, 3, 5)  # A split by 7 saves no product of mirrored taps, and takes some 60 adders.
_FEWEST_TAPS_LEFT = 3  # In a filter that a split gives. With fewer, the further adders outweigh the products.

_RowsForm: TypeAlias = Callable[[Rows, Mapping[str, Row]], dict[str, Wire]]


def placed(taps: Mapping[int, Tap], rate: Rate) -> Taps:
    """The taps, which are given by their delay, as they join the inputs of one period to its kept outputs."""
    period = lcm(rate.interpolate, rate.decimate)
    places = {}
    for output in range(period // rate.decimate):
        for delay, tap in taps.items():
            periods, sample = divmod(output * rate.decimate - delay, period)
            if sample % rate.interpolate == 0:
                places[Place(output, sample // rate.interpolate, -periods)] = tap
    return places


def filtered(
    builder: LaneBuilder,
    name: str,
    inputs: Sequence[Wire],
    taps: Taps,
    rate: Rate,
    form: Form,
    splits: Sequence[int] = (),
) -> list[Wire | None]:
    """The kept outputs of a beat, for taps that were `placed` for this rate. None is 0."""
    period = lcm(rate.interpolate, rate.decimate)
    step = period // rate.interpolate
    periods = [inputs[first : first + step] for first in range(0, len(inputs), step)]
    outputs = FastFir(builder, form, period // rate.decimate).convolved(name, periods, taps, splits)
    return [wire for wires in outputs for wire in wires]


def _taps_of(graph: Graph) -> dict[int, Tap]:
    """The taps by their delay."""
    system = loadable_equations(graph)
    if cut_taps := truncated_taps(system):
        return {
            delay: Tap(weight, constant, drop) if drop else Tap(weight * constant)
            for delay, constant, drop, weight in cut_taps
        }
    return {term.delay: Tap(term.constant, loaded=term.loaded) for term in system[0].terms}


class _Convolution:
    def __init__(self, graph: Graph, lanes: int) -> None:
        self._graph = graph
        self._lanes = lanes
        self._rate = within_a_beat(graph.rate, lanes)
        self._adders = adders_of(graph)
        taps = _taps_of(graph)
        self._shift = min(trailing_zeros(tap.factor) for tap in taps.values())
        taps = {delay: tap._replace(factor=tap.factor >> self._shift) for delay, tap in taps.items()}
        self._taps = placed(taps, self._rate)
        self.has_cuts = any(tap.drop for tap in taps.values())

    def splits(self) -> Iterator[list[int]]:
        """No split, and then one more at a time."""
        splits: list[int] = []
        yield splits
        periods = self._lanes // lcm(self._rate.interpolate, self._rate.decimate)
        length = len({place.delay for place in self._taps})
        for count in _SPLITS:
            while periods % count == 0 and length >= count * _FEWEST_TAPS_LEFT:
                periods //= count
                length //= count
                splits = [*splits, count]
                yield splits

    def _true_ranges(self, sums: Sequence[Wire | None]) -> dict[str, Range]:
        """Those of the sums, which `ranges` would overrate after a split, whose terms cancel."""
        outputs = lcm(self._rate.interpolate, self._rate.decimate) // self._rate.decimate
        spans = {}
        for lane, wire in enumerate(sums):
            factors = [tap.factor for place, tap in self._taps.items() if place.output == lane % outputs]
            if wire and factors:
                low, high = scaled(
                    summed(scaled(self._graph.input_range, each) for each in factors), -1 if wire.negate else 1
                )
                up = max(wire.fraction_bits, 0)
                down = up - wire.fraction_bits
                spans[wire.node] = Range(low << up >> down, high << up >> down)
        return spans

    def drawn(self, form: _RowsForm, splits: Sequence[int] = ()) -> Graph:
        builder = LaneBuilder(self._graph, self._lanes, has_multipliers(self._graph))
        rows = Rows(builder, self._adders)
        sums = filtered(builder, "sum", builder.inputs, self._taps, self._rate, lambda each: form(rows, each), splits)
        graph = builder.ending_in([wire and wire.shifted(self._shift) for wire in sums])
        if splits:
            graph = replace(graph, proved_ranges=self._true_ranges(sums))
        return without_unread_nodes(graph)


def convolution_forms(graph: Graph, lanes: int) -> list[Graph]:
    """The graphs of a convolution for so many lanes."""
    convolution = _Convolution(graph, lanes)
    if graph.loaded:
        return [convolution.drawn(Rows.loaded)]
    transposed = convolution.drawn(Rows.transposed)
    if convolution.has_cuts:  # Each cut is of one sample's own product.
        return [transposed]
    direct = [Rows.mirrored, Rows.factored] if has_multipliers(graph) else [Rows.backward]
    forms = [apply(transposed) for apply in (polyphase, resampling_polyphase, direct_polyphase)]
    forms = [form for form in forms if form is not transposed]
    if has_multipliers(graph):
        forms.append(convolution.drawn(Rows.factored_in_longer_chains))
    for splits in convolution.splits():
        forms += [convolution.drawn(form, splits) for form in direct]
        forms.append(convolution.drawn(Rows.transposed, splits) if splits else transposed)
    return forms
