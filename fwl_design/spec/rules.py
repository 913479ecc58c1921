"""Checks that span a spec's tables. A key that would have no effect is an error, never ignored."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

from fwl_design import limits
from fwl_design.spec.tables import Options, sections_of

if TYPE_CHECKING:
    from fwl_design.spec.model import FilterSpec


_RECURSIVE = ("scaling", "max_pole_radius")
_ONLY_IIR = ("form", "scale_fraction_bits", "error_feedback")
NOT_FOR = {
    "fir": (*_RECURSIVE, *_ONLY_IIR),
    "iir": ("taps", "symmetry", "half_band"),
    "lwd": ("taps", "symmetry", *_ONLY_IIR),
}


def structure_of(spec: FilterSpec) -> str:
    if spec.coefficients is None:
        return spec.structure or "fir"
    if spec.coefficients.branches:
        return "lwd"
    (_, a), *more = sections_of(spec.coefficients)
    return "iir" if more or any(a[1:]) else "fir"


def check(spec: FilterSpec) -> None:
    if not spec.band and spec.coefficients is None:
        raise ValueError("nothing to design: add [[band]] tables, or [coefficients] for a filter designed elsewhere")
    if spec.band:
        _check_edges(spec)
        _check_kind(spec)
    structure, options = structure_of(spec), spec.design
    if spec.coefficients is not None:
        _check_given(spec, structure)
    if structure == "auto":
        return  # Each structure's own rules apply once it is tried.
    _refuse(spec, NOT_FOR[structure], f'structure = "{structure}"')
    if structure == "fir" and spec.data.state_fraction_bits is not None:
        raise ValueError("data.state_fraction_bits does not apply to an FIR filter, whose sum is exact; remove it")
    if structure == "fir" and options.criterion == "wmls":
        raise ValueError('design.criterion: "wmls" is for IIR filters; for an FIR filter use "least-squares"')
    if structure != "fir" and options.method.startswith("telescope"):
        raise ValueError('design.method: telescoping is for FIR filters; use "auto"')
    if structure == "iir" and options.method == "exact" and (options.criterion != "wmls" or options.form == "sos"):
        raise ValueError('design.method: an IIR filter is only proved optimal for "wmls" in a direct form; use "auto"')
    if options.minimize == "adders" and (
        spec.coefficients or options.method not in ("auto", *["exact"] * (structure == "lwd"))
    ):
        raise ValueError('design.minimize = "adders" needs method = "auto" and no [coefficients]; remove it')
    most = {"iir": limits.IIR_ORDER, "lwd": limits.LWD_ORDER}.get(structure)
    if most and options.order is not None and not 1 <= options.order <= most:
        raise ValueError(f"design.order: {options.order} is outside the limits of 1 and {most}")
    if structure == "iir" and spec.coefficients is None and any(band.phase_error_deg for band in spec.band):
        raise ValueError('band phase_error_deg: an IIR mask has no phase limit; use structure = "lwd" or "fir"')


def _check_given(spec: FilterSpec, structure: str) -> None:
    _refuse(spec, ("symmetry", "half_band"), "given coefficients")
    if spec.structure not in (None, "auto", structure):
        raise ValueError(f'structure: the given coefficients are "{structure}", not "{spec.structure}"; remove it')
    if spec.design.method not in ("auto", "round"):
        raise ValueError('design.method: given coefficients are quantized by "auto" or "round"')
    if not spec.band:
        _refuse(spec, ("free_gain", "criterion"), "given coefficients without bands")


def _refuse(spec: FilterSpec, keys: tuple[str, ...], what: str) -> None:
    for key in keys:
        if getattr(spec.design, key) != Options.model_fields[key].default:
            raise ValueError(f"design.{key} does not apply to {what}; remove it")


def _check_edges(spec: FilterSpec) -> None:
    nyquist = spec.sample_rate / 2
    numbered = sorted(enumerate(spec.band, 1), key=lambda item: item[1].edges)
    for number, band in numbered:
        if band.edges[1] > nyquist * (1 + 1e-12):
            cure = "lower it, or raise" if "sample_rate" in spec.model_fields_set else "set"
            raise ValueError(
                f"band {number}: edges reach {band.edges[1]:.12g}, above the Nyquist frequency {nyquist:.12g}; "
                f"{cure} sample_rate"
            )
    for (first, lower), (second, upper) in pairwise(numbered):
        if upper.edges[0] < lower.edges[1]:
            raise ValueError(
                f"bands {first} and {second} overlap from {upper.edges[0]:.12g} to "
                f"{min(lower.edges[1], upper.edges[1]):.12g}; move an edge"
            )


def _check_kind(spec: FilterSpec) -> None:
    from fwl_design.spec.target import Target

    weighted = [band.weight is not None for band in spec.band]
    if any(weighted) != all(weighted):
        raise ValueError(
            f"band {weighted.index(True) + 1} has a weight and band {weighted.index(False) + 1} a limit; "
            "give every band a limit (a mask), or every band a weight (an approximation)"
        )
    if not any(band.gain or (band.gain is None and band.attenuation_db is None) for band in spec.band):
        raise ValueError("every band is a stopband; add a passband, with ripple_db or a gain above 0")
    if all(weighted):
        if spec.design.minimize not in (None, "error"):
            raise ValueError(
                f'design.minimize = "{spec.design.minimize}" needs a mask to meet; give the bands limits, not weights'
            )
        return
    _refuse(spec, ("criterion",), "a mask, whose bands have limits and no weights")
    for lower, upper in pairwise(Target.of(spec).bands):
        (floor, ceiling), (next_floor, next_ceiling) = lower.window(), upper.window()
        if lower.high == upper.low and (floor > next_ceiling or next_floor > ceiling):
            raise ValueError(
                f"bands {lower.number} and {upper.number} share an edge but allow no common gain there; "
                "leave a transition between their edges"
            )
