"""An LWD filter designed elsewhere."""

from fractions import Fraction

from fwl_design import limits as size_limits
from fwl_design.errors import InputError, SpecNotMetError
from fwl_design.fixed import csd
from fwl_design.fixed.word import Fixed, Word, fixed
from fwl_design.response.measure import measure, shortfall
from fwl_design.search.budget import Budget
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import Given, pole_limit
from fwl_design.spec.target import Target
from fwl_design.spec.words import WordLimits
from fwl_design.structures.coefficients import transfer_of
from fwl_design.structures.lwd.coefficients import Lwd
from fwl_design.structures.outcome import Outcome


def _holds(word: Word, integer: int) -> bool:
    has_few_terms = word.max_terms is None or csd.terms(integer) <= word.max_terms
    return word.low <= integer <= word.high and has_few_terms


def _exact(given: Given, limits: WordLimits) -> Lwd:
    """The branches at the coarsest binary point that holds them. Raises InputError if the word does not."""
    assert given.branches is not None
    gammas = [Fraction(gamma) for branch in given.branches for section in branch for gamma in section]
    bits = max(gamma.denominator.bit_length() - 1 for gamma in gammas)
    word = limits.word(size_limits.COEFFICIENT_BITS - 1 if limits.fraction_bits is None else limits.fraction_bits)
    if bits > word.fraction_bits or not all(_holds(word, int(gamma * 2**bits)) for gamma in gammas):
        raise InputError(
            f"coefficients.branches: they are kept exactly, so must be binary fractions that fit {limits}; "
            "round them, or have a filter designed"
        )

    def in_integers(branch: tuple[tuple[float, ...], ...]) -> tuple[Fixed, ...]:
        return tuple(fixed([gamma * 2**bits for gamma in section], bits) for section in branch)

    first, second = given.branches
    return Lwd(branches=(in_integers(first), in_integers(second)), sign=given.sign or 1)


def quantize(spec: FilterSpec, _: Budget) -> Outcome:
    """The branches in [coefficients], kept exactly and checked against the rest of the spec."""
    assert spec.coefficients is not None
    options = spec.design
    lwd = _exact(spec.coefficients, WordLimits.of(options))
    transfer = transfer_of(lwd)
    radius = abs(transfer.poles).max(initial=0)
    if radius > pole_limit(options):
        raise InputError(f"coefficients: a pole has radius {radius:.9g}, over the limit of {pole_limit(options):.9g}")
    if options.order not in (None, transfer.order):
        raise InputError(
            f"design.order: asks for {options.order}, but the branches have order {transfer.order}; remove it"
        )
    target = Target.of(spec) if spec.band else None
    if target and target.is_mask:
        measured = measure(target, transfer)
        if not measured.meets:
            raise SpecNotMetError(f"The given filter misses the mask: {shortfall(target, measured)}.")
    return Outcome(lwd, notes=("The coefficients are kept exactly.",))
