"""WAV files, which hold samples or an impulse response."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fwl_design.arrays import Array
from fwl_design.errors import InputError, ToolError

_FRAMES = 1 << 16
_PCM_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_EXTENSIBLE = 0xFFFE
_UNKNOWN_LENGTH = 0x7FFF0000  # A recorder writes at least this size while it does not know the true one.


def is_wav(start: bytes) -> bool:
    return start[8:12] == b"WAVE"


def soundfile_module() -> Any:
    """Imported late, since only WAV files need its library."""
    try:
        import soundfile
    except OSError as error:
        raise ToolError(f"WAV files need libsndfile, which was not found: {error}") from None
    return soundfile


def _stated_bits(path: Path) -> int:
    """How many of a sample's high bits the header calls valid, which libsndfile does not pass on. 0 if unknown."""
    with path.open("rb") as file:
        order: Any = "big" if file.read(12).startswith(b"RIFX") else "little"
        while len(header := file.read(8)) == 8:
            size = int.from_bytes(header[4:], order)
            if header[:4] == b"fmt ":
                fields = file.read(min(size, 20))
                is_extensible = int.from_bytes(fields[:2], order) == _EXTENSIBLE
                return int.from_bytes(fields[18:20] if is_extensible else fields[14:16], order)
            file.seek(size + size % 2, 1)
    return 0


@dataclass(frozen=True)
class Wav:
    rate: int
    channels: int
    frames: int
    bits: int | None  # None for floating point.
    blocks: Iterator[Array]  # A column for each channel.


def _blocks(file: Any, bits: int | None) -> Iterator[Array]:
    for block in file.blocks(_FRAMES, dtype="int32" if bits else "float64", always_2d=True):
        if bits and (block & (1 << 32 - bits) - 1).any():
            raise InputError(
                f"says that {bits} bits of a sample are valid, but the bits below are not 0; save it again"
            )
        yield block >> 32 - bits if bits else block


@contextmanager
def opened(path: Path) -> Iterator[Wav]:
    """Integers have the width that the header calls valid: 20 bits in a 24-bit container are 20-bit samples."""
    soundfile = soundfile_module()
    try:
        with soundfile.SoundFile(path) as file:
            cut = re.search(r"data : (\d+) \(should be", file.extra_info)
            if cut and int(cut[1]) < _UNKNOWN_LENGTH:
                raise InputError("is cut off: it holds fewer samples than its header says")
            container = _PCM_BITS.get(file.subtype)
            bits = container and min(_stated_bits(path) or container, container)
            yield Wav(file.samplerate, file.channels, file.frames, bits, _blocks(file, bits))
    except soundfile.SoundFileError as error:
        reason = getattr(error, "error_string", error)
        raise InputError(f"is not a readable WAV file ({reason}); save it again") from None


def channel_names(count: int) -> list[str]:
    """Only stereo has them."""
    return ["left", "right"] if count == 2 else []
