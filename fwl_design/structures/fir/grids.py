"""The frequencies at which searches look at a band. A grid's density is its points from one extreme to the next."""

from math import pi

import numpy as np

from fwl_design.arrays import Array
from fwl_design.response.transfer import crowded, distinct
from fwl_design.spec.target import TargetBand

GAP_DENSITY = 6
PEAK_DENSITY = 24  # For finding every peak, with interpolation.
WORST_DENSITY = 48  # For finding peaks without.


def grid(low: float, high: float, length: int, density: float) -> Array:
    """Frequencies for a filter of this length, with more of them towards the edges."""
    extremes = length * (high - low) / (2 * pi)
    even = np.linspace(low, high, int(density * extremes) + 3)
    near_edges = crowded(low, high, int(density * (1 + extremes**0.5)) + 3)
    return distinct(np.concatenate([even, near_edges]))


def _outer_corners(band: TargetBand, w: Array) -> Array:
    """Between each two points of a grid, the corners of the gain that stand furthest above and below their chord.

    The response is nearly straight there, so its error at the other corners is smaller.
    """
    corners = band.corners
    cells = np.searchsorted(w, corners)
    heights = band.gain_at(corners) - np.interp(corners, w, band.gain_at(w))
    order = np.lexsort((heights, cells))
    is_lowest = np.diff(cells[order], prepend=-1) > 0
    is_highest = np.roll(is_lowest, -1)
    return np.asarray(corners[order][is_lowest | is_highest])


def grid_in(band: TargetBand, length: int, density: float) -> Array:
    """The grid of a band, with the corners of its gain."""
    w = grid(band.low, band.high, length, density)
    return distinct(np.concatenate([w, _outer_corners(band, w)])) if len(band.corners) else w


def turning_points(w: Array, values: Array) -> Array:
    """The frequencies at which a function turns: where a straight line through two of its slopes crosses zero."""
    slope = np.diff(values) / np.diff(w)
    middle = (w[1:] + w[:-1]) / 2
    turn = np.flatnonzero(slope[:-1] * slope[1:] < 0)
    return np.asarray(middle[turn] + np.diff(middle)[turn] * slope[turn] / (slope[turn] - slope[turn + 1]))
