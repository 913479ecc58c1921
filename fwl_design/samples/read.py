"""Any sample file as blocks of integers, with the channels interleaved."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import numpy as np

from fwl_design.arrays import Array
from fwl_design.design import Design
from fwl_design.errors import InputError
from fwl_design.fixed.sample_word import SampleWord
from fwl_design.fixed.word import signed_bits
from fwl_design.formats.text import check_file, naming
from fwl_design.formats.wav import is_wav
from fwl_design.samples.binary import npy_samples, wav_samples
from fwl_design.samples.reading import Reading
from fwl_design.samples.text import text_samples
from fwl_design.structures.structure import input_word

_BLOCK_SAMPLES = 1 << 18  # At the filter's own rate.
_LARGEST_EXACT_FLOAT = 2**53
_NEARLY_LARGEST_FLOAT = 1e300  # Python's integers are clipped to this, so that they convert.


def kind_of(path: Path) -> Literal["npy", "wav", "text"]:
    """What kind of sample file this is, by its first bytes."""
    check_file(path)
    with path.open("rb") as file:
        start = file.read(12)
    if start.startswith(b"\x93NUMPY"):
        return "npy"
    return "wav" if is_wav(start) else "text"


def read_samples(path: Path, design: Design, reading: Reading = Reading()) -> Iterator[Array]:  # noqa: B008
    """Blocks of the words that the design's input takes. Only the last block can end in mid-frame."""
    word = input_word(design.data)
    channels = design.hardware.channels
    low, high = word.word_range
    block_size = max(_BLOCK_SAMPLES // design.hardware.interpolate // channels, 1) * channels
    count = 0
    partial_frame = np.zeros(0, dtype=np.int64)
    with naming(path):
        for block in integers(path, word, channels, reading):
            if int(block.min()) < low or int(block.max()) > high:
                raise _too_wide(block, count, word, reading.scale)
            count += len(block)
            pending = np.concatenate([partial_frame, block.astype(np.int64)])
            frames, partial_frame = np.split(pending, [len(pending) // channels * channels])
            for start in range(0, len(frames), block_size):
                yield frames[start : start + block_size]
        if len(partial_frame):
            yield partial_frame


def integers(path: Path, word: SampleWord, channels: int, reading: Reading) -> Iterator[Array]:
    """Blocks of the file's samples, as integers of any size. `word` says how to read hexadecimal and binary."""
    count = 0
    for block in _blocks_as_stored(path, word, channels, reading):
        samples = _as_integers(block, count, word, reading)
        count += len(samples)
        if len(samples):
            yield samples
    if not count:
        raise InputError("is empty")


def _blocks_as_stored(path: Path, word: SampleWord, channels: int, reading: Reading) -> Iterator[Array]:
    match kind_of(path):
        case "npy":
            return npy_samples(path, word, channels, reading)
        case "wav":
            return wav_samples(path, word, channels, reading)
        case "text":
            return text_samples(path, word, channels, reading)


def _as_integers(block: Array, first_index: int, word: SampleWord, reading: Reading) -> Array:
    """A block times the reading's scale, rounded. Without a scale, its values must be whole already."""
    scale = reading.scale
    if scale is None and _holds_integers(block):
        return block
    with np.errstate(all="ignore"):
        real = np.clip(block, -_NEARLY_LARGEST_FLOAT, _NEARLY_LARGEST_FLOAT).astype(float)
        rounded = np.rint(real * (scale or 1))
    is_wrong = ~(np.abs(rounded) <= _LARGEST_EXACT_FLOAT)  # Put this way, it is true of NaN too.
    if scale is None:
        is_wrong |= rounded != real
    if is_wrong.any():
        index = is_wrong.argmax()
        cure = _cure_for_fractions(word, reading)
        raise InputError(f"sample {first_index + index} is {block[index]}, not an exact integer; {cure}")
    return np.asarray(rounded.astype(np.int64))


def _cure_for_fractions(word: SampleWord, reading: Reading) -> str:
    if reading.is_capture:
        return "save the output's words as integers, with no binary point or scaling"
    if word.is_signed:
        return f"for samples within ±1 give --scale {word.full_scale - 1}, which multiplies and rounds"
    return word.cure_for_values


def _holds_integers(block: Array) -> bool:
    if block.dtype.kind == "O":
        return all(type(value) is int for value in block)
    return block.dtype.kind != "f"


def _cure_for_signed(least: int, most: int, word: SampleWord, scale: float | None) -> str:
    _, high = word.word_range
    needed_bits = signed_bits(least, most)
    factor = scale * high / max(most, -least) if scale else high / 2 ** (needed_bits - 1)
    cure = f"scale the samples down, as with --scale {factor:.6g}, or design with data.input_bits = {needed_bits}"
    if least >= 0 and needed_bits == word.bits + 1 and not scale:
        return f'if they are unsigned, design with data.input_format = "offset-binary"; otherwise {cure}'
    return cure


def _too_wide(block: Array, first_index: int, word: SampleWord, scale: float | None) -> InputError:
    """The error for a block that does not fit the input, with the cures that would make it fit."""
    low, high = word.word_range
    index = next(index for index, value in enumerate(block) if not low <= int(value) <= high)
    least = int(block.min())
    most = int(block.max())
    if word.is_signed:
        cure = _cure_for_signed(least, most, word, scale)
    elif least < 0 or word.format == "pdm":
        cure = word.cure_for_values
    else:
        cure = f"design with data.input_bits = {most.bit_length()}"
    return InputError(f"{word.out_of_range(first_index + index, int(block[index]))}; {cure}")
