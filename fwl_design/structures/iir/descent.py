"""Walking the integer grid downhill: the closest vectors of a Gauss-Newton model, ranked by the true criterion.

The model's own best points are often unstable filters. So it is tried with several penalties on moving the
denominator, and every candidate's stability is tested. `keep` is how many closest vectors each penalty gives.
"""

from dataclasses import dataclass

import numpy as np

from fwl_design.arrays import Array
from fwl_design.search.budget import Budget
from fwl_design.search.closest import closest
from fwl_design.search.lattice import Lattice, penalized, triangular
from fwl_design.structures.iir.grid import Grid
from fwl_design.structures.iir.objective import Objective

_LARGEST = 1e140  # Sums of its squares are still floats.
_LONGEST_MOVE = 2.0**50
_MOST_STEPS = 40
_USUAL_KEEP = 60
_NODES_A_POINT = 4000
_NUMERATOR_PENALTY = 0.03  # Relative to the denominator's.
# Strengths of the penalty.
_FOR_A_STEP = (0.01, 0.1, 0.3, 1.0, 3.0)
_FOR_A_START = (0.03, 0.5)
_FOR_A_STABLE_START = (3.0,)


@dataclass(frozen=True)
class Point:
    """A point of a grid, with its cost by some objective."""

    grid: Grid
    integers: Array
    cost: float


def model_at(grid: Grid, objective: Objective, place: Array) -> tuple[Array, Array]:
    """The rows and the misses of the linear model at a place, which need not be an integer point."""
    numerator, denominator = grid.response(place[None], objective.powers)
    return objective.linearized(numerator[0], denominator[0], grid.slopes(place, objective.powers))


def _closest_points(
    grid: Grid, rows: Array, misses: Array, place: Array, strengths: tuple[float, ...], keep: int
) -> list[Array]:
    """For each strength of the penalty, the points nearest to the model's minimum."""
    lengths = np.linalg.norm(rows, axis=0) + 1e-300
    # Strengths are in units of the typical least cost of one step, once the other coordinates have made up for it.
    pivots = np.abs(np.diag(triangular(np.vstack([rows, np.diag(1e-6 * lengths)]))))
    unit = float(np.exp(np.log(pivots).mean()))
    batches = []
    for strength in strengths:
        penalty = np.maximum(unit * strength * np.where(grid.in_denominator, 1, _NUMERATOR_PENALTY), 1e-7 * lengths)
        factor, move = penalized(rows, -misses, penalty)
        centre = place + np.clip(move, -_LONGEST_MOVE, _LONGEST_MOVE)
        batches.append(closest(Lattice.reduced(factor), centre, keep=keep, most_nodes=_NODES_A_POINT * keep).points)
    return batches


def neighbours(
    grid: Grid, objective: Objective, place: Array, strengths: tuple[float, ...], keep: int, stay: bool = False
) -> Array:
    """Usable points near the model's minimum, or with `stay` near `place` itself."""
    batches = [np.rint(place).astype(np.int64)[None]]
    with np.errstate(all="ignore"):
        rows, misses = model_at(grid, objective, place)
    # With a pole on the unit circle there is no model.
    if len(place) and np.abs(rows).max() < _LARGEST and np.abs(misses).max() < _LARGEST:
        batches += _closest_points(grid, rows, np.zeros_like(misses) if stay else misses, place, strengths, keep)
    points = grid.with_terms(np.vstack(batches))
    return np.asarray(points[grid.usable(points)])


def costs_at(grid: Grid, objective: Objective, places: Array) -> Array:
    """The cost of each place, which need not be an integer point. It is infinite where there is no response."""
    with np.errstate(all="ignore"):
        return np.asarray(np.nan_to_num(objective.costs(*grid.response(places, objective.powers)), nan=np.inf))


def ranked(grid: Grid, objective: Objective, points: Array) -> list[Point]:
    """The points with their costs, lowest first."""
    if not len(points):
        return []
    costs = costs_at(grid, objective, points)
    return [Point(grid, points[index], float(costs[index])) for index in np.argsort(costs, kind="stable")]


def first_stable(points: list[Point]) -> Point | None:
    """The first point that passes the exact tests."""
    return next((point for point in points if point.grid.stored(point.integers) is not None), None)


def descend(start: Point, objective: Objective, budget: Budget, goal: float = 0.0, keep: int = _USUAL_KEEP) -> Point:
    """Steps to the best neighbour until none is better, or the cost is down to `goal`."""
    grid = start.grid
    best = start
    for _ in range(_MOST_STEPS):
        if best.cost <= goal or budget.stopped():
            break
        points = ranked(grid, objective, neighbours(grid, objective, best.integers.astype(float), _FOR_A_STEP, keep))
        better = first_stable([point for point in points if point.cost < best.cost * (1 - 1e-4)])
        if better is None:
            break
        best = better
    return best


def quantized(grid: Grid, objective: Objective) -> Point | None:
    """The best stable point near the real-valued cascade."""
    points = neighbours(grid, objective, grid.centre, _FOR_A_START, _USUAL_KEEP, stay=True)
    if not len(points):
        points = neighbours(grid, objective, grid.pulled_in().astype(float), _FOR_A_STABLE_START, _USUAL_KEEP)
    return first_stable(ranked(grid, objective, points))


def rounded(grid: Grid, objective: Objective) -> Point | None:
    """The plainly rounded cascade, if that is stable."""
    point = grid.rounded()[None]
    return first_stable(ranked(grid, objective, point[grid.usable(point)]))
