"""Spending what is left of a limit on shorter coefficients.

The most delicate section sets a cascade's word. In an equaliser the others need far fewer bits, and each bit that a
coefficient drops shortens its multiplier.
"""

import numpy as np

from fwl_design.arrays import Array
from fwl_design.structures.iir.descent import Point
from fwl_design.structures.iir.quantizer import GRID_SHARE, Candidate, Quantizer
from fwl_design.structures.iir.section_moves import best_for_section

_DROPS_AHEAD = 2  # A word that fails may lie above one that does not.


def _coarser(quantizer: Quantizer, point: Point, coordinates: Array, dropped: int) -> tuple[Point, int] | None:
    """The best point within the limit at which one section drops more bits, and how many it then drops."""
    most = max(int(np.abs(point.integers[coordinates]).max()).bit_length(), 1)
    for drop in range(dropped + 1, min(dropped + _DROPS_AHEAD, most) + 1):
        best = best_for_section(point, quantizer.objective, coordinates, drop)
        if best and best.cost <= GRID_SHARE:
            return best, drop
    return None


def coarsest(quantizer: Quantizer, start: Candidate) -> Candidate:
    """A filter whose error is at most 1, as that of `start` is. Its sections drop bits in turn while that holds."""
    sections = start.point.grid.biquad_coordinates
    drops = dict.fromkeys(range(len(sections)), 0)  # Of the sections that may drop more.
    point = start.point
    rounds = []
    while drops and len(sections) > 1 and not quantizer.budget.stopped():
        for index, dropped in list(drops.items()):
            if coarser := _coarser(quantizer, point, sections[index], dropped):
                point, drops[index] = coarser
            else:
                del drops[index]
        rounds.append(point)
    for point in reversed(rounds):
        candidate = quantizer.measured(point)
        if candidate and candidate.error <= 1:
            return candidate
    return start
