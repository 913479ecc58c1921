"""Checks that span a spec's tables. A key that would have no effect is an error, never ignored."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

from fwl_design.spec.tables import Options

if TYPE_CHECKING:
    from fwl_design.spec.model import Spec


def check(spec: Spec) -> None:
    if not spec.band and spec.coefficients is None:
        raise ValueError("nothing to design: add [[band]] tables, or [coefficients] for a filter designed elsewhere")
    if spec.band:
        _check_edges(spec)
        _check_kind(spec)
    if spec.coefficients is not None:
        _refuse(spec, ("symmetry", "half_band", "criterion"), "given coefficients")
        if spec.design.method not in ("auto", "round"):
            raise ValueError('design.method: given coefficients are quantized by "auto" or "round"')
        if spec.design.free_gain and not spec.band:
            raise ValueError("design.free_gain needs bands to judge the gain against; add them, or remove it")


def _refuse(spec: Spec, keys: tuple[str, ...], what: str) -> None:
    for key in keys:
        if getattr(spec.design, key) != Options.model_fields[key].default:
            raise ValueError(f"design.{key} does not apply to {what}; remove it")


def _check_edges(spec: Spec) -> None:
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


def _check_kind(spec: Spec) -> None:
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
