"""Recursive filters designed elsewhere, quantized so that the response moves least."""

from dataclasses import replace
from functools import partial
from math import frexp

import numpy as np

from fwl_design import limits as size_limits
from fwl_design.errors import InputError, SpecNotMetError
from fwl_design.fixed.stability import is_stable
from fwl_design.record import updated
from fwl_design.response.measure import measure, shortfall
from fwl_design.response.tolerance import FAR, Tolerance
from fwl_design.response.transfer import Transfer, largest_difference
from fwl_design.search.budget import Budget
from fwl_design.spec.data import coefficient_precision
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import WORD_KEYS, Options, pole_limit, sections_of
from fwl_design.spec.target import Target, dc_gain
from fwl_design.spec.words import WordLimits
from fwl_design.structures.coefficients import transfer_of
from fwl_design.structures.iir import all_pass
from fwl_design.structures.iir.arrange import arranged
from fwl_design.structures.iir.cascade import Cascade, Sections, are_second_order, is_constant
from fwl_design.structures.iir.coefficients import Iir
from fwl_design.structures.iir.dc_ties import with_dc_gain
from fwl_design.structures.iir.failures import missed, nothing_stable
from fwl_design.structures.iir.kept import KEPT_BITS, unchanged
from fwl_design.structures.iir.objective import Objective
from fwl_design.structures.iir.prototypes import factored
from fwl_design.structures.iir.quantizer import Candidate, Quantizer, ShortestWord, better
from fwl_design.structures.iir.scaling import wants_scale
from fwl_design.structures.iir.tolerated import within_tolerance
from fwl_design.structures.outcome import Baseline, Outcome

_NOT_FROM_ROUNDING = 0.001  # Of its peak. If a response moves more even in a long word, something else limits it.


def _check_poles(a: tuple[float, ...], where: str, options: Options) -> None:
    if is_stable(a, pole_limit(options)):
        return
    radius = np.abs(np.roots(a)).max()
    if not is_stable(a):
        raise InputError(
            f"coefficients: {where} is unstable, with a pole of radius {radius:.6g}. Check the signs "
            "(a = [1, a1, a2], as in scipy and MATLAB), and give a high order as sos with all its digits"
        )
    raise InputError(
        f"coefficients: {where} has a pole of radius {radius:.9g}, over the limit of {pole_limit(options):.9g}"
    )


def checked_sections(spec: FilterSpec) -> Sections:
    """The given sections with each denominator starting with 1, and without those that do nothing."""
    assert spec.coefficients is not None
    options = spec.design
    given = sections_of(spec.coefficients)
    sections = []
    for number, (given_b, given_a) in enumerate(given, 1):
        b = np.trim_zeros(np.array(given_b) / given_a[0], "b").astype(float)
        a = np.trim_zeros(np.array(given_a) / given_a[0], "b").astype(float)
        if max(len(b), len(a)) > size_limits.IIR_ORDER + 1:
            raise InputError(f"coefficients: the order is over the limit of {size_limits.IIR_ORDER}")
        _check_poles(given_a, f"section {number}" if len(given) > 1 else "the filter", options)
        sections.append((b, a))
    sections = [(b, a) for b, a in sections if not (is_constant(b, a) and b[0] == 1)] or sections[:1]

    order = Transfer.cascade(1.0, sections).order
    if order > size_limits.IIR_ORDER * (2 if options.form == "sos" else 1):
        raise InputError(f"coefficients: order {order} is over the limit")
    if options.order not in (None, order):
        raise InputError(f"design.order: asks for {options.order}, but the given filter has order {order}; remove it")
    return sections


def _in_form(sections: Sections, gain: float, options: Options) -> Cascade:
    """The sections as a cascade in the form that is asked for. Only second-order sections can come with a gain."""
    if options.form != "sos":
        if len(sections) == 1:
            return Cascade.direct(*sections[0], keep_zeros=True)
        return Cascade.of_sections(sections).expanded()
    if not are_second_order(sections):
        return factored(*sections[0])
    gain *= float(np.prod([b[0] for b, a in sections if is_constant(b, a)]))
    filtering = [(b, a) for b, a in sections if not is_constant(b, a)]
    return Cascade.of_sections(filtering or [(np.ones(1), np.ones(1))], gain)


def _start(parts: all_pass.Parts, options: Options) -> Cascade:
    """The given filter as the search's one start."""
    if parts.rest:
        cascade = _in_form(parts.rest, parts.gain, options)
    else:
        mantissa, _ = frexp(parts.gain)
        is_power_of_two = abs(mantissa) == 0.5
        cascade = Cascade.of_scale(parts.gain, is_movable=not is_power_of_two)
    return cascade.with_all_passes(parts.denominators)


def moved(original: Transfer, peak: float, iir: Iir) -> float:
    """The largest change of the response, as a share of the original's peak."""
    return largest_difference(transfer_of(iir), original) / peak


def _moved_note(move: float) -> str:
    return f"The response moved by at most {move:.3g} of its peak."


def _far_warning(move: float, options: Options) -> str:
    warning = f"Warning: the response moved by {move:.0%} of its peak"
    limiting_keys = [key for key in (*WORD_KEYS, "scale_fraction_bits") if getattr(options, key) is not None]
    return f"{warning}; raise {' or '.join(limiting_keys)}." if limiting_keys else f"{warning}."


def move_note(move: float, options: Options) -> str:
    """Words for how far a response has moved, as a share of its peak."""
    return _far_warning(move, options) if move > FAR else _moved_note(move)


def _best_in_word(
    quantizer: Quantizer, limits: WordLimits, shortest: ShortestWord | None
) -> tuple[WordLimits, Candidate | None]:
    """The word to use, and the best filter in it. An open word is the shortest found, or else the longest there is."""
    if limits.is_open:
        limits = limits.with_bits(shortest.bits if shortest else size_limits.COEFFICIENT_BITS)
    best = quantizer.best(limits)
    return limits, better(shortest.candidate, best) if shortest else best


def _within_mask(
    original: Transfer, start: Cascade, target: Target, options: Options, budget: Budget
) -> tuple[Iir, Baseline, str]:
    """The integers with the lowest error against a mask, their baseline, and a note."""
    quantizer = Quantizer.for_target(target, [start], options, budget)
    limits = WordLimits.of(options)
    rounding_bits = quantizer.rounding_bits(goal=1.0)
    shortest = quantizer.fewest_bits(limits, goal=1.0, start=rounding_bits) if limits.is_open else None
    limits, best = _best_in_word(quantizer, limits, shortest)
    if best is None or best.error > 1:
        raise missed(target, quantizer, limits, best)
    iir = quantizer.with_short_scale(best, goal=1.0 if shortest else 0.0)
    note = _moved_note(moved(original, original.peak(), iir))
    return iir, quantizer.baseline(limits, rounding_bits), note


def _shortest_near_original(
    quantizer: Quantizer, limits: WordLimits, goal: float, rounding_bits: int | None
) -> ShortestWord | None:
    shortest = quantizer.fewest_bits(limits, goal, start=rounding_bits) if rounding_bits else None
    if shortest:
        return shortest
    in_long_word = quantizer.best(limits.with_bits(KEPT_BITS))
    if in_long_word and in_long_word.error > _NOT_FROM_ROUNDING:
        # More bits than it takes to get near that error are wasted.
        return quantizer.fewest_bits(limits, goal=1.05 * in_long_word.error, start=KEPT_BITS)
    return None


def _near_original(
    original: Transfer, start: Cascade, spec: FilterSpec, options: Options, budget: Budget
) -> tuple[Iir, Baseline, str]:
    """The integers whose response moves least, their baseline, and a note."""
    distance = partial(moved, original, original.peak())
    quantizer = Quantizer([start], Objective.staying_near(original), distance, options, budget, by_sections=True)
    limits = WordLimits.of(options)
    rounding_bits = None
    shortest = None
    one_lsb = coefficient_precision(spec.data)
    if limits.is_open:
        rounding_bits = quantizer.rounding_bits(goal=one_lsb)
        shortest = _shortest_near_original(quantizer, limits, one_lsb, rounding_bits)
    limits, best = _best_in_word(quantizer, limits, shortest)
    if best is None:
        raise nothing_stable(limits, options)
    if best.error > FAR:
        on_average = quantizer.on_average(Objective.staying_near(original, "least-squares"))
        iir = (on_average.best(limits) or best).iir
    else:
        iir = quantizer.with_short_scale(best, goal=one_lsb if shortest else 0.0)
    note = move_note(distance(iir), options)

    # A baseline's error is that against the bands, not the move that the quantizer has measured.
    baseline = quantizer.baseline(limits, rounding_bits)
    error = None
    if spec.band and baseline.coefficients:
        error = measure(Target.of(spec), transfer_of(baseline.coefficients)).error
    return iir, replace(baseline, error=error), note


def checked_mask(spec: FilterSpec, original: Transfer) -> Target | None:
    """The spec's mask, if it has one. Raises SpecNotMetError if the given filter misses it."""
    target = Target.of(spec) if spec.band else None
    if target is None or not target.is_mask:
        return None
    measured = measure(target, original)
    if not measured.meets:
        raise SpecNotMetError(
            f"The given filter misses the mask even before it is quantized: {shortfall(target, measured)}. "
            "Relax the bands, or remove [coefficients] to have a filter designed."
        )
    return target


def quantize(spec: FilterSpec, budget: Budget) -> Outcome:
    """The integers for the sections in [coefficients]."""
    sections = checked_sections(spec)
    original = Transfer.cascade(1.0, sections)
    mask = checked_mask(spec, original)
    parts = all_pass.parts_of(sections, spec.design)
    # A scale factor would spoil an all-pass filter's mirrored integers, so that gets a power of two afterwards.
    scales_later = wants_scale(spec.design) and not parts.rest
    options = updated(spec.design, scaling="l1", scale_fraction_bits=None) if scales_later else spec.design

    def finished(iir: Iir) -> Iir:
        return arranged(all_pass.with_input_scaled(iir, spec.design) if scales_later else iir, options)

    tolerance = Tolerance.of(spec, original)
    may_find_shorter_word = (mask or tolerance) and WordLimits.of(options).is_open
    kept = None if may_find_shorter_word or options.exact_dc else unchanged(sections, options)
    if kept and (parts.rest or all_pass.is_exact(kept)):
        return Outcome(finished(kept), notes=("The coefficients are kept exactly.",))

    start = with_dc_gain(_start(parts, options), dc_gain(spec) if options.exact_dc else None, options)
    if mask:
        iir, baseline, note = _within_mask(original, start, mask, options, budget)
    elif tolerance:
        iir, baseline, note = within_tolerance(tolerance, start, options, budget)
    else:
        iir, baseline, note = _near_original(original, start, spec, options, budget)
    return Outcome(finished(iir), baseline=baseline, notes=(note,))
