"""Which taps are free, given a length and a linear-phase type."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fwl_design.arrays import Array


@dataclass(frozen=True)
class Layout:
    """The free taps are those up to the middle, outermost first; the rest mirror them."""

    length: int
    odd: bool = False  # The symmetry, not the length: mirrored taps have opposite signs.
    half_band: bool = False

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
        return taps

    def forced_zeros(self) -> list[float]:
        """The frequencies at which every filter of this type has no gain."""
        has_middle_tap = self.length % 2 == 1
        if self.odd:
            return [0.0, np.pi] if has_middle_tap else [0.0]
        return [] if has_middle_tap else [np.pi]

    def resized(self, length: int) -> "Layout":
        return Layout(length, self.odd, self.half_band)

    def padded(self, free: Array) -> Array:
        """The free taps of a shorter filter of this type, with zeros outside."""
        return np.concatenate([np.zeros(self.size - len(free), dtype=free.dtype), free])
