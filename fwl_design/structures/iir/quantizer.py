"""From real-valued cascades to integers, in a given word or in the shortest that is good enough."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from fwl_design import limits as size_limits
from fwl_design.search.budget import Budget
from fwl_design.spec.tables import Options
from fwl_design.spec.words import WordLimits
from fwl_design.structures.iir import descent
from fwl_design.structures.iir.cascade import Cascade, Grid
from fwl_design.structures.iir.coefficients import Iir
from fwl_design.structures.iir.descent import Point
from fwl_design.structures.iir.objective import Objective
from fwl_design.structures.iir.scaling import largest_scale, wants_scale


@dataclass(frozen=True)
class Found:
    point: Point
    iir: Iir
    error: float  # Measured on the whole band.


@dataclass(frozen=True)
class Quantizer:
    """The first of the `starts` is the best real-valued design."""

    starts: list[Cascade]
    objective: Objective
    error_of: Callable[[Iir], float]
    options: Options
    budget: Budget

    def _grid(self, cascade: Cascade, limits: WordLimits) -> Grid | None:
        if wants_scale(self.options):
            if not (scale := largest_scale(cascade.polynomials[2], self.options)):
                return None
            cascade = cascade.rescaled(scale)
        return Grid(cascade, limits, self.options)

    def _scaled(self, point: Point | None, limits: WordLimits, redesign: bool) -> Point | None:
        """Quantizing moves A, and so the largest safe μ. B is then designed again for H / μ, with A held."""
        if point is None or not wants_scale(self.options):
            return point
        scale, b, a = (rows[0] for rows in point.grid.polynomials(point.integers[None]))
        largest = largest_scale(a, self.options)
        if largest == scale[0] or not largest:
            return point if largest else None
        moves = point.grid.cascade.movable
        grid = Grid(Cascade((scale, b, a), (*moves[:2], moves[2] & False)).rescaled(largest), limits, self.options)
        if not redesign:
            return descent.rounded(grid, self.objective)
        again = descent.quantized(grid, self.objective)
        return again and descent.descend(again, self.objective, self.budget)

    def measured(self, point: Point | None) -> Found | None:
        iir = point and point.grid.stored(point.integers)
        return Found(point, iir, self.error_of(iir)) if point and iir else None

    def finished(self, point: Point, limits: WordLimits) -> Found | None:
        return self.measured(self._scaled(point, limits, True))

    def rounded(self, limits: WordLimits) -> Found | None:
        """Plain rounding of the first start that stays stable under it."""
        for start in self.starts:
            grid = self._grid(start, limits)
            if grid and (found := self.measured(self._scaled(descent.rounded(grid, self.objective), limits, False))):
                return found
        return None

    def first_points(self, limits: WordLimits) -> list[Point]:
        """The best point near each start, best first."""
        points: list[Point] = []
        for start in self.starts:
            if points and self.budget.stopped():
                break
            if (grid := self._grid(start, limits)) and (point := descent.quantized(grid, self.objective)):
                points.append(point)
        return sorted(points, key=lambda point: point.cost)

    def best(self, limits: WordLimits, goal: float = 0.0) -> Found | None:
        """Stops early at an error of `goal`."""
        best = self.rounded(limits)
        if self.options.method == "round" or (best and best.error <= goal):
            return best
        keep = self.budget.pick(30, 80, 400)
        for start in self.first_points(limits)[: self.budget.pick(3, 10, 40)]:
            if goal and start.cost > 12 * goal and best:
                break
            point = descent.descend(start, self.objective, self.budget, 0.98 * goal, keep)
            found = self.finished(point, limits)
            best = found if found and (best is None or found.error < best.error) else best
            if best and (best.error <= goal or self.budget.stopped()):
                break
        return best

    def rounding_bits(self, goal: float) -> int | None:
        for bits in range(2, size_limits.COEFFICIENT_BITS + 1):
            grid = self._grid(self.starts[0], limits := WordLimits().with_bits(bits))
            near = grid and descent.rounded(grid, self.objective)
            if near and near.cost <= 2 * goal and (found := self.rounded(limits)) and found.error <= goal:
                return bits
        return None

    def fewest_bits(self, limits: WordLimits, goal: float, start: int | None) -> tuple[int, Found] | None:
        """Down from where rounding is good enough. A word that fails may lie above one that does not."""
        top = min((start or 24) + 3 * bool(limits.max_terms), size_limits.COEFFICIENT_BITS)
        fewest = None
        for bits in range(top, 1, -1):
            if bits < (fewest[0] - 2 if fewest else top - 4) or (fewest and self.budget.stopped()):
                break
            self.budget.report(f"Searching order {self.starts[0].transfer.order} with {bits} bits")
            if (found := self.best(replace(limits, span=None).with_bits(bits), goal)) and found.error <= goal:
                fewest = bits, found
        return fewest
