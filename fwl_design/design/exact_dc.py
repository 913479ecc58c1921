"""`design.exact_dc` around a search: given values are scaled to the gain first, and the result is held against it."""

from math import isclose

import numpy as np

from fwl_design.errors import InputError, SpecNotMetError
from fwl_design.response.given import given_transfer
from fwl_design.response.transfer import Transfer
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import Given
from fwl_design.spec.target import dc_gain
from fwl_design.structures.coefficients import Coefficients, transfer_of

_LEAST_DC = 0.01  # Of the peak. A filter with less blocks DC, and scaling it up would not be what was meant.
_SAME_GAIN = 1e-13  # The error of floating point, in a quotient of exact sums.


def _at_dc(transfer: Transfer) -> float:
    return float(transfer.magnitude(np.zeros(1))[0])


def dc_factor(given: Given, spec: FilterSpec) -> float:
    """What gives real values the DC gain that the spec asks for. It is 1 for integer taps and for branches."""
    wanted = dc_gain(spec)
    are_integers = given.taps is not None and all(type(tap) is int for tap in given.taps)
    if not spec.design.exact_dc or not wanted or are_integers or given.branches:
        return 1.0
    transfer = given_transfer(given)
    if np.abs(transfer.poles).max(initial=0) >= 1 or not all(a.sum() for _, a in transfer.sections):
        return 1.0  # Its structure says what is wrong with it.
    if _at_dc(transfer) < _LEAST_DC * transfer.peak():
        raise InputError(f"design.exact_dc asks for a gain of {wanted:g} at DC, which this filter blocks; remove it")
    return wanted / _at_dc(transfer)


def check_dc(coefficients: Coefficients, spec: FilterSpec) -> None:
    """Raises SpecNotMetError if the spec asks for an exact DC gain, and the integers have another."""
    if not spec.design.exact_dc:
        return
    wanted = dc_gain(spec)
    gain = _at_dc(transfer_of(coefficients))
    if not isclose(gain, wanted, rel_tol=_SAME_GAIN, abs_tol=0 if wanted else _SAME_GAIN):
        raise SpecNotMetError(
            f"design.exact_dc: the gain at DC is {gain:.15g}, not {wanted:g}. Coefficients that are kept exactly "
            "must have it already, and others may need a longer word or more terms."
        )
