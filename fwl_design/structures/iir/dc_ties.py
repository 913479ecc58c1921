"""A cascade whose gain at DC stays exact wherever a search moves it.

Each numerator is tied to have the sum of its denominator, so that its section passes DC unchanged, and the scale is the
gain. For a gain of 0, one numerator is tied to a sum of 0.
"""

import numpy as np

from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.spec.tables import Options
from fwl_design.structures.iir.cascade import SCALE, Cascade
from fwl_design.structures.iir.scaling import wants_scale

_BINARY_SUMS = (1, 2, 4)  # Of numerators such as [1, 2, 1], which can be scaled to any sum exactly.


def _tie(b: Array, b_movable: Array, a_length: int, ratio: float) -> tuple[Array, Array]:
    """The tie that makes Σ b = ratio · Σ a, and which of the numerator's coefficients are still free."""
    size = len(b)
    of_a = np.concatenate([np.zeros(size), np.full(a_length, ratio)])
    if ratio and not b_movable.any() and abs(b.sum()) in _BINARY_SUMS:
        return np.outer(b / b.sum(), of_a), np.zeros(size, dtype=bool)
    tie = np.eye(size, size + a_length)
    is_free = b != 0
    pivot = int(np.argmax(np.abs(b)))
    if size == 3 and b[0] == b[2]:  # Its zeros stay on the unit circle.
        pivot = 1
        tie[2] = tie[0]
        is_free[2] = False
    tie[pivot] = 0
    tie[pivot] = of_a - tie.sum(axis=0)
    is_free[pivot] = False
    return tie, is_free


def with_dc_gain(cascade: Cascade, gain: float | None, options: Options) -> Cascade:
    """The cascade scaled and tied to this |H(0)|. With a gain of None it is left as it is."""
    if gain is None:
        return cascade
    if wants_scale(options) or options.scale_fraction_bits is not None:
        raise InputError('design.exact_dc takes the scale factor; use scaling = "l1" without scale_fraction_bits')
    polynomials = list(cascade.polynomials)
    movable = list(cascade.movable)
    ties = dict(cascade.ties)
    numerators = [index for index in range(1, len(polynomials), 2) if index not in ties]
    if gain:
        polynomials[SCALE] = np.copysign(gain, cascade.transfer(np.zeros(1)).real)
        movable[SCALE] = np.array([False])
    else:
        numerators.sort(key=lambda index: abs(polynomials[index].sum()) / np.abs(polynomials[index]).sum())
        del numerators[1:]  # The one that is nearest to having a zero there gets it.
    for index in numerators:
        b, a = polynomials[index : index + 2]
        if not gain and not movable[index].any() and not b.sum():
            continue  # It has a zero there already.
        ties[index], movable[index] = _tie(b, movable[index], len(a), ratio=1.0 if gain else 0.0)
        scaled = b * a.sum() / b.sum() if gain and b.sum() else b
        polynomials[index] = ties[index] @ np.concatenate([scaled, a])
    return Cascade(tuple(polynomials), tuple(movable), ties)
