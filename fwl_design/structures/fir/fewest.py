"""`minimize = "adders"`: the length, the gain and the taps with the fewest multiplier and structural adders.

A beam search fixes one tap at a time, as for the least error. But it keeps the most promising partial filters at each
cost, so that a zero or a value that is already there is not crowded out by one that only fits a little better.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from fwl_design.arrays import Array
from fwl_design.compiled import compiled
from fwl_design.fixed import csd
from fwl_design.fixed.sharing import shared
from fwl_design.search.beam import Region
from fwl_design.search.budget import Budget
from fwl_design.search.closest import Choices
from fwl_design.spec.tables import Options
from fwl_design.spec.words import WordLimits
from fwl_design.structures.fir.layout import Layout
from fwl_design.structures.fir.minimax import shape_of
from fwl_design.structures.fir.problem import GAIN_SLICE, Problem
from fwl_design.structures.fir.scales import Candidate, Scale

# Chosen on filters of 30 to 65 taps.
_COSTS_KEPT = 6
_HOPELESS = 0.3  # For each tap: a partial filter whose score is this far behind the best is dropped.
_ADDERS_A_MISS = 60  # What a trial is charged for a filter with an error of 2.
_SLICES = range(-38, 7)  # Of a free gain: from two bits finer than the shortest word, to a little coarser.
_QUICK_GRAPH = 100_000  # The work for each candidate's adder graph.


@compiled
def _costs(fixed: Array, copies: Array, parents: Array, values: Array) -> Array:
    """Of each child: an adder for each tap that is not zero, and one for each odd magnitude above 1."""
    costs, odds = np.empty(len(parents), np.int64), np.empty(fixed.shape[1] + 2, np.int64)
    odds[0], count, cost = 1, 1, 0
    for child in range(len(parents)):
        is_new = child == 0 or parents[child] != parents[child - 1]
        if is_new:
            count, cost = 1, 0
        for place in range(0 if is_new else fixed.shape[1], fixed.shape[1] + 1):
            is_child = place == fixed.shape[1]
            odd, extra, seen = abs(values[child] if is_child else fixed[parents[child], place]), 0, False
            if odd:
                while odd & 1 == 0:
                    odd >>= 1
                for k in range(count):
                    seen |= odds[k] == odd
                extra = copies[0 if is_child else place + 1] + (not seen)
            if is_child:
                costs[child] = cost + extra
            else:
                odds[count], cost = odd, cost + extra
                count += odd > 0 and not seen
    return costs


def _by_cost(copies: Array, width: int, fixed: Array, parents: Array, values: Array, scores: Array) -> Array:
    """The best at each cost, but only those that look better than the cheaper ones."""
    costs = _costs(fixed, copies[len(copies) - 1 - fixed.shape[1] :], parents, values)
    hopeful = np.flatnonzero(scores < scores.min(initial=np.inf) + _HOPELESS * len(copies))
    kept, cut, each = [hopeful[:0]], np.inf, max(width // _COSTS_KEPT, 1)
    for cost in np.flatnonzero(np.bincount(costs[hopeful])):
        own = hopeful[(costs[hopeful] == cost) & (scores[hopeful] < cut)]
        if len(own) > each:
            own = own[np.argpartition(scores[own], each)[:each]]
            cut = scores[own].max()
        kept.append(own)
    return np.concatenate(kept)[:width]


@dataclass
class _Trial:
    """One length, one order of fixing the taps, and one scale."""

    problem: Problem
    region: Region
    scale: Scale
    promise: float = np.inf  # The fewest adders seen, with a charge for missing the mask.


class _Search:
    def __init__(self, layout: Layout, start: Candidate, options: Options, budget: Budget) -> None:
        self._options, self._budget = options, budget
        self.layout, self.best = layout, start
        self.adders = self._adders(layout, layout.padded(start.taps))

    def _adders(self, layout: Layout, taps: Array) -> int:
        graph = shared(taps.tolist(), self._options.max_adder_depth, _QUICK_GRAPH).graph
        return len(graph) + int(layout.copies @ (taps != 0)) - 1

    def _scales(self, problem: Problem, around: float) -> list[Scale]:
        limits, largest = WordLimits.of(self._options), np.abs(problem.real.taps).max()
        if problem.target.free_gain:
            steps = around * GAIN_SLICE ** np.array(_SLICES[:: 1 + problem.layout.size // 50])
            finest = 0 if limits.fraction_bits is None else 2.0**-limits.fraction_bits * GAIN_SLICE
            found = [Scale(limits.word(0), float(step)) for step in steps if step >= finest]
        else:
            middle, most = round(-np.log2(around)), 999 if limits.fraction_bits is None else limits.fraction_bits
            found = [Scale(limits.word(bits), 2.0**-bits) for bits in range(middle - 1, min(middle + 3, most) + 1)]
        return [scale for scale in found if largest < 1.1 * scale.bounds[1]]

    def trials(self, problem: Problem, around: float) -> list[_Trial]:
        shape = shape_of(problem, 1.0) if problem.real.error < 0.999 else None
        if shape is None:
            return []
        sizes = np.abs(shape.ellipsoid.centre[problem.reals :])
        # The smallest taps first, which settles the zeros; and the largest first, which have the fewest choices.
        orders = [np.argsort(sign * sizes, kind="stable") for sign in (-1, 1)]
        regions = [Region.of(shape.polytope, shape.ellipsoid, problem.reals, order) for order in orders]
        return [_Trial(problem, region, scale) for region in regions for scale in self._scales(problem, around)]

    def run(self, trial: _Trial, width: int) -> None:
        problem, scale, word = trial.problem, trial.scale, trial.scale.word
        select = partial(_by_cost, trial.region.lattice.basis.T @ problem.layout.copies, width)
        choices = Choices(word.low, word.high, csd.allowed_values(word))
        points = trial.region.search(scale.step, width, self._budget, choices, select)
        if problem.pinned_centre is not None:
            points[:, -1] = round(problem.pinned_centre / scale.step)
        points = points[csd.fits(word, points) & points.any(axis=1)]
        if not len(points):
            return
        copies = np.append(0, problem.layout.copies)
        least = _costs(points, copies, np.arange(len(points)), np.zeros(len(points), dtype=np.int64)) - 1
        errors = problem.errors(points * scale.step)
        soft, trial.promise = least + _ADDERS_A_MISS * np.maximum(errors - 1, 0), np.inf
        for index in np.lexsort((errors, soft))[:40]:
            if soft[index] >= trial.promise and least[index] > self.adders:
                break
            adders = self._adders(problem.layout, points[index]) if least[index] <= self.adders + 2 else least[index]
            trial.promise = min(trial.promise, soft[index] + adders - least[index])
            if errors[index] <= 1 and (adders, errors[index]) < (self.adders, self.best.measured.error):
                measured = problem.measured(points[index] * scale.step)
                if measured.meets and (adders, measured.error) < (self.adders, self.best.measured.error):
                    self.layout, self.best, self.adders = (
                        problem.layout,
                        Candidate(points[index], scale, measured),
                        adders,
                    )


def fewest_adders(
    problem: Problem, start: Candidate, lengths: list[int], options: Options, budget: Budget
) -> tuple[Layout, Candidate]:
    """Never worse than `start`, which meets the mask. Each round widens the beam on the most promising trials."""
    search, trials = _Search(problem.layout, start, options, budget), []
    for length in lengths:
        if not budget.stopped():
            trials += search.trials(Problem(problem.target, problem.layout.resized(length)), start.scale.step)
    size = problem.layout.size
    beams = budget.pick(1, 6, 15) * 12_000 * min(30 / size, size / 16, 1) ** 2  # The widths of a round, added up.
    for _ in range(3 - (budget.effort == "quick")):
        width = int(np.clip(beams / max(len(trials), 1), 24, 20_000))
        for trial in trials:
            if not budget.stopped():
                budget.report(f"Searching {len(trials)} lengths and gains; the best has {search.adders} adders")
                search.run(trial, width)
        trials = sorted(trials, key=lambda trial: trial.promise)[: -(-len(trials) // 5)]
    return search.layout, search.best
