"""What can be chosen once H is fixed: pairing, order, the spread of the gain, and error feedback."""

from functools import partial
from itertools import combinations, product
from math import ceil, floor, log2, pi

import numpy as np
from scipy import linalg

from fwl_design.arrays import Array
from fwl_design.fixed import csd
from fwl_design.fixed.word import Fixed, Word, fixed, reduced, signed_range
from fwl_design.response.transfer import Transfer, on_circle
from fwl_design.search.closest import Choices, closest
from fwl_design.search.lattice import Lattice, triangular
from fwl_design.spec.tables import ErrorFeedback, Form, Options
from fwl_design.structures.coefficients import transfer_of
from fwl_design.structures.iir.coefficients import Iir, Section

_LONGEST_RESPONSE = 1 << 21


def _ordered(sections: tuple[Section, ...], w: Array) -> list[Section]:
    """By swaps that lower the states' total width: the log of each state's peak gain, plus that of its noise gain."""
    spans = np.gradient(w) / pi
    tops = np.array([np.abs(on_circle(section.b.real, w)) for section in sections])
    bottoms = np.array([np.abs(on_circle(section.a.real, w)) for section in sections])

    def cost(numerators: list[int], denominators: list[int]) -> float:
        each = tops[numerators] / bottoms[denominators]
        after = np.vstack([np.cumprod(each[:0:-1], axis=0)[::-1], np.ones(len(w))]) / bottoms[denominators]
        return float(np.log(np.cumprod(each, axis=0).max(axis=1) * np.sqrt(after**2 @ spans)).sum())

    best = list(range(len(sections))), list(range(len(sections)))
    least, improved = cost(*best), True
    while improved:
        improved = False
        for (first, second), whole in product(combinations(range(len(sections)), 2), (True, False)):
            numerators, denominators = (list(order) for order in best)
            if not whole and len(sections[numerators[first]].b.values) != len(sections[numerators[second]].b.values):
                continue  # That pairing could raise the order.
            for order in (numerators, denominators)[: 1 + whole]:
                order[first], order[second] = order[second], order[first]
            if (trial := cost(numerators, denominators)) < least - 1e-6:
                best, least, improved = (numerators, denominators), trial, True
    return [Section(b=sections[top].b, a=sections[bottom].a) for top, bottom in zip(*best, strict=True)]


def _shifted(word: Fixed, exponent: int) -> Fixed:
    return fixed(word.values, word.fraction_bits - exponent)


def _spread(iir: Iir, options: Options, w: Array) -> Iir:
    """Moves powers of two between the numerators, so that each state peaks between half and all of the input."""
    lead = -ceil(log2(abs(iir.scale.real[0])) - 1e-12)
    scale, owed, sections = _shifted(iir.scale, lead), -lead, []
    gain = np.full(len(w), abs(scale.real[0]))
    for number, section in enumerate(iir.sections, 1):
        gain *= np.abs(on_circle(section.b.real, w) / on_circle(section.a.real, w))
        exponent = owed if number == len(iir.sections) else -ceil(log2(gain.max()) - 1e-3)
        if options.fraction_bits is not None:
            exponent = max(exponent, section.b.fraction_bits - options.fraction_bits)
        sections.append(Section(b=_shifted(section.b, exponent), a=section.a))
        gain, owed = gain * 2.0**exponent, owed - exponent
    return Iir(scale=_shifted(scale, owed), sections=tuple(sections))


def noise_path(iir: Iir, form: Form | None, index: int) -> Transfer:
    """From a section's quantizer to the output, without error feedback."""
    own, later = iir.sections[index], iir.sections[index + 1 :]
    first = own.b.real if form == "direct2" else np.ones(1)
    return Transfer(((1.0, ((first, own.a.real), *((section.b.real, section.a.real) for section in later))),))


def best_feedback(response: Array, wanted: ErrorFeedback, keep: int = 1) -> list[Fixed]:
    """The taps β, starting with 1, with the least noise gain ‖β ∗ response‖². That is a closest-vector problem."""
    size, one = wanted.order, 1 << wanted.fraction_bits
    shifted = linalg.convolution_matrix(response, size + 1)
    whole = triangular(np.vstack([np.roll(shifted, -1, axis=1), 1e-12 * np.abs(response).max() * np.eye(size + 1)]))
    factor = whole[:size, :size]
    centre = -one * linalg.solve_triangular(factor, whole[:size, size])
    low, high = signed_range(wanted.coefficient_bits)
    inside = low <= centre.min() and centre.max() <= high
    found = closest(
        Lattice.reduced(factor),
        centre,
        keep=keep,
        accept=partial(csd.fits, Word(low, high, 0)),
        most_nodes=10**7 * inside,
    )
    if not found.finished:
        found = closest(Lattice.plain(factor), centre, keep=keep, choices=Choices(low, high), most_nodes=10**8)
    return [fixed([one, *point], wanted.fraction_bits) for point in found.points]


def _worthwhile_feedback(response: Array, section: Section, readers: Fixed | None) -> Fixed | None:
    """Taps of 0, ±1 and ±2, where they save more adder and register bits than they take."""
    order = min(len(section.a.values) - 1, 4)
    # A state bit runs through its own delays, and through each adder of the multipliers that read it.
    users = order + sum(map(csd.terms, section.a.values[1:] + (readers.values if readers else ())))
    best, most = None, 0.0
    for taps in best_feedback(response, ErrorFeedback(order=order, coefficient_bits=3), 12) if order else ():
        saved = floor(log2(np.abs(response).sum() / np.abs(np.convolve(response, taps.real)).sum()))
        used = np.trim_zeros(np.array(taps.values[1:]), "b")
        spent = (len(used) + csd.terms_of(used).sum()) * (section.a.fraction_bits + 1)
        if saved * users - spent > most:
            best, most = fixed([1, *used], 0), saved * users - spent
    return best


def arranged(iir: Iir, options: Options) -> Iir:
    if options.form == "sos":
        w = transfer_of(iir).grid(0, pi)
        scale = iir.scale
        if options.free_gain:
            # The power of two that leaves the gain above 1/2 and at most 1.
            scale = fixed([np.sign(scale.real[0])], -floor(log2(abs(scale.real[0]))))
        iir = _spread(Iir(scale=reduced(scale), sections=tuple(_ordered(iir.sections, w))), options, w)
    if options.error_feedback == "none":
        return iir
    sections = []
    for index, section in enumerate(iir.sections):
        response = noise_path(iir, options.form, index).impulse_response(_LONGEST_RESPONSE)
        if isinstance(options.error_feedback, ErrorFeedback):
            taps: Fixed | None = best_feedback(response, options.error_feedback)[0]
        else:
            readers = iir.sections[index + (options.form != "direct2") :]
            taps = _worthwhile_feedback(response, section, readers[0].b if readers else None)
        sections.append(Section(b=section.b, a=section.a, error_feedback=taps))
    return Iir(scale=iir.scale, sections=tuple(sections))
