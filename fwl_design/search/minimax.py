"""Nonlinear minimax problems, many at once: Gauss-Newton steps under the changing weights of Lawson's algorithm.

The unknowns lie within ±1. Steps are taken in their artanh, so they stay there. Every array has a first axis with an
entry for each problem.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from fwl_design.arrays import Array

# From points, and the indices of some unknowns, to the rows (problem, row) and their slopes by those unknowns (problem,
# row, unknown). Rows may be complex. A point is feasible if no row's magnitude is above 1.
Rows: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]

_DAMPING = 0.3  # It keeps a step short in a direction that no row sees.
_LONGEST_STEP = 0.5
_LARGEST = 1 - 1e-6
_LEAST_WEIGHT = 1e-4  # Of the mean, so that a row that has lost its weight can win it back.


class Fits(NamedTuple):
    """The best point so far of each problem."""

    points: Array
    errors: Array  # The largest magnitude of a row.
    weights: Array  # Of the rows. They sum to 1.

    def taken(self, indices: Array) -> "Fits":
        return Fits(self.points[indices], self.errors[indices], self.weights[indices])


def _factor(values: Array, slopes: Array, weights: Array) -> Array:
    """The triangular factor of the weighted, damped least-squares problem. Its last column is the right-hand side."""
    count, _, size = slopes.shape
    matrix = np.concatenate([slopes, -values[..., None]], axis=2) * np.sqrt(weights)[..., None]
    parts = [matrix.real, matrix.imag] if np.iscomplexobj(matrix) else [matrix]
    damping = np.broadcast_to(_DAMPING * np.eye(size, size + 1), (count, size, size + 1))
    return np.asarray(np.linalg.qr(np.concatenate([*parts, damping], axis=1), mode="r"))[:, :size]


def _linearized(rows: Rows, points: Array, free: Array) -> tuple[Array, Array]:
    """The rows, and their slopes by the artanh of each free unknown."""
    values, slopes = rows(points, free)
    return values, slopes * (1 - points[:, None, free] ** 2)


def _reweighted(weights: Array, sizes: Array) -> Array:
    """Lawson's update: each weight grows with its row."""
    weights = weights * sizes + 1e-300
    weights = np.maximum(weights, _LEAST_WEIGHT * weights.mean(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def errors_of(rows: Rows, points: Array) -> Array:
    """The largest magnitude of a row, for each point."""
    values, _ = rows(points, np.zeros(0, dtype=int))
    return np.asarray(np.abs(values).max(axis=1))


def refitted(rows: Rows, points: Array, weights: Array, free: Array, steps: int) -> Fits:
    """The best points that so many steps pass through. Only the `free` unknowns move."""
    best = points.copy()
    errors = np.full(len(points), np.inf)

    def keep_better(reached: Array) -> None:
        is_better = reached < errors
        best[is_better] = points[is_better]
        errors[is_better] = reached[is_better]

    for _ in range(steps if len(free) else 0):
        values, slopes = _linearized(rows, points, free)
        keep_better(np.abs(values).max(axis=1))
        factor = _factor(values, slopes, weights)
        step = np.linalg.solve(factor[..., :-1], factor[..., -1:])
        weights = _reweighted(weights, np.abs(values + (slopes @ step)[..., 0]))
        step = step[..., 0] / np.maximum(np.abs(step).max(axis=1) / _LONGEST_STEP, 1)
        points = points.copy()
        points[:, free] = np.clip(np.tanh(np.arctanh(points[:, free]) + step), -_LARGEST, _LARGEST)
    keep_better(errors_of(rows, points))
    return Fits(best, errors, weights)


def fitted(rows: Rows, start: Array, steps: int) -> Fits:
    """One problem, from one start, with every unknown free."""
    values, _ = rows(start[None], np.zeros(0, dtype=int))
    even_weights = np.full(values.shape, 1 / values.size)
    return refitted(rows, start[None], even_weights, np.arange(len(start)), steps)


def reaches(rows: Rows, fits: Fits, free: Array) -> Array:
    """How far each free unknown can move, if the others follow, before the rows change by 1 in weighted RMS."""
    weights = (fits.weights + 1 / fits.weights.shape[1]) / 2  # A row with room to spare also limits a long move.
    factor = _factor(*_linearized(rows, fits.points, free), weights)
    in_artanh = np.linalg.norm(np.linalg.inv(factor[..., :-1]), axis=2)
    return np.asarray(in_artanh * (1 - fits.points[:, free] ** 2))
