"""Two all-pass branches, in terms of phase.

A section's coefficients are a row (γA, γB), or (γ0, 0). Its response is conj(S) / S, with

    S = (1 − γA)(cos ω − γB) + j (1 + γA) sin ω,

and ω/2 in place of ω for a first-order section. With θ = arg S, ψ = Σ θ over the first branch − Σ θ over the second,
and Θ = Σ θ over both, H is e^(−jΘ) cos ψ for the sum of the branches, and −j e^(−jΘ) sin ψ for their difference.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed.word import fixed
from fwl_design.structures.lwd.coefficients import Lwd


def gammas_of(poles: Array) -> list[float]:
    """Of one real pole, or of a pair (eq. 3)."""
    if len(poles) == 1:
        return [float(poles[0].real), 0.0]
    product = float(np.prod(poles).real)
    return [-product, float(np.sum(poles).real) / (1 + product)]


@dataclass(frozen=True)
class Branches:
    """All that is fixed before the coefficients are."""

    orders: tuple[int, ...]  # Of each section: 1 or 2.
    sides: tuple[int, ...]  # 1 for a section of the first branch, −1 for the second.
    sign: int
    half_band: bool = False

    @cached_property
    def free(self) -> Array:
        """Which coefficients may differ from 0."""
        return np.array(
            [(order == 2 or not self.half_band, order == 2 and not self.half_band) for order in self.orders]
        )

    def circle(self, w: Array) -> tuple[Array, Array]:
        """The cosine and the sine in S, with a row for each section."""
        angles = np.outer(self.orders, w) / 2
        return np.cos(angles), np.sin(angles)

    def phasor(self, section: int, gammas: Array, w: Array) -> Array:
        """S of one section, with a row for each row of `gammas`."""
        angles, first, second = self.orders[section] * w / 2, gammas[..., :1], gammas[..., 1:]
        return np.asarray((1 - first) * (np.cos(angles) - second) + 1j * (1 + first) * np.sin(angles))

    def phasors(self, gammas: Array, w: Array) -> Array:
        return np.array([self.phasor(section, row, w) for section, row in enumerate(gammas)])

    def changes(self, gammas: Array, w: Array) -> Array:
        """(∂S / ∂γ) / S, by section, coefficient and frequency. The imaginary part is ∂θ / ∂γ."""
        cosine, sine = self.circle(w)
        slopes = [gammas[:, 1:] - cosine + 1j * sine, np.broadcast_to(gammas[:, :1] - 1, cosine.shape)]
        return np.asarray(np.stack(slopes, axis=1) / self.phasors(gammas, w)[:, None])

    def radii(self, section: int, gammas: Array) -> Array:
        """Of the outer pole, for each row of one section's coefficients."""
        if self.orders[section] == 1:
            return np.asarray(np.abs(gammas[:, 0]))
        half = np.abs(gammas[:, 1] * (1 - gammas[:, 0])) / 2
        return np.asarray(np.abs(half + np.sqrt(half**2 + gammas[:, 0] + 0j)))

    def stored(self, gammas: Array, fraction_bits: int) -> Lwd:
        """Innermost poles first: their sections peak least, and so keep the later ones' inputs small."""
        sections = sorted(zip(self.orders, self.sides, gammas, strict=True), key=lambda s: (s[0], abs(s[2][0])))
        first, second = (
            tuple(
                fixed(np.rint(np.ldexp(g[:order], fraction_bits)), fraction_bits)
                for order, own, g in sections
                if own == side
            )
            for side in (1, -1)
        )
        return Lwd(branches=(first, second), sign=1 if self.sign > 0 else -1)
