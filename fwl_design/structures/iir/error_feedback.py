"""The taps β through which each section feeds back the bits that its rounding drops."""

from functools import partial
from math import floor, log2

import numpy as np
from scipy import linalg

from fwl_design.arrays import Array
from fwl_design.fixed import csd
from fwl_design.fixed.word import Fixed, Word, fixed, signed_range
from fwl_design.response.transfer import Transfer
from fwl_design.search.closest import Choices, closest
from fwl_design.search.lattice import Lattice, triangular
from fwl_design.spec.tables import ErrorFeedback, Form, Options
from fwl_design.structures.iir.coefficients import Iir, Section

_LONGEST_RESPONSE = 1 << 21
_REDUCED_NODES = 10**7
_PLAIN_NODES = 10**8
# What "auto" tries.
_AUTO_ORDER = 4
_AUTO_BITS = 3
_AUTO_CANDIDATES = 12


def _noise_response(iir: Iir, form: Form, index: int) -> Array:
    """The impulse response from a section's quantizer to the output, without error feedback."""
    section = iir.sections[index]
    numerator = section.b.real if form == "direct2" else np.ones(1)
    later = [(later.b.real, later.a.real) for later in iir.sections[index + 1 :]]
    return Transfer.cascade(1.0, [(numerator, section.a.real), *later]).impulse_response(_LONGEST_RESPONSE)


def best_feedback(response: Array, wanted: ErrorFeedback, keep: int = 1) -> list[Fixed]:
    """The taps β, starting with 1, with the least noise gain ‖β ∗ response‖². That is a closest-vector problem."""
    size = wanted.order
    one = 1 << wanted.fraction_bits
    delayed = linalg.convolution_matrix(response, size + 1)
    faint_rows = 1e-12 * np.abs(response).max() * np.eye(size + 1)
    augmented = triangular(np.vstack([np.roll(delayed, -1, axis=1), faint_rows]))  # The fixed 1 is the last column.
    factor = augmented[:size, :size]
    centre = -one * linalg.solve_triangular(factor, augmented[:size, size])

    low, high = signed_range(wanted.coefficient_bits)
    nearest = None
    if low <= centre.min() and centre.max() <= high:
        fits = partial(csd.fits, Word(low, high, 0))
        nearest = closest(Lattice.reduced(factor), centre, keep=keep, accept=fits, most_nodes=_REDUCED_NODES)
    if nearest is None or not nearest.finished:
        nearest = closest(Lattice.plain(factor), centre, keep=keep, choices=Choices(low, high), most_nodes=_PLAIN_NODES)
    return [fixed([one, *point], wanted.fraction_bits) for point in nearest.points]


def _worthwhile_feedback(response: Array, section: Section, next_numerator: tuple[int, ...]) -> Fixed | None:
    """Taps of 0, ±1 and ±2, where they save more adder and register bits than they take."""
    order = min(len(section.a.values) - 1, _AUTO_ORDER)
    if order == 0:
        return None
    # A state bit runs through its own delays, and through each adder of the multipliers that read it.
    cost_of_state_bit = order + sum(map(csd.terms, section.a.values[1:] + next_numerator))
    dropped_bits = section.a.fraction_bits + 1
    best = None
    best_saving = 0
    for taps in best_feedback(response, ErrorFeedback(order=order, coefficient_bits=_AUTO_BITS), _AUTO_CANDIDATES):
        saved_bits = floor(log2(np.abs(response).sum() / np.abs(np.convolve(response, taps.real)).sum()))
        used = np.trim_zeros(np.array(taps.values[1:]), "b")
        cost = (len(used) + csd.terms_of(used).sum()) * dropped_bits
        saving = saved_bits * cost_of_state_bit - cost
        if saving > best_saving:
            best = fixed([1, *used], 0)
            best_saving = saving
    return best


def _next_numerator(iir: Iir, form: Form, index: int) -> tuple[int, ...]:
    """The numerator that reads a section's state, if any does."""
    reader = index if form == "direct2" else index + 1
    return iir.sections[reader].b.values if reader < len(iir.sections) else ()


def with_error_feedback(iir: Iir, options: Options) -> Iir:
    """The filter with the error feedback that `design.error_feedback` asks for."""
    if options.error_feedback == "none":
        return iir
    sections = []
    for index, section in enumerate(iir.sections):
        response = _noise_response(iir, options.form, index)
        if isinstance(options.error_feedback, ErrorFeedback):
            taps: Fixed | None = best_feedback(response, options.error_feedback)[0]
        else:
            taps = _worthwhile_feedback(response, section, _next_numerator(iir, options.form, index))
        sections.append(Section(b=section.b, a=section.a, error_feedback=taps))
    return Iir(scale=iir.scale, sections=tuple(sections))
