"""What the passes for lanes share: a stream as a wire for each lane, and the graph that such wires end in."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from fwl_design.graph.builder import Builder, Wire
from fwl_design.graph.nodes import INPUT, OUTPUT, Graph, Rate
from fwl_design.spec.lanes import lanes_around

Sample = TypeVar("Sample")

_ZERO = "zero"


def lane_names(name: str, count: int) -> tuple[str, ...]:
    """Such as x0, x1 and x2. A lone lane keeps the plain name."""
    return (name,) if count == 1 else tuple(f"{name}{lane}" for lane in range(count))


def lane_ago(lanes: Sequence[Sample], lane: int, samples: int) -> tuple[Sample, int]:
    """Where the sample is that came so many before this lane's: its own lane, and the beats since."""
    beats, source = divmod(lane - samples, len(lanes))
    return lanes[source], -beats


def wire_ago(lanes: Sequence[Wire], lane: int, samples: int) -> Wire:
    """The sample that came so many before this lane's."""
    wire, beats = lane_ago(lanes, lane, samples)
    return wire.delayed(beats)


def within_a_beat(rate: Rate, lanes: int) -> Rate:
    """The part of a change of rate that is done by having fewer lanes on one side."""
    return Rate(min(rate.interpolate, lanes), min(rate.decimate, lanes))


class LaneBuilder(Builder):
    """Draws a graph anew, for so many lanes."""

    def __init__(self, original: Graph, lanes: int, use_dsp: bool = False) -> None:
        rate = original.rate
        names = lane_names(INPUT, lanes_around(lanes, rate.interpolate, rate.decimate).inputs)
        super().__init__(original.input_range, use_dsp, adder_graphs={}, formats={}, inputs=names)
        self.inputs = [Wire(name, 0) for name in names]
        self._original = original
        self._lanes = lanes

    def zero(self) -> Wire:
        """A wire that is always 0. A graph has no constants, and synthesis removes this subtraction."""
        if _ZERO not in self._nodes:
            with self.part("a lane that is always 0"):
                self.add(_ZERO, self.input, -self.input)
        return Wire(_ZERO, 0)

    def ending_in(self, sums: Sequence[Wire | None]) -> Graph:
        """The graph whose outputs round these wires as the original's does. They count in LSBs of its sum."""
        original = self._original
        output = original.quantizer(OUTPUT)
        names = lane_names(OUTPUT, len(sums))
        for name, wire in zip(names, sums, strict=True):
            self.quantize(name, wire or self.zero(), -output.drop, output.rounding, output.bits, output.overflow)
        done = within_a_beat(original.rate, self._lanes)
        rate = Rate(original.rate.interpolate // done.interpolate, original.rate.decimate // done.decimate)
        return replace(self.graph(rate), inputs=tuple(wire.node for wire in self.inputs), outputs=names)
