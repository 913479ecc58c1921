"""Programs for one sum over the input's past. They carry out the change of rate, and compute only kept outputs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from math import ceil, floor, gcd

from fwl_design.fixed import csd
from fwl_design.graph.equations import Equation
from fwl_design.graph.nodes import INPUT, OUTPUT, SAME_RATE, Rate
from fwl_hdl.schedule.folded.multipliers import MOST_MULTIPLES
from fwl_hdl.schedule.folded.program import (
    Arithmetic,
    LaneProduct,
    LaneProducts,
    Planes,
    Program,
    Row,
    plane_numbers,
    planes_of,
    steps_for,
    sum_rows,
)

_MOST_UNEVEN_JOBS = 8  # More phases all get the same length, which keeps the sequencer small.
_ECHO_LAG = 2  # Outputs that are this many clocks apart need no skid buffer.


def _phase_products(equation: Equation, rate: Rate, channels: int, pre_adder: int) -> list[list[LaneProduct]]:
    """The products of a convolution, for each kept output in turn. Taps that meet stuffed zeros are left out."""
    taps = {term.delay // channels: term.constant for term in equation.terms}
    loaded = {term.delay // channels: term.loaded for term in equation.terms}
    twice_the_centre = min(taps) + max(taps)
    by_phase: dict[int, list[LaneProduct]] = {}
    for index, tap in taps.items():
        phase = index % rate.interpolate
        mirror = twice_the_centre - index
        has_a_mirror = mirror != index and mirror in taps and mirror % rate.interpolate == phase
        is_paired = (
            pre_adder != 0 and has_a_mirror and taps[mirror] == pre_adder * tap and loaded[mirror] == loaded[index]
        )
        if is_paired and mirror < index:
            continue
        indices = (index, mirror) if is_paired else (index,)
        delays = tuple(place // rate.interpolate * channels for place in indices)
        by_phase.setdefault(phase, []).append(LaneProduct(tap, INPUT, delays, index, loaded[index]))
    outputs = range(rate.interpolate // gcd(rate.interpolate, rate.decimate))
    return [by_phase.get(output * rate.decimate % rate.interpolate, []) for output in outputs]


def _lane_by_lane(products: Sequence[LaneProduct], lanes: int, least_steps: int) -> list[LaneProducts]:
    """Fills one lane after another, so that each reads only a short stretch of the past."""
    steps = max(ceil(len(products) / lanes), least_steps)
    slots = [*products, *[None] * (steps * lanes - len(products))]
    return [tuple(slots[step::steps]) for step in range(steps)]


@dataclass(frozen=True)
class _Work:
    """The products of each phase, before they are given to lanes."""

    phases: list[Planes]  # For the lanes with a multiplier.
    powers_of_two: list[list[LaneProduct]]  # For one more lane, which only shifts.
    echo: LaneProduct | None = None

    @cached_property
    def top_plane(self) -> int:
        return max(max(planes, default=0) for planes in self.phases)

    def job_lengths(self, lanes: int) -> list[int]:
        pairs = zip(self.phases, self.powers_of_two, strict=True)
        lengths = [max(steps_for(planes, self.top_plane, lanes), len(powers)) for planes, powers in pairs]
        if self.echo:
            return [max(lengths[0], 2 * _ECHO_LAG)]
        return lengths if len(lengths) <= _MOST_UNEVEN_JOBS else [max(lengths)] * len(lengths)

    def fewest_lanes(self, clocks: int) -> int | None:
        """The lanes with which all jobs together take at most this many clocks. None if no number does."""
        counts = [len(products) for planes in self.phases for products in planes.values()]
        if not counts or sum(self.job_lengths(max(counts))) > clocks:
            return None
        lanes = ceil(sum(counts) / clocks)
        while sum(self.job_lengths(lanes)) > clocks:
            lanes += 1
        return lanes

    def jobs(self, lanes: int) -> tuple[tuple[Row, ...], ...]:
        return tuple(self._job(phase, lanes, steps) for phase, steps in enumerate(self.job_lengths(lanes)))

    def _job(self, phase: int, lanes: int, steps: int) -> tuple[Row, ...]:
        planes = self.phases[phase]
        numbers = plane_numbers(planes, self.top_plane)
        grids = {plane: _lane_by_lane(planes.get(plane, []), lanes, 1) for plane in numbers}
        spare_steps = steps - sum(map(len, grids.values()))
        grids[self.top_plane] += [(None,) * lanes] * spare_steps
        rows = sum_rows(OUTPUT, grids)
        if self.echo:
            extra_lane = _lane_by_lane([self.echo] * steps, 1, steps)
        elif any(self.powers_of_two):
            extra_lane = _lane_by_lane(self.powers_of_two[phase], 1, steps)
        else:
            return rows
        return tuple(row._replace(products=extra + row.products) for row, extra in zip(rows, extra_lane, strict=True))


def _is_power_of_two(product: LaneProduct) -> bool:
    return product.loaded is None and csd.terms(product.coefficient) == 1


def _with_powers_apart(phases: list[list[LaneProduct]], arithmetic: Arithmetic) -> _Work | None:
    """The work if the commonest powers of two take no DSP block. None if there are none."""
    powers = [product.coefficient for products in phases for product in products if _is_power_of_two(product)]
    if not powers or arithmetic != Arithmetic(uses_dsp=True):
        return None
    apart = sorted(dict.fromkeys(powers), key=powers.count, reverse=True)[:MOST_MULTIPLES]
    multiplied = [[product for product in products if product.coefficient not in apart] for products in phases]
    shifted = [[product for product in products if product.coefficient in apart] for products in phases]
    return _Work([planes_of(products, arithmetic) for products in multiplied], shifted)


def _echo_phase(phases: list[list[LaneProduct]], blank: Program) -> int | None:
    """The phase of an interpolator by 2 whose output is one sample times a positive power of two, if it has one."""
    if blank.rate != Rate(interpolate=2) or blank.channels > 1 or blank.arithmetic.plane_bits:
        return None
    for phase, products in enumerate(phases):
        if len(products) == 1 and _is_power_of_two(products[0]) and products[0].coefficient > 0:
            return phase
    return None


def convolution_programs(blank: Program, clocks: Fraction) -> Iterator[Program]:
    """The programs worth weighing, with this many clocks for an input. Each has the fewest lanes for its kind.

    `blank` holds the equation and the change of rate, and no rows yet.
    """
    arithmetic = blank.arithmetic
    clocks_in_a_period = floor(clocks * blank.inputs_in_a_period)
    for pre_adder in (0, 1, -1):
        phases = _phase_products(blank.equations[0], blank.rate, blank.channels, pre_adder)
        if pre_adder and all(len(product.delays) == 1 for products in phases for product in products):
            continue
        if any(product.loaded and product.coefficient < 0 for products in phases for product in products):
            continue  # Only a pre-adder can negate a loaded tap for its mirror image.
        program = replace(blank, pre_adder=pre_adder)
        plain = _Work([planes_of(products, arithmetic) for products in phases], [[] for _ in phases])
        options = [(program, plain), (program, _with_powers_apart(phases, arithmetic))]
        if (echo_phase := _echo_phase(phases, blank)) is not None:
            work = _Work([plain.phases[1 - echo_phase]], [[]], echo=phases[echo_phase][0])
            options.append((replace(program, rate=SAME_RATE, echo_lag=_ECHO_LAG if echo_phase else -_ECHO_LAG), work))
        for option, option_work in options:
            if option_work and (lanes := option_work.fewest_lanes(clocks_in_a_period)):
                yield replace(option, jobs=option_work.jobs(lanes))
