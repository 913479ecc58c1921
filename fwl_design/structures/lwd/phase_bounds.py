"""Narrowing the candidates under a phase limit, which `completion` cannot see.

The rows are a sum of one term for each section, so any weighted sum of them is too. Its extremes over each section's
candidates then bound the others. That holds for any weights; good ones come from a linear model of the open sections,
which is the better the shorter their lists are.

`alive` is always the indices of the candidates that are left, and `ends` says where in it each section's list ends.
"""

import numpy as np

from fwl_design.arrays import Array
from fwl_design.compiled import vectorized
from fwl_design.structures.lwd.candidates import Candidates

# Chosen on the paper's Example 4. They change the time taken, never what is found.
_TURNS = 5
_RIDGE = 0.5  # How much the lists' own extent counts beside the rows.
_WORTH_ANOTHER_PASS = 0.7  # If no more than this share of the candidates survives.
_WORK_A_PASS = 60_000


@vectorized
def _model(terms: Array, gammas: Array, alive: Array, ends: Array, mean: Array) -> tuple[Array, Array]:
    """Regresses each section's terms on its two coefficients, once those are whitened into two axes.

    Returns the rows' slopes along each axis, and each candidate's place on its axes. Adds the terms' means to `mean`.
    """
    slopes = np.zeros((2 * len(ends), len(mean)))
    places = np.empty((len(alive), 2))
    start = 0
    for section, end in enumerate(ends):
        count = end - start
        first = places[start:end, 0]
        second = places[start:end, 1]
        for k in range(count):
            first[k] = gammas[alive[start + k], 0]
            second[k] = gammas[alive[start + k], 1]
        first -= first.mean()
        first /= np.sqrt((first * first).mean()) + 1e-14
        second -= second.mean() + first * (first * second).mean()
        second /= np.sqrt((second * second).mean()) + 1e-14
        for k in range(count):
            term = terms[alive[start + k]]
            along_first = first[k] / count
            along_second = second[k] / count
            share = 1 / count
            for row in range(len(mean)):
                slopes[2 * section, row] += along_first * term[row]
                slopes[2 * section + 1, row] += along_second * term[row]
                mean[row] += share * term[row]
        start = end
    return slopes, places


@vectorized
def _weights(slopes: Array, mean: Array) -> tuple[Array, Array]:
    """Weights that bound each section along its two principal axes; and where the model puts the best filter.

    Lawson's iteration stresses the rows that bind. Σ stress · row² ≤ Σ stress is then an ellipsoid that follows the
    feasible set, and the weights are its tangents.
    """
    size = len(slopes)
    stress = np.full(len(mean), 1 / len(mean))
    ridge = np.full(size, _RIDGE / size)
    for turn in range(_TURNS):
        stressed = slopes * stress
        normal = stressed @ slopes.T
        covariance = np.linalg.inv(normal + np.diag(ridge + 1e-12 * np.diag(normal)))
        best = -covariance @ (stressed @ mean)
        residue = mean + best @ slopes
        if turn < _TURNS - 1:
            stress = stress * (residue**2 + 0.05)
            ridge /= stress.sum()
            stress /= stress.sum()
    radius = np.sqrt(max(1 + 2 * ridge.sum() - stress @ residue**2 - ridge @ best**2, 0.01))

    # The last row of weights belongs to the centre. Before it come two for each principal axis, one each way.
    weights = np.empty((2 * size + 1, len(mean)))
    weights[-1] = stress * residue
    responses = covariance @ stressed
    for axis in range(size):
        first = axis - axis % 2
        second = first + 1
        first_variance = covariance[first, first]
        second_variance = covariance[second, second]
        cross = covariance[first, second]
        angle = np.arctan2(2 * cross, first_variance - second_variance) / 2 + np.pi / 2 * (axis % 2)
        x = np.cos(angle)
        y = np.sin(angle)
        step = radius / np.sqrt(x * x * first_variance + 2 * x * y * cross + y * y * second_variance)
        for row in range(len(mean)):
            move = step * (x * responses[first, row] + y * responses[second, row])
            weights[2 * axis, row] = weights[-1, row] + move
            weights[2 * axis + 1, row] = weights[-1, row] - move
    return weights, best


@vectorized
def _within(sums: Array, constant: Array, reach: Array, ends: Array) -> Array:
    """Which candidates leave every weighted sum within ±reach, for some choice of the others."""
    low = np.full((len(ends), len(reach)), 1e300)
    high = np.full((len(ends), len(reach)), -1e300)
    section = 0
    for index in range(len(sums)):
        if index == ends[section]:
            section += 1
        for k in range(len(reach)):
            low[section, k] = min(low[section, k], sums[index, k])
            high[section, k] = max(high[section, k], sums[index, k])
    most_above_low = reach - constant - low.sum(axis=0)
    least_above_high = -reach - constant - high.sum(axis=0)
    keep = np.ones(len(sums), np.bool_)
    section = 0
    for index in range(len(sums)):
        if index == ends[section]:
            section += 1
        for k in range(len(reach)):
            is_low_enough = sums[index, k] - low[section, k] <= most_above_low[k]
            is_high_enough = sums[index, k] - high[section, k] >= least_above_high[k]
            keep[index] &= is_low_enough & is_high_enough
    return keep


@vectorized
def _affordable(adders: Array, starts: Array, ends: Array, spare_adders: int) -> Array:
    """Which candidates stay within the spare adders, together with the cheapest of each other section."""
    cheapest = np.array([adders[starts[k] : ends[k]].min() for k in range(len(ends))])
    is_affordable: Array = adders - np.repeat(cheapest, ends - starts) + cheapest.sum() <= spare_adders
    return is_affordable


@vectorized
def halves(
    constant: Array, terms: Array, listed: Candidates, alive: Array, spare_adders: int
) -> tuple[Array, Array, int]:
    """The candidates that may keep every row within ±1, as two parts to search in turn; and the work done.

    The rows are `constant` plus the `terms` of one candidate from each section. The parts differ in the section whose
    terms spread most. The second is empty if only one filter is left, and both are if none is.
    """
    gammas, owners, adders, _ = listed
    nothing = alive[:0]
    work = 0
    while True:
        ends = np.append(np.flatnonzero(owners[alive[1:]] != owners[alive[:-1]]) + 1, len(alive))
        starts = np.append(0, ends[:-1])
        mean = constant.copy()
        slopes, places = _model(terms, gammas, alive, ends, mean)
        weights, best = _weights(slopes, mean)
        work += _WORK_A_PASS + len(alive) * len(constant) * 5
        reach = np.abs(weights).sum(axis=1) * (1 + 1e-6)
        keep = _within(terms[alive] @ weights.T, weights @ constant, reach, ends)
        keep &= _affordable(adders[alive], starts, ends, spare_adders)
        kept_counts = np.array([keep[starts[k] : ends[k]].sum() for k in range(len(ends))])
        if kept_counts.min() == 0:
            return nothing, nothing, work
        if kept_counts.sum() > _WORTH_ANOTHER_PASS * len(alive):
            break
        alive = alive[keep]

    spread = (slopes * slopes).sum(axis=1) * np.repeat(kept_counts > 1, 2)
    axis = spread.argmax()
    section = axis // 2
    members = starts[section] + np.flatnonzero(keep[starts[section] : ends[section]])
    if len(members) == 1:
        return alive[keep], nothing, work
    members = members[np.argsort(places[members, axis % 2], kind="mergesort")]
    middle = (len(members) + 1) // 2
    lower = keep.copy()
    lower[members[middle:]] = False
    upper = keep.copy()
    upper[members[:middle]] = False
    # The half in which the model puts the best filter goes first.
    if best[axis] > 0:
        return alive[upper], alive[lower], work
    return alive[lower], alive[upper], work
