"""The words of a recursive filter's states, and the bounds that they give."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import ceil, log2

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.fixed.rounding import worst_error
from fwl_design.fixed.word import signed_bits
from fwl_design.graph.builder import Builder
from fwl_design.graph.gains import Gains, LinearSystem
from fwl_design.graph.nodes import OUTPUT, Graph, StateFormat
from fwl_design.record import updated
from fwl_design.spec.tables import Scaling

# Of an output LSB. Under 1/2, so that the output also rounds to exactly 0 once the ideal filter has died away.
INNER_SHARE = 0.495


@dataclass(frozen=True)
class Bounds:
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


def _errors(graph: Graph, names: list[str]) -> Array:
    """The most that each quantizer can be off, in input LSBs."""
    nodes = [(graph.quantizer(name), graph.fraction_bits[name]) for name in names]
    return np.array([worst_error(node.drop, node.rounding) * 2.0**-fraction_bits for node, fraction_bits in nodes])


def _fewest_fraction_bits(reach: Array) -> Array:
    """With Σ reach · 2^−bits within the inner share. Takes the cheapest bit away until none can go."""
    bits = np.ceil(np.log2(np.maximum(reach, 1e-6) * len(reach) / INNER_SHARE))
    while True:
        shares = np.maximum(reach, 1e-6) * 2.0**-bits
        if shares.sum() + shares.min() > INNER_SHARE:
            return np.asarray(bits, dtype=int)
        bits[shares.argmin()] -= 1


def noise_spectrum(graph: Graph, w: Array) -> Array:
    """The inner quantizers' noise at the output, over the noise of rounding once to the output's LSB."""
    system = LinearSystem(graph)
    steps = np.array([2.0 ** (graph.fraction_bits[OUTPUT] - graph.fraction_bits[name]) for name in system.names])
    steps *= [name != OUTPUT and graph.quantizer(name).drop > 0 for name in system.names]
    return np.asarray(np.abs(system.responses(w)[:, system.names.index(OUTPUT), 1:]) ** 2 @ steps**2)


@dataclass(frozen=True)
class WorstCase:
    peaks: dict[str, float]  # Of each quantizer, in input LSBs.
    inner_error: float  # At the output and in its LSBs, before its own rounding.


def worst_case(graph: Graph, gains: Gains | None = None) -> WorstCase:
    """Bounds for every input, while no state saturates."""
    gains = gains or LinearSystem(graph).gains()
    errors = _errors(graph, gains.names)
    peaks = gains.worst @ np.concatenate([[2.0 ** (graph.input_bits - 1)], errors])
    output = gains.names.index(OUTPUT)
    inner = np.delete(gains.worst[output, 1:] * errors, output).sum() * 2.0 ** graph.fraction_bits[OUTPUT]
    return WorstCase(dict(zip(gains.names, peaks.tolist(), strict=True)), float(inner))


def _sized(graph: Graph, states: list[str], scaling: Scaling, grid: Array) -> Bounds:
    system = LinearSystem(graph)
    found = system.gains()
    worst = worst_case(graph, found)
    norms = {"l2": np.sqrt(found.energy[:, 0]), "none": np.ones(len(found.names))}
    if scaling == "linf":
        norms["linf"] = np.abs(system.responses(grid)[:, :, 0]).max(axis=0)
    formats = {}
    for name in states:
        index, fraction_bits = found.names.index(name), graph.fraction_bits[name]
        bits = safe = max(signed_bits(int(worst.peaks[name] * 2.0**fraction_bits)), 2)
        if scaling != "l1":
            headroom = ceil(log2(max(norms[scaling][index], 1e-30)) - 1e-6)
            bits = min(safe, max(graph.input_bits + headroom + fraction_bits, 2))
        formats[name] = _state_format(name, bits, fraction_bits, bits < safe, worst.peaks[name])
    # Behind a state that saturates, the filter is not linear, so the bounds do not hold there either.
    sources = [1 + found.names.index(name) for name, word in formats.items() if word.saturates]
    for name in states:
        if found.worst[found.names.index(name), sources].any():
            formats[name] = updated(formats[name], saturates=True)
    output = found.names.index(OUTPUT)
    noise = sum(found.energy[output, 1 + found.names.index(name)] for name in states)
    return Bounds(formats, worst.inner_error, worst.peaks[OUTPUT] * 2.0 ** graph.fraction_bits[OUTPUT], float(noise))


def choose_formats(
    draw: Callable[[Mapping[str, StateFormat]], Builder], fraction_bits: int | None, scaling: Scaling, grid: Array
) -> Bounds:
    """Each state gets its own binary point, which scales it by the best power of two at no cost."""
    builder = draw({})
    graph, states = builder.graph(), builder.states
    found = LinearSystem(graph).gains()
    output, index = found.names.index(OUTPUT), np.array([found.names.index(name) for name in states], dtype=int)
    if fraction_bits is None:
        rounds = np.array([worst_error(60, graph.quantizer(name).rounding) for name in states])
        reach = found.worst[output, 1 + index] * rounds * 2.0 ** graph.fraction_bits[OUTPUT]
        bits = _fewest_fraction_bits(reach) if states else index
    else:
        # A state that is much smaller than the input keeps the same number of significant bits.
        bits = fraction_bits + np.maximum(-np.ceil(np.log2(np.maximum(found.worst[index, 0], 1e-30))), 0).astype(int)
    while True:
        graph = draw({name: _state_format(name, 2, int(b)) for name, b in zip(states, bits, strict=True)}).graph()
        bounds = _sized(graph, states, scaling, grid)
        if fraction_bits is not None or bounds.inner_error <= INNER_SHARE:
            return bounds
        bits[np.argmax(reach * 2.0**-bits)] += 1  # Error feedback's own rounding tipped it over.
