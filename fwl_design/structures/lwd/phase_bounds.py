"""Narrowing the candidates under a phase limit, which `completion` cannot see.

The rows are a sum of one term for each section, so any weighted sum of them is too. Its extremes over each section's
candidates then bound the others. That holds for any weights; good ones come from a linear model of the open sections,
which is the better the shorter their lists are.
"""

import numpy as np

from fwl_design.arrays import Array
from fwl_design.compiled import vectorized

# Chosen on the paper's Example 4. They change the time taken, never what is found.
_TURNS = 5
_RIDGE = 0.5  # How much the lists' own extent counts beside the rows.


@vectorized
def _model(terms: Array, gammas: Array, alive: Array, ends: Array, mean: Array) -> tuple[Array, Array]:
    """Each section's terms, regressed on its two coefficients once those are whitened. Adds their means to `mean`."""
    model, places, start = np.zeros((2 * len(ends), len(mean))), np.empty((len(alive), 2)), 0
    for section, end in enumerate(ends):
        count, first, second = end - start, places[start:end, 0], places[start:end, 1]
        for k in range(count):
            first[k], second[k] = gammas[alive[start + k], 0], gammas[alive[start + k], 1]
        first -= first.mean()
        first /= np.sqrt((first * first).mean()) + 1e-14
        second -= second.mean() + first * (first * second).mean()
        second /= np.sqrt((second * second).mean()) + 1e-14
        for k in range(count):
            own, along, across, share = terms[alive[start + k]], first[k] / count, second[k] / count, 1 / count
            for row in range(len(mean)):
                model[2 * section, row] += along * own[row]
                model[2 * section + 1, row] += across * own[row]
                mean[row] += share * own[row]
        start = end
    return model, places


@vectorized
def _weights(model: Array, mean: Array) -> tuple[Array, Array]:
    """Weights that bound each section along its two principal axes; and where the model puts the best filter.

    Lawson's iteration stresses the rows that bind. Σ stress · row² ≤ Σ stress is then an ellipsoid that follows the
    feasible set, and the weights are its tangents.
    """
    size, stress = len(model), np.full(len(mean), 1 / len(mean))
    ridge = np.full(size, _RIDGE / size)
    for turn in range(_TURNS):
        stressed = model * stress
        normal = stressed @ model.T
        covariance = np.linalg.inv(normal + np.diag(ridge + 1e-12 * np.diag(normal)))
        best = -covariance @ (stressed @ mean)
        residue = mean + best @ model
        if turn < _TURNS - 1:
            stress = stress * (residue**2 + 0.05)
            ridge /= stress.sum()
            stress /= stress.sum()
    radius = np.sqrt(max(1 + 2 * ridge.sum() - stress @ residue**2 - ridge @ best**2, 0.01))
    weights, slopes = np.empty((2 * size + 1, len(mean))), covariance @ stressed
    weights[-1] = stress * residue
    for k in range(size):
        a = k - k % 2  # The section's first axis.
        angle = np.arctan2(2 * covariance[a, a + 1], covariance[a, a] - covariance[a + 1, a + 1]) / 2 + np.pi / 2 * (
            k % 2
        )
        x, y = np.cos(angle), np.sin(angle)
        step = radius / np.sqrt(
            x * x * covariance[a, a] + 2 * x * y * covariance[a, a + 1] + y * y * covariance[a + 1, a + 1]
        )
        for row in range(len(mean)):
            move = step * (x * slopes[a, row] + y * slopes[a + 1, row])
            weights[2 * k, row], weights[2 * k + 1, row] = weights[-1, row] + move, weights[-1, row] - move
    return weights, best


@vectorized
def _within(sums: Array, centre: Array, reach: Array, ends: Array) -> Array:
    """Which candidates leave every weighted sum within its reach, for some choice of the others."""
    low, high = np.full((len(ends), len(reach)), 1e300), np.full((len(ends), len(reach)), -1e300)
    section = 0
    for index in range(len(sums)):
        section += index == ends[section]
        for k in range(len(reach)):
            low[section, k], high[section, k] = (
                min(low[section, k], sums[index, k]),
                max(high[section, k], sums[index, k]),
            )
    most, least = reach - centre - low.sum(axis=0), -reach - centre - high.sum(axis=0)
    keep, section = np.ones(len(sums), np.bool_), 0
    for index in range(len(sums)):
        section += index == ends[section]
        for k in range(len(reach)):
            keep[index] &= (sums[index, k] - low[section, k] <= most[k]) & (
                sums[index, k] - high[section, k] >= least[k]
            )
    return keep


@vectorized
def halves(
    known: Array, terms: Array, listed: tuple[Array, Array, Array], alive: Array, spare: int
) -> tuple[Array, Array, int]:
    """The candidates that may keep every row within ±1, as two parts to search in turn; and the work done.

    The parts differ in the section whose terms spread most. `known` and `terms` are in units of the rows' widths, with
    the slopes τ projected out.
    """
    (gammas, owners, costs), work, sections = listed, 0, 0
    while True:
        ends = np.append(np.flatnonzero(owners[alive[1:]] != owners[alive[:-1]]) + 1, len(alive))
        if len(ends) < sections or len(alive) == 0:
            return alive[:0], alive[:0], work
        sections, mean = len(ends), known.copy()
        model, places = _model(terms, gammas, alive, ends, mean)
        weights, best = _weights(model, mean)
        work += 60_000 + len(alive) * len(known) * 5
        keep = _within(terms[alive] @ weights.T, weights @ known, np.abs(weights).sum(axis=1) * (1 + 1e-6), ends)
        starts = np.append(0, ends[:-1])
        cheapest = np.array([costs[alive[starts[k] : ends[k]]].min() for k in range(sections)])
        keep &= costs[alive] - np.repeat(cheapest, ends - starts) + cheapest.sum() <= spare
        kept = np.array([keep[starts[k] : ends[k]].sum() for k in range(sections)])
        if kept.min() == 0:
            return alive[:0], alive[:0], work
        if kept.sum() > 0.7 * len(alive):
            break
        alive = alive[keep]
    spread = (model * model).sum(axis=1) * np.repeat(kept > 1, 2)
    axis = spread.argmax()
    start, end = starts[axis // 2], ends[axis // 2]
    own = start + np.flatnonzero(keep[start:end])
    own = own[np.argsort(places[own, axis % 2], kind="mergesort")]
    lower, upper = keep.copy(), keep.copy()
    lower[own[(len(own) + 1) // 2 :]] = False
    upper[own[: (len(own) + 1) // 2]] = False
    if len(own) == 1:
        return alive[keep], alive[:0], work
    # The half in which the model puts the best filter goes first.
    goes_up = best[axis] > 0
    return (alive[upper], alive[lower], work) if goes_up else (alive[lower], alive[upper], work)
