"""Any sample file as blocks of integers, with the channels interleaved."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fwl_design.arrays import Array
from fwl_design.design import Design
from fwl_design.errors import InputError
from fwl_design.fixed.word import signed_bits, signed_range
from fwl_design.formats.text import check_file, naming
from fwl_design.formats.wav import is_wav
from fwl_design.samples.binary import npy_samples, wav_samples
from fwl_design.samples.reading import Reading
from fwl_design.samples.text import text_samples

_BLOCK = 1 << 18  # Samples at the filter's own rate.


def kind_of(path: Path) -> str:
    check_file(path)
    with path.open("rb") as file:
        start = file.read(12)
    return "npy" if start.startswith(b"\x93NUMPY") else "wav" if is_wav(start) else "text"


def integers(path: Path, bits: int, channels: int, reading: Reading) -> Iterator[Array]:
    """Of any size: `bits` is only the width of hexadecimal and binary words."""
    kind, count = kind_of(path), 0
    if kind == "text":
        blocks = text_samples(path, bits, channels, reading)
    else:
        blocks = (npy_samples if kind == "npy" else wav_samples)(path, channels, reading)
    for block in blocks:
        if block.dtype.kind == "O" and all(type(value) is int for value in block) and reading.scale is None:
            whole = block
        elif block.dtype.kind in "fO" or reading.scale is not None:
            with np.errstate(all="ignore"):
                real = np.clip(block, -1e300, 1e300).astype(float)
                whole = np.rint(real * (reading.scale or 1))
            wrong = ~(np.abs(whole) <= 2**53) | ((whole != real) & (reading.scale is None))
            if wrong.any():
                raise InputError(
                    f"sample {count + wrong.argmax()} is {block[wrong.argmax()]}, not an exact integer; "
                    f"for samples within ±1 give --scale {signed_range(bits)[1]}, which multiplies and rounds"
                )
            whole = whole.astype(np.int64)
        else:
            whole = block
        count += len(whole)
        if len(whole):
            yield whole
    if not count:
        raise InputError("is empty")


def _too_wide(block: Array, start: int, bits: int, scale: float | None) -> InputError:
    (low, high), least, most = signed_range(bits), int(block.min()), int(block.max())
    index, value = next((k, int(v)) for k, v in enumerate(block) if not low <= int(v) <= high)
    needed = signed_bits(least, most)
    factor = scale * high / max(most, -least) if scale else high / 2 ** (needed - 1)
    may_be_unsigned = least >= 0 and needed == bits + 1 and not scale
    return InputError(
        f"sample {start + index} is {value}, outside the {bits}-bit input's range of {low} to {high}; "
        + "if they are unsigned, convert them to signed; otherwise " * may_be_unsigned
        + f"scale the samples down, as with --scale {factor:.6g}, or design with data.input_bits = {needed}"
    )


def read_samples(path: Path, design: Design, reading: Reading = Reading()) -> Iterator[Array]:  # noqa: B008
    """Each fits the design's input. Only the last block can end in mid-frame."""
    bits, channels, count = design.data.input_bits, design.hardware.channels, 0
    (low, high), rest = signed_range(bits), np.zeros(0, dtype=np.int64)
    size = max(_BLOCK // design.hardware.interpolate // channels, 1) * channels
    with naming(path):
        for block in integers(path, bits, channels, reading):
            if int(block.min()) < low or int(block.max()) > high:
                raise _too_wide(block, count, bits, reading.scale)
            count, joined = count + len(block), np.concatenate([rest, block.astype(np.int64)])
            whole, rest = np.split(joined, [len(joined) // channels * channels])
            yield from (whole[start : start + size] for start in range(0, len(whole), size))
        if len(rest):
            yield rest
