"""Integer points inside a polytope, by a beam search down a lattice's levels.

The closest vectors to the centre fill an ellipsoid, and in many dimensions little of an ellipsoid lies inside the
polytope that it follows. So each partial point is also charged for the rows that its completions are likely to break.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import linalg

from fwl_design.arrays import Array
from fwl_design.compiled import vectorized
from fwl_design.search.budget import Budget
from fwl_design.search.closest import Choices, index_below, nearer_choice
from fwl_design.search.lattice import Lattice, triangular
from fwl_design.search.polytope import Ellipsoid, Polytope

# Given the coordinates fixed so far (a row for each parent), and each child's parent, value and score: those to keep.
Selector: TypeAlias = Callable[[Array, Array, Array, Array], Array]

# Chosen on 45- and 125-tap minimax filters; the results change little over a factor of two in each.
_MARGIN = 1.3  # A row is charged once its slack is under this many standard deviations.
_BLUR = 0.15  # Keeps the charge finite at the last levels, where no deviation is left.
_PULL = 0.1  # The weight of the plain distance from the centre.
_MOST_FLOATS = 40_000_000


@vectorized
def _children(
    middles: Array,
    slacks: Array,
    distances: Array,
    choices: tuple[Array, int, int],
    most: int,
    pivot: float,
    direction: Array,
    margin: Array,
    charge: Array,
    pull: float,
) -> tuple[Array, Array, Array]:
    """Parent, value and score of the nearest few choices for the next coordinate."""
    table, first, last = choices
    size = len(middles) * most
    parents, values, scores = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    count = 0
    for parent in range(len(middles)):
        below = index_below(table, first, last, middles[parent])
        above = below + 1
        for child in range(most):
            side, value = nearer_choice(table, first, last, below, above, middles[parent])
            step = np.float32(pivot * (value - middles[parent]))
            if side == 0 or (child > 0 and abs(step) > 4.5):
                break
            below, above = below - (side < 0), above + (side > 0)
            penalty = np.float32(0)
            for row in range(len(direction)):
                short = max(margin[row] - slacks[parent, row] + direction[row] * step, np.float32(0))
                penalty += charge[row] * short * short
            parents[count], values[count] = parent, value
            scores[count] = penalty + pull * (distances[parent] + step * step)
            count += 1
    return parents[:count], values[:count], scores[:count]


@vectorized
def _moved(states: Array, parents: Array, steps: Array, direction: Array) -> Array:
    moved = np.empty((len(parents), states.shape[1]), states.dtype)
    for child in range(len(parents)):
        for column in range(states.shape[1]):
            moved[child, column] = states[parents[child], column] + steps[child] * direction[column]
    return moved


@dataclass(frozen=True)
class Region:
    """A polytope made ready for searches at any step size. Its first `reals` coordinates need not be integers."""

    lattice: Lattice
    centre: Array  # Of the integer coordinates.
    response: Array  # How all of them follow a unit step at each level: the factor's inverse.
    directions: Array  # How the slack of each row, 1 at the centre, falls with a unit step at each level.
    spread: Array  # Each row's standard deviation once a level, and all above it, are fixed.
    weights: Array

    @classmethod
    def of(cls, polytope: Polytope, shape: Ellipsoid, reals: int = 0, order: Array | None = None) -> "Region":
        """With an `order` the search stays in the plain basis, as `Choices` needs."""
        factor = triangular(shape.factor)
        integral = factor[reals:, reals:]
        lattice = Lattice.reduced(integral) if order is None else Lattice.plain(integral, order)
        response = linalg.solve_triangular(lattice.factor, np.eye(len(integral)))
        relative = polytope.rows / polytope.slack(shape.centre)[:, None]
        whitened = linalg.solve_triangular(factor, relative.T, trans="T")
        directions = np.vstack([whitened[:reals], (integral @ lattice.basis @ response).T @ whitened[reals:]])
        variance = np.cumsum(directions**2, axis=0)
        near = variance[-1] > 0.1  # The other rows are over three deviations away.
        spread = np.sqrt(np.vstack([np.zeros(len(relative)), variance])[reals:-1, near])
        kept = np.ascontiguousarray(directions[reals:, near], dtype=np.float32)
        return cls(lattice, shape.centre[reals:], response, kept, spread, shape.weights[near])

    def search(
        self, step: float, width: int, budget: Budget, choices: Choices | None = None, select: Selector | None = None
    ) -> Array:
        """Up to `width` integer points z, the most promising first, for which z · step may lie inside.

        When the budget ends, the best few partial points are still completed.
        """
        n = len(self.centre)
        origin, start = self.lattice.split(self.centre / step)
        if choices is not None:
            origin, start = np.zeros_like(origin), self.lattice.basis.T @ self.centre / step
        indices = (choices or Choices()).as_indices()
        width = max(min(width, _MOST_FLOATS // (self.directions.shape[1] + 2 * n)), 1)
        means, distances = start[None, :], np.zeros(1)
        slacks = np.ones((1, self.directions.shape[1]), dtype=np.float32)
        for level in range(n - 1, -1, -1):
            width = min(width, 8) if width > 8 and budget.stopped() else width
            pivot, middles = float(self.lattice.factor[level, level] * step), np.ascontiguousarray(means[:, level])
            margin = (_MARGIN * self.spread[level]).astype(np.float32)
            charge = (self.weights / (self.spread[level] ** 2 + _BLUR**2)).astype(np.float32)
            most = int(np.clip(3 * width // len(means), 4 if select is None else 12, 64))
            parents, values, scores = _children(
                middles, slacks, distances, indices, most, pivot, self.directions[level], margin, charge, _PULL
            )
            if select is not None:
                kept = select(np.rint(means[:, level + 1 :]).astype(np.int64), parents, values, scores)
            else:
                kept = np.argpartition(scores, width)[:width] if len(scores) > width else np.arange(len(scores))
            if len(kept) == 0:
                return np.zeros((0, n), dtype=np.int64)
            kept = kept[np.argsort(scores[kept], kind="stable")] if level == 0 else np.sort(kept)
            parents = parents[kept]
            steps = pivot * (values[kept] - middles[parents])
            means = _moved(means, parents, steps, self.response[:, level] / step)
            slacks = _moved(slacks, parents, steps.astype(np.float32), -self.directions[level])
            distances = distances[parents] + steps**2
        return np.asarray(np.rint(np.rint(means) @ self.lattice.basis.T.astype(float)), dtype=np.int64) + origin
