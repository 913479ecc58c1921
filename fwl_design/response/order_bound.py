"""An order below which no recursive filter meets a mask, whatever its structure and its coefficients.

|H|² of order n is a rational function of degree n in cos ω. Such a function can map two intervals into two others only
if n is at least the ratio of their moduli: Zolotarev's third problem, from which elliptic filters come.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from math import ceil, sin, sqrt

from fwl_design.response.elliptic import log_nome
from fwl_design.spec.target import Target, TargetBand

_ROUNDING = 1e-6  # Of the degree, so that rounding errors cannot raise the bound.


def _runs(bands: Sequence[TargetBand], passes: bool) -> Iterator[Sequence[TargetBand]]:
    """Each passband, or each stopband: alone, and with all that join it on one side without a gap."""
    runs: list[list[TargetBand]] = []
    for band in bands:
        if (band.gain > 0) != passes:
            continue
        if runs and runs[-1][-1].high == band.low:
            runs[-1].append(band)
        else:
            runs.append([band])
    for run in runs:
        for index in range(len(run)):
            yield from (run[index : index + 1], run[index:], run[: index + 1])


def _window(passbands: Sequence[TargetBand]) -> tuple[float, float]:
    """The least and the greatest |H|. A lone ripple_db window suits the stopband best at its lowest."""
    if len(passbands) == 1 and passbands[0].floating:
        return passbands[0].window()[0], passbands[0].gain
    return min(band.window()[0] for band in passbands), max(band.window()[1] for band in passbands)


def _degree(passbands: Sequence[TargetBand], stopbands: Sequence[TargetBand]) -> float:
    """The order, as a real number, that these two runs of bands need."""
    low, high = _window(passbands)
    stop = max(band.tolerance for band in stopbands)
    if not stop < low < high:
        return 0
    first, second, third, fourth = sorted([passbands[0].low, passbands[-1].high, stopbands[0].low, stopbands[-1].high])

    def distance(lower: float, upper: float) -> float:
        """Half of cos(lower) − cos(upper), without cancellation."""
        return sin((upper + lower) / 2) * sin((upper - lower) / 2)

    # Cross ratios, which are the squares of an elliptic filter's selectivity and discrimination.
    widths = distance(first, second) * distance(third, fourth)
    selectivity = widths / max(distance(first, third) * distance(second, fourth), 1e-300)
    discrimination = stop**2 * (high - low) * (high + low) / (low**2 * (high - stop) * (high + stop))
    if not (0 < selectivity < 1 and 0 < discrimination < 1):
        return 0
    return log_nome(sqrt(discrimination)) / log_nome(sqrt(selectivity))


def least_order(target: Target) -> int:
    """The bound. It is exact for a low-pass or high-pass mask with one limit on each side."""
    pairs = product(_runs(target.bands, passes=True), _runs(target.bands, passes=False))
    orders = [ceil(_degree(passbands, stopbands) - _ROUNDING) for passbands, stopbands in pairs]
    return max([1, *orders])
