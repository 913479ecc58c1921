"""A shifter that lines a CIC filter's sums up, so that they have the same binary point at every rate."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import gcd
from typing import NamedTuple

from fwl_design.wording import listed
from fwl_hdl.schedule.cost import Cost, choice_luts, in_series
from fwl_hdl.targets.target import Target

_CHOICES = 4  # In one level. A LUT of six inputs picks among so many.


class ShiftLevel(NamedTuple):
    """A choice among a few shifts to the left, and a register."""

    column: str  # Of the table of rates.
    amounts: tuple[int, ...]
    picks: tuple[int, ...]  # For each rate, the index of its amount.
    bits: int  # Of its result.

    @property
    def remark(self) -> str:
        return f"Picks a shift of {listed(self.amounts, 'or')} bits"


@dataclass(frozen=True)
class Shifter:
    """Its levels' shifts add up. The latency is the number of levels."""

    input_bits: int
    levels: tuple[ShiftLevel, ...]

    @property
    def output_bits(self) -> int:
        return self.levels[-1].bits


def _parts(shifts: Sequence[int]) -> list[list[int]]:
    """For each level, its part of each shift. Many shifts are split into their digits in base 4."""
    if len(set(shifts)) <= _CHOICES:
        return [list(shifts)]
    parts = []
    unit = gcd(*shifts)
    while unit <= max(shifts):
        parts.append([shift // unit % _CHOICES * unit for shift in shifts])
        unit *= _CHOICES
    return parts


def planned_shifter(shifts: Sequence[int], input_bits: int, most_bits: int) -> Shifter | None:
    """The shifter for one shift at each rate, whose results fit `most_bits`. None if no rate needs one."""
    levels = []
    totals = [0] * len(shifts)
    for number, part in enumerate(filter(any, _parts(shifts)), 1):
        totals = [total + amount for total, amount in zip(totals, part, strict=True)]
        amounts = tuple(sorted(set(part)))
        bits = min(input_bits + max(totals), most_bits)
        levels.append(ShiftLevel(f"shift{number}", amounts, tuple(map(amounts.index, part)), bits))
    return Shifter(input_bits, tuple(levels)) if levels else None


def shifter_cost(shifter: Shifter, target: Target) -> Cost:
    """Each bit of a level chooses among the input's bits that can reach it, and the sign."""
    costs = []
    input_bits = shifter.input_bits
    for level in shifter.levels:
        sources = [
            {min(max(bit - amount, -1), input_bits - 1) for amount in level.amounts} for bit in range(level.bits)
        ]
        luts = sum(choice_luts(target, len(options)) for options in sources)
        costs.append(Cost(target, latency=1, luts=luts, flip_flops=level.bits + 1, register_bits=level.bits))
        input_bits = level.bits
    return in_series(costs)
