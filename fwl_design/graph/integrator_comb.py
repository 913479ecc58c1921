"""The arithmetic of an IntegratorComb node: where its rate changes, and the range of its result.

A decimator runs its integrators first, and its combs on one sample in `stride`. An interpolator runs its combs first,
on the one sample in `stride` that is not a stuffed zero. Integrators wrap, which does no harm: the combs take the
wraps out again, as long as the result itself fits (Hogenauer 1981, section III).
"""

from itertools import pairwise
from math import gcd

from fwl_design.graph.nodes import IntegratorComb, Range, Rate
from fwl_design.graph.ranges import scaled


def integrator_comb(order: int, length: int, drops: tuple[int, ...], inputs: Range, rate: Rate) -> IntegratorComb:
    """The node for a stage with this change of rate, and with inputs in this range."""
    interpolates = rate.interpolate > 1
    stride = gcd(length, rate.interpolate if interpolates else rate.decimate)
    gain = length**order // stride if interpolates else length**order
    exact = scaled(inputs, gain)
    error = sum(loss * _error_gain(order, length, section) for section, loss in enumerate(losses(drops)))
    span = Range(exact.low - error >> drops[-1], exact.high + error >> drops[-1])
    return IntegratorComb(order, length, stride, interpolates, drops, span)


def losses(drops: tuple[int, ...]) -> list[int]:
    """The most that each section's input loses, in LSBs of the exact sum."""
    return [(1 << drop) - (1 << before) for before, drop in pairwise((0, *drops))]


def remaining_factors(order: int, section: int) -> tuple[int, int]:
    """The response from a decimator's section to its result, as counts of running sums and of bare combs.

    Each integrator that is still to come joins a comb into a running sum (Hogenauer 1981, eq. 9).
    Sections count from 0.
    """
    if section < order:
        return order - section, section
    return 0, 2 * order - section


def _error_gain(order: int, length: int, section: int) -> int:
    """A bound on Σ |h| from a section to the result. It is loose, but needs no floating point."""
    running_sums, combs = remaining_factors(order, section)
    return int(length**running_sums) << combs
