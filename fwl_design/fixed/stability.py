"""Whether a denominator's poles are inside a circle, by the Schur-Cohn step-down recursion."""

from collections.abc import Iterable
from fractions import Fraction
from math import gcd, lcm

import numpy as np

from fwl_design.arrays import Array

_LEEWAY = 1e-7  # Of the radius, for the errors of floating point.


def is_stable(denominator: Iterable[float], radius: float = 1.0) -> bool:
    """Whether all poles are strictly inside the radius. The arithmetic is exact."""
    scaled = [Fraction(value) / Fraction(radius) ** power for power, value in enumerate(denominator)]
    common_multiple = lcm(*(value.denominator for value in scaled))
    values = [int(value * common_multiple) for value in scaled]
    while len(values) > 1:
        first = values[0]
        last = values[-1]
        if abs(last) >= abs(first):
            return False
        values = [first * value - last * mirror for value, mirror in zip(values[:-1], values[:0:-1], strict=True)]
        divisor = gcd(*values)  # Dividing by it keeps the integers short.
        values = [value // divisor for value in values]
    return True


def may_be_stable(denominators: Array, radius: float) -> Array:
    """The same test in floating point, for each row. It errs towards true, so confirm with `is_stable`."""
    values = denominators / (radius * (1 + _LEEWAY)) ** np.arange(denominators.shape[1])
    stable = np.ones(len(denominators), dtype=bool)
    while values.shape[1] > 1:
        reflection = values[:, -1] / values[:, 0]
        stable &= np.abs(reflection) < 1
        values = values[:, :-1] - np.where(stable, reflection, 0)[:, None] * values[:, :0:-1]
    return stable
