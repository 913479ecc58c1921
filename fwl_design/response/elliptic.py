"""Elliptic filters for a mask: the lowest order, and ways to spend what a higher one leaves over."""

from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from math import ceil, exp, log, log10, pi, sqrt, tan

import numpy as np
from scipy import signal, special

from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.spec.target import Target

_FLATTEST = 1 - 1e-15  # The highest floor that is still below 1.
_KINDS = {
    (True, False): "low-pass",
    (False, True): "high-pass",
    (False, True, False): "band-pass",
    (True, False, True): "band-stop",
}


def _decibels(epsilon: float) -> float:
    return 10 * log10(1 + epsilon**2) if epsilon > 1e-6 else 10 * epsilon**2 / log(10)


def log_nome(modulus: float) -> float:
    """−π K′ / K, the log of the nome of the elliptic functions with this modulus."""
    return float(-pi * special.ellipkm1(modulus**2) / special.ellipk(modulus**2))


def _modulus(exponent: float) -> float:
    """The inverse of `log_nome`, by its product formula."""
    nome, terms = exp(exponent), np.arange(1, 200)
    return float(4 * exp(exponent / 2) * np.prod((1 + nome ** (2 * terms)) / (1 + nome ** (2 * terms - 1))) ** 4)


@dataclass(frozen=True)
class Elliptic:
    """A mask reduced to one passband limit and one stopband limit, the strictest of each."""

    kind: str
    centre: float  # Analog frequencies, by ω = tan(w / 2).
    width: float
    selectivity: float  # The low-pass prototype's passband edge over its stopband edge.
    floor: float  # The passband's lowest value over its highest.
    stop: float  # The stopband's highest value over the passband's.

    @classmethod
    def of(cls, target: Target, structure: str, floor: float, stop: float) -> "Elliptic":
        groups = [(passes, list(bands)) for passes, bands in groupby(target.bands, lambda band: band.gain > 0)]
        kind = _KINDS.get(tuple(passes for passes, _ in groups))
        if kind is None:
            count = sum(passes for passes, _ in groups)
            raise InputError(
                f'structure = "{structure}" makes low-pass, high-pass, band-pass and band-stop filters, and this '
                f"mask has {count} passband{'s' * (count > 1)} and {len(groups) - count} stopbands; "
                'use structure = "fir"'
            )
        edges = [tan(edge / 2) for (_, a), (_, b) in pairwise(groups) for edge in (a[-1].high, b[0].low)]
        if len(edges) == 2:
            centre, width, selectivity = 0.0, edges[kind == "high-pass"], edges[0] / edges[1]
        else:
            # The inner band's edges set the centre, which leaves the most selectivity.
            centre, inner = sqrt(edges[1] * edges[2]), edges[2] - edges[1]
            outer = min(abs(edge - centre**2 / edge) for edge in (edges[0], edges[3]))
            width, selectivity = inner if kind == "band-pass" else outer, inner / outer
        return cls(kind, centre, width, min(selectivity, 1 - 1e-12), min(floor, _FLATTEST), min(stop, 0.9 * floor))

    @property
    def step(self) -> int:
        """The filter's order for each order of the prototype."""
        return 2 if self.centre else 1

    @property
    def _epsilons(self) -> tuple[float, float]:
        return sqrt(self.floor**-2 - 1), sqrt(self.stop**-2 - 1)

    def slack(self, order: int) -> float:
        """By the degree equation: the log of the factor by which both ripples together could shrink."""
        passband, stopband = self._epsilons
        reachable = _modulus(order // self.step * log_nome(self.selectivity))
        return log(passband / stopband / max(reachable, 1e-200))

    @property
    def lowest_order(self) -> int:
        passband, stopband = self._epsilons
        return self.step * max(ceil(log_nome(passband / stopband) / log_nome(self.selectivity) - 1e-9), 1)

    def widened(self, target: Target) -> list["Elliptic"]:
        """With wider transitions, which suit a mask whose stopbands get deeper in steps. None for other masks."""
        if not target.has_steps:
            return []
        return [replace(self, selectivity=max(self.selectivity**power, 1e-6)) for power in (1.5, 2.5, 5)]

    def prototype(self, order: int, to_passband: float, to_stopband: float, place: float) -> tuple[Array, Array, float]:
        """The analog low-pass. Shares of the slack go to the ripples; `place` slides the narrower transition left."""
        passband, stopband = self._epsilons
        slack, degree = min(self.slack(order), 12.0), order // self.step
        passband, stopband = passband * exp(-to_passband * slack), stopband * exp(to_stopband * slack)
        stopband = max(stopband, 1.1 * passband)
        zeros, poles, gain = signal.ellipap(degree, *map(_decibels, (passband, stopband)))
        room = _modulus(log_nome(passband / stopband) / degree) / self.selectivity
        zeros, poles, gain = signal.lp2lp_zpk(np.atleast_1d(zeros), np.atleast_1d(poles), gain, room**place)
        return zeros, poles, gain

    def digital(self, zeros: Array, poles: Array, gain: float) -> tuple[Array, Array, float]:
        if self.centre:
            transform = signal.lp2bp_zpk if self.kind == "band-pass" else signal.lp2bs_zpk
            analog = transform(zeros, poles, gain, self.centre, self.width)
        else:
            analog = (signal.lp2lp_zpk if self.kind == "low-pass" else signal.lp2hp_zpk)(zeros, poles, gain, self.width)
        zeros, poles, gain = signal.bilinear_zpk(*analog, fs=0.5)
        return zeros, poles, gain
