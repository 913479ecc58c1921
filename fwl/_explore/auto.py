"""`structure = "auto"`: the cheapest of a sweep's designs."""

from contextlib import suppress

from fwl._explore.points import point_of
from fwl._explore.variants import first_variants, larger, with_options
from fwl_design.design import Design, Spec
from fwl_design.design.designer import design_filter
from fwl_design.errors import FwlError, InputError, SpecNotMetError
from fwl_design.record import updated
from fwl_design.search.budget import Budget
from fwl_design.spec.target import Target
from fwl_design.structures.fir.lengths import estimated_length
from fwl_hdl.lowering import cost_of

_LUTS_A_MULTIPLIER = 200


def _price(design: Design) -> int:
    cost = cost_of(design)
    return cost.luts + _LUTS_A_MULTIPLIER * cost.multipliers


def _least_fir_price(spec: Spec) -> float:
    """Of its structural adders alone, with room for zeros and for an error in the length."""
    hardware, options = spec.hardware, spec.design
    if hardware.multiplier == "dsp":
        return 0
    adders = min(estimated_length(Target.of(spec)), options.taps or 1e9) * (0.35 if options.half_band else 0.7)
    return adders * (spec.data.input_bits + 4) / max(hardware.decimate, hardware.interpolate)


def cheapest(spec: Spec, budget: Budget) -> Design:
    found: list[Design] = []
    faults: dict[str, FwlError] = {}

    def attempt(variant: Spec | None) -> Design | None:
        if variant is None or (found and budget.stopped()):
            return None
        if found and variant.structure == "fir" and _least_fir_price(variant) > min(map(_price, found)):
            return None
        budget.effort = variant.design.effort
        try:
            found.append(design_filter(variant, budget))
        except (InputError, SpecNotMetError) as error:
            faults.setdefault(str(variant.structure), error)
            return None
        return found[-1]

    for variant in first_variants(spec):
        if design := attempt(variant):
            attempt(larger(design, spec))
    if not found:
        reasons = [f"{structure}: {error}" for structure, error in faults.items()] or [
            "its [design] keys suit none together"
        ]
        kind = SpecNotMetError if any(isinstance(error, SpecNotMetError) for error in faults.values()) else InputError
        raise kind("\n".join(["No structure meets the spec.", *reasons]))
    with suppress(InputError):
        attempt(
            with_options(min(found, key=_price).spec, effort=spec.design.effort)
            if spec.design.effort != "quick"
            else None
        )
    best = min(found, key=_price)
    note = f'structure = "auto" chose {best.structure.upper()}, the cheapest at about {cost_of(best).luts:,} LUTs.'
    if best.structure != "fir":
        note += (
            f" That gives up linear phase: it is up to {point_of(best).phase_error_deg:g}° from a straight line. "
            'To keep it, use structure = "fir", or set phase_error_deg.'
        )
    return updated(best, result=updated(best.result, optimal=False, lower_bound=None, notes=(note, *best.result.notes)))
