"""From a chain's mask to what each of its stages must do.

Stages are taken from the fastest to the slowest, which in an interpolator is against the data. `w` is in radians a
sample at a stage's own rate, which is the mask's rate over the stage's `power`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import pi, sqrt

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.graph.nodes import Rate
from fwl_design.response.multirate import Product
from fwl_design.response.transfer import Transfer, is_within
from fwl_design.spec.target import Target, TargetBand
from fwl_design.structures.guard import Guard, Window, kaiser_length

Faster = Sequence[tuple[Transfer, int]]  # The stages that are already designed, each with its power.

_MARGIN = 0.96  # Of a stopband's limit. No later stage can lower an alias of the passband, so a guard keeps under it.
_TRANSITION_SHAPE = 4  # An equiripple transition falls in dB about as this power of the way across it.
_ROOF = 0.96  # Of the mask's ceiling, since a peak may fall between the points of a grid.
_MOST_BOOST = 1.5  # The slowest stage's gain between the bands, over the most that it has in a passband.
_GUARD_COPIES = 4  # Those of a frequency that a guard looks at. The faster stages fall away beyond them.
_WINDOW_COPIES = 256
_TABLE_POINTS = 512  # The guards' response varies far more slowly than that of the slowest stage.
_INSIDE = 1e-9
_COMPENSATOR_TAPS = 5.0


def _copies(w: Array, power: int, most: int) -> Array:
    """The lowest frequencies at the mask's rate at which a stage responds as at `w`, in a row for each copy."""
    turns = 2 * pi * np.arange(min(power // 2 + 1, most))[:, None]
    return np.asarray(np.abs(_folded(np.concatenate([turns + w, turns[1:] - w]) / power, 2 * pi)))


def _folded(w: Array, period: float) -> Array:
    """The distance of each frequency from the nearest multiple of the period."""
    return np.asarray(np.abs(w - period * np.rint(w / period)))


def distinct_edges(frequencies: Array) -> Array:
    """These frequencies in rising order from 0 to π, with one for any that differ only by rounding."""
    edges = np.unique([0, *frequencies, pi])
    edges = edges[np.append(True, np.diff(edges) > _INSIDE)]
    edges[-1] = pi
    return np.asarray(edges)


@dataclass(frozen=True)
class Place:
    """Where a stage stands in a chain."""

    rate: Rate
    factor: int  # Its part of the chain's larger factor.
    power: int


@dataclass(frozen=True)
class ChainMask:
    """A mask whose passbands lie below the frequency at which its change of rate folds."""

    target: Target
    factor: int  # The larger of the chain's two.
    most_bits: int

    @cached_property
    def _passbands(self) -> list[TargetBand]:
        return [band for band in self.target.bands if band.gain]

    @cached_property
    def _stopbands(self) -> list[TargetBand]:
        return [band for band in self.target.bands if not band.gain]

    @cached_property
    def pass_edge(self) -> float:
        return self._passbands[-1].high

    @cached_property
    def _is_aliases_only(self) -> bool:
        return all(band.stretches is not None for band in self._stopbands if band.low >= self.pass_edge)

    @cached_property
    def stop_edge(self) -> float:
        """The lowest frequency above the passbands that has a limit."""
        above = [band for band in self._stopbands if band.low >= self.pass_edge]
        return min(band.low if band.stretches is None else float(band.stretches[0, 0]) for band in above)

    @cached_property
    def ripple(self) -> float:
        """The narrowest window of any passband, as a share of the largest gain."""
        return min(2 * band.height / self.target.top_gain for band in self._passbands)

    @cached_property
    def depth(self) -> float:
        """The gain that no alias may have, over that of the frequency which it folds onto."""
        highest = max(band.gain + band.height for band in self._passbands)
        return _MARGIN * min(band.tolerance for band in self._stopbands if band.low >= self.pass_edge) / highest

    def is_sharp(self, power: int) -> bool:
        """Whether a stage with this power has the whole transition below its Nyquist frequency."""
        return self.stop_edge * power < pi

    def _later_gain(self, offset: Array, is_sharp: bool) -> Array:
        """About what the slower stages leave of a frequency at the mask's rate, where that is not in a stopband."""
        if not is_sharp or self._is_aliases_only:
            return np.ones(len(offset))
        across = np.clip((offset - self.pass_edge) / (self.stop_edge - self.pass_edge), 0, 1)
        return np.asarray(self.depth ** (across**_TRANSITION_SHAPE))

    def guard(
        self, place: Place, faster: Faster = (), *, ripple_share: float | None, is_sharp: bool, is_last: bool
    ) -> Guard | None:
        """What a stage before the slowest must do. None if its own change of rate would fold the passband.

        It has `ripple_share` of the mask's ripple, or with None a later stage levels it. `is_sharp` says that the
        slowest stage makes the transition, and `is_last` that no stage follows which could.
        """
        period = 2 * pi / place.factor
        pass_edge = self.pass_edge * place.power
        stop_width = pass_edge if self._is_aliases_only else self.stop_edge * place.power
        stop_edge = period - stop_width
        if not self._is_aliases_only and (is_last or stop_width >= period / 2):
            stop_edge = stop_width
            stop_width = period / 2
        if stop_edge <= pass_edge or pass_edge >= period / 2 or stop_edge >= pi:
            return None
        before = Product((), tuple(faster))

        def allowed(w: Array) -> Array:
            offset = _folded(w, period) / place.power
            limit = self.depth / self._later_gain(offset, is_sharp)
            if not faster:
                return np.asarray(limit)
            let_through = before.magnitude(_copies(w, place.power, _GUARD_COPIES)).max(axis=0)
            return np.asarray(limit * before.magnitude(np.minimum(offset, self.pass_edge)) / (let_through + 1e-300))

        return Guard(
            factor=place.factor,
            rate=place.rate,
            pass_edge=pass_edge,
            stop_width=stop_width,
            stop_edge=stop_edge,
            depth=self.depth,
            ripple=self.ripple * (ripple_share or 1),
            is_compensated=ripple_share is None,
            allowed=allowed,
            most_bits=self.most_bits,
        )

    def estimated_length(self, power: int) -> float:
        """About the taps of the slowest stage, which also makes every transition below the highest passband."""
        if self.is_sharp(power):
            length = kaiser_length((self.stop_edge - self.pass_edge) * power, self.ripple, self.depth)
        else:
            length = _COMPENSATOR_TAPS / sqrt(max(1 - self.pass_edge * power / pi, 1e-3))
        for lower, upper in pairwise(band for band in self.target.bands if band.high <= self.pass_edge):
            if lower.gain != upper.gain and upper.low > lower.high:
                heights = [band.height / self.target.top_gain for band in (lower, upper)]
                length = max(length, kaiser_length((upper.low - lower.high) * power, 2 * heights[0], heights[1]))
        return length

    def _highest_allowed(self, frequencies: Array) -> Array:
        """The mask's upper limit outside its passbands, at frequencies of its own rate."""
        limit = np.full(frequencies.shape, _ROOF * self.target.ceiling)
        for band in self._stopbands:
            spans = np.array([[band.low, band.high]]) if band.stretches is None else band.stretches
            limit = np.where(is_within(frequencies, spans), np.minimum(limit, band.tolerance), limit)
        return limit

    def _edges(self, power: int) -> Array:
        """Where the mask's limits jump, at the rate of a stage."""
        spans = [[band.low, band.high] if band.stretches is None else band.stretches for band in self.target.bands]
        return distinct_edges(_folded(np.concatenate([np.ravel(span) for span in spans]) * power, 2 * pi))

    def window(self, place: Place, faster: Faster, longest: int = limits.STAGE_TAPS) -> Window:
        """What the slowest stage must do: each limit of the mask, over the other stages' gain where it holds."""
        guards = Product((), tuple(faster))
        power = place.power
        edges = self._edges(power)
        # The inverse of the limit is smooth between the edges, so a table of it serves every grid.
        parts = []
        for low, high in pairwise(edges):
            margin = _INSIDE * (high - low) / 2
            parts.append(np.linspace(low + margin, high - margin, int(_TABLE_POINTS * (high - low) / pi) + 8))
        table = np.concatenate(parts)
        copies = _copies(table, power, _WINDOW_COPIES)
        loads = (guards.magnitude(copies) / self._highest_allowed(copies)).max(axis=0)
        in_passband = np.linspace(0, self.pass_edge, _TABLE_POINTS)
        least_load = guards.magnitude(in_passband).min() / self.target.top_gain / _MOST_BOOST

        def amplitude_limits(w: Array) -> tuple[Array, Array]:
            upper = 1 / np.maximum(np.interp(w, table, loads), least_load)
            lower = -upper
            for band in self._passbands:
                inside = (band.low * power <= w) & (w <= band.high * power)
                frequencies = w[inside] / power
                floor, ceiling = _centred_window(band, frequencies) / guards.magnitude(frequencies)
                lower[inside] = floor
                upper[inside] = np.minimum(ceiling, upper[inside])
            return lower, upper

        return Window(
            limits=amplitude_limits,
            edges=edges,
            stop_edge=min(self.stop_edge * power, pi),
            estimated_length=min(self.estimated_length(power), longest),
            longest=longest,
            is_even=place.rate.interpolate == 1 < place.factor,
            most_bits=self.most_bits,
        )


def _centred_window(band: TargetBand, frequencies: Array) -> Array:
    """A row of a passband's lower limits, and one of its upper. A ripple_db window is taken around its gain."""
    gain = band.gain_at(frequencies)
    if band.floating:
        return np.array([gain * sqrt(1 - band.tolerance), gain / sqrt(1 - band.tolerance)])
    return np.array([gain - band.tolerance, gain + band.tolerance])
