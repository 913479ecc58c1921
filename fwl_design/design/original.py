"""The real-valued filter that a design is quantized from."""

from dataclasses import replace
from math import log10
from typing import NamedTuple

from fwl_design.design.exact_dc import dc_factor
from fwl_design.record import updated
from fwl_design.search.budget import Budget
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import Given, sections_of
from fwl_design.structures.outcome import Outcome
from fwl_design.structures.structure import AnyStructure
from fwl_design.wording import origin_note

_SLIGHT_DB = 0.01  # A smaller change of gain is not worth a note.


class OriginalFilter(NamedTuple):
    """The values to quantize, and what the user should know of where they come from."""

    given: Given
    notes: list[str]


def _scaled(given: Given, factor: float) -> Given:
    first_b, _ = sections_of(given)[0]
    scaled_b = tuple(factor * value for value in first_b)
    if given.sos:
        return updated(given, sos=((*scaled_b, *given.sos[0][3:]), *given.sos[1:]))
    return updated(given, taps=scaled_b) if given.taps else updated(given, b=scaled_b)


def original_filter(spec: FilterSpec) -> OriginalFilter:
    """The prototypes or the given coefficients of a spec that has either, at the gain that it asks for."""
    given = spec.coefficients
    if given is None:
        from fwl_design.prototypes.cascade import real_filter  # It is slow to import.

        given = real_filter(spec)
    notes = [origin_note(prototype.source) for prototype in spec.prototype if prototype.source]
    factor = dc_factor(given, spec)
    if abs(change_db := 20 * log10(factor)) > _SLIGHT_DB:
        notes.append(f"For exact_dc, the whole response was first scaled by {change_db:+.2f} dB.")
    return OriginalFilter(given if factor == 1 else _scaled(given, factor), notes)


def quantized(structure: AnyStructure, spec: FilterSpec, budget: Budget) -> Outcome:
    """The integers of this structure for a spec's prototypes or given coefficients."""
    original = original_filter(spec)
    outcome = structure.quantize(updated(spec, coefficients=original.given), budget)
    return replace(outcome, notes=(*original.notes, *outcome.notes))
