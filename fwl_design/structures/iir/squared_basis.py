"""Polynomials in x = sin²(ω / 2) that stand for a squared magnitude, and the roots in z of their factors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from fwl_design.arrays import Array

_FAR = 1e9  # A root in x beyond this is one at z = 0.
_NEAREST_POLE = 1e-5  # To the unit circle.


@dataclass(frozen=True)
class Basis:
    """Polynomials of rising degree that are orthogonal under a weight, by Arnoldi's process.

    Powers of x would lose all precision where a filter's poles crowd (Brubeck, Nakatsukasa and Trefethen 2021).
    """

    values: Array  # Times the weight, with a row for each frequency and a column for each degree.
    recurrence: Array  # x · values[:, :-1] = values @ recurrence.

    @classmethod
    def on(cls, w: Array, log_weight: Array, degree: int) -> Basis:
        x = np.sin(w / 2) ** 2
        values = np.zeros((len(w), degree + 1))
        recurrence = np.zeros((degree + 1, degree))
        weight = np.exp(log_weight - log_weight.max())
        values[:, 0] = weight / np.linalg.norm(weight)
        for column in range(degree):
            rest = x * values[:, column]
            for _ in range(2):  # Once leaves rounding errors that grow with the degree.
                overlaps = rest @ values
                recurrence[:, column] += overlaps
                rest = rest - values @ overlaps
            recurrence[column + 1, column] = np.linalg.norm(rest) + 1e-300
            values[:, column + 1] = rest / recurrence[column + 1, column]
        return cls(values * np.sqrt(len(w)), recurrence)

    def _roots(self, weights: Array) -> Array:
        """The roots in x: the eigenvalues of the recurrence, with the polynomial set to 0 in its last column."""
        left = self.recurrence[:-1].copy()
        left[:, -1] = weights[-1] * left[:, -1] - self.recurrence[-1, -1] * weights[:-1]
        right = np.eye(len(left))
        right[-1, -1] = weights[-1]
        roots = linalg.eigvals(left, right)
        return np.where(np.abs(roots) < _FAR, roots, _FAR)

    def factor(self, weights: Array, on_circle: bool) -> Array:
        """The roots in z, none outside the unit circle, of the filter whose squared magnitude is this polynomial.

        It may dip below 0 between the grid's points. Each dip becomes a null; or without `on_circle`, nearly one.
        """
        roots = self._roots(weights)
        real = roots[roots.imag == 0].real
        is_frequency = (real > 0) & (real < 1)
        upper = _inside(roots[roots.imag > 0])
        factors = [*upper, *upper.conj(), *_inside(real[~is_frequency] + 0j).real]
        for low, high in _dips(2 * np.arcsin(np.sqrt(np.sort(real[is_frequency])))):
            radius = 1.0 if on_circle else np.exp(-max(high - low, _NEAREST_POLE))
            if low == 0:
                factors.append(radius)
            elif high == np.pi:
                factors.append(-radius)
            else:
                factors += [radius * np.exp(sign * 0.5j * (low + high)) for sign in (1, -1)]
        return np.array(factors, dtype=complex)


def _inside(x: Array) -> Array:
    """The z within the unit circle at which (2 − z − 1 / z) / 4 is x."""
    middle = 1 - 2 * x
    spread = 2 * np.sqrt(x * (x - 1))
    outside = np.where(np.abs(middle + spread) > np.abs(middle - spread), middle + spread, middle - spread)
    return np.asarray(1 / outside)


def _dips(crossings: Array) -> Array:
    """Rows of low and high: every other stretch between the frequencies at which the sign changes, the shorter set."""
    ends = np.concatenate([[0], crossings, [np.pi]])
    stretches = np.column_stack([ends[:-1], ends[1:]])
    return min(stretches[::2], stretches[1::2], key=lambda chosen: float(np.ptp(chosen, axis=1).sum()))
