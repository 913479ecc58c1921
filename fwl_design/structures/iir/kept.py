"""A given recursive filter whose values are fixed-point already, and so are kept exactly."""

import numpy as np

from fwl_design import limits as size_limits
from fwl_design.arrays import Array
from fwl_design.fixed import csd
from fwl_design.fixed.word import Fixed, fixed, reduced
from fwl_design.spec.tables import Options
from fwl_design.spec.words import WordLimits
from fwl_design.structures.coefficients import words_of
from fwl_design.structures.iir.cascade import Sections, are_second_order, is_constant
from fwl_design.structures.iir.coefficients import Iir, Section
from fwl_design.structures.iir.scaling import wants_scale

KEPT_BITS = 24  # Values that are exact in this many bits are taken to be fixed-point already.
_INTEGER_BITS = 60  # More than a float has, and still within an int64.
_LONGEST_SECTION_BITS = 50


def _exact_word(values: Array) -> Fixed | None:
    """The values with the fewest fraction bits that hold them exactly, if they share a binary point at all."""
    exponent = _INTEGER_BITS - int(np.ceil(np.log2(np.abs(values).max())))
    integers = np.ldexp(values, exponent)
    if exponent < 0 or not np.array_equal(integers, np.rint(integers)):
        return None
    return reduced(fixed(integers, exponent))


def _exact_filter(sections: Sections) -> Iir | None:
    """The sections in integers, in whatever words they need. Those that are only a factor go into the scale."""
    factor = np.ones(1)
    exact = []
    for b, a in sections:
        if is_constant(b, a) and len(sections) > 1:
            factor = factor * b
            continue
        numerator = _exact_word(b)
        denominator = _exact_word(a) if numerator else None
        if not (numerator and denominator) or max(numerator.bits, denominator.bits) > _LONGEST_SECTION_BITS:
            return None
        exact.append(Section(b=numerator, a=denominator))
    scale = _exact_word(factor)
    if scale is None or scale.bits > size_limits.COEFFICIENT_BITS or not exact:
        return None
    return Iir(scale=scale, sections=tuple(exact))


def _fits(word: Fixed, limits: WordLimits) -> bool:
    if limits.fraction_bits is not None and word.fraction_bits > limits.fraction_bits:
        return False
    if limits.span is None:
        limits = limits.with_bits(KEPT_BITS)
    return bool(csd.fits(limits.word(0), np.array(word.values)))


def unchanged(sections: Sections, options: Options) -> Iir | None:
    """The filter as it is, if it has the form that is asked for and its values fit the words exactly."""
    has_form = are_second_order(sections) if options.form == "sos" else len(sections) == 1
    if wants_scale(options) or not has_form:
        return None
    iir = _exact_filter(sections)
    limits = WordLimits.of(options)
    return iir if iir and all(_fits(word, limits) for word in words_of(iir)) else None
