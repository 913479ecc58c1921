"""Where to put the taps within their word: the binary point, and a free gain."""

from dataclasses import dataclass
from math import ceil, log2

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed import csd
from fwl_design.fixed.word import Word, most_fraction_bits
from fwl_design.response.measure import Measurement
from fwl_design.spec.words import WordLimits
from fwl_design.structures.fir.problem import GAIN_SLICE, Problem

_SQUEEZE = 1.13  # Taps this far past their limit may still be worth pressing into it.


@dataclass(frozen=True)
class Scale:
    """The real tap that one integer step stands for. With a fixed gain it is the word's own step."""

    word: Word
    step: float

    @property
    def bounds(self) -> tuple[float, float]:
        return self.word.low * self.step, self.word.high * self.step

    def rounded(self, taps: Array) -> Array:
        return csd.nearest(self.word, taps / self.step)


@dataclass(frozen=True)
class Candidate:
    """Integer free taps, with their measured quality."""

    taps: Array
    scale: Scale
    measured: Measurement


def scales(taps: Array, limits: WordLimits, free_gain: bool, ratio: float = GAIN_SLICE) -> list[Scale]:
    """The scales worth trying for real taps, finest first. For a free gain they are `ratio` apart."""
    if not free_gain and limits.fraction_bits is not None:
        return [Scale(word := limits.word(limits.fraction_bits), word.step)]
    if limits.span is None:
        assert limits.fraction_bits is not None
        finest = 2.0**-limits.fraction_bits * GAIN_SLICE  # So that the gain is at most 1.
    else:
        finest = max(taps.max() / limits.span[1], taps.min() / limits.span[0], 1e-30) / _SQUEEZE
    if free_gain:
        # A scale that is twice as coarse gives nothing that the finer one lacks (Kodek and Krisper 2007, step 2).
        steps = finest * ratio ** np.arange(ceil(log2(2 * _SQUEEZE) / log2(ratio)))
        return [Scale(limits.word(0), float(step)) for step in steps]
    assert limits.span is not None
    fitting = most_fraction_bits(np.append(taps, 1e-20), *limits.span)
    choices = [fitting + 1, fitting] if 2.0 ** -(fitting + 1) >= finest else [fitting]
    return [Scale(word := limits.word(fraction_bits), word.step) for fraction_bits in choices]


def best_of(problem: Problem, scale: Scale, points: Array, best: Candidate | None = None) -> Candidate | None:
    """The best of the points and of `best`. Only those that look best on the grid are measured."""
    if problem.pinned_centre is not None:
        points = points.copy()
        points[:, -1] = round(problem.pinned_centre / scale.step)
    points = points[csd.fits(scale.word, points) & points.any(axis=1)]
    if len(points):
        errors = problem.errors(points * scale.step)
        for index in np.argsort(errors, kind="stable")[: 8 if problem.layout.size <= 200 else 3]:
            if best is not None and errors[index] >= best.measured.rank * (1 - 1e-9):
                break
            best = better(best, Candidate(points[index], scale, problem.measured(points[index] * scale.step)))
    return best


def better(first: Candidate | None, second: Candidate | None) -> Candidate | None:
    return first if second is None or (first is not None and first.measured.rank <= second.measured.rank) else second
