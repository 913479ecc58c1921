"""How far a quantized filter may be from the real-valued one. A *share* is the part of that room which it uses."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import log10, pi

import numpy as np

from fwl_design.arrays import Array
from fwl_design.errors import SpecNotMetError
from fwl_design.response.transfer import Transfer, distinct, peaks
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.words import WordLimits, bits_cure

PROTOTYPE_TOLERANCE_DB = 0.05
RANGE_DB = 40  # Further below the peak, the room stays what it is there.
FAR = 0.05  # Of its peak. A response that moves more is no longer the same filter.
_STOPBAND_RISE_DB = 0.5  # The most that a prototype's attenuation_db gives way, unless the tolerance is wider.
_OUTSIDE = 1 + 1e-6  # The radius from which a zero makes the phase more than the minimum.
_DIP_ZOOMS = 12
_ZOOM_POINTS = np.linspace(-1, 1, 5)  # So each zoom is twice as fine as the one before.
_AROUND_A_DIP = np.sinh(np.linspace(-7, 7, 15)) / np.sinh(7)  # In steps of the grid.


def tolerance_db(spec: FilterSpec) -> float | None:
    """The spec's `tolerance_db`, with a prototype's default filled in."""
    return spec.design.tolerance_db or (PROTOTYPE_TOLERANCE_DB if spec.prototype else None)


def _fall(decibels: float) -> float:
    """The share of a magnitude that it loses in falling by so much. It gains a little more in rising."""
    return 1 - 10 ** (-decibels / 20)


def _has_minimum_phase(transfer: Transfer) -> bool:
    """Whether a filter is recursive, and its phase follows from its magnitude."""
    if not len(transfer.poles):
        return False
    return len(transfer.paths) > 1 or bool(np.abs(transfer.zeros).max(initial=0) < _OUTSIDE)


@dataclass(frozen=True)
class Tolerance:
    """The room around an original response.

    Where the phase does not follow from the magnitude, as in an all-pass or an FIR filter, the complex response must
    stay within the room. The magnitude then does too.
    """

    original: Transfer
    decibels: float
    sample_rate: float
    stopband_db: float = 0.0  # Below the peak: the deepest level that the user has asked for.
    is_binding: bool = True  # Otherwise it is a default, which a word that the user has given may miss.

    @classmethod
    def of(cls, spec: FilterSpec, original: Transfer) -> Tolerance | None:
        decibels = tolerance_db(spec)
        if decibels is None:
            return None
        return cls(
            original=original,
            decibels=decibels,
            sample_rate=spec.sample_rate,
            stopband_db=max((prototype.attenuation_db or 0 for prototype in spec.prototype), default=0),
            is_binding=spec.design.tolerance_db is not None or WordLimits.of(spec.design).is_open,
        )

    @cached_property
    def holds_phase(self) -> bool:
        return not _has_minimum_phase(self.original)

    @cached_property
    def _least_room(self) -> float:
        at_end_of_range = 10 ** (-RANGE_DB / 20) * _fall(self.decibels)
        in_stopband = 10 ** (-self.stopband_db / 20) * _fall(max(self.decibels, _STOPBAND_RISE_DB))
        return float(self.original.peak() * min(at_end_of_range, in_stopband))

    def room(self, magnitude: Array) -> Array:
        """How far the response may move where the original has this magnitude."""
        return np.asarray(np.maximum(magnitude * _fall(self.decibels), self._least_room))

    @cached_property
    def dips(self) -> Array:
        """Frequencies in and around the original's nulls, where the room narrows between the points of a grid."""
        w = self.original.grid(0, pi)
        room = self.room(self.original.magnitude(w))
        is_lowest = (room[1:-1] <= room[:-2]) & (room[1:-1] <= room[2:])
        has_sides = np.maximum(room[:-2], room[2:]) > 1.01 * room[1:-1]
        indices = np.flatnonzero(is_lowest & has_sides) + 1
        steps = np.maximum(w[indices] - w[indices - 1], w[indices + 1] - w[indices])[:, None]
        places = w[indices, None]
        for zoom in range(_DIP_ZOOMS):
            trials = places + steps * _ZOOM_POINTS / 2**zoom
            lowest = self.original.magnitude(trials).argmin(axis=1, keepdims=True)
            places = np.take_along_axis(trials, lowest, axis=1)
        # An FIR filter's move is smooth across a null, so the null itself is its worst place.
        around = places + steps * _AROUND_A_DIP if len(self.original.poles) else places
        return np.asarray(np.clip(around, 0, pi).ravel())

    @cached_property
    def _grid(self) -> Array:
        """Frequencies that follow the original's ripples, poles and nulls."""
        return distinct(np.concatenate([self.original.grid(0, pi), self.dips]))

    @cached_property
    def search_grid(self) -> Array:
        """Fewer frequencies, which are enough to steer a search."""
        return np.union1d(self.original.grid(0, pi)[::3], [*self.dips, pi])

    def _worst(self, transfer: Transfer) -> tuple[float, float]:
        """The frequency at which a filter uses most of its room, and that share."""

        def shares(w: Array) -> Array:
            aim = self.original(w)
            move = transfer(w) - aim if self.holds_phase else transfer.magnitude(w) - np.abs(aim)
            return np.asarray(np.abs(move) / self.room(np.abs(aim)))

        grid = distinct(np.concatenate([self._grid, transfer.grid(0, pi)])) if len(transfer.poles) else self._grid
        places, heights = peaks(shares, grid)
        return float(places[heights.argmax()]), float(heights.max())

    def share(self, transfer: Transfer) -> float:
        """The largest share at any frequency. At 1 or less, the filter is within the tolerance."""
        _, share = self._worst(transfer)
        return share

    def note(self, transfer: Transfer, limits: WordLimits, enough_bits: Callable[[], int | None]) -> str:
        """Words for the summary on how far a filter has moved. Raises SpecNotMetError if it misses a binding limit.

        `enough_bits` searches for a word that would do, so it is called only on a miss.
        """
        w, share = self._worst(transfer)
        if share <= 1:
            moved_db = round(20 * log10(1 / (1 - share * _fall(self.decibels))), 9)
            return (
                f"The magnitude moved by at most {moved_db:.3g} dB of the {self.decibels:g} allowed, "
                f"down to {RANGE_DB} dB below its peak."
            )
        got, aim = (20 * log10(abs(response(np.array([w]))[0]) + 1e-30) for response in (transfer, self.original))
        phase = "" if abs(got - aim) > self.decibels else ", with another phase"
        bits = enough_bits()
        cure = bits_cure(bits, limits) if bits else "Raise tolerance_db"
        missed = (
            f"the response misses tolerance_db = {self.decibels:g}: at {w / (2 * pi) * self.sample_rate:.5g} "
            f"it is {got:.2f} dB for {aim:.2f}{phase}. {cure}."
        )
        if self.is_binding:
            raise SpecNotMetError(f"With {limits}, {missed}")
        return f"Warning: with {limits}, {missed}"
