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
    for _ in range(120):
        primal_miss, dual_miss = q @ y + slack - limits, q.T @ dual + cost
        gap = slack @ dual
        miss = max(
            gap, np.abs(primal_miss / (1 + np.abs(limits))).max(), 1e-2 * np.abs(dual_miss).max() / np.abs(cost).max()
        )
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
                # After a short predictor step, the full second-order term would throw the iterate far out.
                aim = min(shrink, 1.0) * gap / count - min(primal, step) * slack_move * dual_move
        if not np.isfinite(move).all():
            break
        y, slack, dual = y + primal * move, slack + primal * slack_move, dual + step * dual_move
    if not miss < 1e-4 * np.clip(abs(cost @ y), 1, 100):
        y = _by_simplex(q, limits, cost)
    if not np.isfinite(y).all():
        return start, np.inf
    solution = linalg.solve_triangular(factor, y)
    return start + solution[:-1], float(solution[-1])


def _by_simplex(rows: Array, limits: Array, cost: Array) -> Array:
    """The second opinion. A failure must not pass for a large error, which would read as "needs more taps"."""
    result = optimize.linprog(cost, rows, limits, bounds=(None, None), options={"time_limit": 120})
    if result.status == 2 and "infeasible" in result.message:  # A model that HiGHS refuses has this status too.
        return np.full(len(cost), np.inf)
    if not result.success:
        raise ToolError(f"both linear-programming solvers failed ({result.message}); change the spec slightly")
    return np.asarray(result.x)


@dataclass(frozen=True)
class Ellipsoid:
    """‖factor @ (x − centre)‖ is about the distance from the centre in standard deviations of the polytope."""

    centre: Array
    factor: Array
    weights: Array  # How much each row shapes it; they sum to about the dimension.


def _factor(rows: Array) -> Array:
    normal = rows.T @ rows
    return np.asarray(linalg.cholesky(normal + 1e-14 * np.trace(normal) * np.eye(len(normal)), check_finite=False))


def fitted_ellipsoid(polytope: Polytope, inside: Array, rounds: int = 12) -> Ellipsoid:
    """The analytic centre with rows weighted by leverage, so that near copies count once (Lee and Sidford 2014)."""
    slack, size = polytope.slack(inside), len(inside)
    # Whitening once lets each step use the normal equations, whatever the rows' own condition.
    unit = np.maximum(slack, 0.1 * np.median(slack))[:, None]
    rows, base = _whitened(polytope.rows / unit)
    rows *= unit
    even = size / len(slack)
    y, weights = np.zeros(size), np.full(len(slack), even)
    for round_ in range(rounds + 1):
        if round_:
            # A power under 1/2, and an even share for all, keep the weights from collapsing onto a few rows.
            scaled = rows * (weights**0.4 / slack)[:, None]
            leverage = (linalg.solve_triangular(_factor(scaled), scaled.T, trans="T", check_finite=False) ** 2).sum(
                axis=0
            )
            weights = (weights + leverage + 0.1 * even) / 2
        for _ in range(30):
            factor, gradient = _factor(rows * (np.sqrt(weights) / slack)[:, None]), rows.T @ (weights / slack)
            move = -linalg.cho_solve((factor, False), gradient, check_finite=False)
            if -gradient @ move < 0.003 * size:
                break
            change = -rows @ move
            lengths = min(4.0, 0.8 * _longest_step(slack, change)) * 0.7 ** np.arange(16)
            length = max(lengths, key=lambda trial: float(weights @ np.log(slack + trial * change)))
            y, slack = y + length * move, slack + length * change
    return Ellipsoid(inside + linalg.solve_triangular(base, y), factor @ base, weights)
