"""The gearbox between two streams whose beats have different numbers of lanes."""

from fractions import Fraction
from math import ceil, gcd
from typing import NamedTuple

from fwl_hdl.schedule.cost import Cost, choice_luts
from fwl_hdl.targets.target import Target

_CONTROL_LUTS = 5
_CONTROL_BITS = 2


class Gears(NamedTuple):
    """Samples shift in a beat at a time, and a beat leaves once there are enough. They move in groups."""

    bits: int  # Of a sample.
    input_lanes: int
    output_lanes: int

    @property
    def group_lanes(self) -> int:
        return gcd(self.input_lanes, self.output_lanes)

    @property
    def input_groups(self) -> int:
        return self.input_lanes // self.group_lanes

    @property
    def output_groups(self) -> int:
        return self.output_lanes // self.group_lanes

    @property
    def held_groups(self) -> int:
        """An input must find room while one group is missing for an output."""
        return self.input_groups + self.output_groups - 1

    @property
    def picks(self) -> bool:
        """Whether an output can lie in several places. It is then picked into a register of its own."""
        return self.input_groups > 1

    @property
    def gathers(self) -> bool:
        """Whether the first output waits for more than one input."""
        return self.output_lanes > self.input_lanes


def gearbox_cost(gears: Gears, target: Target, clocks: Fraction) -> Cost:
    """A gearbox whose input beats come so many clocks apart."""
    group_bits = gears.bits * gears.group_lanes
    held_bits = gears.held_groups * group_bits
    picked_bits = gears.output_groups * group_bits if gears.picks else 0
    count_bits = gears.held_groups.bit_length()
    further_inputs = ceil(gears.output_lanes / gears.input_lanes) - 1
    return Cost(
        target,
        latency=1 + gears.picks + ceil(further_inputs * clocks),
        register_bits=held_bits + picked_bits,
        luts=picked_bits * choice_luts(target, gears.input_groups) + 2 * count_bits + _CONTROL_LUTS,
        flip_flops=held_bits + picked_bits + count_bits + _CONTROL_BITS,
        lone_flip_flops=held_bits,
    )
