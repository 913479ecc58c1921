"""A chain's magnitude on a bounded number of points, however many lobes it has. `w` is in radians a sample.

A stage that stands at z^power repeats `power` times around the circle, so only one of its periods is computed.
"""

from collections.abc import Sequence
from math import ceil, gcd, pi
from typing import NamedTuple, TypeAlias

import numpy as np

from fwl_design.arrays import Array
from fwl_design.response.multirate import Product
from fwl_design.response.transfer import Transfer

Factors: TypeAlias = Sequence[tuple[Transfer, int]]  # Each stage's transfer function, and its power of z.

_BINS = 900
_OFFSETS = 32  # In each half of a period.
_PERIODS = (128, 65536)  # The fewest, and the most unless the change of rate itself is larger.
_POINTS_AN_ORDER = 12  # Around the whole circle.
_POINTS_A_BIN = 9
_ALIAS_SAMPLES = 2_000_000
_LOUD_ALIASES = 64
_FFT_ABOVE = 32  # Taps.


class Envelope(NamedTuple):
    """The least and the greatest magnitude in each bin of an axis."""

    w: Array
    lowest: Array
    highest: Array


def _shifted_magnitudes(transfer: Transfer, offsets: Array, period: int) -> Array:
    """|H(offset + 2πk / period)|, with a row for each k and a column for each offset."""
    sections = transfer.sections
    if len(sections) != 1 or len(sections[0][1]) > 1 or len(sections[0][0]) <= _FFT_ABOVE:
        return transfer.magnitude(offsets + 2 * pi * np.arange(period)[:, None] / period)
    taps = transfer.impulse_response(transfer.order + 1)
    turned = taps[:, None] * np.exp(-1j * np.outer(np.arange(len(taps)), offsets))
    wrapped = np.pad(turned, ((0, -len(taps) % period), (0, 0))).reshape(-1, period, len(offsets)).sum(axis=0)
    return np.asarray(np.abs(np.fft.fft(wrapped, axis=0)))


def _aliased_magnitudes(factors: Factors, offsets: Array, count: int) -> Array:
    """The chain's |H(offset + 2πk / count)|, with a row for each k and a column for each offset."""
    magnitudes = np.ones((count, len(offsets)))
    for transfer, power in factors:
        common = gcd(count, power)
        period = count // common
        rows = np.arange(count) * (power // common) % period
        magnitudes *= _shifted_magnitudes(transfer, offsets * power, period)[rows]
    return magnitudes


def alias_levels(factors: Factors, w: Array, count: int) -> tuple[Array, Array]:
    """The greatest of |H(ω + 2πk / count)| for k from 1, and the root of the sum of their squares.

    If there are too many, all are computed at a few of the frequencies, and only the loudest at the others.
    """
    few = np.linspace(w[0], w[-1], _ALIAS_SAMPLES // count)
    if len(few) >= len(w):
        aliases = _aliased_magnitudes(factors, w, count)[1:]
        return aliases.max(axis=0), np.linalg.norm(aliases, axis=0)
    aliases = _aliased_magnitudes(factors, few, count)[1:]
    by_loudness = np.argsort(-aliases.max(axis=1), kind="stable")
    loud = Product((), tuple(factors)).magnitude(w + 2 * pi * (by_loudness[:_LOUD_ALIASES, None] + 1) / count)
    quiet = aliases[by_loudness[_LOUD_ALIASES:]]
    strongest = np.maximum(loud.max(axis=0), np.interp(w, few, quiet.max(axis=0)))
    return strongest, np.hypot(np.linalg.norm(loud, axis=0), np.interp(w, few, np.linalg.norm(quiet, axis=0)))


def _even_samples(factors: Factors, rate_factor: int) -> tuple[Array, Array]:
    """Evenly spaced frequencies up to π, and the magnitude at each."""
    fewest, most = _PERIODS
    order = Product((), tuple(factors)).order
    wanted = min(max(_POINTS_AN_ORDER * order // (2 * _OFFSETS), fewest), most)
    count = rate_factor * max(min(ceil(wanted / rate_factor), most // rate_factor), 1)
    offsets = (np.arange(_OFFSETS) + 0.5) * pi / (count * _OFFSETS)
    w = offsets + 2 * pi * np.arange(count)[:, None] / count
    return np.minimum(w, 2 * pi - w).ravel(), _aliased_magnitudes(factors, offsets, count).ravel()


def envelope(factors: Factors, rate_factor: int, start: float, coarseness: int = 1) -> Envelope:
    """The envelope from `start` to π. Its bins are even on a logarithmic axis, or on a linear one if `start` is 0.

    A panel that is `coarseness` times narrower than the page gets so many times fewer.
    """
    bin_count = _BINS // coarseness
    w, magnitudes = _even_samples(factors, rate_factor)
    spaced = np.geomspace if start else np.linspace
    edges = spaced(start, pi, bin_count + 1)
    more = spaced(start, pi, _POINTS_A_BIN * bin_count)  # The lowest bins may be narrower than the even samples' step.
    magnitudes = np.concatenate([magnitudes[w >= start], Product((), tuple(factors)).magnitude(more)])
    bins = np.searchsorted(edges[1:-1], np.concatenate([w[w >= start], more]))
    lowest = np.full(bin_count, np.inf)
    highest = np.zeros(bin_count)
    np.minimum.at(lowest, bins, magnitudes)
    np.maximum.at(highest, bins, magnitudes)
    return Envelope((edges[:-1] + edges[1:]) / 2, lowest, highest)
