"""Samples in .npy and WAV files."""

from collections.abc import Iterator
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.fixed.sample_word import SampleWord
from fwl_design.formats import wav
from fwl_design.samples.reading import Reading

_BLOCK_FRAMES = 1 << 16


def npy_samples(path: Path, word: SampleWord, channels: int, reading: Reading) -> Iterator[Array]:
    """The chosen columns of an array, interleaved. They are read, since mapped pages would stay in memory."""
    mapped = _mapped(path, word)
    frames, column_count = _frames_and_columns(mapped.shape, channels)
    columns = reading.columns(column_count, [], channels)

    def read(first_item: int, count: int) -> Array:
        return np.fromfile(path, mapped.dtype, count, offset=mapped.offset + first_item * mapped.dtype.itemsize)

    for start in range(0, frames, _BLOCK_FRAMES):
        size = min(_BLOCK_FRAMES, frames - start)
        if np.isfortran(mapped):
            yield np.column_stack([read(column * frames + start, size) for column in columns]).ravel()
        else:
            rows = read(start * column_count, size * column_count).reshape(-1, column_count)
            yield rows[:, columns].ravel()


def _mapped(path: Path, word: SampleWord) -> Any:
    """A memory map of the file, which gives its layout."""
    try:
        mapped = np.load(path, mmap_mode="r")
    except Exception as error:  # numpy raises many kinds of error on a damaged header.
        raise InputError(f"is not a readable .npy file of plain numbers ({str(error)[:80]}); save it again") from None
    kinds = "iufb" if word.format == "pdm" else "iuf"
    if mapped.dtype.kind not in kinds or mapped.ndim not in (1, 2):
        raise InputError(
            f"holds {mapped.dtype} with shape {mapped.shape}; give real numbers, with a column for each channel"
        )
    return mapped


def _frames_and_columns(shape: tuple[int, ...], channels: int) -> tuple[int, int]:
    """The rows and columns of an array. A single row counts as a column, unless it is one frame of the channels."""
    if len(shape) == 1 or (shape[0] == 1 and shape[1] != channels):
        return prod(shape), 1
    return shape[0], shape[1]


def wav_rate(path: Path) -> int:
    """The sample rate of a WAV file."""
    with wav.opened(path) as file:
        return file.rate


def wav_samples(path: Path, word: SampleWord, channels: int, reading: Reading) -> Iterator[Array]:
    """The chosen channels of a WAV file, interleaved. They are not scaled to the input's width."""
    with wav.opened(path) as file:
        if file.channels < channels:
            raise InputError(f"has {file.channels} channels, and the design has {channels}; set hardware.channels")
        columns = reading.columns(file.channels, wav.channel_names(file.channels), channels)
        # A WAV file of 8 bits stores offset binary. An input that takes such words gets them as they are stored.
        offset = 1 << (file.bits - 1) if file.bits and file.bits <= 8 and word.format == "offset-binary" else 0
        for block in file.blocks:
            yield block[:, columns].ravel() + offset
