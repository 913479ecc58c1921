"""The integer taps with the least squared error (Kao and Chen 2002), as a closest-vector problem.

A *ridge* r adds r² · ‖h‖² to the error of the taps h. Wide gaps leave directions that the error hardly sees, and a
ridge keeps the taps from running off along them.
"""

from functools import partial
from math import pi

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed import csd
from fwl_design.fixed.word import Word
from fwl_design.response.transfer import quadrature
from fwl_design.search.budget import Budget
from fwl_design.search.closest import Choices, closest
from fwl_design.search.lattice import Lattice, penalized, triangular
from fwl_design.spec.target import TargetBand
from fwl_design.structures.fir.minimax import largest_first
from fwl_design.structures.fir.problem import Problem
from fwl_design.structures.fir.rows import as_real
from fwl_design.structures.fir.scales import Candidate, Scale, fits, rounded_point

_PIN = 1e5  # The weight that holds a pin, relative to the bands'.
_MOST_POINTS = 20_000  # Of the quadrature, in memory at once.
_QUICK_NODES = 20_000_000
_FAINTEST_RIDGE = 1e-13  # Relative to the bands' weight. Below it, floating point cannot tell.


def _band_rows(problem: Problem, band: TargetBand) -> Array:
    """Rows [A | b] for which ‖A h − b‖² is the band's weighted squared error."""
    panels = int(problem.layout.length * (band.high - band.low) / (8 * pi)) + 1
    w, weights = quadrature(np.union1d(np.linspace(band.low, band.high, panels + 1), band.corners))
    rows = np.zeros((0, problem.layout.size + 1))
    for start in range(0, len(w), _MOST_POINTS):
        part = slice(start, start + _MOST_POINTS)
        sampled = np.column_stack([problem.layout.basis(w[part]), problem.aim(band, w[part])])
        weighted = as_real(sampled * np.sqrt(weights[part] / band.tolerance)[:, None])
        rows = np.vstack([triangular(rows), weighted]) if start else weighted
    return rows


class LeastSquares:
    """One problem in the form ‖factor @ h − aim‖² + floor, which is the error of real taps h."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem = problem
        self._budget = budget
        self._lattices: dict[float, Lattice] = {}  # By ridge.
        size = problem.layout.size
        blocks = [_band_rows(problem, band) for band in problem.target.bands]
        self._weight = max(float(np.linalg.norm(block[:, size - 1])) for block in blocks)  # Of the innermost tap.
        for weights, value in problem.pins.listed():
            blocks.append(_PIN * self._weight * np.append(weights, value)[None])
        augmented = triangular(np.vstack([*blocks, np.zeros((size + 1, size + 1))]))
        self._factor = augmented[:size, :size]
        self._aim = augmented[:size, size]
        self.floor = float(augmented[size, size] ** 2)

    def _ridged(self, ridge: float) -> tuple[Array, Array]:
        """The triangular factor and the best real taps with this ridge."""
        return penalized(self._factor, self._aim, np.full(len(self._aim), ridge))

    @property
    def real_taps(self) -> Array:
        _, taps = self._ridged(1e-8 * self._weight)
        return taps

    def _error(self, point: Array, scale: Scale) -> float:
        """The error of integer taps, at their best gain if that is free."""
        shaped = (point[None] * scale.step) @ self._factor.T
        if self._problem.target.free_gain:
            shaped *= np.maximum(shaped @ self._aim, 0) / max((shaped**2).sum(), 1e-300)
        return float(((shaped - self._aim) ** 2).sum() + self.floor)

    def _bases(self, ridge: float, factor: Array, centre: Array, word: Word) -> list[tuple[Lattice, Choices | None]]:
        """The bases to enumerate in, the more promising first.

        After reduction the word's limits are no box, and can only be tested at the leaves. So where they come near,
        the plain basis is tried too.
        """
        if ridge not in self._lattices:
            self._lattices[ridge] = Lattice.reduced(factor)
        reduced = (self._lattices[ridge], None)
        table = csd.allowed_values(word)
        if table is None and csd.fits(word, np.rint(np.clip(1.5 * centre, -(2**60), 2**60))):
            return [reduced]
        plain = (Lattice.plain(factor, largest_first(centre)), Choices(word.low, word.high, table))
        return [reduced, plain] if csd.fits(word, np.rint(centre)) else [plain, reduced]

    def _are_allowed(self, scale: Scale, points: Array) -> Array:
        problem = self._problem
        return np.asarray(fits(problem, scale.word, points) & (problem.pins.dc_miss(points, scale.step) == 0))

    def _nearest(self, scale: Scale, ridge: float, start: Array, most_nodes: int) -> tuple[Array, bool]:
        """The best point for this ridge, or `start`; and whether the enumeration finished."""
        factor, real_taps = self._ridged(ridge)
        centre = real_taps / scale.step
        bases = self._bases(ridge, factor, centre, scale.word)
        best = start
        for lattice, choices in bases:
            nearest = closest(
                lattice,
                centre,
                accept=partial(self._are_allowed, scale),
                choices=choices,
                radius=float(np.sum((factor @ (best - centre)) ** 2)) * (1 + 1e-9),
                most_nodes=most_nodes // len(bases),
                budget=self._budget,
            )
            if len(nearest.points):
                best = nearest.points[0]
            if nearest.finished:
                return best, True
        return best, False

    def _best(self, points: list[tuple[Array, Scale]]) -> Candidate | None:
        allowed = [(point, scale) for point, scale in points if self._are_allowed(scale, point)]
        if not allowed:
            return None
        taps, scale = min(allowed, key=lambda item: self._error(*item))
        return Candidate(taps, scale, self._problem.measured(taps * scale.step))

    def rounded(self, scales: list[Scale]) -> Candidate | None:
        """Plain rounding, at the best of these scales. None if that cannot give an exact DC gain."""
        return self._best([(rounded_point(self._problem, scale, self.real_taps), scale) for scale in scales])

    def search(self, scales: list[Scale]) -> tuple[Candidate | None, bool]:
        """The best taps found, and whether no taps in these words are better."""
        problem = self._problem
        nodes = self._budget.pick(1, 20, 400) * _QUICK_NODES // len(scales)
        finest = scales[0]
        reach = min(max(map(abs, finest.bounds)), problem.reach)
        firm_ridge = 0.3 * self._weight * finest.step / min(reach, problem.target.top_gain)
        least_ridge = _FAINTEST_RIDGE * self._weight
        points: list[tuple[Array, Scale]] = []
        proved_scales = 0
        for number, scale in enumerate(scales, 1):
            if points and self._budget.stopped():
                break
            self._budget.report(f"Enumerating {problem.layout.length} taps, scale {number} of {len(scales)}")
            _, small_taps = self._ridged(firm_ridge)
            guess, _ = self._nearest(scale, firm_ridge, rounded_point(problem, scale, small_taps), nodes // 20)
            points += [(rounded_point(problem, scale, self.real_taps), scale), (guess, scale)]
            if problem.target.free_gain:
                continue
            # This ridge moves no error within the word's reach by more than a part in 10^9.
            harmless_ridge = np.sqrt(1e-9 * self._error(guess, scale) / len(guess)) / reach
            point, finished = self._nearest(scale, max(harmless_ridge, least_ridge), guess, nodes)
            points.append((point, scale))
            if finished and harmless_ridge > least_ridge and self._are_allowed(scale, point):
                proved_scales += 1
        return self._best(points), proved_scales == len(scales)
