"""Running the difference equations on one channel, exactly.

Sums that fit in 63 bits are compiled with numba. Wider ones run the same code on Python integers, as do the first
few samples, for which compiling would take longer than it saves.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed.rounding import rounding_source, wrapping_source
from fwl_design.fixed.word import signed_range
from fwl_design.graph.equations import Equation, equations, history
from fwl_design.graph.nodes import INPUT, OUTPUT, Graph
from fwl_design.graph.ranges import ranges

# (samples, output, state, counts); all but the first are written to.
_Loop: TypeAlias = Callable[[Any, Any, Any, Any], None]

COUNTS = 3  # Of inner nodes that saturated; of outputs that overflowed; of nodes outside the range proved for them.
_COMPILE_AFTER = 100_000
_BLOCK = 1 << 15  # Samples whose sums stay in the cache.


def _quantizer_source(equation: Equation) -> list[str]:
    name, node = equation.name, equation.quantizer
    lines = [f"{name} = {rounding_source('total', node.drop, node.rounding)}"]
    if equation.residue:
        lines.append(f"{equation.residue} = total - ({name} << {node.drop})")
    low, high = signed_range(node.bits)
    if node.overflow:
        fitted = wrapping_source(name, node.bits) if node.overflow == "wrap" else f"min(max({name}, {low}), {high})"
        counter = "clipped" if name == OUTPUT else "overflowed"
        lines += [f"{counter} += ({name} < {low}) | ({name} > {high})", f"{name} = {fitted}"]
    else:
        lines.append(f"broken += ({name} < {low}) | ({name} > {high})")
    return lines


def _loop_source(system: list[Equation]) -> str:
    """Every name here is a node's, made by fwl; no text of a user's reaches this source."""

    def past(source: str, delay: int) -> str:
        return f"{source}_z{delay}" if delay else source

    state = history(system)
    body = [f"{INPUT} = samples[n]"]
    for equation in system:
        # The oldest terms first: they are ready soonest, which shortens the loop's critical path.
        terms = sorted(equation.terms, key=lambda term: -term.delay)
        body.append("total = " + (" + ".join(f"{t.constant} * {past(t.source, t.delay)}" for t in terms) or "0"))
        body += _quantizer_source(equation)
    body += [f"output[n] = {OUTPUT}", *(f"{past(s, d)} = {past(s, d - 1)}" for s, d in reversed(state))]
    lines = [f"{past(*key)} = state[{index}]" for index, key in enumerate(state)]
    lines += ["overflowed = clipped = broken = 0", "for n in range(len(samples)):", *(f"    {line}" for line in body)]
    lines += [f"state[{index}] = {past(*key)}" for index, key in enumerate(state)]
    lines += ["counts[0] += overflowed", "counts[1] += clipped", "counts[2] += broken"]
    return "def loop(samples, output, state, counts):\n" + "\n".join(f"    {line}" for line in lines)


@lru_cache(maxsize=64)
def _loop(source: str, compile_it: bool) -> _Loop:
    names: dict[str, _Loop] = {}
    exec(source, names)
    if not compile_it:
        return names["loop"]
    from fwl_design.compiled import compiled_now

    return compiled_now(names["loop"])


def sum_bits(graph: Graph) -> int:
    """A signed width that holds every sum on the way to every equation's result."""
    spans = ranges(graph)
    largest = max(
        sum(abs(term.constant) * -spans[term.source].low for term in equation.terms)
        + (1 << max(equation.quantizer.drop, equation.quantizer.bits))
        for equation in equations(graph)
    )
    return largest.bit_length() + 1


class Kernel:
    """Holds no samples, so all channels share one."""

    def __init__(self, graph: Graph) -> None:
        system = equations(graph)
        self.dtype: Any = np.int64 if sum_bits(graph) <= 64 else object
        self._taps: Array | None = None
        self._state_size = len(history(system))
        if len(system) == 1 and all(term.source == INPUT for term in system[0].terms):
            # An FIR filter is a vector sum, then the same loop with nothing left in it but the quantizer.
            (equation,) = system
            self._taps = np.zeros(self._state_size + 1, dtype=self.dtype)
            for term in equation.terms:
                self._taps[term.delay] = term.constant
            system = [Equation(OUTPUT, (equation.terms[0]._replace(delay=0, constant=1),), equation.quantizer, None)]
        self._source = _loop_source(system)
        self._samples_seen = 0

    def new_state(self) -> Array:
        return np.zeros(self._state_size, dtype=self.dtype)

    def run(self, samples: Array, state: Array, counts: Array) -> Array:
        self._samples_seen += len(samples)
        fast = self.dtype is np.int64 and self._samples_seen > _COMPILE_AFTER
        output = np.empty(len(samples), dtype=self.dtype)
        for start in range(0, len(samples), _BLOCK):
            block, loop_state = np.ascontiguousarray(samples[start : start + _BLOCK], dtype=self.dtype), state
            if self._taps is not None:
                block, loop_state = self._sums(self._taps, block, state, fast), state[:0]
            if fast:
                _loop(self._source, True)(block, output[start : start + _BLOCK], loop_state, counts)
            else:
                values, kept, events = [0] * len(block), loop_state.tolist(), [0] * COUNTS
                _loop(self._source, False)(block.tolist(), values, kept, events)
                output[start : start + _BLOCK], loop_state[:] = values, kept
                counts += events
        return output

    @staticmethod
    def _sums(taps: Array, block: Array, state: Array, fast: bool) -> Array:
        padded = np.concatenate([state, block])
        state[:] = padded[len(block) :]
        if not fast:
            return np.convolve(padded, taps, "valid")
        from fwl_design.graph.convolution import convolve

        return convolve(padded, taps)
