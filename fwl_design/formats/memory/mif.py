"""Intel's .mif files: some settings, and then `address : value;` between CONTENT BEGIN and END."""

import re

from fwl_design.errors import InputError
from fwl_design.formats.memory.words import Memory, blanked, from_words, in_address_order
from fwl_design.formats.numbers import numbers, unsigned

_RADICES = {"bin": 2, "oct": 8, "dec": 10, "uns": 10, "hex": 16}


def is_mif(text: str) -> bool:
    return bool(re.search(r"\bcontent\s+begin\b", _code_of(text)))


def read_mif(text: str, most_words: int) -> Memory:
    """The file's words, or its signed numbers if any has a minus sign."""
    parts = re.fullmatch(r"(.*?)\bcontent\s+begin\b(.*?)\bend\b(.*)", _code_of(text), re.S)
    if not parts:
        raise InputError("has no CONTENT BEGIN … END; it may be cut off")
    head, content, tail = parts.groups()
    if re.search(r"\w\s*:\s*-?\w+\s*;", tail):
        raise InputError("has words after its END; keep one memory in a file")

    settings = dict(re.findall(r"\b(\w+)\s*=\s*(\w+)", head))
    address_radix = _RADICES.get(settings.get("address_radix", "hex"))
    data_radix = _RADICES.get(settings.get("data_radix", "hex"))
    if "width" not in settings or not address_radix or not data_radix:
        raise InputError(f"must give WIDTH, and radices among {', '.join(_RADICES).upper()}")
    width = unsigned(settings["width"], 10, "WIDTH: ")
    depth = unsigned(settings.get("depth", "0"), 10, "DEPTH: ")

    texts = in_address_order(_words_by_address(content, address_radix, most_words), most_words, depth)
    if 0 < depth < len(texts):
        raise InputError(f"has DEPTH = {depth}, but a word at address {len(texts) - 1}; correct one of them")
    if data_radix == 10 and any(word.startswith("-") for word in texts):
        return Memory(numbers(texts), is_signed=True)
    return from_words(texts, data_radix, width)


def _code_of(text: str) -> str:
    """The text in lower case, without its comments."""
    return blanked(r"--.*|%[^%]*%", text).lower()


def _words_by_address(content: str, address_radix: int, most_words: int) -> dict[int, str]:
    """Reads entries such as `3 : a b;`, whose words follow on, and `[0..7] : a b;`, whose words repeat."""
    by_address: dict[int, str] = {}
    for entry in filter(str.strip, content.split(";")):
        addresses, _, values = entry.partition(":")
        ends = [unsigned(end.strip(), address_radix, "address ") for end in addresses.strip().strip("[]").split("..")]
        words = values.split()
        first = ends[0]
        last = ends[-1] if len(ends) > 1 else first + len(words) - 1
        if not words or not first <= last < most_words:
            raise InputError(f"{entry.strip()[:40]!r} is not `address : value`, with an address under {most_words}")
        for address in range(first, last + 1):
            by_address[address] = words[(address - first) % len(words)]
    return by_address
