"""Reading any capture as windows of samples. Between two windows, an unknown number of samples is missing."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.design import Design
from fwl_design.errors import InputError
from fwl_design.fixed.sample_word import SampleWord
from fwl_design.formats.text import as_typed, naming, open_text
from fwl_design.samples.read import integers, kind_of
from fwl_design.samples.reading import Reading
from fwl_design.spec.lanes import port_lanes
from fwl_hdl.ip.ports import padded
from fwl_sim.captures.analyser import analyser_windows, header_index
from fwl_sim.captures.beats import Beat
from fwl_sim.captures.signals import Signals
from fwl_sim.captures.waveform import is_vcd, vcd_windows

_PEEK_CHARACTERS = 1 << 16  # Enough of a file to tell what kind it is.
_INT64_LIMIT = 2**62  # Smaller samples can be subtracted from one another in int64.


@dataclass(frozen=True)
class Capture:
    """The samples of a capture file."""

    windows: list[Array]
    is_stream: bool  # Whether they are the beats of a stream, which may start at any channel.


def read_capture(path: Path, design: Design, signals: Signals, radix: int | None) -> Capture:
    """Reads a waveform, a logic analyser's table, or a file of samples, whose columns `signals.data` names."""
    beat = Beat(design.data.output_bits, port_lanes(design.hardware).outputs)
    reading = Reading(radix, signals.data, is_capture=True, lanes=beat.lanes)
    with naming(path):
        windows = _windows_of_beats(path, beat, signals, radix)
        if windows is None:
            return Capture([_plain_samples(path, beat, design.hardware.channels, reading)], is_stream=False)
        if not any(windows):
            raise InputError("holds no beat in which valid and ready are both high")
        return Capture([joined([np.array(beats, dtype=object)]) for beats in windows if beats], is_stream=True)


def _plain_samples(path: Path, beat: Beat, channels: int, reading: Reading) -> Array:
    """The samples of a file without handshakes. Its words are whole beats if most are too wide for one lane."""
    if beat.lanes == 1:
        return joined(integers(path, SampleWord(beat.bits), channels, reading))
    with suppress(InputError):  # If the fault is not the width of the words, the second reading meets it too.
        samples = joined(integers(path, SampleWord(beat.bits), channels, reading))
        too_wide = np.count_nonzero(np.abs(samples.astype(object)) >> padded(beat.bits))
        if 2 * too_wide <= np.count_nonzero(samples):  # So a few wild samples are still compared as samples.
            return samples
    words = integers(path, SampleWord(beat.tdata_bits), channels, reading)
    return joined(np.array([beat.samples(int(word), 0) for word in block], dtype=object).ravel() for block in words)


def joined(blocks: Iterable[Array]) -> Array:
    """The blocks as one array. Raises InputError if they are too long to compare."""
    parts = []
    count = 0
    for block in blocks:
        parts.append(block)
        count += len(block)
        if count > limits.COMPARED_SAMPLES:
            raise InputError(f"holds over {limits.COMPARED_SAMPLES:,} samples, the limit for a comparison; cut it")
    samples = np.concatenate(parts)
    largest = max(int(samples.max()), -int(samples.min()))
    return samples.astype(np.int64 if largest < _INT64_LIMIT else object)


def _windows_of_beats(path: Path, beat: Beat, signals: Signals, radix: int | None) -> list[list[int]] | None:
    """The beats in a waveform or a logic analyser's table. None for a plain file of samples."""
    if kind_of(path) != "text":
        return None
    with open_text(path) as file:
        start = as_typed(file.read(_PEEK_CHARACTERS))
        file.seek(0)
        if is_vcd(start):
            return vcd_windows(file, beat, signals)
        header = header_index(start)
        if header is None and not signals.valid:
            return None
        numbered_lines = enumerate((as_typed(line).rstrip("\n") for line in file), 1)
        return analyser_windows(islice(numbered_lines, header or 0, None), beat, signals, radix)
