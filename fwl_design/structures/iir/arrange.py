"""What can be chosen once H is fixed: pairing, order, the spread of the gain, and error feedback."""

from itertools import combinations
from math import ceil, floor, log2, pi

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed.word import Fixed, fixed, reduced, shifted
from fwl_design.response.transfer import on_circle, thinned
from fwl_design.spec.tables import Options
from fwl_design.structures.coefficients import transfer_of
from fwl_design.structures.iir.coefficients import Iir, Section
from fwl_design.structures.iir.error_feedback import with_error_feedback

_ORDERING_POINTS = 1500  # A long cascade has many more in its grid, and each swap is tried on all of them.


def _swapped(order: list[int], first: int, second: int) -> list[int]:
    swapped = order.copy()
    swapped[first] = order[second]
    swapped[second] = order[first]
    return swapped


def _ordered(sections: tuple[Section, ...], w: Array) -> tuple[Section, ...]:
    """The sections after every swap, of two whole sections or of two numerators, that makes the states narrower."""
    spacing = np.gradient(w) / pi
    numerators = np.array([np.abs(on_circle(section.b.real, w)) for section in sections])
    denominators = np.array([np.abs(on_circle(section.a.real, w)) for section in sections])

    def total_width(b_order: list[int], a_order: list[int]) -> float:
        """The sum over the states of the log of the peak gain to each, and of the noise gain from it."""
        gains = numerators[b_order] / denominators[a_order]
        peaks = np.cumprod(gains, axis=0).max(axis=1)
        later_gains = np.vstack([np.cumprod(gains[:0:-1], axis=0)[::-1], np.ones(len(w))])
        noise_paths = later_gains / denominators[a_order]
        return float(np.log(peaks * np.sqrt(noise_paths**2 @ spacing)).sum())

    b_order = list(range(len(sections)))
    a_order = list(range(len(sections)))
    least = total_width(b_order, a_order)
    has_improved = True
    while has_improved:
        has_improved = False
        for first, second in combinations(range(len(sections)), 2):
            for swaps_denominators in (True, False):
                lengths = {len(sections[b_order[place]].b.values) for place in (first, second)}
                if not swaps_denominators and len(lengths) > 1:
                    continue  # That pairing could raise the order.
                b_trial = _swapped(b_order, first, second)
                a_trial = _swapped(a_order, first, second) if swaps_denominators else a_order
                width = total_width(b_trial, a_trial)
                if width < least - 1e-6:
                    b_order = b_trial
                    a_order = a_trial
                    least = width
                    has_improved = True
    return tuple(Section(b=sections[b].b, a=sections[a].a) for b, a in zip(b_order, a_order, strict=True))


def _spread(iir: Iir, options: Options, w: Array) -> Iir:
    """Moves powers of two between the numerators, so that each state peaks between half and all of the input."""
    owed = ceil(log2(abs(iir.scale.real[0])) - 1e-12)  # The exponent that has been taken out, and must go back in.
    scale = shifted(iir.scale, -owed)
    gain = np.full(len(w), abs(scale.real[0]))
    sections = []
    for number, section in enumerate(iir.sections, 1):
        gain *= np.abs(on_circle(section.b.real, w) / on_circle(section.a.real, w))
        is_last = number == len(iir.sections)
        exponent = owed if is_last else -ceil(log2(gain.max()) - 1e-3)
        if options.fraction_bits is not None:
            exponent = max(exponent, section.b.fraction_bits - options.fraction_bits)
        sections.append(Section(b=shifted(section.b, exponent), a=section.a))
        gain *= 2.0**exponent
        owed -= exponent
    return Iir(scale=shifted(scale, owed), sections=tuple(sections))


def _power_of_two_below(scale: Fixed) -> Fixed:
    """The power of two in place of a free scale that leaves the gain above 1/2 and at most 1."""
    value = scale.real[0]
    return fixed([np.sign(value)], -floor(log2(abs(value))))


def arranged(iir: Iir, options: Options) -> Iir:
    """The same response, in the arrangement that takes the least hardware."""
    if options.form == "sos":
        w = transfer_of(iir).grid(0, pi)
        scale = _power_of_two_below(iir.scale) if options.free_gain else iir.scale
        iir = _spread(
            Iir(scale=reduced(scale), sections=_ordered(iir.sections, thinned(w, _ORDERING_POINTS))), options, w
        )
    return with_error_feedback(iir, options)
