"""Any capture as windows of samples. Between two windows, an unknown number of samples is missing."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.design import Design
from fwl_design.errors import InputError
from fwl_design.formats.text import as_typed, naming, open_text
from fwl_design.samples.read import integers, kind_of
from fwl_design.samples.reading import Reading
from fwl_sim.captures.analyser import analyser_windows, header_index
from fwl_sim.captures.signals import Signals
from fwl_sim.captures.waveform import is_vcd, vcd_windows


@dataclass(frozen=True)
class Capture:
    windows: list[Array]
    is_stream: bool  # Beats of a stream, which may start at any channel.


def whole(blocks: Iterator[Array]) -> Array:
    parts, count = [], 0
    for block in blocks:
        parts.append(block)
        if (count := count + len(block)) > limits.COMPARED_SAMPLES:
            raise InputError(f"holds over {limits.COMPARED_SAMPLES:,} samples, the limit for a comparison; cut it")
    values = np.concatenate(parts)
    return values.astype(np.int64 if max(int(values.max()), -int(values.min())) < 2**62 else object)


def _beats(path: Path, bits: int, signals: Signals, radix: int | None) -> list[list[int]] | None:
    """None for a plain file of samples."""
    if kind_of(path) != "text":
        return None
    with open_text(path) as file:
        start = as_typed(file.read(1 << 16))
        file.seek(0)
        if is_vcd(start):
            return vcd_windows(file, bits, signals)
        header = header_index(start)
        if header is None and not signals.valid:
            return None
        lines = enumerate((as_typed(line).rstrip("\n") for line in file), 1)
        return analyser_windows(islice(lines, header or 0, None), bits, signals, radix)


def read_capture(path: Path, design: Design, signals: Signals, radix: int | None) -> Capture:
    """In a plain table, `signals.data` names the columns."""
    bits = design.data.output_bits
    reading = Reading(radix, signals.data)
    with naming(path):
        windows = _beats(path, bits, signals, radix)
        if windows is None:
            return Capture([whole(integers(path, bits, design.hardware.channels, reading))], is_stream=False)
        if not any(windows):
            raise InputError("holds no beat in which valid and ready are both high")
        return Capture([whole(iter([np.array(beats, dtype=object)])) for beats in windows if beats], is_stream=True)
