"""A filter with its zeros on the unit circle, as one vector of unknowns that an optimizer can move freely."""

from __future__ import annotations

from dataclasses import dataclass
from math import log1p
from typing import NamedTuple

import numpy as np

from fwl_design.arrays import Array
from fwl_design.response.transfer import Transfer

_REAL = 1e-12  # A root with less imaginary part is real.
_WARPED_RANGE = (-20, 20)
_TINY = 1e-150  # Keeps logarithms and slopes finite at a zero.


def _warped(roots: Array) -> Array:
    """log tan(θ / 2) of each root's angle θ. It moves as evenly beside 0 and π as between them."""
    return np.asarray(np.log(np.tan(np.clip(np.angle(roots), 1e-9, np.pi - 1e-9) / 2)))


def _unwarped(values: Array) -> Array:
    return np.asarray(2 * np.arctan(np.exp(values)))


class _Unknowns(NamedTuple):
    """The parts of the vector, in order."""

    log_gain: Array
    pole_distances: Array  # log(1 − radius) of each pair.
    pole_angles: Array  # Of each pair, warped.
    real_poles: Array  # Their artanh.
    zero_angles: Array  # Of each pair, warped.


@dataclass(frozen=True)
class Roots:
    """The unknowns, and what it takes to read them as a filter."""

    values: Array
    pole_pairs: int
    real_poles: int
    real_zeros: Array  # At 1 and −1, where they stay.

    @classmethod
    def of(cls, zeros: Array, poles: Array, gain: float, radius: float) -> Roots:
        """The filter with these roots, but with no pole outside the radius."""
        upper_poles = poles[poles.imag > _REAL]
        real_poles = np.clip(poles[np.abs(poles.imag) <= _REAL].real, -radius, radius)
        unknowns = _Unknowns(
            log_gain=np.log([abs(gain)]),
            pole_distances=np.log1p(-np.minimum(np.abs(upper_poles), radius)),
            pole_angles=_warped(upper_poles),
            real_poles=np.arctanh(real_poles),
            zero_angles=_warped(zeros[zeros.imag > _REAL]),
        )
        real_zeros = zeros[np.abs(zeros.imag) <= _REAL].real
        return cls(np.concatenate(unknowns), len(upper_poles), len(real_poles), real_zeros)

    def _unknowns(self) -> _Unknowns:
        return _Unknowns(*np.split(self.values, np.cumsum([1, self.pole_pairs, self.pole_pairs, self.real_poles])))

    def bounds(self, radius: float) -> Array:
        """A row for each unknown, with its least and its greatest value."""
        reach = np.arctanh(radius)
        of_each_part = [(-np.inf, np.inf), (log1p(-radius), 0), _WARPED_RANGE, (-reach, reach), _WARPED_RANGE]
        return np.repeat(of_each_part, [len(part) for part in self._unknowns()], axis=0)

    def _roots(self) -> tuple[Array, Array, Array]:
        """The upper pole of each pair, the real poles, and the upper zero of each pair."""
        unknowns = self._unknowns()
        upper_poles = -np.expm1(unknowns.pole_distances) * np.exp(1j * _unwarped(unknowns.pole_angles))
        return upper_poles, np.tanh(unknowns.real_poles), np.exp(1j * _unwarped(unknowns.zero_angles))

    @property
    def _gain(self) -> float:
        return float(np.exp(self.values[0]))

    def zeros_poles_gain(self) -> tuple[Array, Array, float]:
        upper_poles, real_poles, upper_zeros = self._roots()
        zeros = np.concatenate([upper_zeros, upper_zeros.conj(), self.real_zeros])
        poles = np.concatenate([upper_poles, upper_poles.conj(), real_poles])
        return zeros, poles, self._gain

    def transfer(self) -> Transfer:
        def factors(upper_roots: Array, real_roots: Array) -> list[Array]:
            quadratics = [np.poly([root, root.conj()]).real for root in upper_roots]
            return quadratics + [np.poly([root]) for root in real_roots]

        upper_poles, real_poles, upper_zeros = self._roots()
        sections = [(b, np.ones(1)) for b in factors(upper_zeros, self.real_zeros)]
        sections += [(np.ones(1), a) for a in factors(upper_poles, real_poles)]
        return Transfer.cascade(self._gain, sections)

    def log_magnitude(self, w: Array) -> tuple[Array, Array]:
        """log |H| at each frequency, and its slopes with a column for each unknown."""
        circle = np.exp(1j * w)[:, None]

        def log_distances(roots: Array) -> Array:
            return np.asarray(np.log(np.abs(circle - roots) + _TINY).sum(axis=1))

        def slope(roots: Array, velocity: Array) -> Array:
            """The slope of the log of the distance to each root, as it moves with this velocity."""
            return np.asarray((-velocity / (circle - roots + _TINY)).real)

        def pair_slope(roots: Array, velocity: Array) -> Array:
            return np.asarray(slope(roots, velocity) + slope(roots.conj(), velocity.conj()))

        unknowns = self._unknowns()
        upper_poles, real_poles, upper_zeros = self._roots()
        slopes = _Unknowns(
            log_gain=np.ones((len(w), 1)),
            pole_distances=pair_slope(
                upper_poles, np.exp(unknowns.pole_distances + 1j * _unwarped(unknowns.pole_angles))
            ),
            pole_angles=-pair_slope(upper_poles, 1j * upper_poles / np.cosh(unknowns.pole_angles)),
            real_poles=-slope(real_poles, 1 - real_poles**2),
            zero_angles=pair_slope(upper_zeros, 1j * upper_zeros / np.cosh(unknowns.zero_angles)),
        )
        zeros, poles, _ = self.zeros_poles_gain()
        return self.values[0] + log_distances(zeros) - log_distances(poles), np.hstack(slopes)
