"""A convolution in lanes, with fewer products by fast FIR algorithms.

To split by r, deal the taps and the samples out in turn, as H_i and X_i. Then r (r + 1) / 2 filters of 1 / r the
length, each on 1 / r of the lanes, do the work of r², since

    H_i X_j + H_j X_i = (H_i + H_j)(X_i + X_j) − H_i X_i − H_j X_j

(Parker and Parhi, "Low-area/power parallel FIR digital filter implementations", 1997). The shorter filters
can be split again. All is exact, so the output keeps its bits.

A change of rate makes each tap a matrix, from the inputs of one period of it to that period's outputs.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple, TypeAlias

from fwl_design.fixed.word import odd_part
from fwl_design.graph.builder import Builder, Wire
from fwl_hdl.passes.lanes.beats import lane_ago
from fwl_hdl.passes.lanes.rows import Form, Row, Tap

SPLIT_PART = "the sums after the shorter filters"


class Place(NamedTuple):
    """Where a tap lies: between an input and an output of a period, and so many periods apart."""

    output: int
    input: int
    delay: int


Taps: TypeAlias = Mapping[Place, Tap]
Periods: TypeAlias = Sequence[Sequence[Wire | None]]  # A beat's wires, by period and then by sample. None is 0.


def _dealt(taps: Taps, count: int) -> list[Taps]:
    hands: list[dict[Place, Tap]] = [{} for _ in range(count)]
    for place, tap in taps.items():
        delay, hand = divmod(place.delay, count)
        hands[hand][place._replace(delay=delay)] = tap
    return list(hands)


def _taps_sum(first: Taps, second: Taps, *, sign: int = 1) -> Taps:
    nothing = Tap(0)
    factors = {at: first.get(at, nothing).factor + sign * second.get(at, nothing).factor for at in {**first, **second}}
    return {place: Tap(factor) for place, factor in factors.items() if factor}


def _products(filters: Iterable[Taps]) -> int:
    """The products that these filters take, if equal taps of an output share one."""
    return sum(len({(place.output, odd_part(tap.factor)) for place, tap in taps.items()}) for taps in filters)


def _delayed(periods: Periods, count: int = 1) -> Periods:
    """The same stream, so many periods later."""
    earlier = (lane_ago(periods, period, count) for period in range(len(periods)))
    return [[wire and wire.delayed(beats) for wire in wires] for wires, beats in earlier]


def _changed(periods: Periods, sign: int = 1, exponent: int = 0) -> Periods:
    return [[wire and wire.signed(sign).shifted(exponent) for wire in wires] for wires in periods]


class FastFir:
    """Draws convolutions that have `outputs` in each period. `form` draws the filters that are split no further."""

    def __init__(self, builder: Builder, form: Form, outputs: int) -> None:
        self._builder = builder
        self._form = form
        self._outputs = outputs

    def convolved(self, name: str, inputs: Periods, taps: Taps, splits: Sequence[int] = ()) -> Periods:
        """The inputs through the taps, split by each of these counts in turn. Their product divides the periods."""
        if not splits or not taps:
            return self._plain(name, inputs, taps)
        # With the first tap in the first hand, mirrored taps leave the most mirrored filters.
        lag = min(place.delay for place in taps)
        inputs = _delayed(inputs, lag)
        count, *later = splits
        hands = _dealt({place._replace(delay=place.delay - lag): tap for place, tap in taps.items()}, count)
        streams = [inputs[hand::count] for hand in range(count)]
        if count == 2 and _products([_taps_sum(hands[0], hands[1], sign=-1)]) < _products(hands[:1]):
            phases = self._by_sum_and_difference(name, streams, hands, later)
        else:
            phases = self._by_pairs(name, streams, hands, later)
        return [wires for in_turn in zip(*phases, strict=True) for wires in in_turn]

    def _plain(self, name: str, inputs: Periods, taps: Taps) -> Periods:
        outputs = range(self._outputs)
        names = [
            [f"{name}_lane{period * len(outputs) + output}" for output in outputs] for period in range(len(inputs))
        ]
        rows: dict[str, Row] = {}
        for period in range(len(inputs)):
            for place, tap in taps.items():
                wires, beats = lane_ago(inputs, period, place.delay)
                wire = wires[place.input]
                assert wire is not None
                rows.setdefault(names[period][place.output], []).append((wire.delayed(beats), tap))
        sums = self._form(rows)
        return [[sums.get(row) for row in of_a_period] for of_a_period in names]

    def _sum(self, name: str, *streams: Periods, part: str = SPLIT_PART) -> Periods:
        """The streams added lane by lane."""
        sums: list[list[Wire | None]] = []
        for period, of_each_stream in enumerate(zip(*streams, strict=True)):
            sums.append([])
            for sample, addends in enumerate(zip(*of_each_stream, strict=True)):
                wires = list(filter(None, addends))
                lane = period * len(of_each_stream[0]) + sample
                with self._builder.part(part):
                    sums[-1].append(self._builder.total(f"{name}_lane{lane}_", wires) if wires else None)
        return sums

    def _filtered_sum(self, name: str, streams: Sequence[Periods], taps: Taps, splits: Sequence[int]) -> Periods:
        """The sum of the streams through the taps."""
        if taps:
            streams = [self._sum(f"{name}_in", *streams, part="the sums before the shorter filters")]
        return self.convolved(name, streams[0], taps, splits)

    def _by_pairs(self, name: str, streams: list[Periods], hands: list[Taps], later: list[int]) -> list[Periods]:
        """Each phase of the output. H_i X_j falls into phase i + j, and past the last phase into the next period."""
        count = len(hands)
        own = [self.convolved(f"{name}_h{i}", streams[i], hands[i], later) for i in range(count)]
        addends: list[list[Periods]] = [[] for _ in range(2 * count)]
        for i in range(count):
            addends[2 * i].append(own[i])
        for i, j in combinations(range(count), 2):
            taps = _taps_sum(hands[i], hands[j])
            both = self._filtered_sum(f"{name}_h{i}{j}", [streams[i], streams[j]], taps, later)
            addends[i + j] += [both, _changed(own[i], sign=-1), _changed(own[j], sign=-1)]
        return [
            self._sum(f"{name}_phase{phase}", *addends[phase], *map(_delayed, addends[count + phase]))
            for phase in range(count)
        ]

    def _by_sum_and_difference(
        self, name: str, streams: list[Periods], hands: list[Taps], later: list[int]
    ) -> list[Periods]:
        """The two phases from H_0 + H_1, H_0 − H_1 and H_1. The halving leaves only zeros below the binary point.

        For mirrored taps of even length, the first two are mirrored too (Tsao and Choi, "Area-efficient parallel FIR
        digital filter structures for symmetric convolutions based on fast FIR algorithm", 2012).
        """
        even, odd = streams
        even_taps, odd_taps = hands
        plus = self._filtered_sum(f"{name}_plus", [even, odd], _taps_sum(even_taps, odd_taps), later)
        minus_taps = _taps_sum(even_taps, odd_taps, sign=-1)
        minus = self._filtered_sum(f"{name}_minus", [even, _changed(odd, sign=-1)], minus_taps, later)
        own = self.convolved(f"{name}_h1", odd, odd_taps, later)
        straight = _changed(self._sum(f"{name}_straight", plus, minus), exponent=-1)
        crossed = _changed(self._sum(f"{name}_crossed", plus, _changed(minus, sign=-1)), exponent=-1)
        return [self._sum(f"{name}_phase0", straight, _changed(own, sign=-1), _delayed(own)), crossed]
