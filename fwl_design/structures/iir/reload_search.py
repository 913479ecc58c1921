"""Sections for a reloadable core: the sizes of a new core, and whether a filter is within those of an old one."""

from math import ceil, log2

import numpy as np

from fwl_design import limits
from fwl_design.errors import InputError, SpecNotMetError
from fwl_design.record import updated
from fwl_design.response.transfer import Transfer
from fwl_design.search.budget import Budget
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.target import Target
from fwl_design.spec.words import AMPLE_BITS, WordLimits
from fwl_design.structures.iir.cascade import Sections, are_second_order
from fwl_design.structures.iir.coefficients import Iir
from fwl_design.structures.iir.given import checked_mask, checked_sections
from fwl_design.structures.iir.prototypes import factored
from fwl_design.structures.iir.reload_fit import Fit, largest_coefficient, longer
from fwl_design.structures.iir.reload_levels import PASSING_SECTION, spare_doublings, with_gain
from fwl_design.structures.iir.search import search
from fwl_design.structures.iir.unit_poles import has_integrator
from fwl_design.structures.outcome import Outcome
from fwl_design.structures.reloading import Room, integer_bits, nominal_gain

_USUAL_MAX_GAIN = 4.0  # 12 dB, as an equaliser's band has.
_USUAL_MAX_POLE_RADIUS = 0.999


def _given_sections(spec: FilterSpec, size: int | None) -> Sections:
    assert spec.coefficients
    if has_integrator(spec.coefficients):
        raise InputError(
            "reload.coefficients: a pole at z = 1 needs an integrator's clamp, which a reloadable cascade lacks; "
            "move the pole inside the circle, or give it a core with constant coefficients"
        )
    sections = checked_sections(spec)
    checked_mask(spec, Transfer.cascade(1.0, sections))
    if are_second_order(sections):
        return with_gain(sections, 1.0, size)
    cascade = factored(*sections[0])
    return with_gain(cascade.sections, cascade.scale, size)


def _real_sections(spec: FilterSpec, size: int | None, budget: Budget) -> Sections:
    """The given sections; or those that the usual search finds for the bands, in a word that leaves some margin."""
    if spec.coefficients:
        return _given_sections(spec, size)
    order = spec.design.order
    if order is None and size and not Target.of(spec).is_mask:
        order = min(2 * size, limits.IIR_ORDER)
    options = updated(spec.design, order=order, coefficient_bits=AMPLE_BITS, fraction_bits=None, error_feedback="none")
    iir = search(updated(spec, design=options), budget).coefficients
    assert isinstance(iir, Iir)
    sections = [(section.b.real, section.a.real) for section in iir.sections]
    return with_gain(sections, float(iir.scale.real[0]), size)


def _fitting(sections: Sections, room: Room) -> Sections:
    """The sections, with spare ones of the core if they are needed for gain. Raises SpecNotMetError if none do."""
    if len(sections) > room.size:
        raise SpecNotMetError(
            f"The filter has {len(sections)} sections, and the core {room.size}. "
            f"A core with reload.sections = {len(sections)} would do."
        )
    for spare in range(room.size - len(sections) + 1):
        padded = [*sections, *[PASSING_SECTION] * spare]
        if sum(spare_doublings(padded, largest_coefficient(room))) >= 0:
            return padded
    gain = max(nominal_gain(Transfer.cascade(1.0, sections).peak()), 2 * room.max_gain)
    while sum(spare_doublings(padded, largest_coefficient(_with_max_gain(room, gain)))) < 0:
        gain *= 2
    raise SpecNotMetError(
        f"The numerators do not fit the core's coefficients, which end at ±{room.reach:g}. "
        f"A core with reload.max_gain = {gain:g} would do."
    )


def _whole_bits(max_gain: float, sections: int) -> int:
    """The bits before a coefficient's binary point, with its sign.

    The numerators' Mahler measures multiply to at most the peak gain, and no coefficient of a quadratic exceeds twice
    its measure. So the sections can share the gain, a power of two each.
    """
    return integer_bits(2.0) + max(ceil(log2(max_gain) / sections), 0)


def _with_max_gain(room: Room, max_gain: float) -> Room:
    return updated(room, fraction_bits=room.coefficient_bits - _whole_bits(max_gain, room.size))


def _sized_for(spec: FilterSpec, sections: Sections) -> Room:
    """The core that [reload] asks for. What it leaves open is usual for an equaliser, or what the filter needs."""
    assert spec.reload
    transfer = Transfer.cascade(1.0, sections)
    size = spec.reload.sections or len(sections)
    if size > limits.IIR_ORDER:
        raise InputError(f"reload.coefficients: {size} sections are over the limit of {limits.IIR_ORDER}")
    max_gain = spec.reload.max_gain or min(max(nominal_gain(transfer.peak()), _USUAL_MAX_GAIN), limits.RELOAD_GAIN)
    own_radius = float(np.abs(transfer.poles).max(initial=0))
    usual_radius = max(_USUAL_MAX_POLE_RADIUS, 1 - 10.0 ** -ceil(-np.log10(1 - own_radius)))
    whole_bits = _whole_bits(max_gain, size)
    options = spec.design
    bits = options.coefficient_bits
    if bits is None:
        bits = AMPLE_BITS if options.fraction_bits is None else whole_bits + options.fraction_bits
    fraction_bits = bits - whole_bits if options.fraction_bits is None else options.fraction_bits
    if not 0 < fraction_bits <= bits - integer_bits(2.0) or bits > limits.PACKET_WORD_BITS:
        raise InputError(
            f"design: the core's coefficients would have {bits} bits with {fraction_bits} fraction bits. They need "
            f"{whole_bits} bits before the binary point, and at most {limits.PACKET_WORD_BITS} in all; "
            f"give coefficient_bits = {AMPLE_BITS} alone"
        )
    return Room(
        size=size,
        coefficient_bits=bits,
        fraction_bits=fraction_bits,
        max_gain=max_gain,
        max_pole_radius=spec.reload.max_pole_radius or min(usual_radius, limits.POLE_RADIUS),
    )


def first_setting(spec: FilterSpec, budget: Budget) -> tuple[Room, Outcome]:
    """The core's sizes, and the spec's own sections. An open word has 24 bits, or more if they need it."""
    assert spec.reload
    sections = _real_sections(spec, spec.reload.sections, budget)
    room = _sized_for(spec, sections)
    fit = Fit(spec, _fitting(sections, room), room, budget)
    if WordLimits.of(spec.design).is_open:
        room = longer(room, fit.enough_bits(room) or limits.PACKET_WORD_BITS)
    return room, fit.outcome(room)


def setting(spec: FilterSpec, room: Room, budget: Budget) -> Outcome:
    """A spec's sections for a core. Raises SpecNotMetError, with a size that would do, if they are out of its reach."""
    word = {"coefficient_bits": room.coefficient_bits, "fraction_bits": room.fraction_bits}
    spec = updated(spec, design=updated(spec.design, **word))
    sections = _fitting(_real_sections(spec, room.size, budget), room)
    fit = Fit(spec, sections, room, budget)
    outcome = fit.outcome(room)
    fit.check_near(outcome, room)
    return outcome
