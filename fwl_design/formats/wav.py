"""WAV files, which hold samples or an impulse response."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fwl_design.arrays import Array
from fwl_design.errors import InputError, ToolError

_BLOCK_FRAMES = 1 << 16
_PCM_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_EXTENSIBLE = 0xFFFE  # The format tag of WAVE_FORMAT_EXTENSIBLE, whose header counts the valid bits apart.
_UNKNOWN_LENGTH = 0x7FFF0000  # A recorder writes at least this size while it does not know the true one.


def is_wav(start: bytes) -> bool:
    """Whether a file that starts with these bytes is a WAV file."""
    return start[8:12] == b"WAVE"


def soundfile_module() -> Any:
    """The `soundfile` module. It is imported late, since only WAV files need its library."""
    try:
        import soundfile
    except OSError as error:
        raise ToolError(f"WAV files need libsndfile, which was not found: {error}") from None
    return soundfile


def _stated_bits(path: Path) -> int:
    """How many of a sample's high bits the header calls valid, which libsndfile does not pass on. 0 if unknown."""
    with path.open("rb") as file:
        byte_order: Any = "big" if file.read(12).startswith(b"RIFX") else "little"
        while True:
            chunk_header = file.read(8)
            if len(chunk_header) < 8:
                return 0
            size = int.from_bytes(chunk_header[4:], byte_order)
            if chunk_header[:4] == b"fmt ":
                fields = file.read(min(size, 20))
                is_extensible = int.from_bytes(fields[:2], byte_order) == _EXTENSIBLE
                bits_field = fields[18:20] if is_extensible else fields[14:16]
                return int.from_bytes(bits_field, byte_order)
            file.seek(size + size % 2, os.SEEK_CUR)  # A chunk is padded to an even size.


@dataclass(frozen=True)
class Wav:
    """An open WAV file."""

    rate: int
    channels: int
    frames: int
    bits: int | None  # None for floating point.
    blocks: Iterator[Array]  # A column for each channel.


def _blocks(file: Any, bits: int | None) -> Iterator[Array]:
    if not bits:
        yield from file.blocks(_BLOCK_FRAMES, dtype="float64", always_2d=True)
        return
    unused_bits = 32 - bits  # libsndfile puts a sample in the high bits of an int32.
    for block in file.blocks(_BLOCK_FRAMES, dtype="int32", always_2d=True):
        if (block & ((1 << unused_bits) - 1)).any():
            raise InputError(
                f"says that {bits} bits of a sample are valid, but the bits below are not 0; save it again"
            )
        yield block >> unused_bits


@contextmanager
def opened(path: Path) -> Iterator[Wav]:
    """Opens a WAV file. Its integers have the width that the header calls valid, such as 20 bits in 24."""
    soundfile = soundfile_module()
    try:
        with soundfile.SoundFile(path) as file:
            cut = re.search(r"data : (\d+) \(should be", file.extra_info)
            if cut and int(cut[1]) < _UNKNOWN_LENGTH:
                raise InputError("is cut off: it holds fewer samples than its header says")
            bits = _PCM_BITS.get(file.subtype)
            if bits:
                bits = min(_stated_bits(path) or bits, bits)
            yield Wav(file.samplerate, file.channels, file.frames, bits, _blocks(file, bits))
    except soundfile.SoundFileError as error:
        reason = getattr(error, "error_string", error)
        raise InputError(f"is not a readable WAV file ({reason}); save it again") from None


def channel_names(count: int) -> list[str]:
    """The names by which a user may pick channels. Only stereo has any."""
    return ["left", "right"] if count == 2 else []
