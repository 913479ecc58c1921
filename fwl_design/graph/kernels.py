"""Running the difference equations on one channel, exactly.

Sums that fit in 63 bits are compiled with numba. Wider ones run the same code on Python integers, as do the first
few samples, for which compiling would take longer than it saves.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from textwrap import indent
from typing import Any, TypeAlias

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed.rounding import rounding_source, wrapping_source
from fwl_design.fixed.word import signed_range
from fwl_design.graph.equations import Equation, Term, convolution_taps, equations, history, truncated_taps
from fwl_design.graph.nodes import INPUT, OUTPUT, Graph
from fwl_design.graph.ranges import ranges

# (samples, output, state, counts); all but the first are written to.
_Loop: TypeAlias = Callable[[Any, Any, Any, Any], None]

# The events that a kernel counts, by their place in its array of counts.
SATURATED = 0  # An inner node saturated.
CLIPPED = 1  # The output overflowed.
BROKEN = 2  # A node left the range that was proved for it.
COUNTS = 3

_BLOCK = 1 << 15  # Samples whose sums stay in the cache.

_LOOP = """\
def loop(samples, output, state, counts):
{load_state}
    saturated = clipped = broken = 0
    for n in range(len(samples)):
{step}
{save_state}
    counts[{SATURATED}] += saturated
    counts[{CLIPPED}] += clipped
    counts[{BROKEN}] += broken
"""


def _variable(source: str, delay: int) -> str:
    return f"{source}_z{delay}" if delay else source


def _equation_source(equation: Equation) -> list[str]:
    """The lines that compute one equation, and count its overflows."""
    name = equation.name
    node = equation.quantizer
    # The oldest terms first: they are ready soonest, which shortens the loop's critical path.
    terms = sorted(equation.terms, key=lambda term: -term.delay)
    products = [f"{term.constant} * {_variable(term.source, term.delay)}" for term in terms]
    lines = [f"total = {' + '.join(products) or '0'}", f"{name} = {rounding_source('total', node.drop, node.rounding)}"]
    if equation.residue:
        lines.append(f"{equation.residue} = total - ({name} << {node.drop})")

    low, high = signed_range(node.bits)
    is_outside = f"({name} < {low}) | ({name} > {high})"
    if node.overflow is None:
        return [*lines, f"broken += {is_outside}"]
    counter = "clipped" if name == OUTPUT else "saturated"
    fitted = wrapping_source(name, node.bits) if node.overflow == "wrap" else f"min(max({name}, {low}), {high})"
    return [*lines, f"{counter} += {is_outside}", f"{name} = {fitted}"]


def _loop_source(system: list[Equation]) -> str:
    """The Python source of a `_Loop`. Every name in it is a node's, made by fwl, so no user's text reaches it."""
    state = history(system)
    step = [f"{INPUT} = samples[n]"]
    for equation in system:
        step += _equation_source(equation)
    step.append(f"output[n] = {OUTPUT}")
    step += [f"{_variable(source, delay)} = {_variable(source, delay - 1)}" for source, delay in reversed(state)]

    variables = [_variable(source, delay) for source, delay in state]
    return _LOOP.format(
        load_state="\n".join(f"    {name} = state[{index}]" for index, name in enumerate(variables)),
        step=indent("\n".join(step), " " * 8),
        save_state="\n".join(f"    state[{index}] = {name}" for index, name in enumerate(variables)),
        SATURATED=SATURATED,
        CLIPPED=CLIPPED,
        BROKEN=BROKEN,
    )


@lru_cache(maxsize=64)
def loop_from(source: str, compile_it: bool) -> _Loop:
    """The function `loop` that some source defines."""
    names: dict[str, _Loop] = {}
    exec(source, names)
    if not compile_it:
        return names["loop"]
    from fwl_design.compiled import compiled_now

    return compiled_now(names["loop"])


def sum_bits(graph: Graph) -> int:
    """A signed width that holds every sum on the way to every equation's result."""
    spans = ranges(graph)
    # A reloadable filter keeps each value in its history, even one whose coefficients are all 0 at present.
    largest = max(-spans[source].low for source in graph.fraction_bits) if graph.loaded else 0
    for equation in equations(graph):
        products = sum(abs(term.constant) * -spans[term.source].low for term in equation.terms)
        offset = 1 << max(equation.quantizer.drop, equation.quantizer.bits)  # What rounding or wrapping adds.
        largest = max(largest, products + offset)
    return largest.bit_length() + 1


def _convolved(taps: Array, padded: Array, count: int, use_numba: bool) -> Array:
    """The exact sums for the last `count` samples."""
    if not use_numba:
        return np.convolve(padded, taps, "valid")
    from fwl_design.graph.convolution import convolve

    return convolve(padded, taps)


def _convolved_truncated(taps: Array, padded: Array, count: int, use_numba: bool) -> Array:
    """The same, where each row of `taps` is a TruncatedTap."""
    if use_numba:
        from fwl_design.graph.convolution import convolve_truncated

        return convolve_truncated(padded, count, taps)
    sums = np.zeros(count, dtype=padded.dtype)
    for delay, constant, drop, weight in taps:
        end = len(padded) - delay
        sums += (constant * padded[end - count : end] >> drop) * weight
    return sums


class Kernel:
    """Runs one graph's equations. It holds no samples, so all channels share one."""

    def __init__(self, graph: Graph) -> None:
        system = equations(graph)
        self.dtype: Any = np.int64 if sum_bits(graph) <= 64 else object
        self._convolve: Callable[[Array, int, bool], Array] | None = None
        if len(taps := convolution_taps(system) or []) > 1:
            self._convolve = partial(_convolved, np.array(taps, dtype=self.dtype))
            self._state_size = len(taps) - 1
        elif truncated := truncated_taps(system):
            self._convolve = partial(_convolved_truncated, np.array(truncated, dtype=self.dtype))
            self._state_size = truncated[-1].delay
        else:
            self._state_size = len(history(system))
        if self._convolve:
            # A convolution is a vector sum, then the same loop with nothing left in it but the quantizer.
            system = [Equation(OUTPUT, (Term(INPUT, 0, 1),), system[-1].quantizer, None)]
        self._source = _loop_source(system)

    def new_state(self) -> Array:
        return np.zeros(self._state_size, dtype=self.dtype)

    def run(self, samples: Array, state: Array, counts: Array, compiles: bool) -> Array:
        """The outputs for the next samples of a channel. Updates its `state`, and adds to `counts`.

        `compiles` says that there are enough samples for numba to pay.
        """
        use_numba = self.dtype is np.int64 and compiles
        loop = loop_from(self._source, True) if use_numba else self._interpreted_loop
        output = np.empty(len(samples), dtype=self.dtype)
        for start in range(0, len(samples), _BLOCK):
            span = slice(start, start + _BLOCK)
            block = np.ascontiguousarray(samples[span], dtype=self.dtype)
            if self._convolve is None:
                loop(block, output[span], state, counts)
            else:
                padded = np.concatenate([state, block])
                state[:] = padded[len(block) :]
                loop(self._convolve(padded, len(block), use_numba), output[span], state[:0], counts)
        return output

    def _interpreted_loop(self, samples: Array, output: Array, state: Array, counts: Array) -> None:
        """The loop on lists of Python integers, which are exact at any width."""
        results = [0] * len(samples)
        variables = state.tolist()
        events = [0] * COUNTS
        loop_from(self._source, False)(samples.tolist(), results, variables, events)
        output[:] = results
        state[:] = variables
        counts += events
