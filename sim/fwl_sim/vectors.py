"""Runs and the model's answers, as the files that every testbench reads.

runs.txt has a line for each run: inputs, outputs, percent of stalls at the input and at the output, whether a reset
cuts it, and the most clocks that it may take. input.hex and expected.hex hold whole TDATA words, one a line; the
inputs have junk in their padding, and an expected word has TLAST above its top bit.

For a core that reloads, a run's line goes on with its words on the config stream, and the percent of stalls there.
config.txt has a line for each word: its TDATA in hex, its TLAST, whether it ends a packet that must be refused, and
its packet's place, which is the number of the run's inputs that come before it.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np

from fwl_design.arrays import Array
from fwl_design.design import Design
from fwl_design.design.record import has_proved_ranges
from fwl_design.graph.model import Model, check_proved_ranges
from fwl_hdl.ip.ports import padded
from fwl_sim.deadlines import Deadlines
from fwl_sim.run import Packet, Run
from fwl_sim.signals import noise

_HEX_DIGITS = np.frombuffer(b"0123456789abcdef", dtype=np.uint8)
_MOST_ARRAY_BITS = 62  # A wider word is written from Python's integers.
_JUNK_BITS = 9  # More than any padding has.


@dataclass(frozen=True)
class Vectors:
    """What is needed to judge a bench's verdict on the files."""

    labels: list[str]  # Of each run.
    outputs_due: int  # A bench that passes must have compared the outputs of all runs that are not cut.


def write_vectors(folder: Path, design: Design, runs: Iterable[Run], stated_latency: int | None = None) -> Vectors:
    """Runs the model on each run, and writes the files. `stated_latency` is what the RTL says of itself."""
    model = design.model()
    deadlines = Deadlines(design, stated_latency)
    # The claims of a setting that is only a trial mean nothing.
    has_claims = has_proved_ranges(design)
    run_lines = []
    config_lines = []
    labels = []
    outputs_due = 0
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "input.hex").open("wb") as input_file, (folder / "expected.hex").open("wb") as expected_file:
        for number, run in enumerate(runs):
            model.reset()
            input_count = 0
            output_count = 0
            word_count = 0
            for block, packet in zip_longest(run.blocks(), run.packets):
                outputs = _outputs(model, design, block, packet, first_index=input_count)
                if has_claims:
                    check_proved_ranges(model)
                input_file.write(_input_lines(design, block, seed=number + input_count))
                expected_file.write(_expected_lines(design, outputs, first_index=output_count))
                input_count += len(block)
                output_count += len(outputs)
                if packet:
                    config_lines += _config_lines(packet, place=input_count)
                    word_count += len(packet.words)
                if packet and packet.setting:
                    model.load(packet.setting)
                    has_claims = False
            most_clocks = deadlines.of_next_run(run, input_count)
            columns = [input_count, output_count, run.input_stalls, run.output_stalls, int(run.cut), most_clocks]
            if design.config:
                columns += [word_count, run.config_stalls]
            run_lines.append(" ".join(map(str, columns)) + "\n")
            labels.append(run.label)
            if not run.cut:
                outputs_due += output_count
    (folder / "runs.txt").write_bytes("".join(run_lines).encode())
    if design.config:
        (folder / "config.txt").write_bytes("".join(config_lines).encode())
    return Vectors(labels, outputs_due)


def whole_frames(samples: Array, channels: int, first_index: int = 0) -> Array:
    """The samples, with words of 0 after them until each channel has as many. The first is a run's `first_index`."""
    return np.pad(samples, (0, -(first_index + len(samples)) % channels))


def _outputs(model: Model, design: Design, block: Array, next_packet: Packet | None, first_index: int) -> Array:
    """The model's outputs for a block of a run. Only a packet may follow it in mid-frame."""
    if next_packet:
        return model.run(block)
    # Outputs may wait for their frame to be whole. A reset in mid-frame leaves those unsent.
    return model.run(whole_frames(block, design.hardware.channels, first_index))


def _config_lines(packet: Packet, place: int) -> list[str]:
    lines = []
    for number, word in enumerate(packet.words, 1):
        is_last = packet.has_last and number == len(packet.words)
        is_refused = is_last and packet.setting is None
        lines.append(f"{word:08x} {is_last:d} {is_refused:d} {place}\n")
    return lines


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
