"""The integer taps with the least squared error (Kao and Chen 2002), as a closest-vector problem."""

from math import pi

import numpy as np
from scipy import linalg

from fwl_design.arrays import Array
from fwl_design.fixed import csd
from fwl_design.response.transfer import quadrature
from fwl_design.search.budget import Budget
from fwl_design.search.closest import Choices, closest
from fwl_design.search.lattice import Lattice, triangular
from fwl_design.structures.fir.problem import Problem
from fwl_design.structures.fir.scales import Candidate, Scale

_PIN = 1e5  # The weight that holds a half-band filter's middle tap, relative to the bands'.


class LeastSquares:
    """The error of real taps h is ‖factor @ h − aim‖² + floor."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem, self._budget = problem, budget
        rows = []
        for band in problem.target.bands:
            panels = int(problem.layout.length * (band.high - band.low) / (8 * pi)) + 1
            w, weights = quadrature(np.linspace(band.low, band.high, panels + 1))
            sampled = np.column_stack([problem.layout.basis(w), np.full(len(w), band.gain)])
            rows.append(sampled * np.sqrt(weights / band.tolerance)[:, None])
        size = problem.layout.size
        self._unit = max(float(np.linalg.norm(block[:, -2])) for block in rows)
        if problem.pinned_centre is not None:
            rows.append(_PIN * self._unit * np.append(np.eye(size)[-1], problem.pinned_centre)[None])
        whole = triangular(np.vstack([*rows, np.zeros((size + 1, size + 1))]))
        self._factor, self._aim, self.floor = whole[:size, :size], whole[:size, size], float(whole[size, size] ** 2)
        self._lattices: dict[float, Lattice] = {}

    def _ridged(self, ridge: float) -> tuple[Array, Array]:
        """The factor and the real optimum once ridge² · ‖h‖² is added to the error."""
        size = len(self._aim)
        whole = triangular(np.block([[self._factor, self._aim[:, None]], [ridge * np.eye(size), np.zeros((size, 1))]]))
        return whole[:size, :size], linalg.solve_triangular(whole[:size, :size], whole[:size, size])

    @property
    def real_taps(self) -> Array:
        return self._ridged(1e-8 * self._unit)[1]

    def _errors(self, taps: Array) -> Array:
        shaped = taps @ self._factor.T
        if self._problem.target.free_gain:
            shaped *= (np.maximum(shaped @ self._aim, 0) / np.maximum((shaped**2).sum(axis=1), 1e-300))[:, None]
        return np.asarray(((shaped - self._aim) ** 2).sum(axis=1) + self.floor)

    def _nearest(self, scale: Scale, ridge: float, start: Array, most_nodes: int) -> tuple[Array, bool]:
        """The best point for this ridge, or `start`; and whether the enumeration finished."""
        factor, real = self._ridged(ridge)
        centre, word = real / scale.step, scale.word
        if ridge not in self._lattices:
            self._lattices[ridge] = Lattice.reduced(factor)
        # After reduction the word's limits are no box: they are tested at the leaves, or else in the plain basis.
        plans: list[tuple[Lattice, Choices | None]] = [(self._lattices[ridge], None)]
        table = csd.allowed_values(word)
        if table is not None or not csd.fits(word, np.rint(np.clip(1.5 * centre, -(2**60), 2**60))):
            plain = Lattice.plain(factor, np.argsort(np.abs(centre), kind="stable"))
            plans.insert(int(csd.fits(word, np.rint(centre))), (plain, Choices(word.low, word.high, table)))
        for lattice, choices in plans:
            found = closest(
                lattice,
                centre,
                accept=lambda points: csd.fits(word, points),
                choices=choices,
                radius=float(np.sum((factor @ (start - centre)) ** 2)) * (1 + 1e-9),
                most_nodes=most_nodes // len(plans),
                budget=self._budget,
            )
            start = found.points[0] if len(found.points) else start
            if found.finished:
                return start, True
        return start, False

    def rounded(self, scales: list[Scale]) -> Candidate:
        return self._best([(scale.rounded(self.real_taps), scale) for scale in scales])

    def _best(self, points: list[tuple[Array, Scale]]) -> Candidate:
        taps, scale = min(points, key=lambda item: float(self._errors(item[0][None] * item[1].step)[0]))
        return Candidate(taps, scale, self._problem.measured(taps * scale.step))

    def search(self, scales: list[Scale]) -> tuple[Candidate, bool]:
        """The best taps found, and whether no taps in these words are better."""
        nodes = self._budget.pick(1, 20, 400) * 20_000_000 // len(scales)
        free_gain, proved = self._problem.target.free_gain, []
        found: list[tuple[Array, Scale]] = []
        for number, scale in enumerate(scales):
            if found and self._budget.stopped():
                break
            self._budget.report(f"Enumerating {self._problem.layout.length} taps, scale {number + 1} of {len(scales)}")
            # Wide gaps leave directions that the error hardly sees. A ridge keeps the first guess's taps small.
            reach = min(max(map(abs, scales[0].bounds)), self._problem.reach)
            firm = 0.3 * self._unit * scales[0].step / min(reach, self._problem.target.top_gain)
            guess = self._nearest(scale, firm, scale.rounded(self._ridged(firm)[1]), nodes // 20)[0]
            found += [(scale.rounded(self.real_taps), scale), (guess, scale)]
            if not free_gain:
                # This ridge moves no error within the word's reach by more than a part in 10^9.
                error = float(self._errors(guess[None] * scale.step)[0])
                faint = max(np.sqrt(1e-9 * error / len(guess)) / reach, 1e-13 * self._unit)
                point, finished = self._nearest(scale, faint, guess, nodes)
                found.append((point, scale))
                proved.append(finished and faint > 1e-13 * self._unit)
        return self._best(found), len(proved) == len(scales) and all(proved)
