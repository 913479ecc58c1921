"""Writing samples in the format that the file's extension names."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from fwl_design.arrays import Array
from fwl_design.design import Design
from fwl_design.errors import InputError
from fwl_design.formats.output import replacing
from fwl_design.formats.wav import soundfile_module


def _frames(block: Array, channels: int) -> Array:
    if len(block) % channels:
        raise InputError(
            f"the input ends in mid-frame, and this format needs all {channels} channels; write a .txt file"
        )
    return block.reshape(-1, channels)


def _npy(path: Path, blocks: Iterable[Array], channels: int) -> None:
    with path.open("wb") as file:

        def write_header(frames: int) -> None:
            """numpy pads it, so that its length does not depend on the count."""
            shape = (frames, channels) if channels > 1 else (frames,)
            np.lib.format.write_array_header_1_0(file, {"descr": "<i8", "fortran_order": False, "shape": shape})

        write_header(0)
        frames = sum(file.write(_frames(block, channels).astype("<i8").tobytes()) for block in blocks) // (8 * channels)
        file.seek(0)
        write_header(frames)


def _wav(path: Path, blocks: Iterable[Array], channels: int, bits: int, rate: float) -> None:
    size, soundfile = max(16, -(-bits // 8) * 8), soundfile_module()
    if not 1 <= round(rate) < 2**31:
        raise InputError(f"a WAV file cannot have a sample rate of {rate:g}; set sample_rate in the spec")
    try:
        with soundfile.SoundFile(path, "w", round(rate), channels, f"PCM_{size}", format="WAV") as file:
            for block in blocks:
                if (file.frames * channels + len(block)) * size // 8 > 2**32 - 1024:
                    raise InputError("a WAV file holds at most 4 GiB; write a .npy file")
                file.write((_frames(block, channels) << 32 - size).astype(np.int32))
    except soundfile.SoundFileError as error:
        raise OSError(str(error)) from None


def write_samples(path: Path, blocks: Iterable[Array], design: Design, rate: float) -> None:
    """`rate` is the output's, for a WAV file."""
    suffix, bits, channels = path.suffix.lower(), design.data.output_bits, design.hardware.channels
    if bits > (most := {".wav": 32, ".npy": 64}.get(suffix, bits)):
        raise InputError(f"{path}: holds at most {most} bits, and the output has {bits}; write a .txt file")
    with replacing(path) as scratch:
        if suffix == ".npy":
            return _npy(scratch, blocks, channels)
        if suffix == ".wav":
            return _wav(scratch, blocks, channels, bits, rate)
        with scratch.open("w", newline="\n") as file:
            for block in blocks:
                if suffix in (".hex", ".mem"):
                    lines = [f"{value % (1 << bits):0{-(-bits // 4)}x}" for value in block.tolist()]
                elif suffix == ".csv" and channels > 1:
                    lines = [",".join(map(str, frame)) for frame in _frames(block, channels).tolist()]
                else:
                    lines = list(map(str, block.tolist()))
                file.write("\n".join(lines) + "\n" * bool(lines))
    return None
