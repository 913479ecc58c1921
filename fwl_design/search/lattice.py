"""Lattice bases: the triangular factor of a least-squares problem, and its reduction."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from fwl_design.arrays import Array
from fwl_design.compiled import vectorized

_LOVASZ = 0.99
_DEEP_UP_TO = 100  # Deep insertions give better bases, but their time grows fast with the dimension.
_LARGEST_ENTRY = 2.0**40
_WORST_CONDITION = 1e15


@vectorized
def _insert(columns: Array, basis: Array, source: int, place: int) -> None:
    """Moves a vector forward, and restores the triangle with Givens rotations."""
    n = len(columns)
    for k in range(source, place, -1):
        for i in range(n):
            columns[k, i], columns[k - 1, i] = columns[k - 1, i], columns[k, i]
            basis[k, i], basis[k - 1, i] = basis[k - 1, i], basis[k, i]
        length = np.hypot(columns[k - 1, k - 1], columns[k - 1, k])
        cosine, sine = columns[k - 1, k - 1] / length, columns[k - 1, k] / length
        for j in range(k - 1, n):
            upper, lower = columns[j, k - 1], columns[j, k]
            columns[j, k - 1], columns[j, k] = cosine * upper + sine * lower, cosine * lower - sine * upper
        columns[k - 1, k] = 0.0


@vectorized
def _lll(columns: Array, basis: Array, depth: int, most_steps: int) -> None:
    """Lenstra, Lenstra and Lovász 1982, with the deep insertions of Schnorr and Euchner 1994. One vector a row."""
    n, k = len(columns), 1
    for _ in range(most_steps):
        if k >= n:
            return
        for j in range(k - 1, -1, -1):
            if abs(columns[k, j]) > 0.501 * abs(columns[j, j]):
                times = np.rint(columns[k, j] / columns[j, j])
                for i in range(j + 1):
                    columns[k, i] -= times * columns[j, i]
                for i in range(n):
                    basis[k, i] -= times * basis[j, i]
        place, length = k, columns[k, k] ** 2
        for j in range(k - 1, max(k - depth, 0) - 1, -1):
            length += columns[k, j] ** 2
            if length < _LOVASZ * columns[j, j] ** 2:
                place = j
        if place < k:
            _insert(columns, basis, k, place)
            k = max(place, 1)
        else:
            k += 1


def triangular(matrix: Array) -> Array:
    """R with ‖R z‖ = ‖matrix z‖. Factoring the matrix itself keeps its condition number from being squared."""
    return np.asarray(linalg.qr(matrix, mode="r", check_finite=False)[0][: matrix.shape[1]])


def _is_sound(basis: Array) -> bool:
    """Whether a basis spans all the integer points, and floating point can still find a point's coordinates in it."""
    if not np.abs(basis).max() < _LARGEST_ENTRY:
        return False
    sign, log_determinant = np.linalg.slogdet(basis)
    return bool(sign and abs(log_determinant) < np.log(2) / 2 and np.linalg.cond(basis, 1) < _WORST_CONDITION)


@dataclass(frozen=True)
class Lattice:
    """The integer points z = basis @ k under the norm ‖factor @ k‖; `factor` is upper triangular."""

    factor: Array
    basis: Array

    @classmethod
    def plain(cls, matrix: Array, order: Array | None = None) -> "Lattice":
        """In the coordinates of z itself. Searches fix the last in `order` first."""
        basis = np.eye(matrix.shape[1], dtype=np.int64)
        basis = basis if order is None else basis[:, order]
        return cls(triangular(matrix @ basis), basis)

    @classmethod
    def reduced(cls, matrix: Array) -> "Lattice":
        """In a basis of short, nearly orthogonal vectors, unless rounding errors defeat the reduction."""
        start = triangular(matrix)
        n = len(start)
        factor, basis = start, np.eye(n)
        for depth in (1, 12) if n <= _DEEP_UP_TO else (1,):
            vectors = np.array(basis.T, order="C")
            _lll(np.array(factor.T, order="C"), vectors, depth, 2_000_000_000 // (n + 100))
            if not _is_sound(vectors.T):
                break  # The basis before this pass is still exact.
            basis = vectors.T
            factor = triangular(start @ basis)
        return cls(factor, basis.astype(np.int64))

    def split(self, centre: Array) -> tuple[Array, Array]:
        """An integer point beside the centre, and the centre's coordinates from there. Keeps floats small."""
        origin = np.rint(centre)
        return origin.astype(np.int64), np.linalg.solve(self.basis.astype(float), centre - origin)
