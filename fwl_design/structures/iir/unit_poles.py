"""Finding the poles at z = 1 in given sections, and parting them from the stable rest."""

from math import fsum
from typing import NamedTuple

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.response.transfer import Transfer
from fwl_design.spec.tables import Given, sections_of
from fwl_design.structures.iir.cascade import Sections

_ROUNDING = 4 * np.finfo(float).eps  # Of a polynomial's values, whose decimals seldom sum to exactly 0.
# That rounding must leave a root this near to 1, well inside the gap that stable poles keep. The crowded poles of a
# low cutoff, multiplied out, also sum to nearly 0, but rounding moves those far.
_SURE_WITHIN = 1e-7
_MOST_VALUES = 3  # In the numerator of a second-order section.


class Parts(NamedTuple):
    """A filter as Π numerator / (1 − z^−1), times the stable sections."""

    numerators: list[Array]
    stable: Sections  # Empty, or one for each given section, so that they keep their numbers.
    order: int  # As it was given.


def _roots_at_one(polynomial: Array) -> tuple[int, Array]:
    """How often 1 − z^−1 divides the polynomial, and what is then left of it."""
    rounding = _ROUNDING * np.abs(polynomial).sum()
    count = 0
    quotient = polynomial
    while len(quotient) > 1 and abs(fsum(quotient)) <= rounding:
        count += 1
        quotient = np.cumsum(quotient)[:-1]
    is_sure = rounding <= _SURE_WITHIN * abs(fsum(quotient))
    return (count, quotient) if is_sure else (0, polynomial)


def _monic_sections(given: Given) -> Sections:
    return [
        (np.trim_zeros(np.array(b, dtype=float) / a[0], "b"), np.trim_zeros(np.array(a, dtype=float) / a[0], "b"))
        for b, a in sections_of(given)
    ]


def has_integrator(given: Given) -> bool:
    """Whether a given section has a pole at z = 1."""
    return any(len(a) <= limits.IIR_ORDER + 1 and _roots_at_one(a)[0] for _, a in _monic_sections(given))


def _split_numerator(b: Array) -> tuple[Array, Array]:
    """The integrator's factor of a numerator, and the other. It takes the zeros nearest to 1, which set its gain."""
    if len(b) <= _MOST_VALUES:
        return b, np.ones(1)
    delay = np.flatnonzero(b)[0]
    zeros = sorted(np.roots(b), key=lambda zero: abs(zero - 1))
    count = 1 if len(zeros) > 1 and zeros[0].imag == 0 and zeros[1].imag != 0 else 2  # A pair stays together.
    own = b[delay] * np.atleast_1d(np.poly(zeros[:count])).real
    other = np.atleast_1d(np.poly(zeros[count:])).real
    return own, np.pad(other, (delay, 0))


def _joined(parts: Parts) -> Parts:
    """The parts without a stable rest, if that has no poles and fits into the first integrator's numerator."""
    first, *others = parts.numerators
    for b, _ in parts.stable:
        first = np.convolve(first, b)
    if len(first) > _MOST_VALUES or any(len(a) > 1 for _, a in parts.stable):
        return parts
    return Parts([first, *others], [], parts.order)


def parts_of(given: Given) -> Parts:
    """The parts of a filter that has an integrator. Raises InputError if it cannot be built from them."""
    sections = _monic_sections(given)
    order = Transfer.cascade(1.0, sections).order
    if order > limits.IIR_ORDER:
        raise InputError(f"coefficients: order {order} is over the limit of {limits.IIR_ORDER} beside an integrator")
    numerators = []
    stable = []
    for b, a in sections:
        if _roots_at_one(b)[0]:
            raise InputError(
                "a zero at z = 1 cancels the integrator: that of a highpass, or of an integral gain that is too small "
                "to hold. Leave out both the pole and the zero; for a running sum, give its taps"
            )
        count, other_poles = _roots_at_one(a)
        if count > 1:
            raise InputError(
                f"coefficients: one denominator has {count} poles at z = 1, and each integrator is clamped by itself; "
                "give sos, with a row b0, b1, b2, 1, -1, 0 for each"
            )
        if count:
            own, b = _split_numerator(b)
            numerators.append(own)
        stable.append((b, other_poles))
    return _joined(Parts(numerators, stable, order))
