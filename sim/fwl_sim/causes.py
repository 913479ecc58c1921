"""Usual mistakes in hardware, each as the outputs that it would give."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import product
from typing import NamedTuple, get_args

import numpy as np

from fwl_design.arrays import Array
from fwl_design.design import Design, graphs_of
from fwl_design.design.record import model_of
from fwl_design.fixed.rounding import Rounding, rounding_source
from fwl_design.fixed.word import signed_range
from fwl_design.graph.nodes import OUTPUT
from fwl_design.graph.ranges import ranges, scaled
from fwl_design.record import updated
from fwl_design.structures.structure import input_word
from fwl_hdl.ip.ports import padded
from fwl_sim.alignment import is_constant

_MOST_PHASES = 32
_MOST_SHIFT = 24
_FIRST_SAMPLES_TRIED = 64  # A few wrong samples rule out nearly every mistake, at little cost.
_FEWEST_AFTER_A_SLIP = 8
_MOST_INT64_BITS = 61  # A wider word, which may still be rounded or negated, is held in Python's integers.
_MOST_SHIFTABLE_BITS = 29  # The same, for an output that may still be shifted.
_ROUNDING_WORDS = {"floor": "floor (dropping the low bits)", "half-away": "half away from zero"}
_INPUT_WORDS = {"signed": "signed", "offset-binary": "offset binary", "pdm": "PDM, whose 0 is -1"}
_OVERFLOW_WORDS = {"saturate": "saturates", "wrap": "wraps", "none": "is wider and never clips"}


class _Mistake(NamedTuple):
    description: str
    outputs: Callable[[Array], Array]  # What the core would give, at these indices of the model's outputs.


def slip(captured: Array, expected: Array) -> str | None:
    """Says so if the capture has one output too few or too many, after which the two agree again."""
    first = int(np.argmax(captured != expected))
    if len(captured) - first <= _FEWEST_AFTER_A_SLIP or is_constant(expected[first:]):
        return None
    if np.array_equal(captured[first:-1], expected[first + 1 :]):
        return "one output is missing at the first mismatch"
    if np.array_equal(captured[first + 1 :], expected[first:-1]):
        return "there is one sample too many at the first mismatch"
    return None


class Mistakes:
    """The usual mistakes, for one design and one input. `expected` is the model's output."""

    def __init__(self, design: Design, inputs: Array, expected: Array) -> None:
        self._design = design
        self._inputs = inputs
        self._expected = expected
        graph = graphs_of(design)[-1]
        quantizer = graph.quantizer(OUTPUT)
        self._dropped_bits = quantizer.drop
        self._rounding = quantizer.rounding
        self._sum_bits = scaled(ranges(graph)[quantizer.operand.node], quantizer.operand.factor).bits

    def cause(self, captured: Array, indices: Array) -> str | None:
        """Describes the mistake that gives exactly these samples, at these indices of the model's outputs."""
        wrong = np.flatnonzero(captured != self._expected[indices])[:_FIRST_SAMPLES_TRIED]
        for mistake in self._simplest_first():
            explains_some = np.array_equal(mistake.outputs(indices[wrong]), captured[wrong])
            if explains_some and np.array_equal(mistake.outputs(indices), captured):
                return mistake.description
        return None

    def _simplest_first(self) -> Iterator[_Mistake]:
        yield from self._sign_mistakes()
        for shift in sorted(range(-_MOST_SHIFT, _MOST_SHIFT + 1), key=abs):
            yield from self._shift_mistakes(shift)
            yield from self._quantizer_mistakes(shift)
        yield from self._input_mistakes()
        yield from self._phase_mistakes()

    def _phase_mistakes(self) -> Iterator[_Mistake]:
        """A decimator that keeps other outputs than the first, as it does if it starts on another input."""
        hardware = self._design.hardware
        if hardware.interpolate > 1:
            return
        lags = sorted(range(1, hardware.decimate), key=lambda lag: min(lag, hardware.decimate - lag))
        for lag in lags[:_MOST_PHASES]:
            for early in (lag, lag - hardware.decimate):
                kept = early % hardware.decimate
                description = (
                    f"the decimator keeps outputs {kept}, {kept + hardware.decimate}, …, not 0, {hardware.decimate}, …"
                )
                yield _Mistake(description, partial(self._in_another_phase, early))

    def _in_another_phase(self, early: int, indices: Array) -> Array:
        """The outputs if each is taken so many samples later at the input's rate."""
        channels = self._design.hardware.channels
        step = self._design.hardware.decimate
        values = input_word(self._design.data).values(self._inputs)
        needed = (int(indices.max(initial=0)) // channels + 2) * step * channels
        moved = np.pad(values[:needed], ((step - early) * channels, 2 * step * channels))
        return np.asarray(self._for_values(moved)[indices + channels])

    def _input_mistakes(self) -> Iterator[_Mistake]:
        """The right filter, on other values than the input's words stand for."""
        word = input_word(self._design.data)
        if word.bits > _MOST_INT64_BITS:
            return
        kind = _INPUT_WORDS[word.format]
        misread = {f"the input is taken as unsigned, where it is {kind}": _unsigned(self._inputs, word.bits)}
        if word.format == "offset-binary":
            misread["the input is taken as signed, where it is offset binary"] = _wrapped(self._inputs, word.bits)
        for description, values in misread.items():
            yield _Mistake(description, self._for_values(values).__getitem__)

    def _sign_mistakes(self) -> Iterator[_Mistake]:
        bits = self._design.data.output_bits
        for width in sorted({bits, padded(bits), max(bits, 32)}):
            description = f"the output is read as unsigned ({width} bits), where it is signed"
            yield self._changing(description, partial(_unsigned, bits=width))
        offset = 1 << (bits - 1)
        yield self._changing("the output is offset binary, where it is signed", lambda values: values + offset)
        yield self._changing("the output is negated", lambda values: -values)
        yield self._changing("the output is negated", lambda values: _wrapped(-values, bits))

    def _shift_mistakes(self, shift: int) -> Iterator[_Mistake]:
        """The right output, moved afterwards. A positive shift is to the left."""
        bits = self._design.data.output_bits
        description = _shift_words(shift)
        if shift < 0:
            yield self._changing(description, lambda values: values >> -shift)
        elif shift > 0:
            yield self._changing(description, lambda values: values << shift)
            yield self._changing(
                f"{description}, and loses its top bits", lambda values: _wrapped(values << shift, bits)
            )

    def _quantizer_mistakes(self, shift: int) -> Iterator[_Mistake]:
        """The right sum, with other bits of it kept, another rounding, or another way to overflow."""
        data = self._design.data
        roundings = dict.fromkeys([self._rounding, *get_args(Rounding), "half-away"])
        overflows = dict.fromkeys([data.overflow, *_OVERFLOW_WORDS])
        for overflow, rounding in product(overflows, roundings):
            phrases = []
            if shift:
                phrases.append(_shift_words(shift))
            if rounding != self._rounding:
                words = _ROUNDING_WORDS.get(rounding, rounding)
                phrases.append(f"the rounding is {words}, where the design has {self._rounding}")
            if overflow != data.overflow:
                phrases.append(
                    f"the output {_OVERFLOW_WORDS[overflow]}, where the design {_OVERFLOW_WORDS[data.overflow]}"
                )
            if phrases:
                yield _Mistake("; and ".join(phrases), partial(self._requantized, shift, rounding, overflow))

    def _changing(self, description: str, change: Callable[[Array], Array]) -> _Mistake:
        """A mistake that changes the right outputs."""
        kind = np.int64 if self._design.data.output_bits <= _MOST_SHIFTABLE_BITS else object
        return _Mistake(description, lambda indices: change(self._expected[indices].astype(kind)))

    def _requantized(self, shift: int, rounding: str, overflow: str, indices: Array) -> Array:
        bits = self._design.data.output_bits
        dropped_bits = self._dropped_bits - shift
        widest = max(self._sum_bits + max(shift, 0), bits, dropped_bits)
        sums = self._sums[indices].astype(object if widest > _MOST_INT64_BITS else np.int64)
        values = _rounded(sums, dropped_bits, rounding)
        if overflow == "saturate":
            low, high = signed_range(bits)
            return np.asarray(np.minimum(np.maximum(values, low), high))
        if overflow == "wrap":
            return _wrapped(values, bits)
        return values

    @cached_property
    def _sums(self) -> Array:
        """The outputs before they are rounded."""
        *earlier, last = graphs_of(self._design)
        exact = replace(last.quantizer(OUTPUT), drop=0, bits=self._sum_bits + 1)
        graphs = [*earlier, replace(last, nodes=last.nodes | {OUTPUT: exact})]
        return model_of(self._design, graphs).run(self._inputs)

    def _for_values(self, values: Array) -> Array:
        """The outputs for these values, which may be one bit wider than the input."""
        data = self._design.data
        wider = updated(data, input_bits=data.input_bits + 1, input_format="signed")
        return updated(self._design, data=wider).run(values)


def _shift_words(shift: int) -> str:
    direction = "left" if shift > 0 else "right"
    unit = "bits" if abs(shift) > 1 else "bit"
    return f"the output is shifted {direction} by {abs(shift)} {unit}"


def _unsigned(values: Array, bits: int) -> Array:
    return np.asarray(values % (1 << bits))


def _wrapped(values: Array, bits: int) -> Array:
    half = 1 << (bits - 1)
    return np.asarray((values + half) % (1 << bits) - half)


def _rounded(total: Array, dropped_bits: int, rounding: str) -> Array:
    """Drops low bits by one of the design's roundings, or half away from zero."""
    if rounding == "half-away":
        upward = _rounded(total, dropped_bits, "half-up")
        downward = -_rounded(-total, dropped_bits, "half-up")
        return np.asarray(np.where(total < 0, downward, upward))
    source = rounding_source("total", dropped_bits, rounding)  # type: ignore[arg-type]
    return np.asarray(eval(source, {"total": total}))
