"""The factor μ at a direct form's input, which keeps 1 / A within the input's range."""

from math import ceil, floor, log2

import numpy as np

from fwl_design.arrays import Array
from fwl_design.response.transfer import Transfer
from fwl_design.spec.tables import Options

_DEFAULT_BITS = 5  # Significant bits of μ, where `scale_fraction_bits` is not given.


def wants_scale(options: Options) -> bool:
    """With "l1" the state is simply made as wide as it must be, unless a word for the factor is given."""
    asked = options.scaling in ("l2", "linf") or (options.scaling == "l1" and options.scale_fraction_bits is not None)
    return options.form == "direct2" and asked


def largest_scale(a: Array, options: Options) -> float:
    """The largest μ in its word with μ · ‖1 / A‖ ≤ 1. It is 0 if the word has none."""
    path = Transfer(((1.0, ((np.ones(1), a),)),))
    if options.scaling == "linf":
        norm = path.peak()
    else:
        norm = float(np.linalg.norm(path.impulse_response(1 << 22, 30), 2 if options.scaling == "l2" else 1))
    fraction_bits = (
        _DEFAULT_BITS - 1 + ceil(log2(norm)) if options.scale_fraction_bits is None else options.scale_fraction_bits
    )
    return floor(2.0**fraction_bits / norm) / 2.0**fraction_bits
