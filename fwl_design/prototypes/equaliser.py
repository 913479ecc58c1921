"""Equaliser sections: those of Bristow-Johnson's Audio EQ Cookbook, and scipy's notch.

The cookbook gives each as an analogue section with its frequency at s = j, and maps that by the bilinear transform.
"""

from math import pi, sqrt, tan

import numpy as np
from scipy import signal

from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.spec.prototype import Prototype

_FLATTEST_Q = sqrt(0.5)  # The highest at which a section does not overshoot.


def _analogue(kind: str, q: float, gain_db: float) -> tuple[list[float], list[float]]:
    """The numerator and the denominator, each with the weights of s², s and 1."""
    amplitude = 10 ** (gain_db / 40)
    shelf_damping = sqrt(amplitude) / q
    resonator = [1, 1 / q, 1]
    sections: dict[str, tuple[list[float], list[float]]] = {
        "peaking": ([1, amplitude / q, 1], [1, 1 / (amplitude * q), 1]),
        "low-shelf": ([amplitude, amplitude * shelf_damping, amplitude**2], [amplitude, shelf_damping, 1]),
        "high-shelf": ([amplitude**2, amplitude * shelf_damping, amplitude], [1, shelf_damping, amplitude]),
        "all-pass": ([1, -1 / q, 1], resonator),
        "low-pass": ([0, 0, 1], resonator),
        "high-pass": ([1, 0, 0], resonator),
        "band-pass": ([0, 1 / q, 0], resonator),
    }
    return sections[kind]


def _bilinear(polynomial: list[float], warped: float) -> Array:
    """Puts s = (1 − z⁻¹) / (warped · (1 + z⁻¹)), and clears the fractions.

    scipy's own `bilinear` drops a narrow section's small coefficients.
    """
    terms = np.array([[1, -2, 1], [1, 0, -1], [1, 2, 1]]) * warped ** np.arange(3)[:, None]
    return np.asarray(np.array(polynomial) @ terms)


def equaliser_sections(prototype: Prototype, sample_rate: float) -> Array:
    """One row of b0, b1, b2, a0, a1, a2."""
    assert prototype.frequency is not None
    q = prototype.q or _FLATTEST_Q
    if prototype.kind == "notch":
        if prototype.frequency / q >= sample_rate / 2:
            raise InputError("the notch's width, frequency / q, is not below the Nyquist frequency; raise q")
        b, a = signal.iirnotch(prototype.frequency, q, fs=sample_rate)
    else:
        warped = tan(pi * prototype.frequency / sample_rate)
        b, a = (_bilinear(side, warped) for side in _analogue(prototype.kind, q, prototype.gain_db or 0))
    return np.asarray(np.concatenate([b, a])[None] / a[0])
