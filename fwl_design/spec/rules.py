"""Checks that span a spec's tables. Each raises ValueError. A key that would have no effect is an error."""

from collections.abc import Iterable
from itertools import pairwise
from math import frexp, ldexp

import numpy as np

from fwl_design.spec.band import LEAST_GAIN, MOST_GAIN, gain_of
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import Options
from fwl_design.spec.target import Target, dc_gain

_EDGE_LEEWAY = 1e-12  # An edge that was meant to be the Nyquist frequency may be above it by a rounding error.
_DC_BITS = 32  # A DC gain with more significant bits is taken for a decimal fraction, which no word holds exactly.
_SUGGESTED_DC_BITS = 8


def refuse_keys(spec: FilterSpec, keys: Iterable[str], what: str) -> None:
    """Refuses a spec that has changed any of these keys of [design], which do not apply to `what`."""
    for key in keys:
        if getattr(spec.design, key) != Options.model_fields[key].default:
            raise ValueError(f"design.{key} does not apply to {what}; remove it")


def refuse_telescoping(spec: FilterSpec) -> None:
    if spec.design.method.startswith("telescope"):
        raise ValueError('design.method: telescoping is for FIR filters; use "auto"')


def check_fewest_adders(spec: FilterSpec, methods: tuple[str, ...]) -> None:
    """Checks that a search for the fewest adders starts from bands, with one of these methods."""
    if spec.design.minimize == "adders" and (spec.coefficients or spec.design.method not in methods):
        raise ValueError('design.minimize = "adders" needs method = "auto" and no [coefficients]; remove it')


def check_order(spec: FilterSpec, highest: int) -> None:
    order = spec.design.order
    if order is not None and not 1 <= order <= highest:
        raise ValueError(f"design.order: {order} is outside the limits of 1 and {highest}")


def check_given(spec: FilterSpec, structure: str) -> None:
    """Checks the keys that stand beside given coefficients, which are of this structure."""
    refuse_keys(spec, ("symmetry", "phase", "half_band"), "given coefficients")
    if spec.structure not in (None, "auto", structure):
        raise ValueError(f'structure: the given coefficients are "{structure}", not "{spec.structure}"; remove it')
    if spec.design.method not in ("auto", "round"):
        raise ValueError('design.method: given coefficients are quantized by "auto" or "round"')
    if not spec.band:
        refuse_keys(spec, ("free_gain", "criterion"), "given coefficients without bands")


def check_bands(spec: FilterSpec) -> None:
    """Checks that the bands make either a mask or an approximation, and that a filter could follow them."""
    _check_edges(spec)
    weighted = [band.weight is not None for band in spec.band]
    if any(weighted) != all(weighted):
        raise ValueError(
            f"band {weighted.index(True) + 1} has a weight and band {weighted.index(False) + 1} a limit; "
            "give every band a limit (a mask), or every band a weight (an approximation)"
        )
    if not any(gain_of(band) for band in spec.band):
        raise ValueError("every band is a stopband; add a passband, with ripple_db or a gain above 0")
    _check_shapes(spec)
    if not any(weighted):
        _check_mask(spec)
    elif spec.design.minimize not in (None, "error"):
        raise ValueError(
            f'design.minimize = "{spec.design.minimize}" needs a mask to meet; give the bands limits, not weights'
        )


def rate_advice(spec: FilterSpec) -> str:
    """Words for which rate `sample_rate` is, for a user who may have given another."""
    factor = spec.hardware.interpolate
    if factor == 1:
        return "it is the input's rate"
    rate = spec.sample_rate
    return f"it is the input's rate times interpolate, so for an input at {rate:.12g} it would be {rate * factor:.12g}"


def _check_edges(spec: FilterSpec) -> None:
    nyquist = spec.sample_rate / 2
    numbered = sorted(enumerate(spec.band, 1), key=lambda item: item[1].edges)
    for number, band in numbered:
        if band.edges[1] > nyquist * (1 + _EDGE_LEEWAY):
            cure = "lower it, or raise" if "sample_rate" in spec.model_fields_set else "set"
            raise ValueError(
                f"band {number}: edges reach {band.edges[1]:.12g}, above the Nyquist frequency {nyquist:.12g}; "
                f"{cure} sample_rate" + (f": {rate_advice(spec)}" if spec.hardware.interpolate > 1 else "")
            )
    for (first, lower), (second, upper) in pairwise(numbered):
        if upper.edges[0] < lower.edges[1]:
            raise ValueError(
                f"bands {first} and {second} overlap from {upper.edges[0]:.12g} to "
                f"{min(lower.edges[1], upper.edges[1]):.12g}; move an edge"
            )


def _check_shapes(spec: FilterSpec) -> None:
    for band in Target.of(spec).bands:
        least = band.least_gain if band.floating else band.gain
        if band.is_shaped and not LEAST_GAIN <= least <= band.gain <= MOST_GAIN:
            reached = band.gain if band.gain > MOST_GAIN else least
            raise ValueError(
                f"band {band.number}: its shaped gain reaches {reached:.3g}, outside the limits of {LEAST_GAIN:g} and "
                f"{MOST_GAIN:g}; scale it with gain, and give a curve in dB relative to that"
            )


def check_exact_dc(spec: FilterSpec) -> None:
    """Checks that integer coefficients of any structure could have the DC gain that design.exact_dc asks for."""
    if not spec.design.exact_dc:
        return
    if spec.design.free_gain:
        raise ValueError("design.exact_dc fixes the gain, which free_gain leaves open; keep one of them")
    if spec.band and spec.band[0].edges[0] > 0:
        raise ValueError(
            f"design.exact_dc takes the gain of band 1, which starts at {spec.band[0].edges[0]:.12g}; "
            "list a band that starts at 0 first, or remove it"
        )


def check_binary_dc(spec: FilterSpec) -> None:
    """Checks that the DC gain of design.exact_dc is a whole number of the coefficients' steps."""
    gain = dc_gain(spec)
    most_bits = spec.design.fraction_bits
    if most_bits is None:
        most_bits = _DC_BITS - frexp(gain)[1]
    if spec.design.exact_dc and ldexp(gain, most_bits) % 1:
        shown_bits = min(most_bits, _SUGGESTED_DC_BITS - frexp(gain)[1])
        nearest = ldexp(max(round(ldexp(gain, shown_bits)), 1), -shown_bits)
        word = "in fixed point" if spec.design.fraction_bits is None else f"with {most_bits} fraction bits"
        raise ValueError(
            f"design.exact_dc: a gain of {gain:.12g} is not exact {word}; make the gain at 0 a binary fraction such "
            f"as {nearest!r}, or remove it"
        )


def _check_mask(spec: FilterSpec) -> None:
    refuse_keys(spec, ("criterion",), "a mask, whose bands have limits and no weights")
    for lower, upper in pairwise(Target.of(spec).bands):
        floor, ceiling = lower.window_at(np.array(lower.high))
        next_floor, next_ceiling = upper.window_at(np.array(upper.low))
        if lower.high == upper.low and (floor > next_ceiling or next_floor > ceiling):
            raise ValueError(
                f"bands {lower.number} and {upper.number} share an edge but allow no common gain there; "
                "leave a transition between their edges"
            )
