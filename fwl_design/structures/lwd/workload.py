"""Which kind of LWD filter serves a guard of a chain, and about how large it is."""

from math import ceil, pi

from fwl_design import limits
from fwl_design.structures.all_pass import estimates
from fwl_design.structures.guard import Guard, Workload


def is_half_band(guard: Guard) -> bool:
    """Whether the rate changes by 2, and the transition holds a quarter of the higher rate."""
    return guard.factor == 2 and estimates.polyphase_width(guard) < pi / 2


def low_pass_order(guard: Guard) -> int:
    """The lowest odd order of an elliptic filter with one stopband from the guard's `stop_edge`."""
    discrimination = estimates.passband_epsilon(guard) * guard.depth * (1 - min(guard.ripple, 0.5))
    return ceil(estimates.elliptic_degree(guard.pass_edge, guard.stop_edge, discrimination)) | 1


def workload(guard: Guard) -> Workload | None:
    """A half-band filter's adaptors work at the lower rate, and another's at the higher."""
    if not 0 < guard.pass_edge < guard.stop_edge < pi or guard.ripple <= 0:
        return None
    if is_half_band(guard):
        adaptors = estimates.polyphase_zeros(guard, estimates.polyphase_width(guard))
        order = 2 * adaptors + 1
        products = adaptors
        loop_delay = 2
    else:
        order = low_pass_order(guard)
        products = order * guard.factor
        loop_delay = 1
    if order > limits.LWD_ORDER:
        return None
    return Workload(products, estimates.coefficient_bits(guard), words=order, loop_delay=loop_delay)
