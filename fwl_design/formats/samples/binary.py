"""Samples in .npy and WAV files."""

import re
from collections.abc import Iterator
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from fwl_design.arrays import Array
from fwl_design.errors import InputError, ToolError
from fwl_design.formats.samples.reading import Reading

_FRAMES = 1 << 16
_PCM_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}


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


def soundfile_module() -> Any:
    """Imported late, since only WAV files need its library."""
    try:
        import soundfile
    except OSError as error:
        raise ToolError(f"WAV files need libsndfile, which was not found: {error}") from None
    return soundfile


def wav_rate(path: Path) -> int:
    return int(soundfile_module().info(path).samplerate)


def wav_samples(path: Path, channels: int, reading: Reading) -> Iterator[Array]:
    """The integers in the file, not scaled to the input's width."""
    soundfile = soundfile_module()
    try:
        with soundfile.SoundFile(path) as file:
            cut = re.search(r"data : (\d+) \(should be", file.extra_info)
            if cut and int(cut[1]) < 0x7FFF0000:  # A larger size is what a recorder writes while it does not know.
                raise InputError("is cut off: it holds fewer samples than its header says")
            if file.channels < channels:
                raise InputError(f"has {file.channels} channels, and the design has {channels}; set hardware.channels")
            columns, bits = reading.columns(file.channels, [], channels), _PCM_BITS.get(file.subtype)
            for block in file.blocks(_FRAMES, dtype="int32" if bits else "float64", always_2d=True):
                yield (block >> 32 - bits if bits else block)[:, columns].ravel()
    except soundfile.SoundFileError as error:
        raise InputError(
            f"is not a readable WAV file ({getattr(error, 'error_string', error)}); save it again"
        ) from None
