"""A multiplier for a factor that comes from the table of rates. It is made of adders, so it takes no DSP block."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import NamedTuple

from fwl_design.graph.nodes import Range
from fwl_design.graph.ranges import scaled, summed
from fwl_hdl.schedule.cost import Cost, choice_luts, in_series
from fwl_hdl.schedule.pipeline import Memory, MemoryKind
from fwl_hdl.schedule.pipeline_cost import fill_cost, memory_cost
from fwl_hdl.targets.target import Target

_MOST_WORDS_IN_REGISTERS = 4  # Of a delay line.
_CONTROL_BITS = 3  # Of an adder that takes several clocks: it works; it starts; and the factor's bit.


class AdderRow(NamedTuple):
    """One adder, which takes a run of the factor's bits from the top down, one in each clock."""

    top_bit: int
    steps: int
    sum_bits: int


@dataclass(frozen=True)
class Scaler:
    """Gives factor · x[n], or with `droop_bits` x[n−1] · 2^droop_bits + factor · (x[n] − 2 x[n−1] + x[n−2]).

    It doubles the sum and adds for each bit of the factor, by Horner's rule. A sample takes a clock for each bit, and
    the bits are shared among as many adders as keep up with one sample in `clocks`.
    """

    column: str  # Of the table of rates.
    factors: tuple[int, ...]  # For each rate.
    samples: Range
    channels: int
    clocks: int
    target: Target
    droop_bits: int | None = None

    @property
    def remark(self) -> str:
        if self.droop_bits is None:
            return "The tap that evens out the gain"
        return "The weight of the second difference, which evens out the droop"

    @property
    def factor_bits(self) -> int:
        return max(*self.factors, 1).bit_length()

    @property
    def multiplicands(self) -> Range:
        """The range of what the factor multiplies."""
        if self.droop_bits is None:
            return self.samples
        return summed([scaled(self.samples, 2), scaled(self.samples, -2)])

    def sums(self, bits_left: int = 0) -> Range:
        """The range of the sum while so many of the factor's low bits are still to come."""
        product = scaled(self.multiplicands, max(*self.factors, 1) >> bits_left)
        if self.droop_bits is None:
            return product
        return summed([product, scaled(self.samples, 1 << self.droop_bits - bits_left)])

    @cached_property
    def rows(self) -> list[AdderRow]:
        adders = ceil(self.factor_bits / self.clocks)
        steps = ceil(self.factor_bits / adders)
        rows = []
        for bits_left in range(self.factor_bits, 0, -steps):
            own_steps = min(steps, bits_left)
            rows.append(AdderRow(bits_left - 1, own_steps, self.sums(bits_left - own_steps).bits))
        return rows

    @property
    def spacing(self) -> int:
        """The fewest clocks from one sample to the next."""
        return self.rows[0].steps

    def delay_memory(self, bits: int) -> Memory | None:
        """What holds all but the last word of a delay of one frame. None if plain registers do."""
        if self.channels <= _MOST_WORDS_IN_REGISTERS:
            return None
        kinds: list[MemoryKind] = ["shift register", "ram"] if self.target.memories.shift_register_depth else ["ram"]
        options = [Memory(kind, self.channels - 1) for kind in kinds]
        best = min(options, key=lambda option: memory_cost(self.target, option, bits).size)
        in_registers = _registers(self.target, best.length * bits)
        return best if memory_cost(self.target, best, bits).size < in_registers.size else None


def _registers(target: Target, bits: int) -> Cost:
    return Cost(target, register_bits=bits, flip_flops=bits, lone_flip_flops=bits)


def _row_cost(scaler: Scaler, row: AdderRow) -> Cost:
    """A LUT of four inputs cannot hold the choices before an adder's bit as well as its sum."""
    target = scaler.target
    gates = 0 if target.lut_inputs >= 6 else scaler.multiplicands.bits + row.sum_bits * (row.steps > 1)
    adder = Cost(target, adders=1, longest_path=1, luts=row.sum_bits + gates, flip_flops=row.sum_bits + 1)
    costs = [adder, Cost(target, register_bits=row.sum_bits), _registers(target, scaler.multiplicands.bits)]
    if row.steps > 1:
        control_bits = (row.steps - 1).bit_length() + _CONTROL_BITS
        costs.append(Cost(target, luts=control_bits + choice_luts(target, row.steps) + 2, flip_flops=control_bits))
    return in_series(costs)


def _history_cost(scaler: Scaler) -> Cost:
    """The two delay lines of the second difference, their adders, and the register of the middle sample."""
    target = scaler.target
    bits = scaler.samples.bits
    costs = [Cost(target, adders=2, luts=2 * (bits + 2)), _registers(target, bits)]
    for line_bits in (bits, bits + 2):
        if memory := scaler.delay_memory(line_bits):
            costs += [memory_cost(target, memory, line_bits), fill_cost(target, memory.length)]
        costs.append(_registers(target, line_bits * (1 if memory else scaler.channels)))
    return in_series(costs)


def scaler_cost(scaler: Scaler) -> Cost:
    costs = [Cost(scaler.target, latency=scaler.factor_bits + 1), *(_row_cost(scaler, row) for row in scaler.rows)]
    if scaler.droop_bits is not None:
        costs.append(_history_cost(scaler))
    return in_series(costs)
