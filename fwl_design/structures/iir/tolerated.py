"""A real-valued recursive filter in the integers that hold a tolerance, or that come nearest to it."""

from dataclasses import replace

from fwl_design import limits as size_limits
from fwl_design.errors import SpecNotMetError
from fwl_design.response.tolerance import Tolerance
from fwl_design.search.budget import Budget
from fwl_design.spec.tables import Options
from fwl_design.spec.words import WordLimits
from fwl_design.structures.coefficients import transfer_of
from fwl_design.structures.iir.cascade import Cascade
from fwl_design.structures.iir.coarsen import coarsest
from fwl_design.structures.iir.coefficients import Iir
from fwl_design.structures.iir.failures import nothing_stable
from fwl_design.structures.iir.objective import Objective
from fwl_design.structures.iir.quantizer import Quantizer
from fwl_design.structures.outcome import Baseline


def _in_word(quantizer: Quantizer, tolerance: Tolerance, limits: WordLimits) -> Iir | None:
    """The filter with the least share; or, if that misses the tolerance anyway, the nearest on average."""
    best = quantizer.best(limits)
    if best and best.error <= 1:
        return quantizer.with_short_scale(best, goal=0.0)
    if not tolerance.is_binding:
        best = quantizer.on_average(Objective.within(tolerance, "least-squares")).best(limits)
    return best.iir if best else None


def _enough_bits(quantizer: Quantizer, rounding_bits: int | None) -> int | None:
    """The shortest word that is found to hold the tolerance, with any number of terms."""
    shortest = quantizer.fewest_bits(WordLimits(), goal=1.0, start=rounding_bits) if rounding_bits else None
    return shortest.bits if shortest else None


def within_tolerance(
    tolerance: Tolerance, start: Cascade, options: Options, budget: Budget
) -> tuple[Iir, Baseline, str]:
    """The shortest integers within a tolerance, or the nearest in a given word; their baseline, and a note."""

    def share_of(iir: Iir) -> float:
        return tolerance.share(transfer_of(iir))

    quantizer = Quantizer([start], Objective.within(tolerance), share_of, options, budget, by_sections=True)
    limits = WordLimits.of(options)
    rounding_bits = quantizer.rounding_bits(goal=1.0)
    shortest = quantizer.fewest_bits(limits, goal=1.0, start=rounding_bits) if limits.is_open else None
    if limits.is_open:
        limits = limits.with_bits(shortest.bits if shortest else size_limits.COEFFICIENT_BITS)
    iir: Iir | None
    if shortest:
        best = shortest.candidate if options.method == "round" else coarsest(quantizer, shortest.candidate)
        iir = quantizer.with_short_scale(best, goal=1.0)
    elif (iir := _in_word(quantizer, tolerance, limits)) is None:
        raise nothing_stable(limits, options, _enough_bits(quantizer, rounding_bits))

    if not rounding_bits and options.form != "sos" and tolerance.is_binding and share_of(iir) > 1:
        raise SpecNotMetError(f'No word was found that holds the tolerance with form = "{options.form}"; use "sos".')
    note = tolerance.note(transfer_of(iir), limits, lambda: _enough_bits(quantizer, rounding_bits))
    return iir, replace(quantizer.baseline(limits, rounding_bits), error=None), note
