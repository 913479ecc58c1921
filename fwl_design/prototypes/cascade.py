"""A spec's prototypes as one real-valued filter, in the form of given coefficients."""

from functools import reduce
from math import prod

import numpy as np
from scipy import signal

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.fixed.stability import is_stable
from fwl_design.prototypes.analogue import analogue_sections
from fwl_design.prototypes.classic import classic_sections
from fwl_design.prototypes.equaliser import equaliser_sections
from fwl_design.prototypes.pulses import pulse_taps
from fwl_design.spec.messages import explained
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.prototype import Prototype, family_of, is_recursive
from fwl_design.spec.reload_rules import loads_coefficients
from fwl_design.spec.tables import Given, pole_limit

_MOST_ORDER = 2 * limits.IIR_ORDER


def _controller_sections(prototype: Prototype, sample_rate: float) -> Array:
    """kp + (ki / sample_rate) / (1 − z⁻¹): the integral takes in the present sample, so it adds no delay."""
    assert prototype.kp is not None
    assert prototype.ki is not None
    return np.array([[prototype.kp + prototype.ki / sample_rate, -prototype.kp, 0, 1, -1, 0]])


def _pulse_sections(prototype: Prototype, sample_rate: float) -> Array:
    """A short FIR prototype as sections, for a cascade with recursive ones."""
    taps = np.trim_zeros(pulse_taps(prototype, sample_rate))
    if len(taps) > limits.IIR_ORDER + 1:
        raise InputError(
            f"beside a recursive prototype, {len(taps)} taps are over the limit of {limits.IIR_ORDER + 1}; "
            "make it a design of its own"
        )
    return np.asarray(signal.zpk2sos(np.roots(taps), [], taps[0]))


_SECTIONS = {
    "classic": classic_sections,
    "equaliser": equaliser_sections,
    "analogue": analogue_sections,
    "pulse": _pulse_sections,
    "controller": _controller_sections,
}


def _checked_sections(prototype: Prototype, spec: FilterSpec) -> Array:
    sections = _SECTIONS[family_of(prototype)](prototype, spec.sample_rate)
    radius = pole_limit(spec.design)
    if family_of(prototype) == "controller":
        return sections
    if np.isfinite(sections).all() and all(is_stable(a, radius) for a in sections[:, 3:]):
        return sections
    cure = "make it wider, or run it at a lower rate"
    if spec.design.max_pole_radius:
        cure = "raise max_pole_radius"
    elif prototype.time_constant:
        cure = "give time_constant in seconds, such as 75e-6"
    raise InputError(f"its poles are beyond the largest radius, {radius:.9g}; {cure}")


def _parts(spec: FilterSpec) -> list[Array]:
    """The sections of each prototype, or the taps of each if none is recursive."""
    parts = []
    for number, prototype in enumerate(spec.prototype, 1):
        try:
            if is_recursive(spec.prototype):
                parts.append(_checked_sections(prototype, spec))
            else:
                parts.append(pulse_taps(prototype, spec.sample_rate))
        except InputError as error:
            raise InputError(f"prototype {number}: {error}") from None
    return parts


def real_filter(spec: FilterSpec) -> Given:
    """The cascade of the spec's prototypes."""
    parts = _parts(spec)
    gain = prod(prototype.gain for prototype in spec.prototype)
    if is_recursive(spec.prototype):
        sections = np.vstack(parts)
        if loads_coefficients(spec):  # That core has its own place for a gain.
            sections = np.vstack([sections, [gain, 0, 0, 1, 0, 0]])
        else:
            sections[0, :3] *= gain
        order = sum(int(np.flatnonzero(np.abs(row[:3]) + np.abs(row[3:]))[-1]) for row in sections)
        if order > _MOST_ORDER:
            raise InputError(f"prototype: together they have order {order}, over the limit of {_MOST_ORDER}")
        keys = {"sos": sections.tolist()}
    else:
        length = sum(len(taps) - 1 for taps in parts) + 1
        if length > limits.GIVEN_TAPS:
            raise InputError(f"prototype: together they have {length} taps, over the limit of {limits.GIVEN_TAPS}")
        keys = {"taps": (gain * reduce(np.convolve, parts)).tolist()}
    with explained(Given):
        return Given(**keys)
