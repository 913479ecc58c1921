"""Samples in .npy and WAV files."""

from collections.abc import Iterator
from math import prod
from pathlib import Path

import numpy as np

from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.formats import wav
from fwl_design.samples.reading import Reading

_FRAMES = 1 << 16


def npy_samples(path: Path, channels: int, reading: Reading) -> Iterator[Array]:
    try:
        mapped = np.load(path, mmap_mode="r")
    except Exception as error:  # numpy raises many kinds of error on a damaged header.
        raise InputError(f"is not a readable .npy file of plain numbers ({str(error)[:80]}); save it again") from None
    shape, dtype, offset = mapped.shape, mapped.dtype, mapped.offset
    if dtype.kind not in "iuf" or len(shape) not in (1, 2):
        raise InputError(f"holds {dtype} with shape {shape}; give real numbers, with a column for each channel")
    frames, count = (prod(shape), 1) if len(shape) == 1 or (shape[0] == 1 and shape[1] != channels) else shape
    columns, by_columns = reading.columns(count, [], channels), np.isfortran(mapped)
    # Read, not mapped: mapped pages would stay in the process's memory.
    for start in range(0, frames, _FRAMES):
        size = min(_FRAMES, frames - start)
        if by_columns:
            parts = [
                np.fromfile(path, dtype, size, offset=offset + (k * frames + start) * dtype.itemsize) for k in columns
            ]
            yield np.column_stack(parts).ravel()
        else:
            block = np.fromfile(path, dtype, size * count, offset=offset + start * count * dtype.itemsize)
            yield block.reshape(-1, count)[:, columns].ravel()


def wav_rate(path: Path) -> int:
    with wav.opened(path) as file:
        return file.rate


def wav_samples(path: Path, channels: int, reading: Reading) -> Iterator[Array]:
    """The integers in the file, not scaled to the input's width."""
    with wav.opened(path) as file:
        if file.channels < channels:
            raise InputError(f"has {file.channels} channels, and the design has {channels}; set hardware.channels")
        columns = reading.columns(file.channels, wav.channel_names(file.channels), channels)
        for block in file.blocks:
            yield block[:, columns].ravel()
