"""Steps that all searches for a reloadable core's taps share."""

from dataclasses import replace
from typing import Any

import numpy as np

from fwl_design.errors import SpecNotMetError
from fwl_design.fixed.word import Fixed, fixed
from fwl_design.record import updated
from fwl_design.search.budget import Budget
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import sections_of
from fwl_design.structures.fir.coefficients import Fir
from fwl_design.structures.fir.given import quantize
from fwl_design.structures.fir.mirrors import placed, symmetry_of, trimmed
from fwl_design.structures.fir.search import search
from fwl_design.structures.outcome import Outcome
from fwl_design.structures.reloading import Room
from fwl_design.wording import counted


def with_options(spec: FilterSpec, **keys: Any) -> FilterSpec:
    """The spec with these keys of [design] replaced. They are not checked."""
    return updated(spec, design=updated(spec.design, **keys))


def searched_taps(spec: FilterSpec, budget: Budget) -> tuple[Fixed, Outcome]:
    """The taps that a filter with constant coefficients would get, and the outcome that holds them."""
    outcome = quantize(spec, budget) if spec.coefficients else search(spec, budget)
    assert isinstance(outcome.coefficients, Fir)
    return outcome.coefficients.taps, outcome


def has_integer_taps(spec: FilterSpec) -> bool:
    """Whether the spec gives its taps as integers, which are kept exactly."""
    taps = spec.coefficients.taps if spec.coefficients else None
    return taps is not None and all(type(tap) is int for tap in taps)


def real_taps_of(spec: FilterSpec) -> list[float] | None:
    """The real values of the given taps. None if there are none, or if they are integers, which are kept."""
    if spec.coefficients is None or has_integer_taps(spec):
        return None
    ((taps, denominator),) = sections_of(spec.coefficients)
    return [tap / denominator[0] for tap in taps]


def in_core(taps: Fixed, outcome: Outcome, room: Room) -> Outcome:
    """The outcome with its taps in their places in the core. Raises SpecNotMetError if they have none."""
    values = placed(taps.values, room.size, room.symmetry)
    if values is None:
        raise SpecNotMetError(_why_not_placed(taps, room))
    notes = outcome.notes
    later = np.flatnonzero(values)[0] - np.flatnonzero(taps.values)[0]
    if later:
        change = f"{counted(abs(int(later)), 'sample')} {'more' if later > 0 else 'less'}"
        notes += (f"The taps lie in the middle of the core's {room.size}, which gives them {change} delay.",)
    # A proof covers the filters of its own length only.
    is_whole = len(taps.values) == room.size
    return replace(
        outcome,
        coefficients=Fir(taps=fixed(values, taps.fraction_bits)),
        optimal=outcome.optimal and is_whole,
        lower_bound=outcome.lower_bound if is_whole else None,
        notes=notes,
    )


def _why_not_placed(taps: Fixed, room: Room) -> str:
    used = trimmed(taps.values)
    if room.symmetry != "none" and symmetry_of(used) != room.symmetry:
        return (
            f"The core's {room.size} taps have {room.symmetry} symmetry, and these do not. "
            "A core with reload.symmetric = false would take them."
        )
    length = len(taps.values) if room.symmetry == "none" else len(used)
    if length > room.size:
        core = f"The core has {counted(room.size, 'tap')}"
        return f"{core}, and this filter {length}. A core with reload.taps = {length} would do."
    return (
        f"Without the zeros at its ends the filter has {length} taps, which cannot be symmetric about the middle of "
        f"the core's {room.size}. Give it one tap more or fewer; or a core with reload.symmetric = false would take it."
    )
