"""The transfer function of two branches of wave digital all-pass sections, each [γ0] or [γA, γB]."""

import numpy as np

from fwl_design.arrays import Array
from fwl_design.response.transfer import Transfer


def _all_pass(gammas: Array) -> tuple[Array, Array]:
    """The numerator and the denominator of one section."""
    denominator = np.array([1, *gammas[1:] * (gammas[0] - 1), -gammas[0]])
    return denominator[::-1], denominator


def mean_of_branches(first: list[Array], second: list[Array], sign: int) -> Transfer:
    """(A1 + sign · A2) / 2."""
    return Transfer(((0.5, tuple(map(_all_pass, first))), (0.5 * sign, tuple(map(_all_pass, second)))))
