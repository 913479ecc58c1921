"""An LWD filter designed elsewhere."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from fwl_design import limits as size_limits
from fwl_design.arrays import Array
from fwl_design.errors import InputError, SpecNotMetError
from fwl_design.fixed import csd
from fwl_design.fixed.word import Fixed, Word, fixed
from fwl_design.response.given import given_transfer
from fwl_design.response.measure import measure, shortfall
from fwl_design.response.tolerance import PROTOTYPE_TOLERANCE_DB, Tolerance
from fwl_design.response.transfer import Transfer
from fwl_design.search.budget import Budget
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import Given, pole_limit
from fwl_design.spec.target import Target
from fwl_design.spec.words import WordLimits
from fwl_design.structures.coefficients import transfer_of
from fwl_design.structures.lwd.branches import Branches
from fwl_design.structures.lwd.coefficients import Lwd
from fwl_design.structures.lwd.decompose import decomposed
from fwl_design.structures.lwd.nearest import NearBranches
from fwl_design.structures.outcome import Baseline, Outcome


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
            "round them, or set design.tolerance_db to have them quantized"
        )

    def in_integers(branch: tuple[tuple[float, ...], ...]) -> tuple[Fixed, ...]:
        return tuple(fixed([gamma * 2**bits for gamma in section], bits) for section in branch)

    first, second = given.branches
    return Lwd(branches=(in_integers(first), in_integers(second)), sign=given.sign or 1)


def _real_branches(given: Given, original: Transfer) -> tuple[Branches, Array]:
    """The branches of a given filter, and their real coefficients."""
    if not given.branches:
        return decomposed(original)
    first, second = given.branches
    sections = first + second
    branches = Branches(tuple(map(len, sections)), (1,) * len(first) + (-1,) * len(second), given.sign or 1)
    return branches, np.array([(*section, 0)[:2] for section in sections], dtype=float)


def _within_tolerance(spec: FilterSpec, budget: Budget) -> Outcome:
    """Real values in the shortest word that holds the tolerance, or as near as they come in a given word."""
    assert spec.coefficients is not None
    options = spec.design
    original = given_transfer(spec.coefficients)
    branches, gammas = _real_branches(spec.coefficients, original)
    tolerance = Tolerance.of(spec, original)
    if tolerance is None:
        raise InputError(
            f'structure = "lwd" quantizes sections to a tolerance; set design.tolerance_db, such as '
            f"{PROTOTYPE_TOLERANCE_DB}, and give no bands"
        )
    rounding = NearBranches(branches, gammas, tolerance, pole_limit(options), budget=None)
    search = rounding if options.method == "round" else replace(rounding, budget=budget)
    limits = WordLimits.of(options)
    rounding_bits = rounding.fewest_bits(WordLimits())
    if limits.is_open:
        limits = limits.with_bits(search.fewest_bits(limits) or size_limits.COEFFICIENT_BITS)
    lwd = search.in_word(limits)
    if lwd is None:
        raise SpecNotMetError(f"With {limits}, no filter was found whose poles are all within the radius; allow more.")
    note = tolerance.note(transfer_of(lwd), limits, lambda: search.fewest_bits(WordLimits()))
    return Outcome(lwd, baseline=Baseline(rounding.in_word(limits), bits=rounding_bits), notes=(note,))


def _kept(given: Given, spec: FilterSpec) -> Outcome:
    """The branches as they are, checked against the rest of the spec."""
    options = spec.design
    lwd = _exact(given, WordLimits.of(options))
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


def quantize(spec: FilterSpec, budget: Budget) -> Outcome:
    """The integers for the values in [coefficients]."""
    assert spec.coefficients is not None
    if spec.coefficients.branches and spec.design.tolerance_db is None:
        return _kept(spec.coefficients, spec)
    return _within_tolerance(spec, budget)
