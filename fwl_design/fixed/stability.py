"""Whether a denominator's poles are inside a circle: the Schur-Cohn step-down."""

from collections.abc import Iterable
from fractions import Fraction
from math import gcd, lcm

import numpy as np

from fwl_design.arrays import Array


def is_stable(a: Iterable[float], radius: float = 1.0) -> bool:
    """Exactly: are all poles strictly inside the radius?"""
    scaled = [Fraction(value) / Fraction(radius) ** power for power, value in enumerate(a)]
    common = lcm(*(value.denominator for value in scaled))
    values = [int(value * common) for value in scaled]
    while len(values) > 1:
        first, last = values[0], values[-1]
        if abs(last) >= abs(first):
            return False
        values = [first * value - last * mirror for value, mirror in zip(values[:-1], values[:0:-1], strict=True)]
        divisor = gcd(*values)
        values = [value // divisor for value in values]
    return True


def may_be_stable(a: Array, radius: float) -> Array:
    """The same test in floating point, for each row. It errs towards true, so confirm with `is_stable`."""
    values, good = a / (radius * (1 + 1e-7)) ** np.arange(a.shape[1]), np.ones(len(a), dtype=bool)
    while values.shape[1] > 1:
        reflection = values[:, -1] / values[:, 0]
        good &= np.abs(reflection) < 1
        values = values[:, :-1] - np.where(good, reflection, 0)[:, None] * values[:, :0:-1]
    return good
