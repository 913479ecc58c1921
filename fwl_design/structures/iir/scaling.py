"""Scale factors: a cascade's, and μ at a direct form's input, which keeps 1 / A within the input's range."""

from math import ceil, floor, log2

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed import csd
from fwl_design.fixed.word import Fixed, fixed, odd_part, reduced
from fwl_design.response.transfer import Transfer
from fwl_design.spec.tables import Options, Scaling

_DEFAULT_BITS = 5  # Significant bits of μ, where `scale_fraction_bits` is not given.
_LONGEST_RESPONSE = 1 << 22


def wants_scale(options: Options) -> bool:
    """Whether the filter has a μ. With "l1" its state is simply made wide enough, unless a word for μ is given."""
    if options.form != "direct2":
        return False
    if options.scaling == "l1":
        return options.scale_fraction_bits is not None
    return options.scaling in ("l2", "linf")


def _norm(path: Transfer, scaling: Scaling) -> float:
    if scaling == "linf":
        return path.peak()
    response = path.impulse_response(_LONGEST_RESPONSE, decay=30)
    return float(np.linalg.norm(response, 2 if scaling == "l2" else 1))


def largest_scale(a: Array, options: Options) -> float:
    """The largest μ in its word with μ · ‖1 / A‖ ≤ 1. It is 0 if the word has none."""
    norm = _norm(Transfer.cascade(1.0, [(np.ones(1), a)]), options.scaling)
    fraction_bits = options.scale_fraction_bits
    if fraction_bits is None:
        fraction_bits = _DEFAULT_BITS - 1 + ceil(log2(norm))
    return floor(2.0**fraction_bits / norm) / 2.0**fraction_bits


def cheaper_scales(scale: Fixed) -> list[Fixed]:
    """The scale's neighbours in each shorter word that take no more adders. Those with the fewest come first."""

    def cost(value: int) -> tuple[int, int]:
        return csd.terms(value), odd_part(value).bit_length()

    (exact,) = scale.values
    neighbours = set()
    for drop in range(1, abs(exact).bit_length()):
        below = exact >> drop << drop
        neighbours |= {below, below + (1 << drop)}
    cheaper = [value for value in neighbours if value and cost(value) < cost(exact)]
    cheaper.sort(key=lambda value: (cost(value), abs(value - exact), value))
    return [reduced(fixed([value], scale.fraction_bits)) for value in cheaper]
