"""Dense linear inequalities: the deepest point, and an ellipsoid that follows their shape.

Filter constraints make tall, fully dense programs. A simplex code such as HiGHS takes minutes on those of a long
filter, where a few Newton steps in BLAS take seconds.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from fwl_design.arrays import Array
from fwl_design.errors import ToolError
from fwl_design.search.lattice import triangular


@dataclass(frozen=True)
class Polytope:
    """rows @ x ≤ limits."""

    rows: Array
    limits: Array

    def slack(self, x: Array) -> Array:
        return np.asarray(self.limits - self.rows @ x)

    def __and__(self, other: "Polytope") -> "Polytope":
        return Polytope(np.vstack([self.rows, other.rows]), np.concatenate([self.limits, other.limits]))


def _longest_step(values: Array, change: Array) -> float:
    return 1 / max(float((-change / values).max()), 1e-300)


def _whitened(matrix: Array) -> tuple[Array, Array]:
    """Q and R with Q R = matrix and Q nearly orthonormal. Directions that no row sees get a faint row."""
    factor = triangular(matrix)
    factor = triangular(np.vstack([factor, np.diag(1e-14 * np.linalg.norm(factor, axis=0) + 1e-300)]))
    return linalg.solve_triangular(factor, matrix.T, trans="T", check_finite=False).T, factor


def deepest(polytope: Polytope, give: Array, start: Array, tolerance: float = 1e-7) -> tuple[Array, float]:
    """The x and the least t with rows @ x ≤ limits + t · give, by Mehrotra's 1992 predictor and corrector.

    Scale the rows so that t is of order 1. t is infinite where the rows that do not give contradict each other.
    """
    q, factor = _whitened(np.column_stack([polytope.rows, -give]))
    limits, count = polytope.slack(start), len(q)
    cost = linalg.solve_triangular(factor, np.eye(len(factor))[-1], trans="T")
    y = np.zeros(len(factor))
    slack = np.maximum(limits + max(0.0, -1.5 * limits.min()), 1.0)
    dual = 1 / slack / count
    for _ in range(80):
        primal_miss, dual_miss = q @ y + slack - limits, q.T @ dual + cost
        gap = slack @ dual
        miss = max(gap, np.abs(primal_miss / (1 + np.abs(limits))).max())
        if not tolerance < miss < 1e30:
            break
        scaled = q * np.sqrt(dual / slack)[:, None]
        normal = scaled.T @ scaled
        normal[np.diag_indices_from(normal)] *= 1 + 1e-13
        try:
            cholesky = linalg.cho_factor(normal, check_finite=False)
        except linalg.LinAlgError:
            break
        aim = np.zeros(count)
        for is_corrector in (False, True):
            pull = aim / slack - dual + dual / slack * primal_miss
            move = linalg.cho_solve(cholesky, -dual_miss - q.T @ pull, check_finite=False)
            slack_move = -primal_miss - q @ move
            dual_move = aim / slack - dual - dual / slack * slack_move
            primal = min(1.0, 0.99 * _longest_step(slack, slack_move))
            step = min(1.0, 0.99 * _longest_step(dual, dual_move))
            if not is_corrector:
                shrink = ((slack + primal * slack_move) @ (dual + step * dual_move) / gap) ** 2
                aim = shrink * gap / count - slack_move * dual_move
        if not np.isfinite(move).all():
            break
        y, slack, dual = y + primal * move, slack + primal * slack_move, dual + step * dual_move
    if not miss < 1e-3 * max(1.0, abs(cost @ y)):
        y = _by_simplex(q, limits, cost)
    if not np.isfinite(y).all():
        return start, np.inf
    solution = linalg.solve_triangular(factor, y)
    return start + solution[:-1], float(solution[-1])


def _by_simplex(rows: Array, limits: Array, cost: Array) -> Array:
    """The second opinion. A failure must not pass for a large error, which would read as "needs more taps"."""
    result = optimize.linprog(cost, rows, limits, bounds=(None, None), options={"time_limit": 120})
    if result.status == 2:
        return np.full(len(cost), np.inf)
    if not result.success:
        raise ToolError(f"both linear-programming solvers failed ({result.message}); change the spec slightly")
    return np.asarray(result.x)


@dataclass(frozen=True)
class Ellipsoid:
    """‖factor @ (x − centre)‖ is about the distance from the centre in standard deviations of the polytope."""

    centre: Array
    factor: Array
    weights: Array  # How much each row shapes it; they sum to the dimension.


def fitted_ellipsoid(polytope: Polytope, inside: Array, steps: int = 14) -> Ellipsoid:
    """The analytic centre with rows weighted by their leverage (Vaidya 1996), so that near copies count once."""
    x, weights = inside, np.full(len(polytope.limits), len(inside) / len(polytope.limits))
    floor = 0.02 * weights[0]
    # Whitening once lets each step use the normal equations, whatever the rows' own condition.
    slack, y = polytope.slack(x), np.zeros(len(x))
    unit = np.maximum(slack, 0.1 * np.median(slack))[:, None]
    rows, base = _whitened(polytope.rows / unit)
    rows *= unit
    for remaining in range(5 * steps, -1, -1):
        scaled = rows * (np.sqrt(weights) / slack)[:, None]
        normal = scaled.T @ scaled
        factor = linalg.cholesky(normal + 1e-13 * np.trace(normal) * np.eye(len(x)), check_finite=False)
        if steps == 0 or remaining == 0:
            break
        gradient = rows.T @ (weights / slack)
        move = -linalg.cho_solve((factor, False), gradient, check_finite=False)
        change = -rows @ move
        lengths = min(4.0, 0.9 * _longest_step(slack, change)) * 0.7 ** np.arange(16)
        length = max(lengths, key=lambda trial: float(weights @ np.log(slack + trial * change)))
        y, slack = y + length * move, slack + length * change
        if -gradient @ move < 0.1 * len(x):
            leverage = (linalg.solve_triangular(factor, scaled.T, trans="T", check_finite=False) ** 2).sum(axis=0)
            weights, steps = 0.3 * weights + 0.7 * np.maximum(leverage, floor), steps - 1
    return Ellipsoid(x + linalg.solve_triangular(base, y), factor @ base, weights)
