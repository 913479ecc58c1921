"""What the planner of a chain asks of a stage. `w` is in radians a sample, at the stage's own higher rate.

Every stage but the slowest is a *guard*: it stops what its change of rate would fold onto the frequencies that the
slower stages pass. In an interpolator those are the images of them. The slowest stage then fits a *window*, which is
the whole mask over the response of the guards.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf, log2, log10, pi
from typing import NamedTuple

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.graph.nodes import Rate


@dataclass(frozen=True)
class Guard:
    """A low-pass filter with a gain of about 1, whose stopbands are the stretches 2πk / factor ± `stop_width`."""

    factor: int
    rate: Rate  # One of its two numbers is `factor`. The other is 1, unless the chain's ratio is a fraction.
    pass_edge: float
    stop_width: float  # At least `pass_edge`. Past π / factor the stretches join, and the first starts at `stop_edge`.
    stop_edge: float  # Where the first stretch starts. Nothing below it need be stopped.
    depth: float  # A magnitude that is low enough in the whole of every stretch.
    ripple: float  # The passband may fall this share below its peak, if no later stage makes up for that.
    is_compensated: bool  # Whether one does.
    # The most that |H| may be at each frequency, over |H| at the one that it folds onto. It is seldom under `depth`.
    allowed: Callable[[Array], Array]
    most_bits: int = limits.COEFFICIENT_BITS

    @property
    def stretches(self) -> Array:
        """The stopbands, as rows of a lower and an upper edge."""
        centres = 2 * pi * np.arange(1, self.factor // 2 + 1) / self.factor
        spans = np.column_stack([centres - self.stop_width, centres + self.stop_width])
        return np.asarray(np.clip(spans, self.stop_edge, pi))


@dataclass(frozen=True)
class Window:
    """The least and the greatest amplitude at each frequency, for a filter with linear phase."""

    limits: Callable[[Array], tuple[Array, Array]]
    edges: Array  # The frequencies at which the limits jump, from 0 to π.
    stop_edge: float  # Nothing above it need be passed.
    estimated_length: float
    longest: int
    is_even: bool  # Whether the length should be. A decimator's mirrored taps then all pair up.
    most_bits: int


class Workload(NamedTuple):
    """About what a stage has to do. It comes from formulas, and lets the planner rank chains before it designs any."""

    products: float  # For each sample at its lower rate. Mirrored taps count once.
    coefficient_bits: float
    words: float  # That it stores for one channel.
    wide_adders: int = 0  # Those that work at every sample and cannot be shared, as a CIC filter's.
    growth_bits: float = 0  # By which they are wider than the samples.
    table_words: float = 0  # The coefficients that it stores.
    loop_delay: float = inf  # The samples of delay in its shortest loop, and so the most that it can take in a clock.


def kaiser_length(width: float, ripple: float, depth: float) -> float:
    """About the taps for a transition of this width, and a passband window of this height (Kaiser 1974)."""
    decibels = -10 * log10(ripple / 2 * depth)
    return max((decibels - 13) * 2 * pi / (14.6 * width) + 1, 2)


def taps_workload(length: float, rate: Rate, depth: float, half_band: bool = False) -> Workload | None:
    """That of so many taps with linear phase. None if they are too many for a stage."""
    if length > limits.STAGE_TAPS:
        return None
    taps = length / 2 if half_band else length
    pairs_up = rate.interpolate <= 2
    table_words = taps / 2 if pairs_up else taps
    return Workload(
        products=table_words / min(rate.interpolate, rate.decimate),
        coefficient_bits=log2(1 / depth) + 1,
        words=length / rate.interpolate,
        table_words=table_words,
    )
