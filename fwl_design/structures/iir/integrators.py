"""Given filters with poles at z = 1, such as PI controllers.

The integrators come last, each as y = clamp(y[n − 1] + B x) with no bit dropped. So the last one's state is the output,
and is clamped only when that is at its limit. An integrator would sum the rounding errors of the stable sections before
it, and creep. Each of those therefore feeds its error back through 1 − z^−1, which cancels the integrator's pole.
"""

from math import fsum, prod

import numpy as np

from fwl_design.arrays import Array
from fwl_design.errors import InputError, SpecNotMetError
from fwl_design.fixed.word import fixed
from fwl_design.record import updated
from fwl_design.response.tolerance import tolerance_db
from fwl_design.search.budget import Budget
from fwl_design.spec.data import coefficient_precision
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.words import WordLimits
from fwl_design.structures.coefficients import transfer_of
from fwl_design.structures.iir import given
from fwl_design.structures.iir.cascade import Sections
from fwl_design.structures.iir.coefficients import INTEGRATOR, ONE, Iir, Section
from fwl_design.structures.iir.integrator_numerator import Numerator, cure_for, quantized_numerator
from fwl_design.structures.iir.unit_poles import Parts, parts_of
from fwl_design.structures.outcome import Outcome

_MOST_INTEGRATORS = 4  # Each one's state is longer than the one before by its numerator's fraction bits.
_FAR = 0.05  # A gain that moves more is no longer the same controller's.


def _refuse(applies: object, key: str, reason: str) -> None:
    if applies:
        raise InputError(f"{key}: this filter has an integrator, {reason}")


def _check_keys(spec: FilterSpec, parts: Parts) -> None:
    """Refuses the keys that a filter with an integrator cannot follow, and those that would have no effect."""
    options = spec.design
    data = spec.data
    _refuse(spec.band, "band", "whose gain is infinite at DC; remove the bands")
    _refuse(options.exact_dc, "design.exact_dc", "whose gain is infinite at DC; remove the key")
    _refuse(options.form != "sos", "design.form", 'which needs a section of its own; use "sos"')
    _refuse(options.max_pole_radius not in (None, 1), "design.max_pole_radius", "of radius 1; remove the key")
    _refuse(options.error_feedback != "auto", "design.error_feedback", "which decides that; remove the key")
    _refuse(data.output_bits == "full", "data.output_bits", "which passes any width; give the bits to clamp it to")
    _refuse(data.overflow == "wrap", "data.overflow", 'which is clamped and does not wrap; use "saturate"')
    _refuse(data.rounding == "faithful", "data.rounding", 'and so no error bound; use "floor", which is cheapest')
    if not parts.stable:
        no_effect = "and no other state for this key to apply to; remove it"
        _refuse(data.state_fraction_bits is not None, "data.state_fraction_bits", no_effect)
        _refuse(options.scaling != "l1", "design.scaling", no_effect)
        _refuse(options.scale_fraction_bits is not None, "design.scale_fraction_bits", no_effect)


def _check_size(spec: FilterSpec, parts: Parts) -> None:
    if len(parts.numerators) > _MOST_INTEGRATORS:
        raise InputError(f"coefficients: {len(parts.numerators)} integrators are over the limit of {_MOST_INTEGRATORS}")
    order = spec.design.order
    if order not in (None, parts.order):
        raise InputError(f"design.order: asks for {order}, but the given filter has order {parts.order}; remove it")


def _binding_tolerance_db(spec: FilterSpec, shares: int) -> float | None:
    """What each of this many factors of the filter must keep to. A default gives way to a word that the user gives."""
    decibels = tolerance_db(spec) if WordLimits.of(spec.design).is_open else spec.design.tolerance_db
    return None if decibels is None else decibels / shares


def _numerator(spec: FilterSpec, b: Array, shares: int) -> Numerator:
    """One integrator's integers. Raises SpecNotMetError if they miss the tolerance."""
    decibels = _binding_tolerance_db(spec, shares)
    if decibels is None:
        return quantized_numerator(b, coefficient_precision(spec.data) / shares, spec.design, keeps_exact=True)
    allowed_move = 1 - 10 ** (-decibels / 20)
    numerator = quantized_numerator(b, allowed_move, spec.design, keeps_exact=False)
    if numerator.move > allowed_move:
        limits = WordLimits.of(spec.design)
        raise SpecNotMetError(
            f"With {limits}, an integrator moves {numerator.move / allowed_move:.3g} times as "
            f"far as tolerance_db allows; raise that, or {cure_for(limits)}."
        )
    return numerator


def _stable_outcome(spec: FilterSpec, stable: Sections, shares: int, budget: Budget) -> Outcome:
    """The stable sections, quantized as if they were the whole filter."""
    assert spec.coefficients is not None
    if spec.coefficients.sos is None:
        ((b, a),) = stable
        values = updated(spec.coefficients, b=tuple(b.tolist()), a=tuple(a.tolist()))
    else:
        rows = [[*np.pad(b, (0, 3 - len(b))).tolist(), *np.pad(a, (0, 3 - len(a))).tolist()] for b, a in stable]
        values = updated(spec.coefficients, sos=tuple(map(tuple, rows)))
    options = updated(spec.design, order=None, tolerance_db=_binding_tolerance_db(spec, shares), error_feedback="none")
    return given.quantize(updated(spec, coefficients=values, design=options), budget)


def _without_creep(iir: Iir, integrators: int) -> Iir:
    """The stable filter with error feedback that has a zero for each integrator's pole."""
    taps = fixed(np.poly(np.ones(integrators)), 0)
    return updated(iir, sections=tuple(updated(section, error_feedback=taps) for section in iir.sections))


def _note(iir: Iir, parts: Parts, numerator_move: float, decibels: float | None) -> str:
    """How far the integrators have moved. Raises SpecNotMetError if nothing is left for them to sum."""
    given_gain = prod(map(fsum, parts.numerators)) * prod(fsum(b) / fsum(a) for b, a in parts.stable)
    share = transfer_of(iir).integral_gain / given_gain if given_gain else 0.0
    if share <= 0:
        raise SpecNotMetError(
            "In this word, the sections before the integrator lose their gain at DC; allow more bits."
        )
    gain_move = abs(share - 1)
    note = (
        f"integral gain moved by {gain_move:.3g} of itself, "
        f"and the numerator of an integrator by at most {numerator_move:.3g} at any frequency"
    )
    if max(gain_move, numerator_move) > (_FAR if decibels is None else 10 ** (decibels / 20) - 1):
        return f"Warning: the {note}; allow more bits."
    return f"The {note}."


def quantize(spec: FilterSpec, budget: Budget) -> Outcome:
    """The integers for sections in [coefficients] of which some have a pole at z = 1."""
    assert spec.coefficients is not None
    parts = parts_of(spec.coefficients)
    _check_keys(spec, parts)
    _check_size(spec, parts)
    shares = len(parts.numerators) + bool(parts.stable)
    numerators = [_numerator(spec, b, shares) for b in parts.numerators]
    integrators = tuple(Section(b=numerator.word, a=INTEGRATOR) for numerator in numerators)

    iir = Iir(scale=ONE, sections=integrators)
    notes = []
    if parts.stable:
        outcome = _stable_outcome(spec, parts.stable, shares, budget)
        assert isinstance(outcome.coefficients, Iir)
        stable = _without_creep(outcome.coefficients, len(integrators))
        iir = Iir(scale=stable.scale, sections=stable.sections + integrators)
        notes = [f"{note.removesuffix('.')} (in the sections before the integrator)." for note in outcome.notes]
    numerator_move = max(numerator.move for numerator in numerators)
    return Outcome(iir, notes=(_note(iir, parts, numerator_move, tolerance_db(spec)), *notes))
