"""The one place where users' files are opened and decoded."""

import codecs
import io
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TextIO

from fwl_design.errors import InputError

_ENCODING_SAMPLE_BYTES = 4096
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Decodes bytes that are not UTF-8 as Windows-1252.

    Numbers and keywords are ASCII in every code page, so a wrong guess can only garble a comment or a title.
    """
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error("fwl-windows-1252", _as_windows_1252)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Makes each line of an error in the block start with the file's name."""
    try:
        yield
    except InputError as error:
        lines = str(error).splitlines()
        named_lines = [line if line.startswith(str(path)) else f"{path}: {line}" for line in lines]
        raise InputError("\n".join(named_lines)) from None
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror or error}") from None


def as_path(value: object, what: str) -> Path:
    """Checks that an argument is a path. `what` says, for the error, what it should have been."""
    if not isinstance(value, str | PathLike):
        kind = "None" if value is None else type(value).__name__
        raise InputError(f"expected {what}, got {kind}")
    if not str(value) or "\0" in str(value):
        raise InputError(f"expected {what}, got {str(value)!r}")
    return Path(value)


def check_file(path: Path, limit: int | None = None) -> None:
    """Raises InputError unless the path is a regular file of at most `limit` bytes."""
    if "\0" in str(path) or not path.exists():
        raise InputError("no such file")
    if not path.is_file():
        raise InputError("is a folder, not a file" if path.is_dir() else "is not a regular file")
    if limit is not None and path.stat().st_size > limit:
        raise InputError(f"is {path.stat().st_size / 2**20:.1f} MiB, over the limit of {limit / 2**20:g} MiB")


def _is_ascii_in_utf16(*, low_bytes: bytes, high_bytes: bytes) -> bool:
    """Whether most high bytes are zero and few low ones are, as in UTF-16 text that is mostly ASCII."""
    return high_bytes.count(0) > 0.6 * len(high_bytes) and low_bytes.count(0) <= 0.1 * len(low_bytes)


def _encoding(start: bytes) -> str:
    """The encoding of a file that starts with these bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    if b"\0" not in start:
        return "utf-8-sig"
    even_bytes = start[::2]
    odd_bytes = start[1::2]
    if _is_ascii_in_utf16(low_bytes=even_bytes, high_bytes=odd_bytes):
        return "utf-16-le"
    if _is_ascii_in_utf16(low_bytes=odd_bytes, high_bytes=even_bytes):
        return "utf-16-be"
    raise InputError("holds binary data, not text")


def open_text(path: Path, limit: int | None = None) -> TextIO:
    """Opens a file of at most `limit` bytes. Decodes UTF-8, UTF-16, UTF-32 and Windows code pages."""
    check_file(path, limit)
    with path.open("rb") as raw:
        encoding = _encoding(raw.read(_ENCODING_SAMPLE_BYTES))
    errors = "fwl-windows-1252" if encoding == "utf-8-sig" else "replace"
    return io.TextIOWrapper(path.open("rb"), encoding=encoding, errors=errors)


_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\uff0d", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a", "")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\x85\u2028\u2029\x0c", "\n")
    | {"\uff0c": ",", "\uff1b": ";", "\uff0e": ".", "\uff0b": "+"}
    | {chr(0xFF10 + digit): str(digit) for digit in range(10)}
)


def as_typed(text: str) -> str:
    """Turns the signs, spaces and quotes that word processors put in into the ASCII that was meant."""
    if text.isascii() and "\x1a" not in text:
        return text
    return text.translate(_LOOKALIKES)


def read_text(path: Path, limit: int) -> str:
    """The whole text of a file of at most `limit` bytes, with word processors' characters made plain."""
    with open_text(path, limit) as file:
        return as_typed(file.read())
