"""Which guards of a chain an Nth-band filter serves, its scale, and about how large it is."""

from itertools import count
from math import pi

from fwl_design.fixed.word import Fixed, fixed, reduced
from fwl_design.structures.all_pass import estimates
from fwl_design.structures.guard import Guard, Workload
from fwl_design.structures.nth_band.coefficients import FACTORS, MOST_ADAPTORS

_SCALE_SHARE = 0.75  # Of the ripple, by which the gain may miss 1. The passband itself is all but flat.
_LEAST_RIPPLE = 1e-12


def scale_for(guard: Guard) -> Fixed:
    """The shortest word near enough to 1 / N; or, if a later stage makes up for it, the power of two just below."""
    factor = guard.factor
    if guard.is_compensated:
        return fixed([1], (factor - 1).bit_length())
    words = (fixed([round(2**bits / factor)], bits) for bits in count())
    return reduced(next(word for word in words if abs(word.real[0] * factor - 1) <= _SCALE_SHARE * guard.ripple))


def workload(guard: Guard) -> Workload | None:
    """None if the stretches join: between them the filter has peaks that no coefficients remove."""
    factor = guard.factor
    if factor not in FACTORS or guard.ripple < _LEAST_RIPPLE:
        return None
    if not 0 < guard.pass_edge <= guard.stop_width < pi / factor:
        return None
    adaptors = (factor - 1) * estimates.polyphase_zeros(guard, guard.stop_width)
    if adaptors > MOST_ADAPTORS:
        return None
    is_scale_a_shift = guard.is_compensated or factor.bit_count() == 1
    return Workload(
        products=adaptors if is_scale_a_shift else adaptors + 1,
        coefficient_bits=estimates.coefficient_bits(guard),
        words=2 * adaptors + factor,
        loop_delay=factor,
    )
