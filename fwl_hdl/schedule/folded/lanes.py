"""The lanes of a unit: what each one reads, its multiplier, and how long after the sequencer it runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from fwl_design.fixed.word import trailing_zeros
from fwl_design.graph.nodes import Loaded
from fwl_hdl.schedule.cost import multiplier_cost
from fwl_hdl.schedule.folded.multipliers import DspMultiplier, Multiplier, logic_multiplier, only_shifts
from fwl_hdl.schedule.folded.program import Program
from fwl_hdl.schedule.folded.timing import chain_stages, lane_latency
from fwl_hdl.targets.target import Target


class ReadPort(NamedTuple):
    """One operand of one lane, which has a memory of its own."""

    lane: int
    side: int  # 1 for the second operand of a pre-adder.


@dataclass(frozen=True)
class Lane:
    number: int
    ports: tuple[ReadPort, ...]
    multiplier: Multiplier
    skew: int = 0  # It takes each row this many clocks after the sequencer, so that its product meets the sum in time.
    loaded: tuple[Loaded, ...] = ()  # Its coefficients, if they can be loaded, in the order of the packet.

    @property
    def coefficient_place_bits(self) -> int:
        """The low bits of a loaded coefficient's number that tell it from the lane's others."""
        return (self.loaded[-1].number - self.loaded[0].number).bit_length() if self.loaded else 0

    @property
    def has_pre_adder(self) -> bool:
        return len(self.ports) == 2

    @property
    def registers_operand(self) -> bool:
        """Partial products can put 0 in place of a stale operand themselves. All else needs a stage for that."""
        return self.has_pre_adder or isinstance(self.multiplier, DspMultiplier)

    @property
    def latency(self) -> int:
        stages = self.multiplier.stages
        return lane_latency(stages, registers_operand=self.registers_operand, has_pre_adder=self.has_pre_adder)

    def named(self, name: str, port: ReadPort) -> str:
        """The name of a signal or a column that each of its operands has."""
        return f"{name}_{'ab'[port.side]}" if self.has_pre_adder else name


def _dsp_multiplier(program: Program, lane: int, operand_bits: int, target: Target) -> DspMultiplier:
    """With one shift for all products, unless a shift for each sum and source makes it take fewer DSP blocks."""
    groups: dict[tuple[str, str], set[int]] = {}
    for row in program.rows:
        if product := row.products[lane]:
            groups.setdefault((row.result, product.source), set()).add(product.coefficient)
    own_shifts: dict[int, int] = {}
    for coefficients in groups.values():
        own_shifts |= dict.fromkeys(coefficients, min(map(trailing_zeros, coefficients)))
    options = [DspMultiplier(dict.fromkeys(own_shifts, min(own_shifts.values()))), DspMultiplier(own_shifts)]
    return min(options, key=lambda option: multiplier_cost(target, operand_bits, option.coefficient_bits).dsp_blocks)


def _lane(program: Program, number: int, word_bits: int, target: Target) -> Lane:
    products = program.products_of(number)
    sides = max(len(product.delays) for product in products)
    coefficients = {product.coefficient for product in products}
    loaded = tuple(sorted({product.loaded for product in products if product.loaded}))
    multiplier: Multiplier
    if loaded:
        shifts = {factor: trailing_zeros(factor) for factor in coefficients}
        multiplier = DspMultiplier(shifts, loaded_bits=program.arithmetic.part_of(loaded[0]).bits)
    elif program.arithmetic.uses_dsp and not only_shifts(coefficients):
        multiplier = _dsp_multiplier(program, number, word_bits + sides - 1, target)
    else:
        multiplier = logic_multiplier(coefficients)
    return Lane(number, tuple(ReadPort(number, side) for side in range(sides)), multiplier, loaded=loaded)


def _lead_times(program: Program, lanes: Sequence[Lane]) -> list[int]:
    """For each lane, the clocks from a row's number to the stage in which the accumulator takes that row."""
    summed = lanes[1:] if program.echo_lag else lanes
    times = [lane.latency + chain_stages(place, len(summed)) for place, lane in enumerate(summed)]
    if program.echo_lag:
        times.insert(0, lanes[0].latency - 1 - program.echo_lag)
    return times


def lanes_of(program: Program, word_bits: int, target: Target) -> tuple[list[Lane], int]:
    """The lanes, and the pipeline stage in which the accumulator takes their sum."""
    lanes = [_lane(program, number, word_bits, target) for number in range(program.lanes)]
    times = _lead_times(program, lanes)
    return [replace(lane, skew=max(times) - time) for lane, time in zip(lanes, times, strict=True)], max(times)
