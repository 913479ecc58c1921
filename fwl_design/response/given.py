"""The transfer function of coefficients as a spec gives them."""

import numpy as np

from fwl_design.response.all_pass_branches import mean_of_branches
from fwl_design.response.transfer import Transfer
from fwl_design.spec.tables import Given, sections_of


def given_transfer(given: Given) -> Transfer:
    """Trailing zeros are dropped, so that they add nothing to the order."""
    if given.branches:
        first, second = ([np.array(section) for section in branch] for branch in given.branches)
        return mean_of_branches(first, second, given.sign or 1)
    sections = []
    for b, a in sections_of(given):
        sections.append((np.trim_zeros(np.array(b) / a[0], "b"), np.trim_zeros(np.array(a) / a[0], "b")))
    return Transfer.cascade(1.0, sections)
