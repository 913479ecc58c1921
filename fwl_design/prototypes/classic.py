"""The classic recursive families, which scipy designs."""

import numpy as np
from scipy import signal

from fwl_design.arrays import Array
from fwl_design.response.pairing import paired
from fwl_design.spec.prototype import Prototype, classic_degree

_SCIPY_NAMES = {
    "butterworth": "butter",
    "chebyshev1": "cheby1",
    "chebyshev2": "cheby2",
    "elliptic": "ellip",
    "bessel": "bessel_mag",
    "linkwitz-riley": "butter",
}


def classic_sections(prototype: Prototype, sample_rate: float) -> Array:
    """Rows of b0, b1, b2, a0, a1, a2. A Linkwitz-Riley filter is two equal Butterworth filters."""
    zeros, poles, gain = signal.iirfilter(
        int(classic_degree(prototype)),
        np.squeeze(np.array(prototype.cutoff)),
        rp=prototype.ripple_db,
        rs=prototype.attenuation_db,
        btype=prototype.type,
        ftype=_SCIPY_NAMES[prototype.kind],
        output="zpk",
        fs=sample_rate,
    )
    copies = 2 if prototype.kind == "linkwitz-riley" else 1
    sections = paired(np.tile(zeros, copies), np.tile(poles, copies))
    # A narrow filter's gain is tiny, so every section gets a share of it.
    sections[:, :3] *= gain ** (copies / len(sections))
    return sections
