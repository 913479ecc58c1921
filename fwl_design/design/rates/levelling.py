"""The integers that give a CIC filter the same passband at each of its rates: the same gain, and the same droop."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import count
from math import ceil, lcm, log2, log10
from typing import NamedTuple

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.design.rate_table import RateTable, rate_of, stages_at
from fwl_design.spec.target import Target
from fwl_design.structures.coefficients import transfer_of
from fwl_design.structures.structure import AnyStage

GAIN_SPREAD_DB = 0.01  # The gains at any two rates are at most this far apart.

_RIPPLE_SHARE = 1 / 16  # Of a passband's window: what each of the two stages may miss its aim by.
_TOLERATED_DROOP = 0.6  # Of that window. Up to here a few more taps in the slowest stage cost less than a stage.
_FINEST_RIPPLE = 1e-11  # It keeps the taps within the limit on a coefficient's bits.
_MOST_FOR_EXACT = 2  # Exact taps may be this many times as large as those that rounding needs at worst.
_TAPS_TRIED = 4096  # Of each length.
_POINTS = 64


class Taps(NamedTuple):
    """One integer for each rate, and their binary point."""

    values: list[int]
    fraction_bits: int
    stages: int = 1  # So many in a row have them.


def ripple_of(target: Target | None) -> float:
    """The narrowest window of any passband, as a share of its gain. Without a mask it is 1."""
    bands = [band for band in target.bands if band.gain] if target and target.is_mask else []
    return max(min((2 * band.height / band.gain for band in bands), default=1.0), _FINEST_RIPPLE)


def level_of(cic: AnyStage) -> Fraction:
    """A CIC stage's gain at DC, after any interpolation."""
    integers = cic.coefficients
    scale: Fraction = Fraction(2) ** integers.fraction_bits
    return Fraction(integers.length**integers.order, cic.rate.interpolate) / scale


def _allowed_spread(ripple: float) -> float:
    return float(min(10 ** (GAIN_SPREAD_DB / 20) - 1, _RIPPLE_SHARE * ripple))


def _spread(gains: Array) -> Array:
    """How far the highest gain of each row lies above the lowest, as a share."""
    return np.asarray(gains.max(axis=-1) / gains.min(axis=-1) - 1)


def _nearest_taps(ratios: Array, ripple: float) -> list[int]:
    """The shortest integers that are near enough to these ratios, of which the least is 1."""
    for bits in count():
        least_taps = np.arange(1 << bits, min(2 << bits, (1 << bits) + _TAPS_TRIED))
        taps = np.rint(least_taps[:, None] * ratios)
        good = np.flatnonzero(_spread(taps / ratios) <= _allowed_spread(ripple))
        if len(good):
            break
    return [int(tap) for tap in taps[good[0]]]


def equal_gains(levels: Sequence[Fraction], ripple: float) -> Taps | None:
    """Short taps that bring these levels to any one level. None if they are at one already.

    That level is free, since the slowest stage is fitted to it. Exact taps are taken wherever they are short.
    """
    ratios = [max(levels) / level for level in levels]
    least_exact = lcm(*(ratio.denominator for ratio in ratios))
    values = [int(ratio * least_exact) for ratio in ratios]
    if max(values) > _MOST_FOR_EXACT / _allowed_spread(ripple):
        values = _nearest_taps(np.array(ratios, dtype=float), ripple)
    return Taps(values, round(log2(values[0] * levels[0]))) if max(values) > 1 else None


def gains_to(aim: Fraction, levels: Sequence[Fraction], ripple: float) -> Taps | None:
    """The shortest taps that bring these levels to the aim. None if they are there already."""
    for fraction_bits in count():
        values = [max(round(aim / level * 2**fraction_bits), 1) for level in levels]
        gains = [aim * 2**fraction_bits, *(value * level for value, level in zip(values, levels, strict=True))]
        if _spread(np.array(gains, dtype=float)) <= _allowed_spread(ripple):
            break
    return Taps(values, fraction_bits) if fraction_bits or max(values) > 1 else None


def _droop(cic: AnyStage, w: Array) -> Array:
    """A CIC stage's magnitude over that at DC, for `w` at its lower rate."""
    magnitude = transfer_of(cic.coefficients).magnitude(w / rate_of([cic]))
    return np.asarray(magnitude / magnitude[0])


def equal_droops(cics: Sequence[AnyStage], pass_edge: float, ripple: float) -> Taps | None:
    """For each CIC stage, the `droop` of a row that gives it the passband of the last. None if they are near enough.

    `pass_edge` is at their lower rate. A filter of length R droops by about order · ω² (1 − 1 / R²) / 24, so only the
    shortest few fall short of the longest's droop. Three taps add what is missing for about four orders.
    """
    w = np.linspace(0, pass_edge, _POINTS)
    wanted = np.array([_droop(cics[-1], w) / _droop(cic, w) for cic in cics])
    if _spread(wanted.T).max() <= _TOLERATED_DROOP * ripple:
        return None
    fall = 2 * (1 - np.cos(w))
    for stages in range(1, limits.DROOP_STAGES + 1):
        droops = (1 - wanted ** (1 / stages)) @ fall / (fall @ fall)
        reached = np.abs(1 - np.outer(droops, fall)) ** stages
        if _spread((reached / wanted).T).max() <= _TOLERATED_DROOP * ripple:
            break
    fraction_bits = max(ceil(log2(stages * fall[-1] / (_RIPPLE_SHARE * ripple))), 1)
    below_one = (1 << fraction_bits) - 1
    return Taps([min(round(droop * 2**fraction_bits), below_one) for droop in droops], fraction_bits, stages)


def gain_spread_db(stages: Sequence[AnyStage], table: RateTable) -> float:
    """How far apart a chain's gains at DC are, between any two of its rates."""
    index = table.cic_index(len(stages))
    gains = [level_of(stages_at(stages, table, row)[index]) for row in table.rows]
    if table.has_gain_stage:
        gains = [gain * row.gain for gain, row in zip(gains, table.rows, strict=True)]
    ratio = max(gains) / min(gains)
    return 20 * (log10(ratio.numerator) - log10(ratio.denominator))
