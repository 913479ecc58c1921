"""The link between two stages of a chain, and the samples that must be able to wait in it.

Think of each stage as slowed down evenly until it just keeps to its budget. It then gives each output some time before
an even stream would, and takes each input some time after. A link that holds the samples of both times lets every stage
keep to that schedule, and so none holds up another for good. With lanes, read beats for samples.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from math import ceil
from typing import NamedTuple

from fwl_hdl.schedule.cost import Cost, in_series, ram_cost
from fwl_hdl.schedule.gearbox import Gears, gearbox_cost
from fwl_hdl.schedule.plan import Plan
from fwl_hdl.targets.target import Target

FIFO_LATENCY = 2
_FIFO_ROUND_TRIP = FIFO_LATENCY + 1  # The clocks from a word's write to the next write of that word.
_FIFO_CONTROL_LUTS = 4


def _frame_unevenness(channels: int, factor: int) -> Fraction:
    """How far, in samples, a stream strays from an even one if it has one frame in the time of `factor` frames."""
    return (channels - 1) * (1 - Fraction(1, factor))


def _unevenness(gaps: Sequence[int]) -> Fraction:
    """How far, in samples, a stream with these gaps before its samples strays from an even one."""
    mean_gap = Fraction(sum(gaps), len(gaps))
    leads = list(accumulate(1 - gap / mean_gap for gap in gaps))
    return max(leads) - min(leads)


def output_lead(plan: Plan) -> Fraction:
    """How far a stage's outputs run ahead of an even stream, in samples."""
    if plan.shared:
        return _unevenness(plan.shared.timetable.output_gaps)
    if not plan.units or len(plan.units[0].program.jobs) == 1:
        return _frame_unevenness(plan.channels, plan.rate.decimate)
    return plan.channels * _unevenness([len(job) for job in plan.units[0].program.jobs])


def _waiting_samples(giver: Plan, lag: Fraction, clocks: Fraction) -> int:
    """The samples that wait at once, beyond the one in the giver's output register."""
    clocks_in_the_register = 1 if giver.has_skid_buffer else 2
    return max(ceil(output_lead(giver) + lag + clocks_in_the_register / clocks) - 1, 0)


def burst_of(giver: Plan, clocks: Fraction) -> int:
    """The outputs that must be able to queue in the next stage, if that takes one in this many clocks."""
    return _waiting_samples(giver, Fraction(0), clocks)


def _input_lag(plan: Plan) -> Fraction:
    """How far a stage's inputs fall behind an even stream, in samples."""
    return Fraction(0) if plan.queues_inputs else _frame_unevenness(plan.channels, plan.rate.interpolate)


def _fifo_depth(waiting: int, clocks: Fraction) -> int:
    """The words of a FIFO in which so many wait, with one in this many clocks. 0 if none do."""
    if waiting == 0:
        return 0
    words = waiting + ceil(_FIFO_ROUND_TRIP / clocks)
    return 1 << (words - 1).bit_length()


class End(NamedTuple):
    """One end of a link."""

    lanes: int
    plan: Plan | None = None  # None for a port of the core, which is as even as the stage at the other end needs.


class Link(NamedTuple):
    """What lies between two streams. It may be only wires."""

    gears: Gears  # With as many lanes on each side, there is no gearbox.
    fifo_depth: int = 0  # The FIFO is on the gearbox's wider side, where a burst passes as fast as it comes.
    clocks: Fraction = Fraction(1)  # For a sample.

    @property
    def has_gearbox(self) -> bool:
        return self.gears.input_lanes != self.gears.output_lanes

    @property
    def fifo_lanes(self) -> int:
        return max(self.gears.input_lanes, self.gears.output_lanes)

    @property
    def most_samples(self) -> int:
        """A bound on those that can be in it at once. The FIFO and the gearbox each have a register after them."""
        return (self.fifo_depth + 1) * self.fifo_lanes + self.gears.input_lanes + 2 * self.gears.output_lanes

    def costs(self, target: Target) -> list[Cost]:
        """Those of its blocks."""
        costs = []
        if self.fifo_depth:
            costs.append(_fifo_cost(target, self.fifo_depth, self.gears.bits * self.fifo_lanes))
        if self.has_gearbox:
            costs.append(gearbox_cost(self.gears, target, self.clocks * self.gears.input_lanes))
        return costs


def link_between(giver: End, taker: End, bits: int, clocks: Fraction) -> Link:
    """The link for a sample of so many bits in this many clocks."""
    link = Link(Gears(bits, giver.lanes, taker.lanes), clocks=clocks)
    wider = max(giver, taker, key=lambda end: end.lanes)
    beat_clocks = clocks * wider.lanes
    waiting = 0
    if link.has_gearbox and wider.plan:
        lead = output_lead(giver.plan) * giver.lanes if giver.plan else 0
        lag = _input_lag(taker.plan) * taker.lanes if taker.plan else 0
        waiting = ceil((lead + lag) / wider.lanes)
    elif not link.has_gearbox and giver.plan and taker.plan and not taker.plan.queues_inputs:
        waiting = _waiting_samples(giver.plan, _input_lag(taker.plan), beat_clocks)
    return link._replace(fifo_depth=_fifo_depth(waiting, beat_clocks))


def _channel_gap(plan: Plan) -> int:
    """The fewest clocks between the channels of a stage's first frame of outputs."""
    if plan.shared:
        first, second, *_ = plan.shared.timetable.output_clocks
        return second - first
    if plan.units and not plan.units[0].program.stores_results:
        return len(plan.units[0].program.jobs[0])
    return max(plan.spacing, 2 if plan.can_pause else 1)


def wait_for_a_frame(givers: Sequence[Plan], taker: Plan) -> int:
    """The latency that a shared unit gains because the stages before it spread the first frame out."""
    if taker.shared is None or taker.channels == 1:
        return 0
    gap = 1
    for giver in givers:
        gap = _channel_gap(giver) if giver.shared else max(gap, _channel_gap(giver))
    return (taker.channels - 1) * (gap - 1)


def _fifo_cost(target: Target, depth: int, bits: int) -> Cost:
    """A FIFO: its RAM, its two counts, and their comparison."""
    count_bits = depth.bit_length()
    luts = 3 * count_bits + _FIFO_CONTROL_LUTS
    control = Cost(target, latency=FIFO_LATENCY, luts=luts, flip_flops=2 * count_bits + 1)
    return in_series([control, ram_cost(target, depth, bits)])
