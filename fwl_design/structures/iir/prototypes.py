"""Real-valued cascades from which the integer searches start."""

from dataclasses import replace
from math import pi

import numpy as np
from scipy import optimize, signal, stats

from fwl_design.arrays import Array
from fwl_design.response.elliptic import Elliptic
from fwl_design.response.transfer import Transfer
from fwl_design.search.budget import Budget
from fwl_design.spec.target import Target
from fwl_design.structures.iir.cascade import Cascade
from fwl_design.structures.iir.objective import Objective

_SAME_RESPONSE = 1e-10


def elliptic_for(target: Target) -> Elliptic:
    passbands = [band for band in target.bands if band.gain]
    windows = [(band.window()[0], band.gain) if band.floating else band.window() for band in passbands]
    floor = max(low / high for low, high in windows)
    stop = min((band.tolerance for band in target.bands if not band.gain), default=1.0) / target.top_gain
    return Elliptic.of(target, "iir", max(floor, 0.01), stop * (1 + floor) / 2)


def elliptic_starts(target: Target, elliptic: Elliptic, order: int, count: int) -> list[Cascade]:
    """The best-centred first, then others that spend the mask's slack differently."""
    shares = [(0.67, 0.33, 0.5)]
    for first, second, place in stats.qmc.Halton(3, scramble=False).random(count)[1:]:
        shares.append(((0.1 + 0.8 * first) * (1 - 0.6 * second), (0.9 - 0.8 * first) * (1 - 0.6 * second), place))
    passband, starts = max(target.bands, key=lambda band: band.gain), []
    for share in shares:
        zeros, poles, gain = elliptic.digital(*elliptic.prototype(order, *share))
        cascade = from_roots(zeros, poles, gain)
        size = cascade.transfer.magnitude(np.linspace(passband.low, passband.high, 100))
        starts.append(from_roots(zeros, poles, gain * 2 * passband.gain / (size.min() + size.max())))
    return starts


def from_roots(zeros: Array, poles: Array, gain: float, delay: int = 0) -> Cascade:
    rows = signal.zpk2sos(zeros, poles, 1.0, pairing="keep_odd")
    sections = [(row[:3], row[3:]) for row in rows]
    for _ in range(delay):
        # A delay goes where a numerator has room for it.
        room = [k for k, (b, a) in enumerate(sections) if len(np.trim_zeros(b, "b")) < len(np.trim_zeros(a, "b"))]
        if room:
            sections[room[0]] = np.roll(sections[room[0]][0], 1), sections[room[0]][1]
        else:
            sections.append((np.array([0.0, 1.0]), np.ones(1)))
    return Cascade.of_sections(sections, gain)


def factored(b: Array, a: Array) -> Cascade:
    """As second-order sections. Repeated zeros at ±1 are divided out first, since a root finder scatters them."""
    delay = int(np.flatnonzero(b)[0])
    rest, w = np.trim_zeros(b), Transfer(((1.0, ((b, a),)),)).grid(0, pi)
    below = np.abs(np.polyval(a, np.exp(1j * w)))
    zeros: list[float] = []
    for root in (1.0, -1.0):
        while len(rest) > 1:
            quotient = np.polydiv(rest, [1, -root])[0]
            again = np.convolve(quotient, np.poly([*zeros, root]))
            moved, whole = (np.abs(np.polyval(v, np.exp(1j * w))) / below for v in (again - np.trim_zeros(b), b))
            if moved.max() > _SAME_RESPONSE * whole.max():
                break
            rest, zeros = quotient, [*zeros, root]
    return from_roots(np.concatenate([zeros, np.roots(rest)]), np.roots(np.trim_zeros(a, "b")), rest[0] / a[0], delay)


def _denominator(angles: Array, radius: float) -> Array:
    """Stable whatever the angles: their sines are the reflection coefficients."""
    a = np.ones(1)
    for reflection in np.sin(angles) * (1 - 1e-9):
        a = np.append(a, 0) + reflection * np.append(0, a[::-1])
    return np.asarray(a * radius ** np.arange(len(a)))


def _fit(objective: Objective, start: Array, order: int, radius: float, ridge: float, power: float) -> Array:
    powers = objective.powers[: order + 1]
    unit = np.abs(objective.misses(start[order:] @ powers, _denominator(start[:order], radius) @ powers)).max() + 1e-300

    def misses(values: Array) -> Array:
        a, b = _denominator(values[:order], radius), values[order:]
        miss = objective.misses(b @ powers, a @ powers) / unit
        miss = miss * np.minimum(np.abs(miss), 1e3) ** (power / 2 - 1)
        # Rounding a costs error in proportion to |H / A|. Charging for it steers away from delicate filters.
        delicate = ridge * np.abs(
            objective.weight * (b @ powers) / (a @ powers) ** (2 - 2 * (objective.criterion == "wmls"))
        )
        return np.concatenate([miss.real, miss.imag, delicate / unit * (power == 2)])

    return np.asarray(optimize.least_squares(misses, start, method="lm", max_nfev=40 * len(start), ftol=1e-5).x)


def fitted_starts(target: Target, order: int, radius: float, step: float, budget: Budget) -> list[Cascade]:
    """Direct forms for an approximation: the best first, then ones that rounding in steps of `step` hurts less."""
    objective = Objective.of(target, Transfer.fir(np.ones(2 * order + 1)))
    powers, fits = objective.powers[: order + 1], list[Cascade]()
    ridges = budget.pick((0, 0.5), (0, 0.15, 0.4, 1), (0, 0.1, 0.2, 0.4, 0.7, 1, 2))
    for lag in budget.pick((0.5,), (0.5, 0.25), (0.5, 0.25, 0.1, 0.8)) if objective.phase_free.any() else (0,):
        # Where the phase is free, a made-up delay gives the first fit something smooth to aim at.
        aim = np.where(objective.phase_free, objective.aim * np.exp(-1j * objective.w * lag * order), objective.aim)
        smooth = replace(objective, aim=aim, phase_free=np.zeros(len(aim), dtype=bool))
        rows, wanted = powers.T * objective.weight[:, None], aim * objective.weight
        b = np.linalg.lstsq(np.vstack([rows.real, rows.imag]), np.concatenate([wanted.real, wanted.imag]), rcond=1e-6)[
            0
        ]
        values = np.concatenate([np.full(order, 0.05), b + 1e-3 * target.top_gain])
        values = _fit(smooth, values, order, radius, 0.01, 2) if lag else values
        for ridge in reversed(ridges):
            if fits and budget.stopped():
                break
            budget.report(f"Fitting real-valued filter {len(fits) + 1}")
            sharp = values = _fit(objective, values, order, radius, ridge * step, 2)
            for power in (6, 16) if target.criterion == "minimax" and ridge == 0 else ():
                sharp = _fit(objective, sharp, order, radius, 0, power)
            fits.append(Cascade.direct(sharp[order:], _denominator(sharp[:order], radius)))
    return sorted(fits, key=lambda fit: objective.costs(*(values[None] @ powers for values in fit.polynomials[1:]))[0])
