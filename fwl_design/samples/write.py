"""Writing samples in the format that the file's extension names."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from fwl_design.arrays import Array
from fwl_design.design import Design
from fwl_design.errors import InputError
from fwl_design.formats.output import replacing
from fwl_design.formats.wav import soundfile_module

_MOST_BITS = {".wav": 32, ".npy": 64}
_MOST_WAV_BYTES = 2**32 - 1024  # Its sizes have 32 bits, and the header takes some room.


def write_samples(path: Path, blocks: Iterable[Array], design: Design, rate: float) -> None:
    """Writes a design's outputs. `rate` is their sample rate, which a WAV file states."""
    suffix = path.suffix.lower()
    bits = design.data.output_bits
    channels = design.hardware.channels
    if suffix in _MOST_BITS and bits > _MOST_BITS[suffix]:
        raise InputError(
            f"{path}: holds at most {_MOST_BITS[suffix]} bits, and the output has {bits}; write a .txt file"
        )
    with replacing(path) as scratch:
        if suffix == ".npy":
            _write_npy(scratch, blocks, channels)
        elif suffix == ".wav":
            _write_wav(scratch, blocks, channels, bits, rate)
        else:
            _write_lines(scratch, (_lines(block, suffix, channels, bits) for block in blocks))


def _frames(block: Array, channels: int) -> Array:
    """The block with a column for each channel."""
    if len(block) % channels:
        raise InputError(
            f"the input ends in mid-frame, and this format needs all {channels} channels; write a .txt file"
        )
    return block.reshape(-1, channels)


def _write_npy(path: Path, blocks: Iterable[Array], channels: int) -> None:
    with path.open("wb") as file:

        def write_header(frame_count: int) -> None:
            shape = (frame_count, channels) if channels > 1 else (frame_count,)
            np.lib.format.write_array_header_1_0(file, {"descr": "<i8", "fortran_order": False, "shape": shape})

        # numpy pads the header, so it can be written again once the count is known.
        write_header(0)
        frame_count = 0
        for block in blocks:
            frames = _frames(block, channels)
            file.write(frames.astype("<i8").tobytes())
            frame_count += len(frames)
        file.seek(0)
        write_header(frame_count)


def _write_wav(path: Path, blocks: Iterable[Array], channels: int, bits: int, rate: float) -> None:
    soundfile = soundfile_module()
    if not 1 <= round(rate) < 2**31:
        raise InputError(f"a WAV file cannot have a sample rate of {rate:g}; set sample_rate in the spec")
    sample_bytes = max(2, -(-bits // 8))
    stored_bits = 8 * sample_bytes
    try:
        with soundfile.SoundFile(path, "w", round(rate), channels, f"PCM_{stored_bits}", format="WAV") as file:
            for block in blocks:
                if (file.frames * channels + len(block)) * sample_bytes > _MOST_WAV_BYTES:
                    raise InputError("a WAV file holds at most 4 GiB; write a .npy file")
                # libsndfile takes a sample from the high bits of an int32.
                file.write((_frames(block, channels) << (32 - stored_bits)).astype(np.int32))
    except soundfile.SoundFileError as error:
        raise OSError(str(error)) from None


def _write_lines(path: Path, blocks_of_lines: Iterable[list[str]]) -> None:
    with path.open("w", newline="\n") as file:
        for lines in blocks_of_lines:
            if lines:
                file.write("\n".join(lines) + "\n")


def _lines(block: Array, suffix: str, channels: int, bits: int) -> list[str]:
    """A block as the lines of a text file with this suffix."""
    if suffix in (".hex", ".mem"):
        digits = -(-bits // 4)
        return [f"{value % (1 << bits):0{digits}x}" for value in block.tolist()]
    if suffix == ".csv" and channels > 1:
        return [",".join(map(str, frame)) for frame in _frames(block, channels).tolist()]
    return list(map(str, block.tolist()))
