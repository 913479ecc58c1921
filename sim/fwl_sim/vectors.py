"""Runs and the model's answers, as the files that every testbench reads.

runs.txt has a line for each run: inputs, outputs, percent of stalls at the input and at the output, whether a reset
cuts it, and the most clocks that it may take. input.hex and expected.hex hold whole TDATA words, one a line; the
inputs have junk in their padding, and an expected word has TLAST above its top bit. With lanes, all counts are
of beats.

For a core that reloads, a run's line goes on with its words on the config stream, and the percent of stalls there.
config.txt has a line for each word: its TDATA in hex, its TLAST, whether it ends a packet that must be refused, and
its packet's place, which is the number of the run's inputs that come before it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np

from fwl_design.arrays import Array
from fwl_design.design import Design
from fwl_design.design.record import has_proved_ranges
from fwl_design.graph.model import check_proved_ranges
from fwl_design.spec.lanes import input_block, port_lanes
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
    outputs_due: int  # A bench that passes must have compared the output beats of all runs that are not cut.


class _Beats:
    """Cuts one run's samples into whole beats, as they come in blocks."""

    def __init__(self, lanes: int) -> None:
        self._lanes = lanes
        self._waiting: Array = np.zeros(0, dtype=np.int64)
        self.count = 0

    def after(self, samples: Array) -> Array:
        """A row for each beat that these further samples complete."""
        pending = np.concatenate([self._waiting, samples]) if len(self._waiting) else samples
        whole, self._waiting = np.split(pending, [len(pending) - len(pending) % self._lanes])
        self.count += len(whole) // self._lanes
        return whole.reshape(-1, self._lanes)


def _steps(run: Run, block_size: int) -> Iterator[tuple[Array, Packet | None, bool]]:
    """Each block of a run's inputs, the packet after it, and whether it is sent.

    Zeros follow the last, so that no output is left waiting. Only the model gets them if the run is cut.
    """
    count = 0
    for block, packet in zip_longest(run.blocks(), run.packets):
        count += len(block)
        yield block, packet, True
    yield np.zeros(-count % block_size, dtype=np.int64), None, not run.cut


def write_vectors(folder: Path, design: Design, runs: Iterable[Run], stated_latency: int | None = None) -> Vectors:
    """Runs the model on each run, and writes the files. `stated_latency` is what the RTL says of itself."""
    model = design.model()
    deadlines = Deadlines(design, stated_latency)
    lanes = port_lanes(design.hardware)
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
            inputs = _Beats(lanes.inputs)
            outputs = _Beats(lanes.outputs)
            word_count = 0
            for block, packet, is_sent in _steps(run, input_block(design.hardware)):
                first_output = outputs.count
                expected_file.write(_expected_lines(design, outputs.after(model.run(block)), first_output))
                if has_claims:
                    check_proved_ranges(model)
                if is_sent:
                    seed = number + inputs.count
                    input_file.write(_input_lines(design, inputs.after(block), seed))
                if packet:
                    config_lines += _config_lines(packet, place=inputs.count)
                    word_count += len(packet.words)
                if packet and packet.setting:
                    model.load(packet.setting)
                    has_claims = False
            most_clocks = deadlines.of_next_run(run, inputs.count * lanes.inputs)
            columns = [inputs.count, outputs.count, run.input_stalls, run.output_stalls, int(run.cut), most_clocks]
            if design.config:
                columns += [word_count, run.config_stalls]
            run_lines.append(" ".join(map(str, columns)) + "\n")
            labels.append(run.label)
            if not run.cut:
                outputs_due += outputs.count
    (folder / "runs.txt").write_bytes("".join(run_lines).encode())
    if design.config:
        (folder / "config.txt").write_bytes("".join(config_lines).encode())
    return Vectors(labels, outputs_due)


def _config_lines(packet: Packet, place: int) -> list[str]:
    lines = []
    for number, word in enumerate(packet.words, 1):
        is_last = packet.has_last and number == len(packet.words)
        is_refused = is_last and packet.setting is None
        lines.append(f"{word:08x} {is_last:d} {is_refused:d} {place}\n")
    return lines


def _input_lines(design: Design, beats: Array, seed: int) -> bytes:
    bits = design.data.input_bits
    junk = noise(beats.size, _JUNK_BITS, seed) & ((1 << (padded(bits) - bits)) - 1)
    words = beats if padded(bits) <= _MOST_ARRAY_BITS else beats.astype(object)
    padding = junk.astype(words.dtype).reshape(beats.shape) << bits
    return _lines(_digits(padding | (words & ((1 << bits) - 1)), bits))


def _expected_lines(design: Design, beats: Array, first_beat: int) -> bytes:
    digits = _digits(beats, design.data.output_bits)
    channels = design.hardware.channels
    if channels == 1:
        return _lines(digits)
    samples_so_far = (first_beat + 1 + np.arange(len(beats))) * beats.shape[1]
    is_last = samples_so_far % channels == 0
    return _lines(np.column_stack([is_last, digits]))


def _digits(beats: Array, bits: int) -> Array:
    """A row for each beat, with the hexadecimal digits of its TDATA from the highest down."""
    shifts = np.arange(padded(bits) - 4, -1, -4)
    words = beats if padded(bits) <= _MOST_ARRAY_BITS else beats.astype(object)
    digits = (words[:, ::-1, None] >> shifts.astype(words.dtype)) & 0xF
    return np.asarray(digits, dtype=np.uint8).reshape(len(beats), beats.shape[1] * len(shifts))


def _lines(digits: Array) -> bytes:
    line_ends = np.full(len(digits), ord("\n"), dtype=np.uint8)
    return np.column_stack([_HEX_DIGITS[digits], line_ends]).tobytes()
