"""How far a signal, or an error, can move what some later stages give. All is in real values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import gcd, prod
from typing import NamedTuple

import numpy as np

from fwl_design.arrays import Array
from fwl_design.graph.nodes import OUTPUT, Rate
from fwl_design.response.multirate import convolved
from fwl_design.spec.stage import powers
from fwl_design.spec.tables import Form
from fwl_design.structures.coefficients import Coefficients, transfer_of
from fwl_design.structures.structure import AnyStage, AnyStructure, bare_stage

_LONGEST_JOINED = 1 << 18  # Past this length, stages are bounded one at a time, which is a little looser.
_LONGEST_RECURSIVE = 1 << 14
_DECAY = 25
_FLOATING_ERROR = 1e-9  # Of the product of the stages' gains. It covers the sums and the FFTs many times over.


class Span(NamedTuple):
    """The least and the greatest value of a real number."""

    low: float
    high: float

    @property
    def magnitude(self) -> float:
        return max(-self.low, self.high)

    def plus(self, other: "Span") -> "Span":
        return Span(self.low + other.low, self.high + other.high)

    def times(self, factor: float) -> "Span":
        """The span times a factor that is not negative."""
        return Span(self.low * factor, self.high * factor)


NOTHING = Span(0.0, 0.0)


class Reach(NamedTuple):
    """Bounds on the sum of the positive weights in any one output, and on that of the negative ones' magnitudes."""

    positive: float
    negative: float

    @property
    def total(self) -> float:
        return self.positive + self.negative

    def of(self, span: Span) -> Span:
        """The span of the outputs, for inputs anywhere in a span that holds 0."""
        return Span(
            self.positive * span.low - self.negative * span.high, self.positive * span.high - self.negative * span.low
        )

    def then(self, later: "Reach") -> "Reach":
        return Reach(
            self.positive * later.positive + self.negative * later.negative,
            self.positive * later.negative + self.negative * later.positive,
        )


@dataclass(frozen=True, eq=False)
class Path:
    """An impulse response with its change of rate."""

    response: Array
    rate: Rate
    tail: float = 0.0  # A bound on Σ |h| beyond `response`.

    @cached_property
    def reach(self) -> Reach:
        """An output meets only one phase of an interpolator's response."""
        interpolate = self.rate.interpolate
        phases = np.pad(self.response, (0, -len(self.response) % interpolate)).reshape(-1, interpolate)
        met = phases[:, :: gcd(interpolate, self.rate.decimate)]
        positive, negative = (float(np.maximum(sign * met, 0).sum(axis=0).max()) for sign in (1, -1))
        margin = self.tail + _FLOATING_ERROR * (positive + negative)
        return Reach(positive + margin, negative + margin)


@lru_cache(maxsize=64)
def _path(structure: AnyStructure, coefficients: Coefficients, form: Form | None, rate: Rate) -> Path:
    response = transfer_of(coefficients).impulse_response(_LONGEST_RECURSIVE, _DECAY)
    if not structure.is_recursive:
        return Path(response, rate)
    from fwl_design.graph.gains import LinearSystem  # It is slow to import.

    stage = replace(bare_stage(structure, coefficients), form=form)
    gains = LinearSystem(stage.graph()).gains()
    whole = float(gains.worst[gains.names.index(OUTPUT), 0])
    return Path(response, rate, tail=max(whole - float(np.abs(response).sum()), 0.0))


def path_of(stage: AnyStage) -> Path:
    """The path from a stage's input to its output."""
    return _path(stage.structure, stage.coefficients, stage.form, stage.rate)


def reach_through(paths: Sequence[Path]) -> Reach:
    """The reach of paths that follow each other. They are joined into one, since their peaks seldom coincide."""
    if not paths:
        return Reach(1.0, 0.0)
    rates = [path.rate for path in paths]
    strides = powers(rates)
    if len(paths) == 1:
        return paths[0].reach
    if sum(len(path.response) * stride for path, stride in zip(paths, strides, strict=True)) > _LONGEST_JOINED:
        if strides[0] <= strides[-1]:
            return paths[0].reach.then(reach_through(paths[1:]))
        return reach_through(paths[:-1]).then(paths[-1].reach)

    response = np.ones(1)
    for path, stride in zip(paths, strides, strict=True):
        response = convolved(response, path.response, stride)
    gain = prod(path.reach.total for path in paths)
    tail = sum(path.tail * gain / path.reach.total for path in paths) + _FLOATING_ERROR * gain
    rate = Rate(prod(rate.interpolate for rate in rates), prod(rate.decimate for rate in rates))
    return Path(response, rate, tail).reach
