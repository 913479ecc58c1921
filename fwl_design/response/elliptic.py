"""Elliptic filters for a mask: the lowest order, and ways to spend what a higher one leaves over.

A ripple is written as ε, where |H|² = 1 / (1 + ε²) at the band's limit.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from math import ceil, exp, log, log10, pi, sqrt, tan

import numpy as np
from scipy import signal, special

from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.spec.target import Target
from fwl_design.wording import counted

CENTRED_SHARES = (0.67, 0.33)  # Of the slack, for the passband and the stopband, in the start that is tried first.
_FLATTEST = 1 - 1e-15  # The highest floor that is still below 1.
_MOST_SLACK = 12.0  # More would make ripples too small to compute with.
_WIDENINGS = (1.5, 2.5, 5)  # Powers of the selectivity.

# By whether each run of bands passes.
_KINDS = {
    (True, False): "low-pass",
    (False, True): "high-pass",
    (False, True, False): "band-pass",
    (True, False, True): "band-stop",
}


def _decibels(epsilon: float) -> float:
    if epsilon > 1e-6:
        return 10 * log10(1 + epsilon**2)
    return 10 * epsilon**2 / log(10)  # Adding 1 would round most of it away.


def log_nome(modulus: float) -> float:
    """−π K′ / K, the log of the nome of the elliptic functions with this modulus."""
    return float(-pi * special.ellipkm1(modulus**2) / special.ellipk(modulus**2))


def _modulus(exponent: float) -> float:
    """The inverse of `log_nome`, by its product formula."""
    nome = exp(exponent)
    terms = np.arange(1, 200)
    product = np.prod((1 + nome ** (2 * terms)) / (1 + nome ** (2 * terms - 1)))
    return float(4 * exp(exponent / 2) * product**4)


def is_classic(target: Target) -> bool:
    """Whether a mask is a low-pass, high-pass, band-pass or band-stop, with flat passbands of one gain."""
    pattern = tuple(passes for passes, _ in groupby(band.gain > 0 for band in target.bands))
    gains = {band.gain for band in target.bands if band.gain}
    return pattern in _KINDS and len(gains) == 1 and not target.is_shaped


def _kind_and_edges(target: Target, structure: str) -> tuple[str, list[float]]:
    """The kind of filter, and the analog frequencies on both sides of each transition."""
    runs = [list(bands) for _, bands in groupby(target.bands, lambda band: band.gain > 0)]
    pattern = tuple(run[0].gain > 0 for run in runs)
    if pattern not in _KINDS:
        raise InputError(
            f'structure = "{structure}" makes low-pass, high-pass, band-pass and band-stop filters, and this '
            f"mask has {counted(pattern.count(True), 'passband')} and {pattern.count(False)} stopbands; "
            'use structure = "fir" or "iir"'
        )
    edges = []
    for lower, upper in pairwise(runs):
        edges += [tan(lower[-1].high / 2), tan(upper[0].low / 2)]
    return _KINDS[pattern], edges


@dataclass(frozen=True)
class Elliptic:
    """A mask reduced to one passband limit and one stopband limit, the strictest of each."""

    kind: str
    centre: float  # An analog frequency, by ω = tan(w / 2). It is 0 for a low-pass or high-pass filter.
    width: float  # The analog passband edge; or the distance between the two.
    selectivity: float  # The low-pass prototype's passband edge over its stopband edge.
    floor: float  # The passband's lowest value over its highest.
    stop: float  # The stopband's highest value over the passband's.

    @classmethod
    def of(cls, target: Target, structure: str, floor: float, stop: float) -> Elliptic:
        """The target's edges with these limits. Raises InputError, naming `structure`, for a mask of another shape."""
        kind, edges = _kind_and_edges(target, structure)
        if len(edges) == 2:
            centre = 0.0
            width = edges[1] if kind == "high-pass" else edges[0]
            selectivity = edges[0] / edges[1]
        else:
            # The inner band's edges set the centre, which leaves the most selectivity.
            centre = sqrt(edges[1] * edges[2])
            inner_width = edges[2] - edges[1]
            outer_width = min(abs(edge - centre**2 / edge) for edge in (edges[0], edges[3]))
            width = inner_width if kind == "band-pass" else outer_width
            selectivity = inner_width / outer_width
        return cls(
            kind=kind,
            centre=centre,
            width=width,
            selectivity=min(selectivity, 1 - 1e-12),
            floor=min(floor, _FLATTEST),
            stop=min(stop, 0.9 * floor),
        )

    @property
    def step(self) -> int:
        """The filter's order for each order of the prototype."""
        return 2 if self.centre else 1

    @property
    def _epsilons(self) -> tuple[float, float]:
        """The ε of the passband, and of the stopband."""
        return sqrt(self.floor**-2 - 1), sqrt(self.stop**-2 - 1)

    def slack(self, order: int) -> float:
        """The log of the factor by which both ripples together could shrink at this order, by the degree equation."""
        passband, stopband = self._epsilons
        reachable = _modulus(order // self.step * log_nome(self.selectivity))
        return log(passband / stopband / max(reachable, 1e-200))

    @property
    def lowest_order(self) -> int:
        passband, stopband = self._epsilons
        degree = log_nome(passband / stopband) / log_nome(self.selectivity)
        return self.step * max(ceil(degree - 1e-9), 1)

    def widened(self, target: Target) -> list[Elliptic]:
        """Copies with wider transitions, which suit a mask whose stopbands get deeper in steps. Others get none."""
        if not target.has_steps:
            return []
        return [replace(self, selectivity=max(self.selectivity**power, 1e-6)) for power in _WIDENINGS]

    def prototype(self, order: int, to_passband: float, to_stopband: float, place: float) -> tuple[Array, Array, float]:
        """The zeros, poles and gain of the analog low-pass filter.

        Those shares of the slack go to the two ripples, and the rest narrows the transition. `place` puts the narrower
        transition at the passband's edge (0), at the stopband's (1), or in between.
        """
        degree = order // self.step
        slack = min(self.slack(order), _MOST_SLACK)
        passband, stopband = self._epsilons
        passband *= exp(-to_passband * slack)
        stopband = max(stopband * exp(to_stopband * slack), 1.1 * passband)
        zeros, poles, gain = signal.ellipap(degree, _decibels(passband), _decibels(stopband))
        room = _modulus(log_nome(passband / stopband) / degree) / self.selectivity
        zeros, poles, gain = signal.lp2lp_zpk(np.atleast_1d(zeros), np.atleast_1d(poles), gain, room**place)
        return zeros, poles, gain

    def digital(self, zeros: Array, poles: Array, gain: float) -> tuple[Array, Array, float]:
        """The zeros, poles and gain of the digital filter of this kind that has the given analog prototype."""
        if self.centre:
            transform = signal.lp2bp_zpk if self.kind == "band-pass" else signal.lp2bs_zpk
            analog = transform(zeros, poles, gain, self.centre, self.width)
        else:
            transform = signal.lp2lp_zpk if self.kind == "low-pass" else signal.lp2hp_zpk
            analog = transform(zeros, poles, gain, self.width)
        zeros, poles, gain = signal.bilinear_zpk(*analog, fs=0.5)
        return zeros, poles, gain
