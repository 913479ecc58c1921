"""Searching the integer grid one biquad at a time, by trying every way to move its coefficients a step.

Where a section's gain at DC is only a few steps, one step changes it too much for a linear model to follow.
"""

from itertools import product

import numpy as np

from fwl_design.arrays import Array
from fwl_design.search.budget import Budget
from fwl_design.structures.iir.descent import Point, costs_at, first_stable, ranked
from fwl_design.structures.iir.grid import Grid
from fwl_design.structures.iir.objective import Objective

_MOST_ROUNDS = 6
_ROUND_GAIN = 0.9  # A round of the sections must bring the cost down to this share, for another to follow.


def _section_moves(grid: Grid, point: Array, coordinates: Array, drop: int = 0) -> Array:
    """The usable points that have these coordinates at any of their three nearest multiples of 2^drop."""
    nearest = np.rint(point[coordinates] / 2**drop).astype(np.int64)
    moves = np.array(list(product((0, -1, 1), repeat=len(coordinates))))
    points = np.tile(point, (len(moves), 1))
    points[:, coordinates] = (nearest + moves) << drop
    return np.asarray(points[grid.usable(points)])


def best_for_section(point: Point, objective: Objective, coordinates: Array, drop: int = 0) -> Point | None:
    """The best usable point that has these coordinates at any of their three nearest multiples of 2^drop."""
    moves = _section_moves(point.grid, point.integers, coordinates, drop)
    points = ranked(point.grid, objective, moves)
    return points[0] if points else None


def rounded_by_sections(grid: Grid, objective: Objective) -> Point | None:
    """Each biquad rounded the way that does least harm while all others keep their real values.

    So a section that the word cannot follow does not hide the errors of the rest.
    """
    point = grid.pulled_in()
    for coordinates in grid.biquad_coordinates:
        points = _section_moves(grid, point, coordinates)
        if len(points):
            places = np.tile(grid.centre, (len(points), 1))
            places[:, coordinates] = points[:, coordinates]
            point = points[np.argmin(costs_at(grid, objective, places))]
    return first_stable(ranked(grid, objective, point[None]))


def descend_by_sections(start: Point, objective: Objective, budget: Budget) -> Point:
    """Gives each biquad in turn its best move of one step."""
    best = start
    for _ in range(_MOST_ROUNDS):
        before = best
        for coordinates in start.grid.biquad_coordinates:
            moved = best_for_section(best, objective, coordinates)
            if moved and moved.cost < best.cost:
                best = moved
        if best.cost > _ROUND_GAIN * before.cost or budget.stopped():
            break
    return first_stable([best]) or start
