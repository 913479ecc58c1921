"""The real-valued filter from which the search starts (the paper's Section V-A)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from math import pi, sqrt

import numpy as np

from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.response.elliptic import Elliptic
from fwl_design.search.budget import Budget
from fwl_design.spec.target import Target
from fwl_design.structures.lwd.branches import Branches, gammas_of
from fwl_design.structures.lwd.mask import PhaseMask, magnitude_limit
from fwl_design.structures.lwd.real import improved, level_of

DENSITY = 3  # Grid points in each band, for each order.
_NEAR_MISS = 1.2  # An error that may come from peaks between the points of a coarse grid.


@dataclass(frozen=True)
class Start:
    mask: PhaseMask
    gammas: Array
    error: float  # On a grid.
    others: tuple["Start", ...] = ()  # Other local optima that meet the mask, with their sections in the same order.


def _half_band(target: Target, elliptic: Elliptic) -> Elliptic:
    """The strictest mask about a quarter of the sample rate; there, |H(ω)|² + |H(π − ω)|² = 1."""
    gaps = [(low, high) for low, high in target.gaps if low < pi / 2 < high]
    below = [band.gain > 0 for band in target.bands if band.high < pi / 2]
    if elliptic.step == 2 or not gaps or set(below) != {elliptic.kind == "low-pass"}:
        raise InputError(
            "design.half_band: a half-band filter is a low-pass or high-pass whose transition band holds a quarter of "
            "the sample rate; move the edges, or remove half_band"
        )
    edge = np.tan(max(gaps[0][0], pi - gaps[0][1]) / 2)
    stop = min(elliptic.stop, sqrt(1 - elliptic.floor**2), 0.6)
    width = edge if elliptic.kind == "low-pass" else 1 / edge
    return replace(elliptic, width=width, selectivity=edge**2, floor=sqrt(1 - max(stop**2, 1e-15)), stop=stop)


def elliptic_for(target: Target, half_band: bool, strict: bool = True) -> Elliptic:
    """With the strictest limits of all passbands and of all stopbands; or with the loosest."""
    floors, stops = (
        [magnitude_limit(target, b, 1) for b in target.bands if bool(b.gain) == kind] for kind in (True, False)
    )
    floor, stop = (max(floors), min(stops, default=1)) if strict else (min(floors), max(stops, default=1))
    elliptic = Elliptic.of(target, "lwd", min(max(floor, 0.01), 1 - 1e-15), stop)
    return _half_band(target, elliptic) if half_band else elliptic


def split(elliptic: Elliptic, poles: Array, half_band: bool = False) -> tuple[Branches, Array]:
    """The analog low-pass prototype's poles alternate between the branches, once sorted by their angle."""
    upper = sorted(poles[poles.imag > -1e-12 * np.abs(poles)], key=lambda pole: abs(pole.imag / pole.real))
    sections = []
    for index, pole in enumerate(upper):
        images = elliptic.digital(np.zeros(0), np.array([pole]), 1.0)[1]
        groups = [images] if index == 0 else [np.array([image, np.conj(image)]) for image in images]
        sections += [(len(group), -1 if index % 2 else 1, gammas_of(group)) for group in groups]
    orders, sides, gammas = zip(*sections, strict=True)
    branches = Branches(orders, sides, 1 if elliptic.kind in ("low-pass", "band-stop") else -1, half_band)
    return branches, np.clip(gammas, -1 + 1e-9, 1 - 1e-9) * branches.free


def _evenly_spaced(elliptic: Elliptic, order: int, budget: Budget) -> Iterator[Array]:
    """Prototype poles in a row, which gives a nearly constant delay, up to a place in the transition band."""
    pairs = order // elliptic.step // 2
    for place, damping in product(budget.pick((0.35,), (0.2, 0.4, 0.6), (0.1, 0.25, 0.4, 0.55, 0.7)), (0.7, 1.1)):
        spacing = elliptic.selectivity**-place / max(pairs, 1)
        yield spacing * (1j * np.arange(pairs + 1) - damping * np.append(np.ones(pairs), 0.4))


def _optimized(target: Target, branches: Branches, gammas: Array) -> Start:
    mask = PhaseMask.near(target, branches, gammas, DENSITY)
    if len(mask.timed):
        gammas = improved(mask, gammas, held=0.9)
    gammas = improved(PhaseMask.near(target, branches, gammas, 3 * DENSITY), gammas)
    error = level_of(PhaseMask.near(target, branches, gammas, 12 * DENSITY), gammas)
    if 1 < error < _NEAR_MISS:
        gammas = improved(PhaseMask.near(target, branches, gammas, 12 * DENSITY), gammas)
        error = level_of(PhaseMask.near(target, branches, gammas, 24 * DENSITY), gammas)
    return Start(PhaseMask.near(target, branches, gammas, DENSITY), gammas, error)


def best_start(target: Target, order: int, half_band: bool, budget: Budget) -> Start:
    """The filter with the least error that local optimization finds. A phase limit has many local optima."""
    elliptic = elliptic_for(target, half_band)
    guesses = [elliptic.prototype(order, *((0.5, 0.5) if half_band else (0.67, 0.33)), 0.0)[1]]
    if any(band.phase_error_deg for band in target.bands) and not half_band:
        guesses += [elliptic.prototype(order, *shares)[1] for shares in ((0.2, 0.1, 0.0), (0.05, 0.05, 1.0))]
        guesses += _evenly_spaced(elliptic, order, budget)
    starts: list[Start] = []
    for poles in guesses:
        if starts and budget.stopped():
            break
        budget.report(f"Order {order}: optimizing real-valued filter {len(starts) + 1} of {len(guesses)}")
        starts.append(_optimized(target, *split(elliptic, poles, half_band)))
    for wider in [] if half_band else elliptic.widened(target):
        if min(start.error for start in starts) <= 1 or budget.stopped():
            break
        starts.append(_optimized(target, *split(wider, wider.prototype(order, 0.0, 1.0, 0.0)[1])))
    best, *rest = sorted(starts, key=lambda start: start.error)
    others = {round(start.error, 2): start for start in rest if best.error + 0.005 < start.error < 1}
    return replace(best, others=tuple(others.values()))
