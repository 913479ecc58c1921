"""The link between two stages of a chain, and the samples that must be able to wait in it.

Think of each stage as slowed down evenly until it just keeps to its budget. It then gives each output some time before
an even stream would, and takes each input some time after. A link that holds the samples of both times lets every stage
keep to that schedule, and so none holds up another for good.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from math import ceil

from fwl_hdl.schedule.cost import Cost, in_series, ram_cost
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


def fifo_depth(giver: Plan, taker: Plan, clocks: Fraction) -> int:
    """The words of the FIFO between two stages, with a sample in this many clocks. 0 if they need none."""
    if taker.queues_inputs:
        return 0
    waiting = _waiting_samples(giver, _frame_unevenness(taker.channels, taker.rate.interpolate), clocks)
    if waiting == 0:
        return 0
    words = waiting + ceil(_FIFO_ROUND_TRIP / clocks)
    return 1 << (words - 1).bit_length()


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


def fifo_cost(target: Target, depth: int, bits: int) -> Cost:
    """A FIFO: its RAM, its two counts, and their comparison."""
    count_bits = depth.bit_length()
    luts = 3 * count_bits + _FIFO_CONTROL_LUTS
    control = Cost(target, latency=FIFO_LATENCY, luts=luts, flip_flops=2 * count_bits + 1)
    return in_series([control, ram_cost(target, depth, bits)])
