"""A guard as rows on the phases of a polyphase all-pass filter, H = Σ z^−n A_n(z^N) / N for n < N.

Each A_n is a cascade of sections (−γ + z^−1) / (1 − γ z^−1). With φ_n the phase of branch n at ω, delay included,

    H(ω + 2πk / N) = Σ e^(jφ_n) e^(−j2πkn / N) / N.

Where the phases nearly agree, the magnitude for k ≠ 0 is that of the DFT of the φ_n themselves, over N. A half-band
filter has N = 2. Sections are dealt to the branches in turn, from the smallest |γ| up.
"""

from collections.abc import Callable, Iterator
from math import pi, sqrt, tan

import numpy as np
from scipy import special

from fwl_design.arrays import Array
from fwl_design.search.minimax import Rows
from fwl_design.structures.all_pass.estimates import passband_epsilon, polyphase_width, polyphase_zeros
from fwl_design.structures.all_pass.guard_search import Integers, Problem
from fwl_design.structures.guard import Guard

_POINTS_A_RIPPLE = 8
_MARGIN = 0.985  # For the peaks between the grid's points.
_LOOSEST = 0.2  # Above this the DFT of the phases is too far from the magnitude.
_SECOND_ORDER = 0.01  # The share of the tightest limit that the square of the loosest may be, at one frequency.


def _elliptic_functions(guard: Guard, width: float, shares: Array) -> tuple[float, Array, Array, Array]:
    """The modulus of the half-band filter with the same transition, and sn, cn and dn at shares of a quarter period."""
    modulus = tan(width * guard.factor / 4) ** 2
    sn, cn, dn, _ = special.ellipj(shares * special.ellipk(modulus**2), modulus**2)
    return modulus, sn, cn, dn


def _grid(guard: Guard, width: float, zeros: int) -> Array:
    """Frequencies that are even over the ripples of an elliptic filter, and the passband's edge."""
    shares = np.linspace(0, 1, _POINTS_A_RIPPLE * zeros + _POINTS_A_RIPPLE // 2 + 1)[1:]
    modulus, sn, _, _ = _elliptic_functions(guard, width, shares)
    w = 4 / guard.factor * np.arctan(sqrt(modulus) * sn)
    return np.asarray(np.append(w, guard.pass_edge) * (1 - 1e-9))


def _start(guard: Guard, width: float, zeros: int) -> Array:
    """The γ of the elliptic half-band filter. More branches take further values from the same curve."""
    count = (guard.factor - 1) * zeros
    shares = np.arange(1, count + 1) / (count + 1 - 1 / guard.factor)
    modulus, sn, cn, dn = _elliptic_functions(guard, width, shares)
    delays = cn * dn / (1 + modulus * sn**2)  # Of each section at DC.
    return np.asarray((delays - 1) / (delays + 1))


def _limits(guard: Guard, w: Array) -> Array:
    """The most that |H(ω + 2πk / N)| may be, by ω and by k from 1. Those of k and N − k are different stretches."""
    factor = guard.factor
    aliases = w[:, None] + 2 * pi * np.arange(1, factor) / factor
    aliases = np.minimum(aliases, 2 * pi - aliases)
    allowed = guard.allowed(aliases.ravel()).reshape(aliases.shape)
    limits = np.where(aliases >= guard.stop_edge, np.minimum(allowed, _LOOSEST), _LOOSEST)
    in_passband = w <= guard.pass_edge
    limits[in_passband] = np.minimum(limits[in_passband], passband_epsilon(guard) / sqrt(factor - 1))
    if factor > 2:
        limits = np.minimum(limits, np.sqrt(_SECOND_ORDER * limits.min(axis=1, keepdims=True)).clip(min=guard.depth))
    # The powers of all N frequencies sum to 1, and the limits are relative to the first.
    return np.asarray(_MARGIN * limits / np.sqrt(1 + np.sum(limits**2, axis=1, keepdims=True)))


def _rows(guard: Guard, w: Array, count: int) -> Rows:
    """Each alias of each frequency, over its limit, for a filter with `count` sections."""
    factor = guard.factor
    branches = np.arange(factor)
    transform = np.exp(-2j * pi * np.outer(branches[1:], branches) / factor) / factor
    if factor == 2:
        transform = transform.real
    limits = _limits(guard, w)
    by_section = transform[:, np.arange(count) % factor]
    of_delays = -np.outer(w, transform @ branches)
    tangents = np.tan(w * factor / 2)[:, None]

    def rows(gammas: Array, free: Array) -> tuple[Array, Array]:
        gammas = gammas[:, None]
        phases = -2 * np.arctan(tangents * (1 + gammas) / (1 - gammas))
        values = (phases @ by_section.T + of_delays) / limits
        moving = gammas[..., free]
        changes = -4 * tangents / ((1 - moving) ** 2 + (tangents * (1 + moving)) ** 2)
        slopes = changes[:, :, None] * (by_section[:, free] / limits[..., None])
        return values.reshape(len(gammas), limits.size), slopes.reshape(len(gammas), limits.size, len(free))

    return rows


def problems(
    guard: Guard, most_adaptors: int, stored: Callable[[list[Array]], Integers]
) -> Iterator[Problem[Integers]]:
    """The sizes that may meet the guard, smallest first. `stored` gets the γ of each branch, smallest |γ| first."""
    factor = guard.factor
    width = polyphase_width(guard)

    def dealt(gammas: Array) -> Integers:
        return stored([np.array(sorted(gammas[branch::factor], key=abs)) for branch in range(factor)])

    fewest = max(polyphase_zeros(guard, guard.pass_edge) - 1, 1)
    most = min(polyphase_zeros(guard, width) + 2, most_adaptors // (factor - 1))
    for zeros in range(fewest, most + 1):
        start = _start(guard, width, zeros)
        yield Problem(_rows(guard, _grid(guard, width, zeros), len(start)), start, dealt)
