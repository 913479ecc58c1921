"""FIR prototypes: pulse shapes and the moving average. A time `t` is in symbols from the pulse's middle."""

from math import log, pi

import numpy as np

from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.spec.prototype import Prototype

_ZERO = 1e-13  # Of the largest tap. A smaller one is a zero crossing, with a rounding error.


def _raised_cosine(t: Array, roll_off: float) -> Array:
    """sinc(t) · cos(π α t) / (1 − (2 α t)²), with the fraction as two sincs, which have no 0 / 0."""
    return np.asarray(np.sinc(t) * pi / 4 * (np.sinc(roll_off * t + 0.5) + np.sinc(roll_off * t - 0.5)))


def _root_raised_cosine(t: Array, roll_off: float) -> Array:
    """The inverse transform of the spectrum's flat part and of its two flanks. This form has no 0 / 0 either."""
    flat = (1 - roll_off) * np.sinc((1 - roll_off) * t)
    flanks = sum(np.cos(pi * (t + shift)) * np.sinc(roll_off * t + shift) for shift in (0.25, -0.25))
    return np.asarray(flat + roll_off * flanks)


def _gaussian(t: Array, bt: float) -> Array:
    """The pulse whose spectrum is 3 dB down at `bt` times the symbol rate."""
    exponent = -2 * (pi * bt * t) ** 2 / log(2)
    return np.asarray(np.exp(exponent - exponent.max()))


def _shape(prototype: Prototype, sample_rate: float) -> Array:
    assert prototype.taps is not None
    if prototype.symbol_rate is None:
        return np.ones(prototype.taps)
    t = (np.arange(prototype.taps) - (prototype.taps - 1) / 2) * prototype.symbol_rate / sample_rate
    if prototype.bt is not None:
        return _gaussian(t, prototype.bt)
    assert prototype.roll_off is not None
    pulse = _raised_cosine if prototype.kind == "raised-cosine" else _root_raised_cosine
    return pulse(t, prototype.roll_off)


def pulse_taps(prototype: Prototype, sample_rate: float) -> Array:
    """The taps, with a gain of 1 at DC."""
    if prototype.symbol_rate and prototype.taps and prototype.taps * prototype.symbol_rate < sample_rate:
        raise InputError(
            f"{prototype.taps} taps are less than one symbol, of {sample_rate / prototype.symbol_rate:.6g} samples; "
            "raise taps, or give symbol_rate in the unit of sample_rate"
        )
    shape = _shape(prototype, sample_rate)
    shape = np.where(np.abs(shape) < _ZERO * shape.max(), 0, shape)
    return np.asarray(shape / shape.sum())
