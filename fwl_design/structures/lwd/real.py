"""Real-valued optimization of the coefficients: the least error, and each one's bounds (the paper's Section V-B)."""

from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
from scipy import optimize

from fwl_design.arrays import Array
from fwl_design.search.budget import Budget
from fwl_design.structures.lwd.mask import PhaseMask

_LARGEST = 11.0  # Of artanh γ.
_MOST_SWEEPS = 4


@dataclass(frozen=True)
class Box:
    low: Array
    high: Array
    has_converged: bool = True  # False if the solver failed on one of the bounds from every start.

    def widened(self, share: float) -> "Box":
        margin = share * (self.high - self.low)
        return Box(self.low - margin, self.high + margin, self.has_converged)


class _Program:
    """The unknowns are artanh of each free γ, each τ, and the log of the error; all from a start, and scaled."""

    def __init__(self, mask: PhaseMask, gammas: Array, level: float, held: float | None = None) -> None:
        """With `held`, the magnitude's rows stay at that error, and only the phase's follow the unknown one."""
        self._mask, self._free, self._held = mask, mask.branches.free, held
        self._size, self._units = int(self._free.sum()), self._widths(np.log(level))
        slopes = np.linalg.lstsq(mask.slopes, -mask.misses(gammas), rcond=None)[0]
        self._origin = np.concatenate([np.arctanh(gammas[self._free]), slopes, [np.log(level)]])
        self._scale = np.ones(len(self._origin))
        # Relative to the rows' plain size: scaling by their widths would shrink the steps along the feasible valley.
        reach = np.abs(np.column_stack([mask.jacobian(gammas) * (1 - gammas[self._free] ** 2), mask.slopes])).max(
            axis=0
        )
        self._scale[:-1] = 0.1 / np.maximum(reach, 0.1 * (np.arange(len(reach)) < self._size))
        ends = np.array([[-_LARGEST, _LARGEST]] * self._size + [[-np.inf, np.inf]] * len(slopes) + [[-9.0, 12.0]])
        self.bounds = (ends - self._origin[:, None]) / self._scale[:, None]

    def _widths(self, log_level: float) -> Array:
        widths, size = self._mask.widths(float(np.exp(log_level))), len(self._mask.w)
        if self._held is not None:
            widths[:size] = self._mask.widths(self._held)[:size]
        return widths

    def gammas(self, x: Array) -> Array:
        gammas = np.zeros(self._free.shape)
        gammas[self._free] = np.tanh((self._origin + self._scale * x)[: self._size])
        return gammas

    def slack(self, x: Array) -> Array:
        values = self._origin + self._scale * x
        misses = self._mask.misses(self.gammas(x)) + self._mask.slopes @ values[self._size : -1]
        return np.asarray(((self._widths(values[-1]) + [[-1], [1]] * misses) / self._units).ravel())

    def _slack_slopes(self, x: Array) -> Array:
        gammas, log_level = self.gammas(x), self._origin[-1] + x[-1]
        rows = np.column_stack([self._mask.jacobian(gammas) * (1 - gammas[self._free] ** 2), self._mask.slopes])
        growth = (self._widths(log_level + 1e-5) - self._widths(log_level)) / 1e-5
        both = np.vstack([np.column_stack([side * rows, growth]) / self._units[:, None] for side in (-1, 1)])
        return np.asarray(both * self._scale)

    def ordering(self) -> optimize.LinearConstraint | None:
        """Eq. 14: the pole pairs of a low-pass or high-pass filter keep their order of radius."""
        orders, starts = self._mask.branches.orders, np.cumsum(self._free.sum(axis=1)) - self._free.sum(axis=1)
        pairs = sorted((starts[s] for s, order in enumerate(orders) if order == 2), key=lambda k: self._origin[k])
        if sum(orders) % 2 == 0 or len(pairs) < 2 or len(self._mask.timed):
            return None
        rows = np.array([np.eye(len(self._origin))[b] - np.eye(len(self._origin))[a] for a, b in pairwise(pairs)])
        return optimize.LinearConstraint(rows * self._scale, -rows @ self._origin)

    def least(
        self, unknown: int, weight: float, start: Array | None = None, ordered: bool = False
    ) -> tuple[Array, bool]:
        """The feasible x with the least weight · x[unknown] that the solver saw, and whether it converged."""
        cost = weight * np.eye(len(self._origin))[unknown]
        best = np.zeros(len(cost)) if start is None else start

        def slack(x: Array) -> Array:
            nonlocal best
            values = self.slack(x)
            if values.min() > -0.002 and cost @ x < cost @ best:
                best = x.copy()
            return values

        constraints = [{"type": "ineq", "fun": slack, "jac": self._slack_slopes}]
        constraints += [order] if ordered and (order := self.ordering()) else []
        options = {"maxiter": 150, "ftol": 1e-6}
        result = optimize.minimize(
            lambda x: cost @ x,
            best,
            jac=lambda _: cost,
            method="SLSQP",
            bounds=self.bounds,
            constraints=constraints,
            options=options,
        )
        return best, bool(result.success)


def level_of(mask: PhaseMask, gammas: Array) -> float:
    """The error on the grid."""
    low, high = -9.0, 12.0
    for _ in range(22):
        middle = (low + high) / 2
        low, high = (low, middle) if mask.holds(gammas[None], float(np.exp(middle)))[0] else (middle, high)
    return float(np.exp(high))


def improved(mask: PhaseMask, gammas: Array, held: float | None = None) -> Array:
    """Towards the least error; with `held`, towards the least phase error at that error in magnitude."""
    if not mask.branches.free.any():
        return gammas
    before = np.inf
    for _ in range(8):
        # Twice the error, so that the start is feasible even with a least-squares τ.
        level = level_of(mask, gammas) * (2 if len(mask.timed) else 1.001)
        program = _Program(mask, gammas, level, held)
        x, _ = program.least(-1, 1.0)  # The caller measures the result.
        gammas, after = program.gammas(x), level * np.exp(x[-1])
        if after > 0.99 * before:
            break
        before = after
    return gammas


def box_of(mask: PhaseMask, gammas: Array, level: float, budget: Budget) -> Box:
    """The least and the greatest value of each coefficient in a filter within this error, by local optimization."""
    program, free = _Program(mask, gammas, level), mask.branches.free
    program.bounds[-1] = -1, 0
    points = [np.zeros(len(program.bounds))]
    low = high = gammas
    has_room = level_of(mask, gammas) < 0.3 * level
    ends = list(product(range(int(free.sum())), (1.0, -1.0)))
    failed = set(ends)
    is_growing = True
    # With an order to spare there are many local optima, so each sweep starts from other points.
    for sweep in range(_MOST_SWEEPS):
        for unknown, weight in ends if is_growing else sorted(failed):
            if budget.stopped():
                break
            ranked = sorted(points, key=lambda x: weight * x[unknown])
            start = ranked[(0, len(ranked) // 3, -1, len(ranked) // 2)[sweep]]
            point, has_converged = program.least(unknown, weight, start, True)
            points.append(point)
            if has_converged:
                failed.discard((unknown, weight))
        reached, before = np.array([program.gammas(x) for x in points]), high - low
        low, high = reached.min(axis=0), reached.max(axis=0)
        is_growing = is_growing and (has_room or not np.all(high - low <= 1.02 * before))
    return Box(low, high, not failed).widened(0.03)  # The solver may stop a little short.
