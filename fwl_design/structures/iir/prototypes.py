"""Real-valued cascades from which the integer searches start: elliptic filters, and factored polynomials."""

from math import pi

import numpy as np
from scipy import stats

from fwl_design.arrays import Array
from fwl_design.response.elliptic import CENTRED_SHARES, Elliptic
from fwl_design.response.pairing import paired
from fwl_design.response.transfer import Transfer
from fwl_design.spec.target import Target, TargetBand
from fwl_design.structures.iir.cascade import Cascade

_SAME_RESPONSE = 1e-10


def _floor(band: TargetBand) -> float:
    """The lowest gain that a passband allows, over the highest at the same time."""
    low, high = band.window()
    return low / (band.gain if band.floating else high)


def elliptic_for(target: Target) -> Elliptic:
    """The mask's strictest limits, for a filter whose passband is centred on its gain."""
    floor = max(_floor(band) for band in target.bands if band.gain)
    stop = min((band.tolerance for band in target.bands if not band.gain), default=1.0) / target.top_gain
    return Elliptic.of(target, "iir", max(floor, 0.01), stop * (1 + floor) / 2)


def _ways_to_spend_slack(count: int) -> list[tuple[float, float, float]]:
    """Arguments for `Elliptic.prototype`: the best-centred, and then others that are spread evenly."""
    ways = [(*CENTRED_SHARES, 0.5)]
    for balance, to_transition, place in stats.qmc.Halton(3, scramble=False).random(count)[1:]:
        to_ripples = 1 - 0.6 * to_transition
        ways.append(((0.1 + 0.8 * balance) * to_ripples, (0.9 - 0.8 * balance) * to_ripples, place))
    return ways


def elliptic_starts(target: Target, elliptic: Elliptic, order: int, count: int) -> list[Cascade]:
    """Elliptic filters that spend the mask's slack in different ways, each centred on the passband's gain."""
    passband = max(target.bands, key=lambda band: band.gain)
    w = np.linspace(passband.low, passband.high, 100)
    starts = []
    for way in _ways_to_spend_slack(count):
        zeros, poles, gain = elliptic.digital(*elliptic.prototype(order, *way))
        magnitude = from_roots(zeros, poles, gain).transfer.magnitude(w)
        starts.append(from_roots(zeros, poles, gain * 2 * passband.gain / (magnitude.min() + magnitude.max())))
    return starts


def _add_delay(sections: list[tuple[Array, Array]]) -> None:
    """Delays the cascade by a sample: in a numerator that has room for it, or else in a section of its own."""
    for index, (b, a) in enumerate(sections):
        if len(np.trim_zeros(b, "b")) < len(np.trim_zeros(a, "b")):
            sections[index] = (np.roll(b, 1), a)
            return
    sections.append((np.array([0.0, 1.0]), np.ones(1)))


def from_roots(zeros: Array, poles: Array, gain: float, delay: int = 0) -> Cascade:
    """The second-order sections that have these zeros and poles."""
    sections = [(row[:3], row[3:]) for row in paired(zeros, poles)]
    for _ in range(delay):
        _add_delay(sections)
    return Cascade.of_sections(sections, gain)


def factored(b: Array, a: Array) -> Cascade:
    """B / A as second-order sections. Repeated zeros at ±1 are divided out first, since a root finder scatters them."""
    circle = np.exp(1j * Transfer.cascade(1.0, [(b, a)]).grid(0, pi))
    denominator = np.abs(np.polyval(a, circle))

    def peak(numerator: Array) -> float:
        return float((np.abs(np.polyval(numerator, circle)) / denominator).max())

    undelayed = np.trim_zeros(b)
    rest = undelayed
    zeros: list[float] = []
    for root in (1.0, -1.0):
        while len(rest) > 1:
            quotient, _ = np.polydiv(rest, [1, -root])
            without_remainder = np.convolve(quotient, np.poly([*zeros, root]))
            if peak(without_remainder - undelayed) > _SAME_RESPONSE * peak(b):
                break
            rest = quotient
            zeros.append(root)
    poles = np.roots(np.trim_zeros(a, "b"))
    delay = int(np.flatnonzero(b)[0])
    return from_roots(np.concatenate([zeros, np.roots(rest)]), poles, rest[0] / a[0], delay)
