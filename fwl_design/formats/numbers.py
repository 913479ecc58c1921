"""Numbers as people write them."""

import re
from collections.abc import Sequence
from math import isfinite

from fwl_design.errors import InputError

_DECIMAL = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([ed][-+]?\d+)?", re.I | re.A)
_PREFIXED = re.compile(r"[-+]?0x[0-9a-f]+", re.I | re.A)
_COMPLEX = re.compile(r"\(?[-+]?[\d.]+(e[-+]?\d+)?([-+][\d.]+(e[-+]?\d+)?)?\*?[ij]\)?", re.I | re.A)
_DIGITS = {2: "[01]+", 8: "[0-7]+", 10: "[0-9]+", 16: "[0-9a-fA-F]+"}
_LONGEST = 400


def is_number(text: str) -> bool:
    return len(text) < _LONGEST and bool(
        _DECIMAL.fullmatch(text) or _PREFIXED.fullmatch(text) or _COMPLEX.fullmatch(text)
    )


def is_word(text: str, radix: int) -> bool:
    """Bare digits, as memories are written."""
    return len(text) < _LONGEST and bool(re.fullmatch(_DIGITS[radix], text))


def number(text: str, where: str = "") -> int | float:
    """A comma in it is a decimal comma. `where` starts any message."""
    if _COMPLEX.fullmatch(text[:_LONGEST]):
        raise InputError(f"{where}{text[:40]} is complex; fwl takes real values, so give each part its own filter")
    if not is_number(text):
        raise InputError(f"{where}{text[:40]!r} is not a number; correct it, or start the line with #")
    if _PREFIXED.fullmatch(text):
        return int(text, 16)
    if text.lstrip("+-").isdigit():
        return int(text)
    if not isfinite(value := float(text.lower().replace(",", ".").replace("d", "e"))):
        raise InputError(f"{where}{text[:40]} is too large")
    return value


def numbers(texts: Sequence[str], where: str = "") -> list[int | float]:
    """Refuses lists in which 6,455 or 6.455 may be a whole number in groups of thousands."""
    grouped = [text for text in texts if re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", text)]
    whole = [text for text in texts if re.fullmatch(r"[-+]?\d{1,3}", text)]
    is_telling = any(abs(int(text)) >= 10 for text in whole) or (not whole and all("," in text for text in grouped))
    if grouped and len(grouped) + len(whole) == len(texts) and is_telling:
        raise InputError(
            f"{where}{grouped[0]} may have a decimal mark or a thousands separator; save it without the latter"
        )
    return [number(text, where) for text in texts]


def unsigned(text: str, radix: int, where: str = "") -> int:
    digits = text.replace("_", "").lower().removeprefix({16: "0x", 2: "0b"}.get(radix, ""))
    if not is_word(digits, radix):
        hint = "; real values are legal under radix 10 only" * ("." in text)
        raise InputError(f"{where}{text[:40]!r} is not a word of radix {radix}{hint}")
    return int(digits, radix)


def twos_complement(word: int, bits: int, where: str = "") -> int:
    """The word may be sign-extended to more bits."""
    value = (word + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)
    is_extended = value < 0 and word.bit_length() % 4 == 0 and word == value % (1 << word.bit_length())
    if word >> bits and not is_extended:
        raise InputError(f"{where}{word:#x} does not fit in {bits} bits")
    return value
