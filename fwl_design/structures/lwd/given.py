"""An LWD filter designed elsewhere."""

from fractions import Fraction

from fwl_design import limits
from fwl_design.errors import InputError, SpecNotMetError
from fwl_design.fixed import csd
from fwl_design.fixed.word import fixed
from fwl_design.response.measure import measure, shortfall
from fwl_design.search.budget import Budget
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import pole_limit
from fwl_design.spec.target import Target
from fwl_design.spec.words import WordLimits
from fwl_design.structures.coefficients import transfer_of
from fwl_design.structures.lwd.coefficients import Lwd
from fwl_design.structures.outcome import Outcome


def quantize(spec: FilterSpec, _: Budget) -> Outcome:
    """Its coefficients are kept exactly."""
    given, word = spec.coefficients, WordLimits.of(spec.design)
    assert given is not None and given.branches is not None
    gammas = [Fraction(gamma) for branch in given.branches for section in branch for gamma in section]
    bits = max(gamma.denominator.bit_length() - 1 for gamma in gammas)
    allowed = word.word(limits.COEFFICIENT_BITS - 1 if word.fraction_bits is None else word.fraction_bits)
    integers = [int(gamma * 2**bits) for gamma in gammas]
    if bits > allowed.fraction_bits or not all(
        allowed.low <= v <= allowed.high and csd.terms(v) <= (word.max_terms or 99) for v in integers
    ):
        raise InputError(
            f"coefficients.branches: they are kept exactly, so must be binary fractions that fit {word}; "
            "round them, or have a filter designed"
        )
    first, second = (
        tuple(fixed((g * 2**bits for g in section), bits) for section in branch) for branch in given.branches
    )
    lwd = Lwd(branches=(first, second), sign=given.sign or 1)
    transfer = transfer_of(lwd)
    if (radius := abs(transfer.poles).max(initial=0)) > pole_limit(spec.design):
        raise InputError(
            f"coefficients: a pole has radius {radius:.9g}, over the limit of {pole_limit(spec.design):.9g}"
        )
    if spec.design.order not in (None, transfer.order):
        raise InputError(
            f"design.order: asks for {spec.design.order}, but the branches have order {transfer.order}; remove it"
        )
    if spec.band and (target := Target.of(spec)).is_mask and not (measured := measure(target, transfer)).meets:
        raise SpecNotMetError(f"The given filter misses the mask: {shortfall(target, measured)}.")
    return Outcome(lwd, notes=("The coefficients are kept exactly.",))
