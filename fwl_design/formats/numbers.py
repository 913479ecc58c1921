"""Numbers as people write them."""

import re
from collections.abc import Sequence
from itertools import pairwise

from fwl_design.errors import InputError

_DECIMAL = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([ed][-+]?\d+)?", re.I | re.A)
_PREFIXED = re.compile(r"[-+]?0x[0-9a-f]+", re.I | re.A)
_COMPLEX = re.compile(r"\(?[-+]?[\d.]+(e[-+]?\d+)?([-+][\d.]+(e[-+]?\d+)?)?\*?[ij]\)?", re.I | re.A)
_DIGITS = {2: "[01]+", 8: "[0-7]+", 10: "[0-9]+", 16: "[0-9a-fA-F]+"}
_LONGEST = 400
LARGEST = 1e150  # Its square is still a float.


def is_number(text: str) -> bool:
    return len(text) < _LONGEST and bool(
        _DECIMAL.fullmatch(text) or _PREFIXED.fullmatch(text) or _COMPLEX.fullmatch(text)
    )


def is_line_of_numbers(line: str) -> bool:
    pieces = re.findall(r'[^\s,;"]+', line)
    return bool(pieces) and all(map(is_number, pieces))


def is_word(text: str, radix: int) -> bool:
    """Bare digits, as memories are written."""
    return len(text) < _LONGEST and bool(re.fullmatch(_DIGITS[radix], text))


def number(text: str, where: str = "") -> int | float:
    """A comma in it is a decimal comma. `where` starts any message."""
    if _COMPLEX.fullmatch(text[:_LONGEST]):
        raise InputError(f"{where}{text[:40]} is complex; fwl takes real values, so give each part its own filter")
    if not is_number(text):
        raise InputError(f"{where}{text[:40]!r} is not a number; correct it, or start the line with #")
    value: int | float
    if _PREFIXED.fullmatch(text):
        value = int(text, 16)
    elif text.lstrip("+-").isdigit():
        value = int(text)
    else:
        value = float(text.lower().replace(",", ".").replace("d", "e"))
    if abs(value) > LARGEST:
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


def has_decimal_commas(texts: Sequence[str]) -> bool:
    """Whether a list that was split at its commas seems to be real values, as 0,0625 and -0,25 are."""
    wholes = ("0", "-0", "1", "-1")
    if any("." in text for text in texts):
        return False
    pairs = list(pairwise(["", *texts]))
    if any(before in wholes and re.fullmatch(r"0\d+", text) for before, text in pairs):
        return True
    is_paired = all(text in wholes or (before in wholes and text.isdigit()) for before, text in pairs)
    return is_paired and any(before == "-0" and text not in wholes for before, text in pairs)


def is_mirrored(values: Sequence[int | float], signs: Sequence[int] = (1, -1)) -> bool:
    """Whether they have the even or odd symmetry of linear phase, zeros at the ends aside."""
    used = [index for index, value in enumerate(values) if value]
    span = values[used[0] : used[-1] + 1] if used else []
    tolerance = 1e-9 * max(map(abs, span), default=0)
    return any(all(abs(a - sign * b) <= tolerance for a, b in zip(span, span[::-1], strict=True)) for sign in signs)


def unsigned(text: str, radix: int, where: str = "") -> int:
    digits = text.replace("_", "").lower().removeprefix({16: "0x", 2: "0b"}.get(radix, ""))
    if not is_word(digits, radix) or int(digits, radix) > LARGEST:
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
