"""Formulas for the size of an all-pass filter that meets a guard. They need no scipy, and take microseconds."""

from math import ceil, log, log2, pi, sqrt, tan

from fwl_design.structures.guard import Guard

# The share of a half-band filter's zeros that many branches and a narrow transition save. It is fitted to designs.
_MOST_SAVING = 0.25


def _log_nome(modulus: float) -> float:
    """−π K′ / K, by the first terms of the nome's series (Abramowitz and Stegun, eq. 17.3.21)."""
    if modulus**2 > 0.5:
        return pi**2 / _log_nome(sqrt(1 - modulus**2))
    complement = sqrt(1 - modulus**2)
    first = modulus**2 / (2 * (1 + complement) * (1 + sqrt(complement)) ** 2)
    return log(first + 2 * first**5)


def elliptic_degree(pass_edge: float, stop_edge: float, discrimination: float) -> float:
    """The order, as a real number, by the degree equation. `discrimination` is the ratio of the two ripples' ε."""
    selectivity = min(max(tan(pass_edge / 2) / tan(stop_edge / 2), 1e-9), 1 - 1e-12)
    return _log_nome(min(max(discrimination, 1e-100), 0.5)) / _log_nome(selectivity)


def passband_epsilon(guard: Guard) -> float:
    """The ε of the passband, where |H|² = 1 / (1 + ε²) at its lowest."""
    ripple = min(guard.ripple, 0.5)
    return sqrt(ripple * (2 - ripple)) / (1 - ripple)


def polyphase_width(guard: Guard) -> float:
    """The frequency up to which the branches of a polyphase filter must agree in phase."""
    if guard.factor == 2:
        return max(guard.pass_edge, min(guard.stop_width, pi - guard.stop_edge))
    return guard.stop_width


def polyphase_zeros(guard: Guard, width: float) -> int:
    """The zeros of a polyphase filter in each half of a stretch, from those that a half-band filter would need.

    The filter has `factor` − 1 adaptors for each. Its passband lacks just the power that its stretches let through.
    """
    depth = min(guard.depth, passband_epsilon(guard) / sqrt(guard.factor - 1))
    edge = width * guard.factor / 2
    half_band_zeros = (elliptic_degree(edge, pi - edge, depth**2) - 1) / 2
    saving = _MOST_SAVING * (1 - 2 / guard.factor) * edge / (pi / 2)
    return max(ceil(half_band_zeros * (1 - saving)), 1)


def coefficient_bits(guard: Guard) -> float:
    """About the word of γ. A stopband is a small difference of phases, so the word follows its depth."""
    return 2 + 0.65 * log2(1 / min(guard.depth, 0.5))
