"""Walking the integer grid downhill: the closest vectors of a Gauss-Newton model, ranked by the true criterion.

The model's own best points are often unstable filters. So it is tried with several penalties on moving the
denominator, and every candidate's stability is tested.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from fwl_design.arrays import Array
from fwl_design.search.budget import Budget
from fwl_design.search.closest import closest
from fwl_design.search.lattice import Lattice, triangular
from fwl_design.structures.iir.cascade import Grid
from fwl_design.structures.iir.objective import Objective

_LARGEST = 1e140  # Sums of its squares are still floats.


@dataclass(frozen=True)
class Point:
    grid: Grid
    integers: Array
    cost: float


def model_at(grid: Grid, objective: Objective, place: Array) -> tuple[Array, Array]:
    numerator, denominator = grid.response(place[None], objective.powers)
    return objective.linearized(numerator[0], denominator[0], grid.slopes(place, objective.powers))


def penalized(rows: Array, misses: Array, penalty: Array) -> tuple[Array, Array]:
    """The triangular factor and the best real move, once ‖penalty · move‖² is added."""
    size = len(penalty)
    whole = triangular(np.block([[rows, -misses[:, None]], [np.diag(penalty), np.zeros((size, 1))]]))
    return whole[:size, :size], linalg.solve_triangular(whole[:size, :size], whole[:size, size])


def neighbours(
    grid: Grid, objective: Objective, place: Array, strengths: tuple[float, ...], keep: int, stay: bool = False
) -> Array:
    """Usable points near the model's minimum, or with `stay` near `place` itself."""
    found = [grid.with_terms(np.rint(place).astype(np.int64)[None])]
    with np.errstate(all="ignore"):
        rows, misses = model_at(grid, objective, place)
    # With a pole on the unit circle there is no model.
    if len(place) and np.abs(rows).max() < _LARGEST and np.abs(misses).max() < _LARGEST:
        lengths = np.linalg.norm(rows, axis=0) + 1e-300
        # In units of the least that a step of the denominator can cost, once the others have made up for it.
        unit = float(np.exp(np.log(np.abs(np.diag(triangular(np.vstack([rows, np.diag(1e-6 * lengths)]))))).mean()))
        for strength in strengths:
            penalty = np.maximum(unit * strength * np.where(grid.denominators, 1, 0.03), 1e-7 * lengths)
            factor, move = penalized(rows, misses * (not stay), penalty)
            centre = place + np.clip(move, -(2.0**50), 2.0**50)
            found.append(
                grid.with_terms(closest(Lattice.reduced(factor), centre, keep=keep, most_nodes=4000 * keep).points)
            )
    points = np.vstack(found)
    return np.asarray(points[grid.usable(points)])


def ranked(grid: Grid, objective: Objective, points: Array) -> list[Point]:
    if not len(points):
        return []
    with np.errstate(all="ignore"):
        costs = np.nan_to_num(objective.costs(*grid.response(points, objective.powers)), nan=np.inf)
    return [Point(grid, points[index], float(costs[index])) for index in np.argsort(costs, kind="stable")]


def first_stable(points: list[Point]) -> Point | None:
    return next((point for point in points if point.grid.stored(point.integers) is not None), None)


def descend(start: Point, objective: Objective, budget: Budget, goal: float = 0.0, keep: int = 60) -> Point:
    """Until no neighbour is better, or the cost is down to `goal`."""
    best, grid = start, start.grid
    for _ in range(40):
        if best.cost <= goal or budget.stopped():
            break
        points = neighbours(grid, objective, best.integers.astype(float), (0.01, 0.1, 0.3, 1.0, 3.0), keep)
        better = first_stable([p for p in ranked(grid, objective, points) if p.cost < best.cost * (1 - 1e-4)])
        if better is None:
            break
        best = better
    return best


def quantized(grid: Grid, objective: Objective, keep: int = 60) -> Point | None:
    """The best stable point near the real-valued cascade."""
    points = neighbours(grid, objective, grid.centre, (0.03, 0.5), keep, stay=True)
    if not len(points):
        points = neighbours(grid, objective, grid.pulled_in().astype(float), (3.0,), keep)
    return first_stable(ranked(grid, objective, points))


def rounded(grid: Grid, objective: Objective) -> Point | None:
    point = grid.rounded()[None]
    return first_stable(ranked(grid, objective, point[grid.usable(point)]))
