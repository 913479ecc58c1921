"""Recursive filters designed elsewhere, quantized so that the response moves least."""

from dataclasses import replace
from math import frexp, pi

import numpy as np

from fwl_design import limits as size_limits
from fwl_design.arrays import Array
from fwl_design.errors import InputError, SpecNotMetError
from fwl_design.fixed import csd
from fwl_design.fixed.stability import is_stable
from fwl_design.fixed.word import Fixed, fixed, reduced
from fwl_design.record import updated
from fwl_design.response.measure import measure, shortfall
from fwl_design.response.transfer import Transfer, distinct, highest
from fwl_design.search.budget import Budget
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import Options, pole_limit, sections_of
from fwl_design.spec.target import Target
from fwl_design.spec.words import WordLimits
from fwl_design.structures.coefficients import transfer_of, words_of
from fwl_design.structures.iir import all_pass
from fwl_design.structures.iir.arrange import arranged
from fwl_design.structures.iir.cascade import Cascade, Sections
from fwl_design.structures.iir.coefficients import Iir, Section
from fwl_design.structures.iir.objective import Objective
from fwl_design.structures.iir.prototypes import factored
from fwl_design.structures.iir.quantizer import Found, Quantizer
from fwl_design.structures.iir.scaling import wants_scale
from fwl_design.structures.iir.search import baseline_of, missed, nothing_stable, quantizer_for
from fwl_design.structures.outcome import Outcome

_FAR = 0.05  # Of the peak: a response that moves more is no longer the same filter.
_KEPT_BITS = 24  # Values that are exact in this many bits are taken to be fixed-point already.


def _checked(spec: FilterSpec) -> Sections:
    """With each denominator starting with 1, and without sections that do nothing."""
    assert spec.coefficients is not None
    given, options, sections = sections_of(spec.coefficients), spec.design, []
    for number, (b, a) in enumerate(given, 1):
        sections.append(
            (np.trim_zeros(np.array(b) / a[0], "b").astype(float), np.trim_zeros(np.array(a) / a[0], "b").astype(float))
        )
        if max(map(len, sections[-1])) > size_limits.IIR_ORDER + 1:
            raise InputError(f"coefficients: the order is over the limit of {size_limits.IIR_ORDER}")
        if not is_stable(a, pole_limit(options)):
            where, radius = f"section {number}" if len(given) > 1 else "the filter", np.abs(np.roots(a)).max()
            if not is_stable(a):
                raise InputError(
                    f"coefficients: {where} is unstable, with a pole of radius {radius:.6g}. Check the signs "
                    "(a = [1, a1, a2], as in scipy and MATLAB), and give a high order as sos with all its digits"
                )
            raise InputError(
                f"coefficients: {where} has a pole of radius {radius:.9g}, over the limit of {pole_limit(options):.9g}"
            )
    sections = [(b, a) for b, a in sections if not b.tolist() == a.tolist() == [1]] or sections[:1]
    order = Transfer(((1.0, tuple(sections)),)).order
    if order > size_limits.IIR_ORDER * (2 if options.form == "sos" else 1):
        raise InputError(f"coefficients: order {order} is over the limit")
    if options.order not in (None, order):
        raise InputError(f"design.order: asks for {options.order}, but the given filter has order {order}; remove it")
    return sections


def _exact_word(values: Array) -> Fixed | None:
    exponent = 60 - int(np.ceil(np.log2(np.abs(values).max())))
    integers = np.ldexp(values, exponent)
    return reduced(fixed(integers, exponent)) if exponent >= 0 and np.array_equal(integers, np.rint(integers)) else None


def _unchanged(sections: Sections, options: Options) -> Iir | None:
    """The filter as it is, if its values fit the words exactly."""
    if wants_scale(options) or (
        len(sections) > 1 if options.form != "sos" else any(len(v) > 3 for s in sections for v in s)
    ):
        return None
    scale, exact = np.ones(1), []
    for b, a in sections:
        if len(b) == len(a) == 1 and len(sections) > 1:
            scale = scale * b
        elif (top := _exact_word(b)) and (bottom := _exact_word(a)) and max(top.bits, bottom.bits) <= 50:
            exact.append(Section(b=top, a=bottom))
        else:
            return None
    factor, limits = _exact_word(scale), WordLimits.of(options)
    if factor is None or factor.bits > size_limits.COEFFICIENT_BITS or not exact:
        return None
    iir, word = (
        Iir(scale=factor, sections=tuple(exact)),
        (limits if limits.span else limits.with_bits(_KEPT_BITS)).word(0),
    )
    coarse_enough = limits.fraction_bits is None or all(w.fraction_bits <= limits.fraction_bits for w in words_of(iir))
    return iir if coarse_enough and all(csd.fits(word, np.array(w.values)) for w in words_of(iir)) else None


def _cascade(sections: Sections, options: Options, gain: float = 1.0) -> Cascade:
    if options.form != "sos":
        if len(sections) == 1:
            return Cascade.direct(*sections[0], keep_zeros=True)
        return Cascade.of_sections(sections).expanded()
    if any(len(values) > 3 for section in sections for values in section):
        return factored(*sections[0])
    gain *= float(np.prod([b[0] for b, a in sections if len(b) == len(a) == 1]))
    return Cascade.of_sections([(b, a) for b, a in sections if max(len(b), len(a)) > 1] or [(np.ones(1),) * 2], gain)


def _start(parts: all_pass.Parts, options: Options) -> Cascade:
    if parts.rest:
        return _cascade(parts.rest, options, parts.gain).with_all_passes(parts.denominators)
    is_exact = abs(frexp(parts.gain)[0]) == 0.5
    return Cascade((np.array([parts.gain]),), (np.array([not is_exact]),)).with_all_passes(parts.denominators)


def _nearest_on_average(quantizer: Quantizer, original: Transfer, limits: WordLimits) -> Found | None:
    """Where the word cannot follow one narrow feature, the least peak error would spoil all other frequencies too."""
    objective = Objective.staying_near(original, "least-squares")

    def error_of(iir: Iir) -> float:
        return float(np.linalg.norm(objective.misses(transfer_of(iir)(objective.w), np.ones(1))))

    return replace(quantizer, objective=objective, error_of=error_of).best(limits)


def quantize(spec: FilterSpec, budget: Budget) -> Outcome:
    sections, options, limits = _checked(spec), spec.design, WordLimits.of(spec.design)
    original, target = Transfer(((1.0, tuple(sections)),)), Target.of(spec) if spec.band else None
    if target and target.is_mask and not (real := measure(target, original)).meets:
        raise SpecNotMetError(
            f"The given filter misses the mask even before it is quantized: {shortfall(target, real)}. "
            "Relax the bands, or remove [coefficients] to have a filter designed."
        )
    parts = all_pass.parts_of(sections, options)
    scales_later = wants_scale(options) and not parts.rest
    if scales_later:
        options = updated(options, scaling="l1", scale_fraction_bits=None)

    def finished(iir: Iir) -> Iir:
        return arranged(all_pass.with_input_scaled(iir, spec.design) if scales_later else iir, options)

    is_mask, peak = bool(target and target.is_mask), original.peak()
    kept = None if is_mask and limits.is_open else _unchanged(sections, options)
    if kept and (parts.rest or all_pass.is_exact(kept)):
        return Outcome(finished(kept), notes=("The coefficients are kept exactly.",))

    def moved(iir: Iir) -> float:
        transfer = transfer_of(iir)
        grid = distinct(np.concatenate([original.grid(0, pi), transfer.grid(0, pi)]))
        return highest(lambda w: np.abs(transfer(w) - original(w)), grid) / peak

    starts, goal, bits = [_start(parts, options)], 1.0 if is_mask else 2.0 ** (1 - spec.data.input_bits), None
    if target and is_mask:
        quantizer = quantizer_for(target, starts, options, budget)
    else:
        quantizer = Quantizer(starts, Objective.staying_near(original), moved, options, budget)
    if limits.is_open or is_mask:
        bits = quantizer.rounding_bits(goal)
    fewest = quantizer.fewest_bits(limits, goal, bits) if limits.is_open and (bits or is_mask) else None
    if limits.is_open and not (fewest or is_mask) and (longest := quantizer.best(limits.with_bits(_KEPT_BITS))):
        # Something other than the word limits the error, so more bits than it takes to get near that are wasted.
        fewest = quantizer.fewest_bits(limits, 1.05 * longest.error, _KEPT_BITS) if longest.error > _FAR / 50 else None
    if limits.is_open:
        limits = limits.with_bits(fewest[0] if fewest else size_limits.COEFFICIENT_BITS)
    candidates = [each for each in (fewest and fewest[1], quantizer.best(limits)) if each]
    found = min(candidates, key=lambda each: each.error, default=None)
    if target and is_mask and (found is None or found.error > 1):
        raise missed(target, quantizer, limits, found)
    if found is None:
        raise nothing_stable(limits, options)
    if found.error > _FAR and not is_mask:
        found = _nearest_on_average(quantizer, original, limits) or found
    change = moved(found.iir)
    note = f"The response moved by at most {change:.3g} of its peak."
    if change > _FAR and not is_mask:
        keys = (
            "coefficient_bits",
            "coefficient_limit",
            "fraction_bits",
            "max_terms",
            "max_adder_depth",
            "scale_fraction_bits",
        )
        binding = " or ".join(key for key in keys if getattr(options, key) is not None)
        note = f"Warning: the response moved by {change:.0%} of its peak" + f"; raise {binding}" * bool(binding) + "."
    baseline = baseline_of(quantizer, limits, bits)
    if not is_mask:
        error = measure(target, transfer_of(baseline.coefficients)).error if target and baseline.coefficients else None
        baseline = replace(baseline, error=error)
    return Outcome(finished(found.iir), baseline=baseline, notes=(note,))
