"""A beam search for cheap feasible points of a nonlinear minimax problem, whose unknowns are binary fractions.

The unknowns are fixed one by one, the most tightly held first, and the others are fitted again after each. A node's
score is its cost so far, and what its loss of room is likely to cost the unknowns that are still free.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fwl_design.arrays import Array
from fwl_design.search.budget import Budget
from fwl_design.search.minimax import Fits, Rows, reaches, refitted

FRACTION_BITS = 30  # Every value is a multiple of 2^−FRACTION_BITS.

Costs: TypeAlias = Callable[[Array], Array]  # Of each row of values, in CSD digits.

_DIGITS_A_BIT = 0.4  # What an unknown costs more, once its range is halved.
_TRIALS_A_NODE = 3  # Children that are fitted, for each that the beam keeps.
_STEPS = 5
_MOST_BATCHES = 4
_HOPELESS = 1e3  # The score of an infeasible node, for each unit of its error.
_FINALISTS_A_NODE = 8


def _neighbours(values: Array) -> Array:
    """For each value, a row of the two nearest on every binary grid. A repeat, or one outside ±1, is NaN."""
    steps = 2.0 ** -np.arange(FRACTION_BITS + 1)
    below = np.floor(values[:, None] / steps) * steps
    nearby = np.sort(np.hstack([below, below + steps]), axis=1)
    is_new = np.diff(nearby, axis=1, prepend=-np.inf) > 0
    return np.where(is_new & (np.abs(nearby) < 1), nearby, np.nan)


def _cost_of_error(errors: Array, free_count: int) -> Array:
    """The free unknowns' ranges each shrink in step with 1 − error. The last term only breaks ties."""
    lost_bits = -np.log2(np.maximum(1 - errors, 1e-6))
    return np.asarray(np.where(errors < 1, _DIGITS_A_BIT * free_count * lost_bits + errors / 100, _HOPELESS * errors))


def _children(beam: Fits, chosen: list[int], unknown: int, reach: Array, costs: Costs) -> list[Array]:
    """The parent, the value and the cost so far of each way to fix one more unknown, the most promising first."""
    nearby = _neighbours(beam.points[:, unknown])
    parents, columns = np.nonzero(~np.isnan(nearby))
    values = nearby[parents, columns]
    moves = np.abs(values - beam.points[parents, unknown]) / reach[parents]
    likely_errors = np.hypot(beam.errors[parents], moves)
    totals = costs(np.column_stack([beam.points[parents][:, chosen], values]))
    free_count = beam.points.shape[1] - len(chosen) - 1
    ranks = np.argsort(totals + _cost_of_error(likely_errors, free_count), kind="stable")
    # Each parent's nearest values lose it no room, so the beam cannot fill up with cheap failures.
    is_safe = moves[ranks] < (1 - beam.errors[parents[ranks]]) / 4
    _, first_safe = np.unique(parents[ranks][is_safe], return_index=True)
    safe = np.sort(np.flatnonzero(is_safe)[first_safe])[: len(beam.points) // 4 + 1]
    ranks = np.concatenate([ranks[safe], np.delete(ranks, safe)])
    return [parents[ranks], values[ranks], totals[ranks]]


def _survivors(rows: Rows, beam: Fits, unknown: int, free: Array, children: list[Array], trial_count: int) -> Fits:
    """The feasible children, best first, of the first batch that has any."""
    for first in range(0, len(children[0]), trial_count)[:_MOST_BATCHES]:
        parents, values, spent = (column[first : first + trial_count] for column in children)
        points = beam.points[parents]
        points[:, unknown] = values
        trials = refitted(rows, points, beam.weights[parents], free, _STEPS)
        ranks = np.argsort(spent + _cost_of_error(trials.errors, len(free)), kind="stable")
        if trials.errors.min() < 1:
            return trials.taken(ranks[trials.errors[ranks] < 1])
    return beam.taken(np.zeros(0, dtype=int))


def work_of_a_node(unknowns: int, row_count: int) -> float:
    """About the nanoseconds that each unit of a beam's width takes, over the whole search."""
    return _TRIALS_A_NODE * _STEPS * unknowns * (row_count * unknowns * (25 + unknowns) + 8000)


def cheap_points(rows: Rows, start: Fits, costs: Costs, width: int, budget: Budget) -> Array:
    """Feasible points, the cheapest first. `start` holds one real-valued fit, and the beam keeps `width` nodes."""
    beam = start
    chosen: list[int] = []
    free = np.arange(start.points.shape[1])
    while len(free) and len(beam.points):
        if budget.stopped():
            width = min(width, 4)
        reach = reaches(rows, beam, free)
        tightest = int(np.median(reach, axis=0).argmin())
        unknown = int(free[tightest])
        free = np.delete(free, tightest)
        children = _children(beam, chosen, unknown, reach[:, tightest], costs)
        chosen.append(unknown)
        trial_count = width * (_TRIALS_A_NODE if len(free) else _FINALISTS_A_NODE)
        beam = _survivors(rows, beam, unknown, free, children, trial_count)
        if len(free):
            beam = beam.taken(np.arange(len(beam.points))[:width])
    return beam.points
