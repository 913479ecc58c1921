"""The all-pass parts of a given filter. Each numerator is its denominator reversed, and so are its integers."""

from dataclasses import dataclass
from functools import reduce
from math import floor, log2, pi

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed.word import fixed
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
    """None unless the sections together are a constant times an all-pass."""
    b, a = (reduce(np.convolve, side) for side in zip(*sections, strict=True))
    if len(a) < 2 or len(b) < len(a):
        return None
    gain = float(b[-1])
    if np.abs(b[::-1] / gain - np.pad(a, (0, len(b) - len(a)))).max() > _SAME_COEFFICIENT * np.abs(a).max():
        return None
    transfer = Transfer(((1 / gain, tuple(sections)),))
    if np.abs(transfer.magnitude(transfer.grid(0, pi)) - 1).max() > _FLAT:
        return None
    return float(np.sign(gain)) if abs(abs(gain) - 1) < _SAME_COEFFICIENT else gain


def _denominators(sections: Sections, as_one: bool) -> list[Array]:
    """Of sections that together are an all-pass. Any delay beyond their poles is a pole at 0."""
    delay = sum(len(b) - len(a) for b, a in sections)
    denominators = [a for _, a in sections if len(a) > 1] + [np.array([1.0, 0.0])] * delay
    if as_one:
        return [reduce(np.convolve, denominators)]
    short = [a for a in denominators if len(a) <= 3]
    long = [a for a in denominators if len(a) > 3]
    return short + [factor for a in long for _, factor in factored(np.ones(1), a).sections]


def parts_of(sections: Sections, options: Options) -> Parts:
    """A direct form can keep only a whole all-pass. In a cascade, any numerator may mirror any denominator."""
    if gain := _all_pass_gain(sections):
        return Parts(_denominators(sections, options.form != "sos"), [], gain)
    if options.form != "sos":
        return Parts([], sections, 1.0)
    numerators = [b for b, _ in sections]
    denominators, others, gain = list[Array](), list[Array](), 1.0
    for _, a in sections:
        gains = [_all_pass_gain([(b, a)]) for b in numerators]
        match = next((index for index, each in enumerate(gains) if each), None)
        if match is None:
            others.append(a)
        else:
            denominators += _denominators([(numerators.pop(match), a)], as_one=False)
            gain *= gains[match] or 1
    return Parts(denominators, list(zip(numerators, others, strict=True)), gain)


def is_exact(iir: Iir) -> bool:
    """Whether the whole numerator is the whole denominator reversed, but for a factor."""
    sides = ([np.array(getattr(section, side).values, dtype=object) for section in iir.sections] for side in "ba")
    products = [reduce(np.convolve, side) for side in sides]
    b, a = map(np.trim_zeros, products)
    return len(b) == len(a) and np.array_equal(b[::-1] * a[0], a * b[-1])


def with_input_scaled(iir: Iir, options: Options) -> Iir:
    """A direct form II with the largest safe power of two at its input, which leaves its numerator's integers alone."""
    (section,) = iir.sections
    largest = largest_scale(section.a.real, updated(options, scale_fraction_bits=None))
    exponent = floor(log2(largest / abs(iir.scale.real[0])))
    numerator = fixed(section.b.values, section.b.fraction_bits + exponent)
    scale = fixed(iir.scale.values, iir.scale.fraction_bits - exponent)
    return Iir(scale=scale, sections=(Section(b=numerator, a=section.a),))
