"""Numbers as people write them."""

import re
from collections.abc import Sequence
from itertools import pairwise

from fwl_design.errors import InputError

_DECIMAL = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([ed][-+]?\d+)?", re.I | re.A)
_PREFIXED = re.compile(r"[-+]?0x[0-9a-f]+", re.I | re.A)
_COMPLEX = re.compile(r"\(?[-+]?[\d.]+(e[-+]?\d+)?([-+][\d.]+(e[-+]?\d+)?)?\*?[ij]\)?", re.I | re.A)
_DIGITS = {2: "[01]+", 8: "[0-7]+", 10: "[0-9]+", 16: "[0-9a-fA-F]+"}
_RADIX_PREFIXES = {16: "0x", 2: "0b"}
_MOST_CHARACTERS = 400
_SYMMETRY_TOLERANCE = 1e-9  # Of the largest value.
LARGEST = 1e150  # Its square is still a float.


def is_number(text: str) -> bool:
    """Whether the text is a decimal number, a hexadecimal one with 0x, or a complex one."""
    if len(text) >= _MOST_CHARACTERS:
        return False
    return bool(_DECIMAL.fullmatch(text) or _PREFIXED.fullmatch(text) or _COMPLEX.fullmatch(text))


def is_line_of_numbers(line: str) -> bool:
    """Whether a line holds numbers, and nothing else but separators."""
    pieces = re.findall(r'[^\s,;"]+', line)
    return bool(pieces) and all(map(is_number, pieces))


def is_word(text: str, radix: int) -> bool:
    """Whether the text is bare digits of this radix, as the words of a memory are written."""
    return len(text) < _MOST_CHARACTERS and bool(re.fullmatch(_DIGITS[radix], text))


def number(text: str, where: str = "") -> int | float:
    """The value of one number, in which a comma is a decimal comma. `where` starts any message."""
    if _COMPLEX.fullmatch(text[:_MOST_CHARACTERS]):
        raise InputError(f"{where}{text[:40]} is complex; fwl takes real values, so give each part its own filter")
    if not is_number(text):
        raise InputError(f"{where}{text[:40]!r} is not a number; correct it, or start the line with #")
    value: int | float
    if _PREFIXED.fullmatch(text):
        value = int(text, 16)
    elif text.lstrip("+-").isdigit():
        value = int(text)
    else:
        value = float(text.lower().replace(",", ".").replace("d", "e"))  # Fortran writes 1.5d-3.
    if abs(value) > LARGEST:
        raise InputError(f"{where}{text[:40]} is too large")
    return value


def numbers(texts: Sequence[str], where: str = "") -> list[int | float]:
    """The values of a list. Refuses one in which 6,455 or 6.455 may be a whole number in groups of thousands."""
    grouped = [text for text in texts if re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", text)]
    small = [text for text in texts if re.fullmatch(r"[-+]?\d{1,3}", text)]
    if grouped and len(grouped) + len(small) == len(texts):
        # Real values such as 1.250 do stand beside 0 and 1, but hardly beside 37.
        has_tens = any(abs(int(text)) >= 10 for text in small)
        has_only_commas = not small and all("," in text for text in grouped)
        if has_tens or has_only_commas:
            raise InputError(
                f"{where}{grouped[0]} may have a decimal mark or a thousands separator; save it without the latter"
            )
    return [number(text, where) for text in texts]


def has_decimal_commas(texts: Sequence[str]) -> bool:
    """Whether a list that was split at its commas seems to be real values, as 0,0625 and -0,25 are."""
    if any("." in text for text in texts):
        return False
    whole_parts = ("0", "-0", "1", "-1")
    neighbours = list(pairwise(["", *texts]))
    if any(before in whole_parts and re.fullmatch(r"0\d+", text) for before, text in neighbours):
        return True
    are_all_parts = all(
        text in whole_parts or (before in whole_parts and text.isdigit()) for before, text in neighbours
    )
    has_minus_zero = any(before == "-0" and text not in whole_parts for before, text in neighbours)
    return are_all_parts and has_minus_zero


def is_mirrored(values: Sequence[int | float], signs: Sequence[int] = (1, -1)) -> bool:
    """Whether values have the symmetry of linear phase, zeros at the ends aside: even for a sign of 1, odd for -1."""
    nonzero = [index for index, value in enumerate(values) if value]
    span = values[nonzero[0] : nonzero[-1] + 1] if nonzero else []
    tolerance = _SYMMETRY_TOLERANCE * max(map(abs, span), default=0)
    pairs = list(zip(span, span[::-1], strict=True))
    return any(all(abs(early - sign * late) <= tolerance for early, late in pairs) for sign in signs)


def unsigned(text: str, radix: int, where: str = "") -> int:
    """The value of a word without a sign. It may have its radix's prefix, and underscores between its digits."""
    digits = text.replace("_", "").lower().removeprefix(_RADIX_PREFIXES.get(radix, ""))
    if not is_word(digits, radix) or int(digits, radix) > LARGEST:
        hint = "; real values are legal under radix 10 only" if "." in text else ""
        raise InputError(f"{where}{text[:40]!r} is not a word of radix {radix}{hint}")
    return int(digits, radix)


def twos_complement(word: int, bits: int, where: str = "") -> int:
    """The signed value of a word of this width. The word may be sign-extended to more hexadecimal digits."""
    half = 1 << (bits - 1)
    value = (word + half) % (1 << bits) - half
    written_bits = word.bit_length()
    is_sign_extended = value < 0 and written_bits % 4 == 0 and word == value % (1 << written_bits)
    if word >> bits and not is_sign_extended:
        raise InputError(f"{where}{word:#x} does not fit in {bits} bits")
    return value
