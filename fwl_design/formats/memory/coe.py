"""Xilinx's .coe files, which are statements such as `radix = 16; coefdata = 1f, 2e;`."""

import re

from fwl_design.errors import InputError
from fwl_design.formats.memory.words import Memory, blanked, from_words, refuse_stray_numbers
from fwl_design.formats.numbers import has_decimal_commas, numbers, unsigned

_DATA_KEYS = "coefdata|memory_initialization_vector"
# One of those keys and its equals sign, on a line that is no comment.
_DATA_START = re.compile(rf"(?im)^(?![ \t]*(;|//|#|%|--|\*))[^\n\"']{{0,200}}?\b({_DATA_KEYS})\s*=")
_STATEMENT = re.compile(r"\b([a-z_]+)\s*=([^;=]*?)(?=;|\Z|\n\s*\w+\s*=)")
# A semicolon ends a statement and starts a comment; but people do put a second statement there.
_BEFORE_SECOND_STATEMENT = re.compile(rf"(?<=\w)[ \t]*;[ \t]*(?=({_DATA_KEYS}|\w*radix|coefficient_width)\s*=)")
_VALUE_AFTER_SEMICOLON = re.compile(r";\s*([-+]?\.?\d[\w.]*)[ \t]*[,;\n]")


def is_coe(text: str) -> bool:
    return bool(_DATA_START.search(text))


def read_coe(text: str) -> Memory:
    """The file's data: signed numbers under radix 10, and otherwise words."""
    statements = _statements(text)
    data = statements.get("vector", "")
    radix = statements.get("radix")
    if radix not in ("2", "10", "16"):
        raise InputError("must give its radix as 2, 10 or 16, as in `radix = 10;`")
    if re.search(r",\s*,\s*\S", data):
        raise InputError("has two commas with no value between them")
    texts = data.replace(",", " ").split()
    if radix == "10":
        if has_decimal_commas(texts):
            raise InputError("seems to have decimal commas, but a comma separates values in a .coe file; use points")
        return Memory(numbers(texts), is_signed=True)
    stated_width = statements.get("coefficient_width")
    width = None if stated_width is None else unsigned(stated_width, 10, "Coefficient_Width: ")
    return from_words(texts, int(radix), width)


def _statements(text: str) -> dict[str, str]:
    """Each statement's value by its key. The data has the key "vector", whichever the file gives it."""
    statements: dict[str, str] = {}
    for written_key, value in _STATEMENT.findall(_checked_code(text)):
        key = written_key.removeprefix("memory_initialization_").replace("coefdata", "vector")
        if statements.setdefault(key, value.strip()) != value.strip():
            raise InputError(f"gives its {key} twice; keep one")
    return statements


def _checked_code(text: str) -> str:
    """The text in lower case without its comments, once it is sure that no value is lost with them."""
    without_comment_lines = re.sub(r"(?m)^[ \t]*;.*", "", text.lower())
    one_statement_a_line = _BEFORE_SECOND_STATEMENT.sub(";\n", without_comment_lines)
    code = re.sub(r";.*", ";", one_statement_a_line)
    refuse_stray_numbers(code.partition("=")[0], ".coe file's statements")
    after_data_key = re.split(_DATA_KEYS, without_comment_lines)[-1]
    stray = _VALUE_AFTER_SEMICOLON.search(f"{after_data_key}\n\n{code}\n")
    if stray:
        raise InputError(f"{stray[1]} stands after a semicolon, which ends the list; separate the values with commas")
    refuse_stray_numbers(blanked(_STATEMENT, code), ".coe file's statements")
    return code
