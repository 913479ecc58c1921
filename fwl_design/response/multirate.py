"""Transfer functions that are too long to hold as polynomials: a CIC filter's, and a whole chain's."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import ceil, floor, pi, prod, sin

import numpy as np

from fwl_design.arrays import Array
from fwl_design.response.transfer import Transfer, distinct


def running_means(signal: Array, length: int, count: int) -> Array:
    """The signal convolved `count` times with `length` taps of 1 / length."""
    for _ in range(count):
        sums = np.cumsum(np.pad(signal, (length, length - 1)))
        signal = (sums[length:] - sums[:-length]) / length
    return signal


def convolved(first: Array, second: Array, stride: int = 1) -> Array:
    """The first sequence convolved with the second, whose values lie `stride` samples apart."""
    spread = np.zeros((len(second) - 1) * stride + 1)
    spread[::stride] = second
    length = len(first) + len(spread) - 1
    size = 1 << (length - 1).bit_length()
    return np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(spread, size), size)[:length]


@dataclass(frozen=True)
class RunningMeans(Transfer):
    """gain · (the mean of the last `length` samples)^count, in closed form (Hogenauer 1981, eq. 3). It has no paths."""

    gain: float
    length: int
    count: int

    def __call__(self, w: Array) -> Array:
        cycles = w / (2 * pi)
        cycles = cycles - np.rint(cycles)
        mean = np.sinc(self.length * cycles) / np.sinc(cycles) * np.exp(-1j * pi * cycles * (self.length - 1))
        return np.asarray(self.gain * mean**self.count)

    @property
    def order(self) -> int:
        return self.count * (self.length - 1)

    @cached_property
    def zeros(self) -> Array:
        return np.tile(np.exp(2j * pi * np.arange(1, self.length) / self.length), self.count)

    def impulse_response(self, most: int, decay: float = 14) -> Array:
        return self.gain * running_means(np.ones(1), self.length, self.count)

    def ceiling_above(self, low: float) -> float:
        return self.gain / max(self.length * sin(low / 2), 1.0) ** self.count


@dataclass(frozen=True)
class Product(Transfer):
    """Π H(z^power) over its factors: the one filter that a chain equals. Its poles and zeros are the factors' own."""

    factors: tuple[tuple[Transfer, int], ...]

    def __call__(self, w: Array) -> Array:
        total = np.ones(np.shape(w), dtype=complex)
        for transfer, power in self.factors:
            total *= transfer(w * power)
        return total

    @property
    def sections(self) -> list[tuple[Array, Array]]:
        return [section for transfer, _ in self.factors for section in transfer.sections]

    @cached_property
    def zeros(self) -> Array:
        return np.concatenate([transfer.zeros for transfer, _ in self.factors])

    @property
    def order(self) -> int:
        return sum(transfer.order * power for transfer, power in self.factors)

    def impulse_response(self, most: int, decay: float = 14) -> Array:
        """Its first `most` samples, or all if it has died away by then."""
        response = np.ones(1)
        for transfer, power in self.factors:
            needed = ceil(most / power)
            response = convolved(response, transfer.impulse_response(needed, decay)[:needed], power)[:most]
        return response

    def _beside_poles(self, low: float, high: float) -> list[Array]:
        points = []
        for transfer, power in self.factors:
            own = np.concatenate([np.zeros(0), *transfer._beside_poles(0, pi)])
            turns = np.arange(floor(low * power / (2 * pi)), ceil(high * power / (2 * pi)) + 1)
            if len(own):
                own = distinct(own[(own >= 0) & (own <= pi)])
                points.append((2 * pi * turns[:, None] + np.append(-own, own)).ravel() / power)
        return points

    @cached_property
    def _known_peaks(self) -> dict[tuple[float, float, bytes], float]:
        return {}

    def peak(self, low: float = 0.0, high: float = pi, stretches: Array | None = None) -> float:
        """It is remembered, since a long chain's takes seconds and every description asks for it."""
        key = (low, high, b"" if stretches is None else stretches.tobytes())
        if key not in self._known_peaks:
            self._known_peaks[key] = super().peak(low, high, stretches)
        return self._known_peaks[key]

    @cached_property
    def _peak_of_copied_factors(self) -> float:
        return prod(transfer.peak() for transfer, power in self.factors if power > 1)

    def ceiling_above(self, low: float) -> float:
        unrepeated = prod(transfer.ceiling_above(low) for transfer, power in self.factors if power == 1)
        return unrepeated * self._peak_of_copied_factors
