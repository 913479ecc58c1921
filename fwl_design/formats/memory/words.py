"""What a memory file holds, and the steps that its formats share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from fwl_design.errors import InputError
from fwl_design.formats.numbers import is_line_of_numbers, unsigned

# A comment in any of the styles that such files have.
COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|(//|#|--|%)[^\n]*", re.S)


@dataclass(frozen=True)
class Memory:
    """The contents of a memory: unsigned words, or else signed numbers."""

    values: list[int | float]
    is_signed: bool = False
    width: int | None = None  # Where the file states it.
    written_bits: int = 0  # What the longest word's digits can hold.
    digit_bits: int = 0  # What one digit holds, and so how many of the top bits may be padding.


def from_words(texts: Sequence[str], radix: int, width: int | None = None) -> Memory:
    """The memory that holds these unsigned words."""
    digit_counts = [len(text.replace("_", "").lower().removeprefix("0x")) for text in texts]
    digit_bits = radix.bit_length() - 1
    words: list[int | float] = [unsigned(text, radix, f"word {number}: ") for number, text in enumerate(texts, 1)]
    return Memory(words, width=width, written_bits=max(digit_counts, default=0) * digit_bits, digit_bits=digit_bits)


def in_address_order(by_address: dict[int, str], most_words: int, least_depth: int = 0) -> list[str]:
    """The word at each address from 0. Those that are not given are 0."""
    depth = max(least_depth, max(by_address, default=-1) + 1)
    if depth > most_words:
        raise InputError(f"has {depth} words, over the limit of {most_words}")
    return [by_address.get(address, "0") for address in range(depth)]


def blanked(pattern: str | re.Pattern[str], text: str) -> str:
    """The text without the pattern's matches, and with every line still in its place."""
    return re.sub(pattern, lambda match: " " + "\n" * match[0].count("\n"), text)


def refuse_stray_numbers(rest: str, format_name: str) -> None:
    """Checks what is left of a file once its format's own parts are blanked. Titles may remain, but no numbers."""
    for line_number, line in enumerate(rest.split("\n"), 1):
        if is_line_of_numbers(line):
            raise InputError(
                f"line {line_number}: {line.strip()[:40]!r} is no part of the {format_name}; "
                "remove it, or make it a comment"
            )
