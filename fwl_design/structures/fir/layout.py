"""Which taps are free, given a length and a symmetry."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array

MOST_TAPS_WITHOUT_SYMMETRY = 512  # Each is free, and each frequency takes several rows, so searches are far larger.


@dataclass(frozen=True)
class Layout:
    """Taps with linear phase. The free ones are those up to the middle, outermost first; the rest mirror them."""

    length: int
    odd: bool = False  # The symmetry, not the length: mirrored taps have opposite signs.
    half_band: bool = False
    hilbert: bool = False  # With odd symmetry: the phase lags a plain delay's by 90°, where it would otherwise lead.

    is_mirrored = True
    longest = limits.DESIGNED_TAPS

    @cached_property
    def free(self) -> Array:
        """The indices of the free taps among all."""
        indices = np.arange(self.length // 2 if self.odd else (self.length + 1) // 2)
        if not self.half_band:
            return indices
        from_middle = (self.length - 1) // 2 - indices
        return np.asarray(indices[(from_middle % 2 == 1) | (from_middle == 0)])

    @property
    def size(self) -> int:
        """The number of free taps."""
        return len(self.free)

    @property
    def copies(self) -> Array:
        """How many taps each free one stands for."""
        return np.where(2 * self.free == self.length - 1, 1, 2)

    def basis(self, w: Array) -> Array:
        """The real amplitude at each frequency (a row) that each free tap (a column) gives."""
        angle = np.outer(w, (self.length - 1) / 2 - self.free)
        return np.asarray((np.sin(angle) if self.odd else np.cos(angle)) * self.copies)

    def taps(self, free: Array) -> Array:
        """All the taps, given the values of the free ones."""
        taps = np.zeros(self.length, dtype=free.dtype)
        taps[self.length - 1 - self.free] = -free if self.odd else free
        taps[self.free] = free
        return -taps if self.hilbert else taps

    def forced_zeros(self) -> list[float]:
        """The frequencies at which every filter of this type has no gain."""
        has_middle_tap = self.length % 2 == 1
        if self.odd:
            return [0.0, np.pi] if has_middle_tap else [0.0]
        return [] if has_middle_tap else [np.pi]

    def resized(self, length: int) -> Layout:
        return replace(self, length=length)

    def padded(self, free: Array) -> Array:
        """The free taps of a shorter filter of this type, with zeros outside."""
        return np.concatenate([np.zeros(self.size - len(free), dtype=free.dtype), free])


@dataclass(frozen=True)
class Unmirrored(Layout):
    """Taps without symmetry. All are free, and those furthest from `centre` come first."""

    centre: float = 0.0  # The delay that the largest taps gather around.
    first: int = 0  # So many zeros stand before the taps.

    is_mirrored = False
    longest = MOST_TAPS_WITHOUT_SYMMETRY

    @cached_property
    def free(self) -> Array:
        indices = self.first + np.arange(self.length)
        return np.asarray(indices[np.argsort(-np.abs(indices - self.centre), kind="stable")])

    @property
    def copies(self) -> Array:
        return np.ones(self.length, dtype=np.int64)

    def basis(self, w: Array) -> Array:
        """The complex response at each frequency (a row) that each tap (a column) gives."""
        return np.asarray(np.exp(-1j * np.outer(w, self.free)))

    def taps(self, free: Array) -> Array:
        taps = np.zeros(self.first + self.length, dtype=free.dtype)
        taps[self.free] = free
        return taps

    def forced_zeros(self) -> list[float]:
        return []

    def resized(self, length: int) -> Layout:
        """A shorter layout keeps the taps that are nearest to the centre."""
        return replace(self, length=length, first=int(self.free[-length:].min()))


@dataclass(frozen=True)
class MinimumPhase(Unmirrored):
    """Taps whose zeros may not lie outside the unit circle."""
