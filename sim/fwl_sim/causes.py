"""Usual mistakes in hardware, each as the outputs that it would give."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import product
from typing import get_args

import numpy as np

from fwl_design.arrays import Array
from fwl_design.design import Design, graphs_of
from fwl_design.fixed.rounding import Rounding, rounding_source
from fwl_design.fixed.word import signed_range
from fwl_design.graph.nodes import OUTPUT
from fwl_design.graph.ranges import ranges, scaled
from fwl_design.record import updated

Outputs = Callable[[Array], Array]  # At some indices.

_MOST_SHIFT = 24
_SPELLED = {"floor": "floor (dropping the low bits)", "half-away": "half away from zero"}


def _wrapped(values: Array, bits: int) -> Array:
    return np.asarray((values + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1))


def _rounded(total: Array, drop: int, rounding: str) -> Array:
    if rounding == "half-away":
        return np.asarray(np.where(total < 0, -_rounded(-total, drop, "half-up"), _rounded(total, drop, "half-up")))
    return np.asarray(eval(rounding_source("total", drop, rounding), {"total": total}))  # type: ignore[arg-type]


class Mistakes:
    def __init__(self, design: Design, inputs: Array, expected: Array) -> None:
        self._design, self._inputs, self._expected = design, inputs, expected
        graph = graphs_of(design)[-1]
        node = graph.quantizer(OUTPUT)
        self._drop, self._sum_bits = node.drop, scaled(ranges(graph)[node.operand.node], node.operand.factor).bits

    @cached_property
    def _sums(self) -> Array:
        """The outputs before they are rounded."""
        data = self._design.data
        exact = updated(
            data, output_fraction_bits=data.output_fraction_bits + self._drop, output_bits=self._sum_bits + 1
        )
        return updated(self._design, data=exact).run(self._inputs)

    @cached_property
    def _on_unsigned_inputs(self) -> Array:
        data = self._design.data
        wider = updated(self._design, data=updated(data, input_bits=data.input_bits + 1))
        return wider.run(self._inputs % (1 << data.input_bits)) if data.input_bits < 62 else self._expected

    def _requantized(self, shift: int, rounding: str, overflow: str, index: Array) -> Array:
        bits = self._design.data.output_bits
        is_wide = max(self._sum_bits + max(shift, 0), bits, self._drop - shift) > 61
        values = _rounded(self._sums[index].astype(object if is_wide else np.int64), self._drop - shift, rounding)
        if overflow == "saturate":
            return np.asarray(np.minimum(np.maximum(values, signed_range(bits)[0]), signed_range(bits)[1]))
        return _wrapped(values, bits) if overflow == "wrap" else values

    def _changed(self, change: Callable[[Array], Array], index: Array) -> Array:
        return change(self._expected[index].astype(np.int64 if self._design.data.output_bits < 30 else object))

    def each(self) -> Iterator[tuple[str, Outputs]]:
        """The simplest first."""
        data, bits = self._design.data, self._design.data.output_bits
        for width in sorted({bits, -(-bits // 8) * 8, max(bits, 32)}):
            unsigned = partial(self._changed, lambda values, width=width: values % (1 << width))  # type: ignore[misc]
            yield f"the output is read as unsigned ({width} bits), where it is signed", unsigned
        yield (
            "the output is offset binary, where it is signed",
            partial(self._changed, lambda values: values + (1 << bits - 1)),
        )
        yield "the output is negated", partial(self._changed, lambda values: -values)
        yield "the output is negated", partial(self._changed, lambda values: _wrapped(-values, bits))
        roundings = dict.fromkeys([data.rounding, *get_args(Rounding), "half-away"])
        overflows = dict.fromkeys([data.overflow, "saturate", "wrap", "none"])
        shifts = sorted(range(-_MOST_SHIFT, _MOST_SHIFT + 1), key=abs)
        for shift in shifts:
            moved = (
                f"the output is shifted {'left' if shift > 0 else 'right'} by {abs(shift)} bit{'s' * (abs(shift) > 1)}"
            )
            if shift:
                yield moved, partial(self._changed, lambda v, by=shift: v << by if by > 0 else v >> -by)  # type: ignore[misc]
                if shift > 0:
                    wraps = partial(self._changed, lambda v, by=shift: _wrapped(v << by, bits))  # type: ignore[misc]
                    yield f"{moved}, and loses its top bits", wraps
            for overflow, rounding in product(overflows, roundings):
                verbs = {"saturate": "saturates", "wrap": "wraps", "none": "is wider and never clips"}
                parts = [moved] * bool(shift)
                parts += [
                    f"the rounding is {_SPELLED.get(rounding, rounding)}, where the design has {data.rounding}"
                ] * (rounding != data.rounding)
                parts += [f"the output {verbs[overflow]}, where the design {verbs[data.overflow]}"] * (
                    overflow != data.overflow
                )
                if parts:
                    yield "; and ".join(parts), partial(self._requantized, shift, rounding, overflow)
        yield "the input is taken as unsigned, where it is signed", lambda index: self._on_unsigned_inputs[index]

    def cause(self, captured: Array, index: Array) -> str | None:
        """The mistake that gives exactly these samples, where the model's outputs have these indices."""
        wrong = np.flatnonzero(captured != self._expected[index])[:64]
        for text, outputs in self.each():
            if np.array_equal(outputs(index[wrong]), captured[wrong]) and np.array_equal(outputs(index), captured):
                return text
        return None
