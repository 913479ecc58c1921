"""Text for Verilog's $readmemh and $readmemb: bare words, and addresses that start with @."""

import re

from fwl_design.formats.memory.words import COMMENT, Memory, blanked, from_words, in_address_order
from fwl_design.formats.numbers import is_word, unsigned


def is_readmem(text: str) -> bool:
    """Whether the text has what no plain table has: an address, a block comment, or digits in groups."""
    tokens = _tokens(text)
    if not all(is_word(re.sub(r"^@|^0x|_", "", token.lower()), 16) for token in tokens):
        return False
    if any(token.startswith("@") or "_" in token for token in tokens):
        return True
    return "/*" in text and not all(map(str.isdigit, tokens))


def read_readmem(text: str, most_words: int, radix: int | None) -> Memory:
    """The file's words. Without a radix they are hexadecimal, unless all are long words of 0 and 1."""
    by_address = {}
    address = 0
    for token in _tokens(text):
        if token.startswith("@"):
            address = unsigned(token[1:], 16, "address ")
        else:
            by_address[address] = token
            address += 1
    is_binary = all(re.fullmatch("[01]{6,}", word.replace("_", "")) for word in by_address.values())
    shown_radix = 2 if is_binary else 16
    return from_words(in_address_order(by_address, most_words), radix or shown_radix)


def _tokens(text: str) -> list[str]:
    """The words and addresses, without comments and without lines of prose before them."""
    code = re.sub("[,;]", " ", blanked(COMMENT, text))
    lines = [line.split() for line in code.splitlines()]
    for index, line in enumerate(lines):
        if line and all(re.fullmatch(r"(?i)[-+@]?[0-9a-fx_.]+", token) for token in line):
            return [token for data_line in lines[index:] for token in data_line]
    return []
