"""How many samples each stage works on at once, in a core with several in a clock.

A stage gets the fewest that keep up. Channels come first, each on a copy of the stage, since that suits any filter.
Only where a single channel has more than a sample in a clock does a copy get lanes.
"""

from collections.abc import Iterator
from fractions import Fraction
from math import ceil, lcm
from typing import NamedTuple

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.graph.equations import equations
from fwl_design.graph.nodes import Graph, Rate
from fwl_design.spec.lanes import (
    Lanes,
    input_block,
    input_clocks,
    lanes_around,
    lanes_needed,
    loop_refusal,
    port_lanes,
    slower_paces,
)
from fwl_design.spec.tables import Hardware
from fwl_hdl.passes.lanes import loop_delay, possible_lanes
from fwl_hdl.schedule.scheduler import least_clocks


class Width(NamedTuple):
    """The samples that a stage works on at once, at its own rate."""

    copies: int = 1  # Side by side. Copy k has channels k, k + copies and so on, which take turns on it.
    lanes: int = 1  # In each copy. With several, each channel has a copy of its own.

    def around(self, rate: Rate) -> Lanes:
        """The samples in a beat on each side of all copies together."""
        own = lanes_around(self.lanes, rate.interpolate, rate.decimate)
        return Lanes(self.copies * own.inputs, self.copies * own.outputs)


class Widths:
    """The widths for one stage, which gets `share` inputs for each input of the core."""

    def __init__(self, graph: Graph, share: Fraction, hardware: Hardware, is_chain: bool) -> None:
        self._graph = graph
        self._share = share
        self._hardware = hardware
        self._is_chain = is_chain
        self._clocks = input_clocks(hardware, is_chain) / share  # For each of its own input samples.

    def _that_keep_up(self) -> Iterator[Width]:
        """The narrowest first."""
        graph = self._graph
        channels = self._hardware.channels
        # A unit that takes new taps starts a setting among its zeros, so it too needs a clock for each.
        clocks_alone = Fraction(graph.rate.interpolate) if graph.loaded else least_clocks(graph)
        for copies in range(1, channels + 1):
            if channels % copies == 0 and self._clocks * copies >= clocks_alone:
                yield Width(copies)
        needed = ceil(graph.rate.interpolate / (self._clocks * channels))
        yield from (Width(channels, lanes) for lanes in possible_lanes(graph, max(needed, 2)))

    def _leaves_nothing_waiting(self, width: Width) -> bool:
        """Whether the core's block of inputs is whole beats on both sides."""
        rate = self._graph.rate
        inputs = input_block(self._hardware) * self._share
        lanes = width.around(rate)
        return inputs % lanes.inputs == 0 and inputs * rate.interpolate / rate.decimate % lanes.outputs == 0

    def _keeps_settings_apart(self, width: Width) -> bool:
        """Whether a setting that starts with a beat at the port is right for all outputs of each beat of the stage."""
        rate = self._graph.rate
        channels = self._hardware.channels
        at_port = port_lanes(self._hardware).inputs
        own = width.around(rate)
        frame = channels if rate.interpolate > 1 else 1
        has_one_instant = own.outputs == channels and at_port % channels == 0 and rate.interpolate == 1
        return lcm(at_port, frame) % own.inputs == 0 or has_one_instant

    def to_try(self, title: str) -> list[Width]:
        """The narrowest that serves. Raises InputError, with a pace that would do, if none does.

        Where that leaves some of the change of rate to phases, multipliers may do better on a whole period of it.
        """
        graph = self._graph
        widths = filter(self._leaves_nothing_waiting, self._that_keep_up())
        widths = filter(self._keeps_settings_apart, widths) if graph.loaded else widths
        narrowest = next(widths, None)
        if narrowest is None:
            raise InputError(self._refusal(title))
        self._check_products(narrowest.lanes, title)
        period = lcm(graph.rate.interpolate, graph.rate.decimate)
        if 1 < narrowest.lanes < period and self._hardware.multiplier == "dsp" and not graph.integrator_comb:
            return [narrowest, *(width for width in widths if width.lanes == period)]
        return [narrowest]

    def _check_products(self, lanes: int, title: str) -> None:
        rate = self._graph.rate
        taps = len(equations(self._graph)[-1].terms)
        products = taps * lanes // (min(rate.interpolate, lanes) * min(rate.decimate, lanes))
        if products > limits.BEAT_PRODUCTS:
            raise InputError(
                f"hardware.samples_per_clock: {title} would take {products:,} products for a beat, over the limit of "
                f'{limits.BEAT_PRODUCTS:,}; use fewer lanes or taps, or change the rate with structure = "chain"'
            )

    def _refusal(self, title: str) -> str:
        hardware = self._hardware
        samples = self._share * self._graph.rate.interpolate
        needed = lanes_needed(hardware, samples, self._is_chain)
        if (delay := loop_delay(self._graph)) < limits.STAGE_LANES:
            if needed > delay:
                return loop_refusal(hardware, title, samples, int(delay), self._is_chain)
            title += f", whose feedback loop can take {delay:g},"
        return (
            f"hardware.samples_per_clock: {title} would get {float(needed):.3g} samples of a channel in a clock, and "
            f"no count of lanes from there to {limits.STAGE_LANES} fits its change of rate, "
            f"{self._graph.rate.text}; {slower_paces(hardware, samples, 1, self._is_chain)}"
        )
