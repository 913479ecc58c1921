"""What an IIR search makes small, sampled on a grid of frequencies."""

from dataclasses import dataclass
from functools import cached_property
from math import pi

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.response.transfer import Transfer, quadrature
from fwl_design.spec.target import Target

_POWER = 8  # A peak error is modelled by this norm.


@dataclass(frozen=True)
class Objective:
    """The miss at each frequency is weight · (H − aim); or that of |H| where `phase_free`; times A for "wmls"."""

    w: Array
    aim: Array
    weight: Array
    phase_free: Array
    criterion: str = "minimax"
    mask: tuple[Target, Array] | None = None  # With the index at which each band starts, and the gaps after them.

    @classmethod
    def staying_near(cls, original: Transfer, criterion: str = "minimax") -> "Objective":
        w = original.grid(0, pi)[::2]
        aim = original(w)
        weight = np.ones(len(w)) if criterion == "minimax" else np.sqrt(np.gradient(w))
        return cls(w, aim, weight / np.abs(aim).max(), np.zeros(len(w), dtype=bool), criterion)

    @classmethod
    def of(cls, target: Target, like: Transfer) -> "Objective":
        """On a grid that suits filters with poles like these."""
        parts = []
        for band in target.bands:
            if target.criterion == "minimax":
                w = like.grid(band.low, band.high)
                w = np.append(w[: -1 : max(len(w) // (16 * like.order + 40), 1)], band.high)
                weight = np.full(len(w), 1 / band.height)
            else:
                cuts = like.grid(band.low, band.high)
                panels = int((like.order + (band.delay or 0)) * (band.high - band.low) / 5) + 3
                w, weight = quadrature(np.quantile(cuts, np.linspace(0, 1, panels + 1)))
                weight = np.sqrt(weight / band.tolerance)
            parts.append(
                (w, band.gain * np.exp(-1j * w * (band.delay or 0)), weight, np.full(len(w), band.delay is None))
            )
        starts = np.cumsum([0] + [len(part[0]) for part in parts])
        for gap in target.gaps if target.is_mask else ():
            w = like.grid(*gap)
            w = w[:: max(len(w) // 60, 1)]
            parts.append((w, np.zeros(len(w)), np.zeros(len(w)), np.ones(len(w), dtype=bool)))
        w, aim, weight, phase_free = (np.concatenate(column) for column in zip(*parts, strict=True))
        return cls(w, aim, weight, phase_free, target.criterion, (target, starts) if target.is_mask else None)

    @cached_property
    def powers(self) -> Array:
        return np.asarray(np.exp(-1j * np.outer(np.arange(limits.IIR_ORDER + 1), self.w)))

    def misses(self, numerator: Array, denominator: Array) -> Array:
        response = numerator / denominator
        miss = self.weight * np.where(self.phase_free, np.abs(response) - np.abs(self.aim), response - self.aim)
        return np.asarray(miss * denominator if self.criterion == "wmls" else miss)

    def costs(self, numerator: Array, denominator: Array) -> Array:
        """The criterion for each row."""
        if self.mask is None:
            size = np.abs(self.misses(numerator, denominator))
            return np.asarray(size.max(axis=-1) if self.criterion == "minimax" else (size**2).sum(axis=-1))
        (target, starts), size = self.mask, np.abs(numerator) / np.abs(denominator)
        lowest, highest = (f.reduceat(size[:, : starts[-1]], starts[:-1], axis=1) for f in (np.minimum, np.maximum))
        error, overshoot = target.peak_error(lowest, highest), size.max(axis=1) / target.ceiling
        return np.where(overshoot > 1, np.maximum(error, overshoot), error)

    def linearized(self, numerator: Array, denominator: Array, slopes: tuple[Array, Array]) -> tuple[Array, Array]:
        """Real rows and misses, for which ‖rows @ move + misses‖ follows the criterion near this response."""
        response = numerator / denominator
        turn = np.where(self.phase_free, np.exp(1j * np.angle(response)), 1)
        aim = np.where(self.phase_free, np.abs(self.aim) * turn, self.aim)
        if self.criterion == "wmls":
            rows, miss = slopes[0] - aim[:, None] * slopes[1], numerator - aim * denominator
        else:
            rows, miss = (slopes[0] - response[:, None] * slopes[1]) / denominator[:, None], response - aim
            rows, miss = rows * turn.conj()[:, None], miss * turn.conj()
        rows, miss = rows * self.weight[:, None], miss * self.weight
        has_phase = ~self.phase_free | (self.criterion == "wmls")
        if self.criterion == "minimax":
            # Newton's model of Σ |miss|^p, with a floor so that quiet frequencies are not given away.
            size = np.abs(miss) / max(np.abs(miss).max(), 1e-300)
            stress = size ** (_POWER - 2)
            scale = np.sqrt((_POWER - 1) * stress + 0.3)
            rows, miss = rows * scale[:, None], miss * stress / scale
        return np.vstack([rows.real, rows[has_phase].imag]), np.concatenate([miss.real, miss[has_phase].imag])
