"""Zeros and poles as second-order sections."""

import numpy as np
from scipy import signal

from fwl_design.arrays import Array


def paired(zeros: Array, poles: Array) -> Array:
    """Rows of b0, b1, b2, a0, a1, a2, with each b0 at 1. An odd order has one first-order section."""
    try:
        return np.asarray(signal.zpk2sos(zeros, poles, 1.0, pairing="keep_odd"))
    except IndexError:  # Among several real poles, scipy can spend the real zero that its last one needs.
        pass
    order = max(len(zeros), len(poles))
    all_roots = [np.pad(roots, (0, order - len(roots))) for roots in (zeros, poles)]
    lone = [int(np.lexsort((np.abs(roots), np.abs(roots.imag)))[0]) for roots in all_roots]
    other_zeros, other_poles = (np.delete(roots, index) for roots, index in zip(all_roots, lone, strict=True))
    zero, pole = (roots[index].real for roots, index in zip(all_roots, lone, strict=True))
    return np.vstack([[1, -zero, 0, 1, -pole, 0], signal.zpk2sos(other_zeros, other_poles, 1.0)])
