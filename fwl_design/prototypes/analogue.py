"""Recursive filters whose magnitude follows an analogue curve through the audio band.

The bilinear transform squeezes the top of the band: at 48 kHz it puts A-weighting 1.2 dB low at 10 kHz. So each pole
goes to z = e^s, and the zeros and the upper poles are then fitted to the curve, in the lowest order that follows it.
"""

from dataclasses import dataclass
from math import log, pi

import numpy as np
from scipy import optimize

from fwl_design.arrays import Array
from fwl_design.response.pairing import paired
from fwl_design.response.transfer import on_circle
from fwl_design.spec.prototype import Prototype

_A_WEIGHTING_POLES = (20.598997, 20.598997, 107.65265, 737.86223, 12194.217, 12194.217)  # Hertz; IEC 61672-1.
_A_WEIGHTING_ZEROS = 4
_A_WEIGHTING_REFERENCE = 1000  # The frequency at which its gain is 1.

_AUDIO_BAND = 20_000
_WIDEST_BAND = 0.46  # Of the sample rate. A digital response is level at half of it, and no analogue curve is.
_GOOD_FIT = 0.04 * log(10) / 20  # 0.04 dB, in nepers.
_MOST_EXTRA_POLES = 3
_SLOW_POLE = 0.15  # Radians a sample. Below this, z = e^s is so near to the best place that the pole stays there.
_WEIGHT_ABOVE_BAND = 1e-3
_REWEIGHTINGS = 12


@dataclass(frozen=True)
class _Curve:
    """gain · s^zeros / Π (s + corner), with s and the corners in radians a sample."""

    gain: float
    zeros: int
    corners: Array

    def log_magnitude(self, w: Array) -> Array:
        falls = np.log(np.hypot(w[:, None], self.corners)).sum(axis=1)
        return np.asarray(log(self.gain) + self.zeros * np.log(w) - falls)


def _curve(prototype: Prototype, sample_rate: float) -> _Curve:
    radians = 2 * pi / sample_rate
    if prototype.time_constant:
        corner = 1 / (prototype.time_constant * sample_rate)
        return _Curve(gain=corner, zeros=0, corners=np.array([corner]))
    if prototype.cutoff:
        return _Curve(gain=1.0, zeros=1, corners=np.array(prototype.cutoff) * radians)
    unscaled = _Curve(gain=1.0, zeros=_A_WEIGHTING_ZEROS, corners=np.array(_A_WEIGHTING_POLES) * radians)
    (level,) = unscaled.log_magnitude(np.array([_A_WEIGHTING_REFERENCE * radians]))
    return _Curve(gain=float(np.exp(-level)), zeros=unscaled.zeros, corners=unscaled.corners)


def _log_magnitude(roots: Array, w: Array) -> Array:
    """log |Π (1 − root · z⁻¹)|."""
    return np.asarray(np.log(np.abs(1 - roots * np.exp(-1j * w[:, None]))).sum(axis=1))


def _roots_inside(tail: Array) -> Array:
    """The roots of 1 + tail · (z⁻¹, z⁻², …), each mirrored into the unit circle. That changes only the gain."""
    roots = np.roots([1, *tail])
    return np.array([root if abs(root) <= 1 else 1 / root.conjugate() for root in roots])


@dataclass(frozen=True)
class _Fit:
    """A digital filter, and its largest distance from the curve in the band, in nepers."""

    zeros: Array
    poles: Array
    gain: float
    miss: float


def _fitted(curve: _Curve, top: float, extra_poles: int) -> _Fit:
    """The filter with this many more poles than the curve that is nearest to it, up to the frequency `top`."""
    in_band = np.union1d(np.geomspace(curve.corners.min() / 10, top, 100), np.linspace(top / 100, top, 100))
    w = np.concatenate([in_band, np.linspace(top, pi, 20)])
    weights = np.where(np.arange(len(w)) < len(in_band), 1, _WEIGHT_ABOVE_BAND)

    kept_zeros = np.ones(curve.zeros)
    is_slow = curve.corners < _SLOW_POLE
    kept_poles = np.exp(-curve.corners[is_slow])
    aim = curve.log_magnitude(w) - _log_magnitude(kept_zeros, w) + _log_magnitude(kept_poles, w)

    # What is left to fit rises towards the Nyquist frequency, so the new roots start on the negative axis.
    free_zeros = len(curve.corners) + extra_poles - curve.zeros
    first_b = np.atleast_1d(np.poly(-np.linspace(0.1, 0.6, free_zeros)))
    first_a = np.atleast_1d(np.poly([*np.exp(-curve.corners[~is_slow]), *-np.linspace(0.5, 0.2, extra_poles)]))

    def misses(unknowns: Array) -> Array:
        """For the log of the gain, the tail of the numerator, and the tail of the denominator."""
        b = np.append(1, unknowns[1 : len(first_b)])
        a = np.append(1, unknowns[len(first_b) :])
        return np.asarray(unknowns[0] + np.log(np.abs(on_circle(b, w) / on_circle(a, w))) - aim)

    # Lawson's reweighting leads from least squares to the least peak error.
    unknowns = np.concatenate([[aim[0]], first_b[1:], first_a[1:]])
    stress = np.ones(len(w))
    for _ in range(_REWEIGHTINGS):
        scale = weights * np.sqrt(stress / stress.mean())
        unknowns = optimize.least_squares(lambda trial, scale=scale: scale * misses(trial), unknowns, method="lm").x
        stress = stress * (np.abs(weights * misses(unknowns)) + _GOOD_FIT / 100)

    zeros = np.concatenate([kept_zeros, _roots_inside(unknowns[1 : len(first_b)])])
    poles = np.concatenate([kept_poles, _roots_inside(unknowns[len(first_b) :])])
    shortfall = curve.log_magnitude(in_band) - _log_magnitude(zeros, in_band) + _log_magnitude(poles, in_band)
    log_gain = (shortfall.max() + shortfall.min()) / 2
    return _Fit(zeros, poles, gain=float(np.exp(log_gain)), miss=float(np.ptp(shortfall)) / 2)


def analogue_sections(prototype: Prototype, sample_rate: float) -> Array:
    """Rows of b0, b1, b2, a0, a1, a2."""
    curve = _curve(prototype, sample_rate)
    # A curve whose lowest corner is near or above the audio band's end is followed to a decade past that corner.
    top = max(2 * pi * _AUDIO_BAND / sample_rate, 10 * curve.corners.min())
    top = min(top, 2 * pi * _WIDEST_BAND)
    fits = []
    for extra_poles in range(_MOST_EXTRA_POLES + 1):
        fits.append(_fitted(curve, top, extra_poles))
        if fits[-1].miss <= _GOOD_FIT:
            break
    best = min(fits, key=lambda fit: fit.miss)
    sections = paired(best.zeros, best.poles)
    sections[0, :3] *= best.gain
    return sections
