"""The all-pass parts of a given filter. Each numerator is its denominator reversed, and so are its integers."""

from dataclasses import dataclass
from functools import reduce
from math import floor, log2, pi

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed.word import Fixed, shifted
from fwl_design.record import updated
from fwl_design.response.transfer import Transfer
from fwl_design.spec.tables import Options
from fwl_design.structures.iir.cascade import Sections
from fwl_design.structures.iir.coefficients import Iir, Section
from fwl_design.structures.iir.prototypes import factored
from fwl_design.structures.iir.scaling import largest_scale

# Values that were printed with six digits still count as the same.
_SAME_COEFFICIENT = 1e-5
_FLAT = 1e-4


@dataclass(frozen=True)
class Parts:
    """H = gain · Π (all-pass of each denominator) · Π rest."""

    denominators: list[Array]
    rest: Sections
    gain: float


def _all_pass_gain(sections: Sections) -> float | None:
    """The constant, if the sections together are a constant times an all-pass."""
    numerator = reduce(np.convolve, [b for b, _ in sections])
    denominator = reduce(np.convolve, [a for _, a in sections])
    if len(denominator) < 2 or len(numerator) < len(denominator):
        return None
    gain = float(numerator[-1])
    padded = np.pad(denominator, (0, len(numerator) - len(denominator)))
    if np.abs(numerator[::-1] / gain - padded).max() > _SAME_COEFFICIENT * np.abs(denominator).max():
        return None
    transfer = Transfer.cascade(1 / gain, sections)
    if np.abs(transfer.magnitude(transfer.grid(0, pi)) - 1).max() > _FLAT:
        return None
    return float(np.sign(gain)) if abs(abs(gain) - 1) < _SAME_COEFFICIENT else gain


def _denominators(sections: Sections, as_one: bool) -> list[Array]:
    """The denominators of sections that together are an all-pass. Any delay beyond their poles is a pole at 0."""
    delay = sum(len(b) - len(a) for b, a in sections)
    denominators = [a for _, a in sections if len(a) > 1] + [np.array([1.0, 0.0])] * delay
    if as_one:
        return [reduce(np.convolve, denominators)]
    second_order = [a for a in denominators if len(a) <= 3]
    for a in denominators:
        if len(a) > 3:
            second_order += [factor for _, factor in factored(np.ones(1), a).sections]
    return second_order


def _mirrored_sections(sections: Sections) -> Parts:
    """Pairs each denominator with the first numerator that mirrors it, if any does."""
    numerators = [b for b, _ in sections]
    mirrored: list[Array] = []
    other_denominators = []
    total_gain = 1.0
    for _, a in sections:
        for index, b in enumerate(numerators):
            if gain := _all_pass_gain([(b, a)]):
                mirrored += _denominators([(b, a)], as_one=False)
                total_gain *= gain
                del numerators[index]
                break
        else:
            other_denominators.append(a)
    return Parts(mirrored, rest=list(zip(numerators, other_denominators, strict=True)), gain=total_gain)


def parts_of(sections: Sections, options: Options) -> Parts:
    """Splits off what is all-pass. A direct form can keep only a whole all-pass, and a cascade also single sections."""
    if gain := _all_pass_gain(sections):
        return Parts(_denominators(sections, as_one=options.form != "sos"), rest=[], gain=gain)
    if options.form != "sos":
        return Parts([], rest=sections, gain=1.0)
    return _mirrored_sections(sections)


def _exact_product(polynomials: list[Fixed]) -> Array:
    """The product of the integers, without zeros at its ends."""
    integers = [np.array(polynomial.values, dtype=object) for polynomial in polynomials]
    product = reduce(np.convolve, integers)
    return np.asarray(np.trim_zeros(product))


def is_exact(iir: Iir) -> bool:
    """Whether the whole numerator is the whole denominator reversed, but for a factor."""
    b = _exact_product([section.b for section in iir.sections])
    a = _exact_product([section.a for section in iir.sections])
    return len(b) == len(a) and np.array_equal(b[::-1] * a[0], a * b[-1])


def with_input_scaled(iir: Iir, options: Options) -> Iir:
    """A direct form II with the largest safe power of two at its input, which leaves its numerator's integers alone."""
    (section,) = iir.sections
    largest = largest_scale(section.a.real, updated(options, scale_fraction_bits=None))
    exponent = floor(log2(largest / abs(iir.scale.real[0])))
    return Iir(scale=shifted(iir.scale, exponent), sections=(Section(b=shifted(section.b, -exponent), a=section.a),))
