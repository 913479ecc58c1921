"""The two all-pass branches whose mean is a given recursive filter.

Butterworth, Chebyshev and elliptic filters that are made from an odd-order low-pass have such a form. Each pole belongs
to one branch, so all the ways to share them out are tried on a few frequencies.
"""

from itertools import product
from math import pi

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.response.transfer import Transfer, thinned
from fwl_design.structures.lwd.branches import Branches, gammas_of

_SAME_RESPONSE = 1e-4  # Values that were printed with six digits still count as the same.
_POINTS = 60


def _sections(poles: Array) -> list[Array]:
    """The poles of each section: a real one, or a conjugate pair."""
    real = np.sort(poles[poles.imag == 0].real)
    return [*real[:, None], *(np.array([pole, pole.conjugate()]) for pole in poles[poles.imag > 0])]


def decomposed(original: Transfer) -> tuple[Branches, Array]:
    """The branches and their real coefficients. Raises InputError if the filter has no such form."""
    # Sections may pair two zeros with one pole, so the sum of their orders can be more than the filter's.
    order = max(len(original.poles), sum(len(b) - 1 for b, _ in original.sections))
    if order > limits.LWD_ORDER:
        raise InputError(f'structure = "lwd": order {order} is over the limit of {limits.LWD_ORDER}')
    if np.abs(original.poles).max(initial=0) >= 1:
        raise InputError('structure = "lwd" builds no integrator, and no unstable filter; remove it')
    poles = np.pad(original.poles, (0, order - len(original.poles)))  # A delay is a pole at 0.
    sections = _sections(poles)
    orders = tuple(map(len, sections))
    gammas = np.array([gammas_of(section) for section in sections])

    w = thinned(original.grid(0, pi), _POINTS)
    angles = np.angle(Branches(orders, (1,) * len(orders), sign=1).phasors(gammas, w))
    # Without the phase that the branches share, the response is cos ψ for their sum, and −j sin ψ for their difference.
    aim = original(w) * np.exp(1j * angles.sum(axis=0))
    sides = np.array(list(product((1, -1), repeat=len(sections))))
    differences = sides @ angles
    for sign, responses in ((1, np.cos(differences)), (-1, -1j * np.sin(differences))):
        misses = np.abs(responses - aim).max(axis=1)
        if misses.min() < _SAME_RESPONSE:
            return Branches(orders, tuple(sides[misses.argmin()].tolist()), sign), gammas
    raise InputError(
        'structure = "lwd" builds one Butterworth, Chebyshev or elliptic filter with a gain of 1 and an odd order '
        "(twice an odd one, with two cutoffs), and this filter is not one; change it, or remove structure"
    )
