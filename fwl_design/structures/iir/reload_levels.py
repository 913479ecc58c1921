"""How a cascade's gain is shared among the sections of a reloadable core, which has no scale factor."""

from math import ceil, floor, log2, pi

import numpy as np

from fwl_design.arrays import Array
from fwl_design.response.transfer import Transfer, on_circle
from fwl_design.structures.iir.cascade import Sections, is_constant

PASSING_SECTION = (np.ones(1), np.ones(1))

_LOWEST_PEAK = 0.25  # Of a state, over the lower of the input and the output. Below it, b loses too many bits.
_HIGHEST_PEAK = 2.0  # Of a state, over `max_gain`.


def _resonance(a: Array) -> float:
    """The peak of 1 / |A|, by which a section's poles magnify a sudden change in its numerator."""
    return Transfer.cascade(1.0, [(np.ones(1), a)]).peak()


def with_gain(sections: Sections, gain: float, size: int | None) -> Sections:
    """The sections that filter, with the gain and those that only scale where a change of them is quietest.

    That is in the last of a core's `size` sections if it is spare, and otherwise in the one that resonates least.
    """
    gain *= float(np.prod([b[0] for b, a in sections if is_constant(b, a)]))
    filtering = [section for section in sections if not is_constant(*section)] or [PASSING_SECTION]
    if gain == 1:
        return filtering
    spare = (size or 0) - len(filtering)
    filtering += [PASSING_SECTION] * spare
    place = len(filtering) - 1 if spare > 0 else int(np.argmin([_resonance(a) for _, a in filtering]))
    return [(gain * b if index == place else b, a) for index, (b, a) in enumerate(filtering)]


def spare_doublings(sections: Sections, largest: float) -> list[int]:
    """How often each numerator can be doubled and stay within ±`largest`. It is negative if that must be halved."""
    return [floor(log2(largest / np.abs(b).max())) for b, _ in sections]


def levelled(sections: Sections, largest: float, max_gain: float) -> Sections:
    """The same filter, with powers of two moved between numerators so that they fit and each state is well used.

    Sections that suit the core stay as they are. So retuning one band of an equaliser leaves the others' states alone.
    The sum of `spare_doublings` must not be negative.
    """
    w = Transfer.cascade(1.0, sections).grid(0, pi)
    gains = [np.abs(on_circle(b, w) / on_circle(a, w)) for b, a in sections]
    peaks = np.cumprod(gains, axis=0).max(axis=1)
    lowest = _LOWEST_PEAK * min(peaks[-1], 1)
    highest = _HIGHEST_PEAK * max(max_gain, peaks[-1], 1)
    spare = spare_doublings(sections, largest)

    result = []
    before = 0  # The exponent by which the state before this section is scaled.
    for index, (b, a) in enumerate(sections):
        exponent = 0
        if not lowest <= peaks[index] <= highest:
            exponent = -ceil(log2(peaks[index] / min(peaks[-1], max(max_gain, 1))))
        exponent = max(exponent, -sum(spare[index + 1 :]))  # The later sections must be able to take it back.
        exponent = min(exponent, before + spare[index])
        result.append((np.ldexp(b, exponent - before), a))
        before = exponent
    return result
