"""An FIR filter as a guard in a chain: a half-band filter, or one whose passband a later stage levels."""

from math import log2, pi

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.fixed.word import Fixed, shifted
from fwl_design.response.transfer import is_within
from fwl_design.search.budget import Budget
from fwl_design.structures.guard import Guard, Window, Workload, kaiser_length, taps_workload

_LOOSE_RIPPLE = 0.1  # Where a later stage makes up for it. More would save few taps, and cost that stage some.
_ROOF = 1.1  # Between the bands.


def _ripple(guard: Guard) -> float:
    return max(_LOOSE_RIPPLE, guard.ripple) if guard.is_compensated else guard.ripple


def _can_be_half_band(guard: Guard) -> bool:
    return guard.factor == 2 == guard.rate.interpolate * guard.rate.decimate and guard.stop_edge > pi / 2


def _length(guard: Guard, half_band: bool) -> float:
    if half_band:
        return kaiser_length(2 * guard.stop_edge - pi, 2 * guard.depth, guard.depth)
    return kaiser_length(guard.stop_edge - guard.pass_edge, _ripple(guard), guard.depth)


def workload(guard: Guard) -> Workload | None:
    """That of the form with fewer products."""
    forms = (False, True) if _can_be_half_band(guard) else (False,)
    options = [taps_workload(_length(guard, half_band), guard.rate, guard.depth, half_band) for half_band in forms]
    return min(filter(None, options), default=None)


def _window(guard: Guard, half_band: bool) -> Window:
    half_ripple = _ripple(guard) / 2
    stretches = guard.stretches
    least_gain = 1.0 if half_band else 1 - half_ripple

    def amplitude_limits(w: Array) -> tuple[Array, Array]:
        upper = np.full(len(w), _ROOF)
        stops = is_within(w, stretches)
        upper[stops] = np.minimum(least_gain * guard.allowed(w[stops]), _ROOF)
        passes = w <= guard.pass_edge
        return np.where(passes, 1 - half_ripple, -upper), np.where(passes, 1 + half_ripple, upper)

    inner_edges = stretches.ravel() if guard.stop_width < pi / guard.factor else [guard.stop_edge]
    return Window(
        limits=amplitude_limits,
        edges=np.unique([0, guard.pass_edge, *inner_edges, pi]),
        stop_edge=guard.stop_edge,
        estimated_length=_length(guard, half_band),
        longest=limits.STAGE_TAPS,
        is_even=guard.rate.interpolate == 1,
        most_bits=guard.most_bits,
    )


def _products(taps: Fixed, guard: Guard) -> float:
    """Only an interpolator by 2, or a decimator, can pair its mirrored taps. A tap of 1/2 takes no product."""
    count = sum(value not in (0, 2 ** (taps.fraction_bits - 1)) for value in taps.values)
    return count / 2 if guard.rate.interpolate <= 2 else count


def guarding_taps(guard: Guard, budget: Budget) -> Fixed | None:
    """The taps with the fewest products. An interpolator's have the power of two that best keeps the level."""
    from fwl_design.structures.fir.window import fitted_taps  # It is slow to import.

    forms = (True, False) if _can_be_half_band(guard) else (False,)
    options = filter(None, (fitted_taps(_window(guard, half_band), budget, half_band) for half_band in forms))
    taps = min(options, key=lambda taps: _products(taps, guard), default=None)
    return taps and shifted(taps, round(log2(guard.rate.interpolate)))
