"""An LWD filter as a guard of a chain: a half-band filter where that serves, and else a low-pass filter."""

from collections.abc import Iterator
from math import pi

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.search.budget import Budget
from fwl_design.spec.target import Target, TargetBand
from fwl_design.structures.all_pass import polyphase
from fwl_design.structures.all_pass.guard_search import Problem, cheapest, word_of
from fwl_design.structures.guard import Guard
from fwl_design.structures.lwd.coefficients import Lwd
from fwl_design.structures.lwd.mask import PhaseMask
from fwl_design.structures.lwd.start import elliptic_for, split
from fwl_design.structures.lwd.workload import is_half_band, low_pass_order, workload

_DENSITY = 4  # Grid points in each band, for each order.
_MARGIN = 0.97  # For the peaks between the grid's points.
_ORDERS = 3


def _half_band(branches: list[Array]) -> Lwd:
    """A section in z^2 is one of second order with γB = 0, and the second branch's delay is one with γ0 = 0."""
    even, odd = (tuple(word_of([gamma, 0]) for gamma in branch) for branch in branches)
    return Lwd(branches=((word_of([0]), *odd), even), sign=1)


def _low_pass(target: Target, order: int) -> Problem[Lwd]:
    """The mask's rows on the branches' difference in phase, and an elliptic start (the paper's Section V-A)."""
    elliptic = elliptic_for(target, half_band=False)
    _, poles, _ = elliptic.prototype(order, to_passband=0.5, to_stopband=0.5, place=0.0)
    branches, start = split(elliptic, poles)
    mask = PhaseMask.near(target, branches, start, _DENSITY)
    widths = _MARGIN * mask.widths(1.0)
    sides = np.array(branches.sides)
    cosine, sine = branches.circle(mask.w)
    sections, places = np.nonzero(branches.free)

    def by_section(points: Array) -> Array:
        gammas = np.zeros((len(points), *start.shape))
        gammas[:, branches.free] = points
        return gammas

    def rows(points: Array, free: Array) -> tuple[Array, Array]:
        gammas = by_section(points)
        gamma_a = gammas[..., :1]
        offset = cosine - gammas[..., 1:]
        real = (1 - gamma_a) * offset  # Of each section's phasor S.
        imaginary = (1 + gamma_a) * sine
        values = (sides @ np.arctan2(imaginary, real) - mask.aims) / widths
        common = sides[:, None] * sine / ((real**2 + imaginary**2) * widths)
        changes = np.stack([2 * offset * common, (1 - gamma_a**2) * common], axis=2)
        return values, changes[:, sections[free], places[free]].transpose(0, 2, 1)

    def stored(point: Array) -> Lwd:
        (gammas,) = by_section(point[None])
        return branches.with_words(gammas, word_of)

    return Problem(rows, start[branches.free], stored)


def _low_passes(guard: Guard) -> Iterator[Problem[Lwd]]:
    ripple = min(guard.ripple, 0.5)
    passband = TargetBand(1, 0.0, guard.pass_edge, gain=1.0, tolerance=ripple, floating=True)
    stopband = TargetBand(2, guard.stop_edge, pi, gain=0.0, tolerance=guard.depth * (1 - ripple))
    target = Target((passband, stopband), is_mask=True)
    for order in range(low_pass_order(guard), limits.LWD_ORDER + 1, 2)[:_ORDERS]:
        yield _low_pass(target, order)


def design_guard(guard: Guard, budget: Budget) -> Lwd | None:
    """The cheapest filter found that meets the guard."""
    if workload(guard) is None:
        return None
    if is_half_band(guard):
        return cheapest(guard, polyphase.problems(guard, limits.LWD_ORDER // 2, _half_band), budget)
    return cheapest(guard, _low_passes(guard), budget)
