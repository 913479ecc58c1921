"""The closest-vector problem: the integer points z with the least ‖A (z − centre)‖².

Depth-first enumeration after Schnorr and Euchner 1994. Its partial sums are the bounds of the filter papers: the
projected ellipsoid of Kao and Chen, and the Lagrange relaxation of Nakamoto et al.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fwl_design.arrays import Array
from fwl_design.compiled import compiled
from fwl_design.search.budget import Budget
from fwl_design.search.lattice import Lattice

_NODES_A_CALL = 2_000_000
_NO_LIMIT = 2**60


@dataclass(frozen=True)
class Closest:
    """The nearest points found, nearest first."""

    points: Array
    distances: Array  # Squared.
    finished: bool  # No accepted point that is left out is nearer than the last one here, or within the radius.
    nodes: int


@dataclass(frozen=True)
class Choices:
    """The values that each coordinate may take: low to high, or only those of a sorted table. For a plain basis."""

    low: int = -_NO_LIMIT
    high: int = _NO_LIMIT
    table: Array | None = None

    def as_indices(self) -> tuple[Array, int, int]:
        """A table, empty where each index stands for itself, and the first and last index."""
        if self.table is None:
            return np.zeros(0, dtype=np.int64), self.low, self.high
        return self.table, 0, len(self.table) - 1


@compiled
def index_below(table: Array, first: int, last: int, value: float) -> int:
    """Of the last choice not above the value; first − 1 if there is none."""
    if len(table) == 0:
        return int(min(max(np.floor(value), first - 1), last))
    below, above = -1, len(table)
    while above - below > 1:
        middle = (below + above) // 2
        if table[middle] <= value:
            below = middle
        else:
            above = middle
    return below


@compiled
def nearer_choice(table: Array, first: int, last: int, below: int, above: int, value: float) -> tuple[int, int]:
    """Of two indices either side of the value: which is nearer (−1 below, 1 above, 0 neither exists), and its value."""
    low = (table[below] if len(table) else below) if below >= first else 0
    high = (table[above] if len(table) else above) if above <= last else 0
    if below >= first and (above > last or value - low <= high - value):
        return -1, low
    return (1 if above <= last else 0), high


@compiled
def _enumerate(
    factor: Array,
    centre: Array,
    choices: tuple[Array, int, int],
    radius: float,
    reals: Array,
    integers: Array,
    sums: Array,
    level: int,
    leaves: Array,
    distances: Array,
    most_nodes: int,
) -> tuple[int, int, int]:
    """Goes on from `level` until the leaves are full. Returns the level (n at the end), leaves and nodes."""
    table, first, last = choices
    n = len(centre)
    middle, partial = reals[0], reals[1]
    point, below, above, stale = integers[0], integers[1], integers[2], integers[3]
    found = nodes = 0
    while level < n and found < len(leaves) and nodes < most_nodes:
        nodes += 1
        side, value = nearer_choice(table, first, last, below[level], above[level], middle[level])
        distance = partial[level + 1] + (factor[level, level] * (value - middle[level])) ** 2
        if side == 0 or distance > radius:
            level += 1
            continue
        if side < 0:
            below[level] -= 1
        else:
            above[level] += 1
        point[level] = value
        if level == 0:
            for i in range(n):
                leaves[found, i] = point[i]
            distances[found] = distance
            found += 1
            continue
        # sums[k, j] holds the terms of row k from column j on; only those below the highest change are redone.
        partial[level] = distance
        top = max(stale[level], level)
        level -= 1
        for j in range(top, level, -1):
            sums[level, j] = sums[level, j + 1] + factor[level, j] * (point[j] - centre[j])
        stale[level], stale[level + 1] = max(stale[level], top), 0
        middle[level] = centre[level] - sums[level, level + 1] / factor[level, level]
        below[level] = index_below(table, first, last, middle[level])
        above[level] = below[level] + 1
    return level, found, nodes


class _Walk:
    """One pass over the tree, which can be resumed with a smaller radius."""

    def __init__(self, factor: Array, centre: Array, choices: Choices) -> None:
        n = len(centre)
        self._problem = np.ascontiguousarray(factor), centre, choices.as_indices()
        reals, integers = np.zeros((2, n + 1)), np.zeros((4, n + 1), dtype=np.int64)
        reals[0, n - 1] = centre[-1]
        integers[1, n - 1] = index_below(*choices.as_indices(), float(centre[-1]))
        integers[2, n - 1] = integers[1, n - 1] + 1
        self._state = reals, integers, np.zeros((n, n + 1))
        self._level, self._size = n - 1, n

    @property
    def done(self) -> bool:
        return self._level == self._size

    def step(self, radius: float, most_leaves: int, most_nodes: int) -> tuple[Array, Array, int]:
        leaves, distances = np.empty((most_leaves, self._size), dtype=np.int64), np.empty(most_leaves)
        self._level, found, nodes = _enumerate(
            *self._problem, radius, *self._state, self._level, leaves, distances, most_nodes
        )
        return leaves[:found], distances[:found], nodes


def closest(
    lattice: Lattice,
    centre: Array,
    *,
    keep: int = 1,
    accept: Callable[[Array], Array] | None = None,
    choices: Choices | None = None,
    radius: float = np.inf,
    most_nodes: int = 10_000_000,
    budget: Budget | None = None,
) -> Closest:
    """The `keep` nearest points within the squared `radius`. `accept` maps rows of points to booleans."""
    n = len(centre)
    origin, start = lattice.split(centre)
    if choices is not None:
        origin, start = np.zeros_like(origin), lattice.basis.T @ centre
        # Past this, the ball holds every choice, however few there are.
        ends = np.array([choices.low, choices.high]) if choices.table is None else choices.table[[0, -1]]
        radius = min(radius, float(np.sum(lattice.factor**2) * np.sum((ends[:, None] - start) ** 2)))
    choices = choices or Choices()
    _, (babai,), nodes = _Walk(lattice.factor, start, choices).step(np.inf, 1, n)
    # An unbounded pass would spend itself on the last coordinate, so the ball grows from Babai's point.
    reach = max(babai, 1e-3 * float(np.abs(np.diag(lattice.factor)).min()) ** 2) * (1 + 1e-9)
    points, distances = np.zeros((0, n), dtype=np.int64), np.zeros(0)
    while True:
        walk, bound, batch = _Walk(lattice.factor, start, choices), min(reach, radius), keep
        known = distances[-1] if len(distances) else -1.0
        while not walk.done:
            if nodes >= most_nodes or (budget is not None and len(points) and budget.stopped()):
                return Closest(points, distances, False, nodes)
            leaves, lengths, spent = walk.step(bound, batch, min(_NODES_A_CALL, most_nodes - nodes))
            nodes += spent + 4 * n * len(leaves)
            leaves, lengths = leaves[lengths > known] @ lattice.basis.T + origin, lengths[lengths > known]
            good = accept(leaves) if accept is not None and len(leaves) else np.ones(len(leaves), dtype=bool)
            batch = max(keep, batch if good.any() else min(2 * batch, 4096))
            points, distances = np.vstack([points, leaves[good]]), np.concatenate([distances, lengths[good]])
            best = np.argsort(distances, kind="stable")[:keep]
            points, distances = points[best], distances[best]
            if len(points) == keep:
                bound = min(bound, float(distances[-1]))
        if len(points) == keep or reach >= radius:
            return Closest(points, distances, True, nodes)
        nodes += 1000
        reach *= max(6 ** (2 / n), 1.02)
