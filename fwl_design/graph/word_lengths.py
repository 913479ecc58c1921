"""The words of a recursive filter's states, and the bounds that they give."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count
from math import ceil, log2

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.fixed.rounding import error_range
from fwl_design.fixed.word import signed_bits
from fwl_design.graph.builder import Builder
from fwl_design.graph.gains import Gains, LinearSystem
from fwl_design.graph.nodes import OUTPUT, Graph, StateFormat
from fwl_design.record import updated
from fwl_design.spec.tables import Scaling

# Of an output LSB. Under 1/2, so that the output also rounds to exactly 0 once the ideal filter has died away.
INNER_SHARE = 0.495

LEAST_REACH = 1e-6  # An error that reaches the output less than this counts as if it did, to keep its word finite.
_LEAST_GAIN = 1e-30  # Keeps the logarithm of a gain of 0 finite.
_HEADROOM_SLACK = 1e-6  # A gain this near a power of two does not take another bit.
_MANY_BITS = 60  # Dropping this many gives a rounding's largest error.
_LEAST_BITS = 2


@dataclass(frozen=True)
class Bounds:
    """The states' words, and what holds at the output with them."""

    formats: dict[str, StateFormat]
    inner_error: float  # At the output and in its LSBs, before its own rounding.
    output_peak: float  # In its LSBs.
    noise_gain: float


def _state_format(name: str, bits: int, fraction_bits: int, saturates: bool = False, peak: float = 0.0) -> StateFormat:
    if bits > limits.STORED_SAMPLE_BITS or abs(fraction_bits) > limits.STORED_FRACTION_BITS:
        raise InputError(
            f"data: the state {name} would need {bits} bits with {fraction_bits} fraction bits, which is over the "
            "limit; bring the filter's gain nearer to 1, or ask for fewer output_fraction_bits or state_fraction_bits"
        )
    return StateFormat(bits=bits, fraction_bits=fraction_bits, saturates=saturates, peak=peak)


def _error_ranges(graph: Graph, names: list[str]) -> Array:
    """A row of the least error of each quantizer, and a row of the greatest, in input LSBs."""
    spans = []
    for name in names:
        node = graph.quantizer(name)
        spans.append(np.array(error_range(node.drop, node.rounding)) * 2.0 ** -graph.fraction_bits[name])
    return np.array(spans).T


def _moves(gains: Gains, least: Array, greatest: Array) -> tuple[Array, Array]:
    """How far errors within these ranges can move each quantizer down, and up. A floor's error has only one sign."""
    positive = gains.positive[:, 1:]
    negative = gains.negative[:, 1:]
    return negative @ greatest - positive @ least, positive @ greatest - negative @ least


def inner_error_range(graph: Graph, gains: Gains) -> tuple[float, float]:
    """The least and the greatest error at the output, in its LSBs and before its own rounding."""
    output = gains.names.index(OUTPUT)
    error_ranges = _error_ranges(graph, gains.names)
    error_ranges[:, output] = 0
    down, up = _moves(gains, *error_ranges * 2.0 ** graph.fraction_bits[OUTPUT])
    return -float(down[output]), float(up[output])


def fewest_fraction_bits(reach: Array) -> Array:
    """Fraction bits that keep Σ reach · 2^−bits within the inner share. Takes the cheapest away until none can go."""
    reach = np.maximum(reach, LEAST_REACH)
    bits = np.ceil(np.log2(reach * len(reach) / INNER_SHARE))
    while True:
        shares = reach * 2.0**-bits
        if shares.sum() + shares.min() > INNER_SHARE:
            return np.asarray(bits, dtype=int)
        bits[shares.argmin()] -= 1


def noise_spectrum(graph: Graph, w: Array) -> Array:
    """The inner quantizers' noise at the output, over the noise of rounding once to the output's LSB."""
    system = LinearSystem(graph)
    steps = np.zeros(len(system.names))
    for index, name in enumerate(system.names):
        if name != OUTPUT and graph.quantizer(name).drop > 0:
            steps[index] = 2.0 ** (graph.fraction_bits[OUTPUT] - graph.fraction_bits[name])
    from_errors = system.responses(w)[:, system.names.index(OUTPUT), 1:]
    return np.asarray(np.abs(from_errors) ** 2 @ steps**2)


@dataclass(frozen=True)
class WorstCase:
    """Bounds that hold for every input, while no state saturates."""

    peaks: dict[str, float]  # Of each quantizer, in input LSBs.
    inner_error: float  # At the output and in its LSBs, before its own rounding.


def worst_case(graph: Graph, gains: Gains | None = None) -> WorstCase:
    """The bounds of a graph. Its `gains` may be passed in, if they are at hand."""
    gains = gains or LinearSystem(graph).gains()
    full_scale = float(-graph.input_range.low)
    peaks = gains.worst[:, 0] * full_scale + np.maximum(*_moves(gains, *_error_ranges(graph, gains.names)))
    low, high = inner_error_range(graph, gains)
    return WorstCase(dict(zip(gains.names, peaks.tolist(), strict=True)), inner_error=max(-low, high))


def _norms(system: LinearSystem, gains: Gains, scaling: Scaling, grid: Array) -> Array:
    """The gain from the input to each quantizer that this scaling leaves room for, where it is not the worst case."""
    if scaling == "l2":
        return np.asarray(np.sqrt(gains.energy[:, 0]))
    if scaling == "linf":
        return np.asarray(np.abs(system.responses(grid)[:, :, 0]).max(axis=0))
    return np.ones(len(gains.names))


def _saturating_downstream(formats: dict[str, StateFormat], gains: Gains) -> dict[str, StateFormat]:
    """Behind a state that saturates the filter is not linear, so every state that it reaches must saturate too."""
    sources = [1 + gains.names.index(name) for name, word in formats.items() if word.saturates]
    reached = {name for name in formats if gains.worst[gains.names.index(name), sources].any()}
    return {name: updated(word, saturates=True) if name in reached else word for name, word in formats.items()}


def trial_formats(points: Mapping[str, int]) -> dict[str, StateFormat]:
    """Words with these binary points, for a drawing in which their widths do not matter."""
    return {name: _state_format(name, _LEAST_BITS, point) for name, point in points.items()}


def sized_formats(builder: Builder, scaling: Scaling, grid: Array) -> Bounds:
    """Gives each state its width, in a drawing whose binary points are chosen."""
    graph = builder.graph()
    states = builder.states
    system = LinearSystem(graph)
    gains = system.gains()
    worst = worst_case(graph, gains)
    norms = _norms(system, gains, scaling, grid)
    formats = {}
    for name in states:
        fraction_bits = graph.fraction_bits[name]
        safe_bits = max(signed_bits(int(worst.peaks[name] * 2.0**fraction_bits)), _LEAST_BITS)
        bits = safe_bits
        if scaling != "l1":
            norm = max(norms[gains.names.index(name)], _LEAST_GAIN)
            headroom = ceil(log2(norm) - _HEADROOM_SLACK)
            bits = min(safe_bits, max(graph.input_bits + headroom + fraction_bits, _LEAST_BITS))
        formats[name] = _state_format(name, bits, fraction_bits, saturates=bits < safe_bits, peak=worst.peaks[name])

    return Bounds(
        formats=_saturating_downstream(formats, gains),
        inner_error=worst.inner_error,
        output_peak=worst.peaks[OUTPUT] * 2.0 ** graph.fraction_bits[OUTPUT],
        noise_gain=gains.noise_gain(states),
    )


def _reach(graph: Graph, gains: Gains, name: str) -> float:
    """How far a state's rounding can move the output, in its LSBs, if the state has no fraction bits."""
    error_ranges = np.zeros((2, len(gains.names)))
    error_ranges[:, gains.names.index(name)] = error_range(_MANY_BITS, graph.quantizer(name).rounding)
    moves = np.maximum(*_moves(gains, *error_ranges))
    return float(moves[gains.names.index(OUTPUT)] * 2.0 ** graph.fraction_bits[OUTPUT])


def choose_formats(
    draw: Callable[[Mapping[str, StateFormat]], Builder], fraction_bits: int | None, scaling: Scaling, grid: Array
) -> Bounds:
    """Chooses the states' words. Each gets its own binary point, which scales it by a power of two at no cost.

    `draw` draws the filter with some words. Without `fraction_bits`, the states get the fewest that keep the inner
    error within INNER_SHARE.
    """
    builder = draw({})
    graph = builder.graph()
    states = builder.states
    gains = LinearSystem(graph).gains()
    rows = np.array([gains.names.index(name) for name in states], dtype=int)

    def sized(points: Array) -> Bounds:
        words = trial_formats(dict(zip(states, points.tolist(), strict=True)))
        return sized_formats(draw(words), scaling, grid)

    if fraction_bits is not None and builder.cuts.waves:
        return sized(np.full(len(states), fraction_bits))
    if fraction_bits is not None:
        # A state that is much smaller than the input keeps the same number of significant bits.
        headroom = np.ceil(np.log2(np.maximum(gains.worst[rows, 0], _LEAST_GAIN)))
        return sized(fraction_bits + np.maximum(-headroom, 0).astype(int))

    reach = np.array([_reach(graph, gains, name) for name in states])
    if builder.cuts.waves and states:
        # Floors may err in opposite ways, but together they count for at least half of their reach.
        least_point = ceil(log2(max(reach.sum(), LEAST_REACH) / 2 / INNER_SHARE))
        candidates = (sized(np.full(len(states), point)) for point in count(least_point))
        return next(bounds for bounds in candidates if bounds.inner_error <= INNER_SHARE)
    points = fewest_fraction_bits(reach) if states else np.zeros(0, dtype=int)
    bounds = sized(points)
    while bounds.inner_error > INNER_SHARE:
        points[np.argmax(reach * 2.0**-points)] += 1  # Error feedback's own rounding tipped it over.
        bounds = sized(points)
    return bounds
