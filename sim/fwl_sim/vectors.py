"""Runs and the model's answers, as the three files that every testbench reads, and the testbenches' verdicts.

runs.txt has a line for each run: inputs, outputs, percent of stalls at the input and at the output, whether a reset
cuts it, and the most clocks that it may take. input.hex and expected.hex hold whole TDATA words, one a line; the
inputs have junk in their padding, and an expected word has TLAST above its top bit.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fwl_design.arrays import Array
from fwl_design.design import Design
from fwl_design.errors import MismatchError
from fwl_design.graph.model import check_proved_ranges
from fwl_hdl.ip.ports import padded
from fwl_hdl.lowering import cost_of
from fwl_sim.stimulus import Run, noise

_DIGITS = np.frombuffer(b"0123456789abcdef", dtype=np.uint8)


def _hex_lines(values: Array, bits: int, above: Array, total_bits: int) -> bytes:
    """The low `bits` of each value, with `above` on top of them."""
    digits = -(-total_bits // 4)
    if total_bits > 62:
        words = [int(v) & (1 << bits) - 1 | int(a) << bits for v, a in zip(values, above, strict=True)]
        return "".join(f"{word:0{digits}x}\n" for word in words).encode()
    packed = values & (1 << bits) - 1 | above.astype(np.int64) << bits
    nibbles = _DIGITS[packed[:, None] >> np.arange(4 * digits - 4, -1, -4) & 15]
    return np.column_stack([nibbles, np.full(len(values), ord("\n"), dtype=np.uint8)]).tobytes()


@dataclass(frozen=True)
class Vectors:
    folder: Path
    labels: list[str]
    due: int  # Outputs that a passing run must have compared: those of the runs that are not cut.


def write_vectors(folder: Path, design: Design, runs: Iterable[Run]) -> Vectors:
    taken, given = design.data.input_bits, padded(design.data.output_bits)
    model, cost, hardware = design.model(), cost_of(design), design.hardware
    channels, pace = hardware.channels, min(cost.clocks, max(hardware.clocks_per_sample, hardware.interpolate))
    lines, labels, due = [], [], 0
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "input.hex").open("wb") as inputs, (folder / "expected.hex").open("wb") as expected:
        for number, run in enumerate(runs):
            model.reset()
            sent = received = 0
            for block in run.blocks():
                # Outputs may wait for their frame to be whole. A reset in mid-frame leaves those unsent.
                outputs = model.run(np.pad(block, (0, -len(block) % channels)))
                if design.result.overflow_free:
                    check_proved_ranges(model)
                last = (received + np.arange(len(outputs))) % channels == channels - 1
                junk = noise(len(block), 9, number + sent) & (1 << padded(taken) - taken) - 1
                inputs.write(_hex_lines(block, taken, junk, padded(taken)))
                expected.write(_hex_lines(outputs, given, last & (channels > 1), given + (channels > 1)))
                sent, received = sent + len(block), received + len(outputs)
            patience = 40 if run.input_stalls or run.output_stalls else 1
            clocks = patience * (
                pace * (sent + (channels * hardware.decimate - 1) * (pace > 1 or cost.memory_bits > 0))
                + cost.latency
                + 2
            )
            lines.append(f"{sent} {received} {run.input_stalls} {run.output_stalls} {run.cut:d} {clocks}\n")
            labels.append(run.label)
            due += 0 if run.cut else received
    (folder / "runs.txt").write_bytes("".join(lines).encode())
    return Vectors(folder, labels, due)


def failing_clock(log: str) -> int | None:
    found = re.search(r"FAIL run \d+ output \d+ clock (\d+)", log)
    return int(found[1]) if found else None


def _sample(word: str, design: Design) -> str:
    if not re.fullmatch(r"[0-9a-f]+", word):
        return f"undefined bits ({word})"
    bits = padded(design.data.output_bits)
    value = (int(word, 16) + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)
    return f"{value}{' with TLAST' * (int(word, 16) >> bits)}"


def verdict(log: str, vectors: Vectors, design: Design) -> int | None:
    """The number of outputs compared. None if the testbench gave no verdict, which is never a pass."""
    if found := re.search(r"FAIL run (\d+) output (\d+) clock (\d+): (.*)", log):
        what = found[4].strip()
        if words := re.fullmatch(r"expected (\S+) got (\S+)", what):
            what = f"the model gives {_sample(words[1], design)}, the core gave {_sample(words[2], design)}"
        where = f"output sample {found[2]} of {vectors.labels[int(found[1])]} (clock {found[3]})"
        raise MismatchError(f"Mismatch at {where}: {what}.")
    found = re.search(r"PASS (\d+) outputs", log)
    return int(found[1]) if found and int(found[1]) >= vectors.due else None
