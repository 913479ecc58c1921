"""The real-valued recursive filter with the least error against a mask itself.

An elliptic filter is the best only where all passbands share one limit, and all stopbands another. From such a start,
SLSQP moves the poles, and slides the zeros along the unit circle.
"""

from dataclasses import dataclass, replace
from math import log, log1p

import numpy as np
from scipy import optimize

from fwl_design.arrays import Array
from fwl_design.response.transfer import Transfer
from fwl_design.search.budget import Budget
from fwl_design.spec.target import Target, TargetBand

_REAL = 1e-12  # A root with less imaginary part is real.
_LEAST_LOG_ERROR = -3.0  # More room than this buys no bits, and only makes the filter delicate.
_ROOF = 0.97  # Of the ceiling between the bands, since peaks fall between the grid's points.
_ROUNDS = 6  # Each has a fresh grid, and fresh scales for the unknowns.
_LONGEST_MOVE = 2.0  # Of an unknown in one round.


def _angles(values: Array) -> Array:
    return np.asarray(2 * np.arctan(np.exp(values)))


def _warped(roots: Array) -> Array:
    """log tan(θ / 2), which moves as evenly beside 0 and π as between them."""
    return np.asarray(np.log(np.tan(np.clip(np.angle(roots), 1e-9, np.pi - 1e-9) / 2)))


@dataclass(frozen=True)
class Roots:
    """A filter as one vector of unknowns.

    In order: the log of the gain; each pole pair's log(1 − radius); each pole pair's warped angle; each real pole's
    artanh; each zero pair's warped angle.
    """

    values: Array
    pole_pairs: int
    real_poles: int
    real_zeros: Array  # At 1 and −1, where they stay.

    @classmethod
    def of(cls, zeros: Array, poles: Array, gain: float, radius: float) -> "Roots":
        pairs = poles[poles.imag > _REAL]
        real = np.clip(poles[np.abs(poles.imag) <= _REAL].real, -radius, radius)
        distances = np.log1p(-np.minimum(np.abs(pairs), radius))
        parts = [np.log([abs(gain)]), distances, _warped(pairs), np.arctanh(real), _warped(zeros[zeros.imag > _REAL])]
        return cls(np.concatenate(parts), len(pairs), len(real), zeros[np.abs(zeros.imag) <= _REAL].real)

    def _parts(self) -> list[Array]:
        return np.split(self.values, np.cumsum([1, self.pole_pairs, self.pole_pairs, self.real_poles]))

    def bounds(self, radius: float) -> Array:
        """The least and the greatest value of each unknown."""
        reach = np.arctanh(radius)
        ends = [(-np.inf, np.inf), (log1p(-radius), 0), (-20, 20), (-reach, reach), (-20, 20)]
        return np.repeat(ends, [len(part) for part in self._parts()], axis=0)

    def _roots(self) -> tuple[Array, Array, Array]:
        """The upper poles of the pairs, the real poles, and the upper zeros."""
        _, distances, pole_angles, real, zero_angles = self._parts()
        pairs = -np.expm1(distances) * np.exp(1j * _angles(pole_angles))
        return pairs, np.tanh(real), np.exp(1j * _angles(zero_angles))

    def zeros_poles_gain(self) -> tuple[Array, Array, float]:
        pairs, real, zeros = self._roots()
        all_zeros = np.concatenate([zeros, zeros.conj(), self.real_zeros])
        return all_zeros, np.concatenate([pairs, pairs.conj(), real]), float(np.exp(self.values[0]))

    def transfer(self) -> Transfer:
        pairs, real, zeros = self._roots()
        tops = [np.poly([zero, zero.conj()]).real for zero in zeros] + [np.poly([zero]) for zero in self.real_zeros]
        bottoms = [np.poly([pole, pole.conj()]).real for pole in pairs] + [np.poly([pole]) for pole in real]
        one = np.ones(1)
        sections = [(top, one) for top in tops] + [(one, bottom) for bottom in bottoms]
        return Transfer(((float(np.exp(self.values[0])), tuple(sections)),))

    def log_magnitude(self, w: Array) -> tuple[Array, Array]:
        """log |H|, and its slopes with a column for each unknown."""
        _, distances, pole_angles, _, zero_angles = self._parts()
        pairs, real, zeros = self._roots()
        circle = np.exp(1j * w)[:, None]

        def level(roots: Array) -> Array:
            return np.asarray(np.log(np.abs(circle - roots) + 1e-150).sum(axis=1))

        def slope(roots: Array, change: Array) -> Array:
            return np.asarray((-change / (circle - roots + 1e-150)).real)

        def pair_slope(roots: Array, change: Array) -> Array:
            return np.asarray(slope(roots, change) + slope(roots.conj(), change.conj()))

        all_zeros, all_poles, _ = self.zeros_poles_gain()
        slopes = [
            np.ones((len(w), 1)),
            pair_slope(pairs, np.exp(distances + 1j * _angles(pole_angles))),
            -pair_slope(pairs, 1j * pairs / np.cosh(pole_angles)),
            -slope(real, 1 - real**2),
            pair_slope(zeros, 1j * zeros / np.cosh(zero_angles)),
        ]
        return self.values[0] + level(all_zeros) - level(all_poles), np.hstack(slopes)


def _log_window(band: TargetBand) -> tuple[float, tuple[float, float]]:
    """The height of a passband's window in log |H|, and the least and the most of it that may lie above the gain."""
    if band.floating:
        return -log1p(-band.tolerance), (0.0, 1.0)
    above = log1p(band.tolerance / band.gain)
    height = above - log1p(-min(band.tolerance / band.gain, 0.999))
    return height, (above / height, above / height)


class _Program:
    """The unknowns are the filter's, then the place of each passband's window, then the log of the error."""

    def __init__(self, target: Target, start: Roots, leanings: Array) -> None:
        self._target, self._start, self._leanings = target, start, leanings
        like = start.transfer()
        spans = [(band.low, band.high) for band in target.bands] + target.gaps
        grids = [like.grid(*span) for span in spans]
        most = 6 * like.order + 30
        grids = [np.append(grid[: -1 : max(len(grid) // most, 1)], grid[-1]) for grid in grids]
        self._w = np.concatenate(grids)
        self._cuts = np.cumsum([len(grid) for grid in grids])[: len(target.bands)]
        self.places = [_log_window(band)[1] for band in target.bands if band.gain]

    def roots(self, x: Array) -> Roots:
        return replace(self._start, values=x[: len(self._start.values)])

    def slack(self, x: Array) -> tuple[Array, Array]:
        """Of every limit on the grid, and its slopes. A negative one is broken."""
        size = len(self._start.values)
        levels, slopes = self.roots(x).log_magnitude(self._w)
        slopes = np.hstack([slopes, np.zeros((len(levels), len(x) - size))])
        unit = np.eye(len(x))
        places = iter(range(size, len(x)))
        *parts, (gap_levels, gap_slopes) = zip(np.split(levels, self._cuts), np.split(slopes, self._cuts), strict=True)
        rows = [(log(_ROOF * self._target.ceiling) - gap_levels, -gap_slopes)]
        for band, leaning, (level, slope) in zip(self._target.bands, self._leanings, parts, strict=True):
            log_error = x[-1] + leaning
            if band.gain:
                height = _log_window(band)[0] * np.exp(log_error)
                share = (level - log(band.gain)) / height
                place = next(places)
                change = slope / height - share[:, None] * unit[-1] - unit[place]
                rows += [(x[place] - share, -change), (share - x[place] + 1, change)]
            else:
                # Linear, not in logs, whose slopes are infinite at the zeros.
                share = np.exp(np.minimum(level - log(band.tolerance) - log_error, 50))
                rows.append((1 - share, -share[:, None] * (slope - unit[-1])))
        return np.concatenate([value for value, _ in rows]), np.vstack([slope for _, slope in rows])

    def error_of(self, roots: Roots) -> tuple[float, Array]:
        """The least log of the error that this filter allows on the grid, and its windows' places there."""
        *parts, gap_levels = np.split(roots.log_magnitude(self._w)[0], self._cuts)
        errors, places = [_LEAST_LOG_ERROR], []
        for band, leaning, level in zip(self._target.bands, self._leanings, parts, strict=True):
            if not band.gain:
                errors.append(level.max() - log(band.tolerance) - leaning)
                continue
            height, (least, most) = _log_window(band)
            above, below = max(level.max() - log(band.gain), 1e-30), max(log(band.gain) - level.min(), 1e-30)
            place = min(max(above / (above + below), least, 1e-12), most, 1 - 1e-12)
            errors.append(log(max(above / place, below / (1 - place)) / height) - leaning)
            places.append(place)
        overshoot = gap_levels.max(initial=-np.inf) - log(self._target.ceiling)
        return float(max(errors) + 10 * max(overshoot, 0)), np.array(places)


def _improved(program: _Program, start: Roots, radius: float) -> Roots:
    """One run of SLSQP. Its status is not relied on: the caller measures what it returns."""
    log_error, places = program.error_of(start)
    origin = np.concatenate([start.values, places, [log_error]])
    scale = np.minimum(1 / (np.abs(program.slack(origin)[1]).max(axis=0) + 1e-30), 1.0) ** 0.5
    ends = np.vstack([start.bounds(radius), *program.places, [_LEAST_LOG_ERROR, np.inf]])
    ends[:-1] = np.clip(ends[:-1], origin[:-1, None] - _LONGEST_MOVE, origin[:-1, None] + _LONGEST_MOVE)
    ends[0] = -np.inf, np.inf  # The gain must follow all the roots.
    cost = np.eye(len(origin))[-1] * scale
    limits = {
        "type": "ineq",
        "fun": lambda move: program.slack(origin + scale * move)[0],
        "jac": lambda move: program.slack(origin + scale * move)[1] * scale,
    }
    with np.errstate(all="ignore"):
        result = optimize.minimize(
            lambda move: cost @ move,
            np.zeros(len(origin)),
            jac=lambda _: cost,
            method="SLSQP",
            bounds=(ends - origin[:, None]) / scale[:, None],
            constraints=[limits],
            options={"maxiter": 80, "ftol": 1e-5},
        )
    reached = origin + scale * result.x
    return program.roots(reached) if np.isfinite(reached).all() and abs(reached[0]) < 600 else start


def fitted(target: Target, start: Roots, radius: float, budget: Budget, leanings: Array | None = None) -> Roots:
    """A local optimum. A band's leaning is the log of how much more of its limit it may use than the others do."""
    leanings = np.zeros(len(target.bands)) if leanings is None else leanings
    best = current = start
    program = _Program(target, start, leanings)
    least = program.error_of(start)[0]
    for _ in range(_ROUNDS):
        current = _improved(program, current, radius)
        program = _Program(target, current, leanings)
        error = program.error_of(current)[0]
        has_settled = abs(error - least) < 0.003
        if error < least:
            best, least = current, error
        if has_settled or budget.stopped():
            break
    return best
