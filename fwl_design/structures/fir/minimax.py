"""The lattice search for taps with the least peak error: `method = "auto"`."""

from dataclasses import dataclass

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed import csd
from fwl_design.search.beam import Region
from fwl_design.search.budget import Budget
from fwl_design.search.closest import Choices, closest
from fwl_design.search.polytope import Ellipsoid, Polytope, deepest, fitted_ellipsoid
from fwl_design.structures.fir.problem import Problem
from fwl_design.structures.fir.scales import Candidate, Scale, best_of, better

_NARROW = 48


@dataclass(frozen=True)
class Shape:
    """The filters within some error, and the ellipsoid that follows them."""

    polytope: Polytope
    ellipsoid: Ellipsoid


def shape_of(problem: Problem, level: float, bounds: tuple[float, float] | None = None) -> Shape | None:
    """None where no real-valued filter is that good."""
    polytope = problem.inequalities(level)[0] & problem.box(*(bounds or (-problem.reach, problem.reach)))
    inside = problem.real.unknowns * (1.01 if problem.target.free_gain else 1.0)
    slack = polytope.slack(inside)
    if slack.min() <= 1e-9 * np.median(slack):
        unit = 1.0 if problem.target.is_mask else level
        scaled = Polytope(polytope.rows / unit, polytope.limits / unit)
        inside, excess = deepest(scaled, np.minimum(np.abs(slack / unit) + 1e-3, 1.0), inside, 1e-5)
        if excess > -1e-5 or polytope.slack(inside).min() <= 0:
            return None
    return Shape(polytope, fitted_ellipsoid(polytope, inside, 10 if problem.layout.size <= 200 else 5))


class LatticeSearch:
    """Regions do not depend on the step size, so one reduction serves every word length and gain."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem, self._budget = problem, budget
        self._regions: dict[tuple[float, tuple[float, float] | None, bool], Region | None] = {}

    def _region(self, level: float, bounds: tuple[float, float] | None, plain: bool) -> Region | None:
        key = level, bounds, plain
        if key not in self._regions:
            self._regions = {other: region for other, region in self._regions.items() if other[:2] == (level, None)}
            # Peaks fall between the grid's points, so the aim is that much lower.
            aim = max(level * self.problem.grid_share, (level + self.problem.real.error) / 2)
            shape, reals = shape_of(self.problem, min(aim, level), bounds), self.problem.reals
            if shape is None:
                self._regions[key] = None
            else:
                # The largest taps have the fewest choices, so they are fixed first, while others can make up for it.
                order = np.argsort(np.abs(shape.ellipsoid.centre[reals:]), kind="stable") if plain else None
                self._regions[key] = Region.of(shape.polytope, shape.ellipsoid, reals, order)
        return self._regions[key]

    def region(self, level: float, scale: Scale, plain: bool = False) -> Region | None:
        """With the word's limits among its rows only where they come near."""
        region = self._region(level, None, plain)
        if region is None:
            return None
        spread = 2 * np.linalg.norm(region.lattice.basis @ region.response, axis=1)
        low, high = scale.bounds
        if np.all(low < region.centre - spread) and np.all(region.centre + spread < high):
            return region
        return self._region(level, (low - 0.25 * scale.step, high + 0.25 * scale.step), plain)

    def _points(self, level: float, scale: Scale, width: int) -> Array:
        table = csd.allowed_values(scale.word)
        found = [np.zeros((0, self.problem.layout.size), dtype=np.int64)]
        if table is not None and (region := self.region(level, scale, plain=True)):
            found.append(region.search(scale.step, width, self._budget, Choices(table=table)))
        elif region := self.region(level, scale):
            found.append(region.search(scale.step, width, self._budget))
            if width > _NARROW and self.problem.layout.size <= 40:
                # Few taps: the closest vectors are cheap, and they reach corners that a beam has dropped.
                found.append(closest(region.lattice, region.centre / scale.step, keep=width // 2).points)
            if not csd.fits(scale.word, found[-1]).any() and (region := self.region(level, scale, plain=True)):
                found.append(region.search(scale.step, width, self._budget, Choices(scale.word.low, scale.word.high)))
        return np.vstack(found)

    def _width(self) -> int:
        """The beam's, so that the work grows only slowly with the length."""
        work = self._budget.pick(1, 8, 80) * 500
        return max(int(work * min(1.0, (64 / self.problem.layout.size) ** 1.6)), _NARROW)

    def attempt(self, scales: list[Scale], level: float, best: Candidate | None = None) -> Candidate | None:
        """The best of a narrow search at every scale and a wide one at the most promising. Stops at `level`."""
        narrow: list[tuple[float, Scale]] = []
        for scale in scales:
            if best is not None and self._budget.stopped():
                return best
            found = best_of(self.problem, scale, self._points(level, scale, _NARROW))
            narrow.append((found.measured.rank if found else np.inf, scale))
            best = better(best, found)
        narrow.sort(key=lambda item: item[0])
        for error, scale in narrow[: self._budget.pick(2, 6 if self.problem.layout.size <= 40 else 3, 8)]:
            hopeless = level * 1.6 < error < np.inf
            if (best is not None and best.measured.rank <= level) or hopeless or self._budget.stopped():
                break
            best = best_of(self.problem, scale, self._points(level, scale, self._width()), best)
        return best

    def improve(self, scales: list[Scale], best: Candidate) -> Candidate:
        """Aims just under the best error so far, again and again: the region's shape depends on the aim."""
        floor = self.problem.real.error
        for round_ in range(self._budget.pick(3, 6, 16) if self.problem.layout.size <= 200 else 1):
            before = best.measured.rank
            if before <= floor * (1 + 1e-4) or self._budget.stopped():
                break
            self._budget.report(f"Searching {self.problem.layout.length} taps: error {before:.5g}")
            level = floor + (before - floor) * (0.7 if round_ == 0 else 0.97)
            best = self.attempt(scales, level, best) or best
            if round_ and best.measured.rank >= before * self._budget.pick(0.99, 0.997, 0.999):
                break
        return best
