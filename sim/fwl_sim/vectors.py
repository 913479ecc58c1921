"""Runs and the model's answers, as the three files that every testbench reads.

runs.txt has a line for each run: inputs, outputs, percent of stalls at the input and at the output, whether a reset
cuts it, and the most clocks that it may take. input.hex and expected.hex hold whole TDATA words, one a line; the
inputs have junk in their padding, and an expected word has TLAST above its top bit.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from math import ceil
from pathlib import Path

import numpy as np

from fwl_design.arrays import Array
from fwl_design.design import Design
from fwl_design.design.record import has_proved_ranges
from fwl_design.graph.model import check_proved_ranges
from fwl_hdl.ip.ports import padded
from fwl_hdl.lowering import cost_of, lag_of, planned_stages
from fwl_sim.stimulus import Run, noise

_HEX_DIGITS = np.frombuffer(b"0123456789abcdef", dtype=np.uint8)
_MOST_ARRAY_BITS = 62  # A wider word is written from Python's integers.
_JUNK_BITS = 9  # More than any padding has.
_STALLED_RUN_SLOWDOWN = 40  # The heaviest stalls make a run 10 times longer on average; the rest allows for chance.
_SPARE_CLOCKS = 2


@dataclass(frozen=True)
class Vectors:
    """What is needed to judge a bench's verdict on the files."""

    labels: list[str]  # Of each run.
    outputs_due: int  # A bench that passes must have compared the outputs of all runs that are not cut.


@dataclass(frozen=True)
class _Timing:
    clocks_per_input: Fraction
    lag: int  # The most clocks by which the last output may trail the inputs' pace.


def write_vectors(folder: Path, design: Design, runs: Iterable[Run], stated_latency: int | None = None) -> Vectors:
    """Runs the model on each run, and writes the three files. `stated_latency` is what the RTL says of itself."""
    model = design.model()
    timing = _timing(design, stated_latency)
    channels = design.hardware.channels
    run_lines = []
    labels = []
    outputs_due = 0
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "input.hex").open("wb") as input_file, (folder / "expected.hex").open("wb") as expected_file:
        for number, run in enumerate(runs):
            model.reset()
            input_count = 0
            output_count = 0
            for block in run.blocks():
                # Outputs may wait for their frame to be whole. A reset in mid-frame leaves those unsent.
                outputs = model.run(whole_frames(block, channels))
                if has_proved_ranges(design):
                    check_proved_ranges(model)
                input_file.write(_input_lines(design, block, seed=number + input_count))
                expected_file.write(_expected_lines(design, outputs, first_index=output_count))
                input_count += len(block)
                output_count += len(outputs)
            most_clocks = _most_clocks(timing, run, input_count)
            stalls = f"{run.input_stalls} {run.output_stalls}"
            run_lines.append(f"{input_count} {output_count} {stalls} {run.cut:d} {most_clocks}\n")
            labels.append(run.label)
            if not run.cut:
                outputs_due += output_count
    (folder / "runs.txt").write_bytes("".join(run_lines).encode())
    return Vectors(labels, outputs_due)


def whole_frames(samples: Array, channels: int) -> Array:
    """The samples, with words of 0 after them until each channel has as many."""
    return np.pad(samples, (0, -len(samples) % channels))


def _timing(design: Design, stated_latency: int | None) -> _Timing:
    """The timing that a core is held to."""
    cost = cost_of(design)
    hardware = design.hardware
    planned = planned_stages(design)
    if design.stages:
        return _Timing(planned[0].clocks, max(cost.latency, stated_latency or 0) + lag_of(planned))
    # A folded core may start on an output only when it has all of that frame's inputs.
    further_inputs = hardware.channels * hardware.decimate - 1
    clocks_allowed = max(hardware.clocks_per_sample, hardware.interpolate)
    if stated_latency is not None and stated_latency != cost.latency:
        # Another release made this RTL, perhaps in another architecture. It is held to its own word, and to the spec.
        return _Timing(Fraction(clocks_allowed), stated_latency + clocks_allowed * further_inputs)
    clocks_per_input = min(cost.clocks, clocks_allowed)
    is_time_shared = clocks_per_input > 1 or planned[0].plan.units
    wait = clocks_per_input * further_inputs if is_time_shared else 0
    return _Timing(Fraction(clocks_per_input), cost.latency + wait)


def _most_clocks(timing: _Timing, run: Run, input_count: int) -> int:
    """A run's deadline. Without stalls it is tight, and so checks the throughput and the latency."""
    clocks = ceil(timing.clocks_per_input * input_count) + timing.lag + _SPARE_CLOCKS
    if run.input_stalls or run.output_stalls:
        return clocks * _STALLED_RUN_SLOWDOWN
    return clocks


def _input_lines(design: Design, samples: Array, seed: int) -> bytes:
    bits = design.data.input_bits
    padding_mask = (1 << (padded(bits) - bits)) - 1
    junk = noise(len(samples), _JUNK_BITS, seed) & padding_mask
    return _hex_lines(samples, bits, above=junk, total_bits=padded(bits))


def _expected_lines(design: Design, outputs: Array, first_index: int) -> bytes:
    bits = padded(design.data.output_bits)
    channels = design.hardware.channels
    if channels == 1:
        return _hex_lines(outputs, bits, above=np.zeros(len(outputs), dtype=np.int64), total_bits=bits)
    channel = (first_index + np.arange(len(outputs))) % channels
    return _hex_lines(outputs, bits, above=channel == channels - 1, total_bits=bits + 1)


def _hex_lines(values: Array, bits: int, *, above: Array, total_bits: int) -> bytes:
    """A line for each value, which holds its low `bits` with the bits of `above` on top of them."""
    digit_count = -(-total_bits // 4)
    mask = (1 << bits) - 1
    if total_bits > _MOST_ARRAY_BITS:
        wide_words = [(int(high) << bits) | (int(low) & mask) for low, high in zip(values, above, strict=True)]
        return "".join(f"{word:0{digit_count}x}\n" for word in wide_words).encode()
    words = (above.astype(np.int64) << bits) | (values & mask)
    digit_shifts = np.arange(4 * digit_count - 4, -1, -4)
    digits = _HEX_DIGITS[(words[:, None] >> digit_shifts) & 0xF]
    line_ends = np.full(len(values), ord("\n"), dtype=np.uint8)
    return np.column_stack([digits, line_ends]).tobytes()
