"""The radix of a table's words: what the file states, or else what only one radix explains."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from fwl_design.errors import InputError
from fwl_design.formats.names import says_hexadecimal, words_of
from fwl_design.formats.numbers import is_number, is_word
from fwl_design.formats.table import Shape, cells, counts_up, shape_of, without_comment

RADIX_NAMES = {"hex": 16, "hexadecimal": 16, "bin": 2, "binary": 2, "octal": 8, "signed": 10, "unsigned": 10}
MEMORY_SUFFIXES = (".hex", ".mem")

_RADIX_ROW = re.compile(r"(?i)\W*radix\s*-\s*(?=[a-z])")  # Vivado's, under the names of the columns.
_STATEMENT = re.compile(r"(?i)\b(?:data_?)?(?:radix|base)\s*[=:]\s*(2|10|16|[bdh]|bin|dec|hex)")
_STATED = {"2": 2, "b": 2, "10": 10, "d": 10, "16": 16, "h": 16}
_HEADER_IN_HEX_DIGITS = re.compile(r"(?i)(adc|dac|acc|dec)\d*|[a-f]")
_HEADER_ROWS = 3
_VALUES_THAT_SHOW_A_LETTER = 20  # So many different hexadecimal words would hardly all be free of a to f.


class RadixInDoubtError(InputError):
    """The words may be decimal or hexadecimal. The caller knows which key or option settles that."""


@dataclass(frozen=True)
class Hints:
    """What is known of a table from outside it."""

    radix: int | None = None  # The user's word, which overrules the file's.
    bits: int | None = None
    suffix: str = ""
    columns: tuple[str, ...] = ()  # Names that the user gave, in lower case.


def _bare(word: str) -> str:
    return word.lower().removeprefix("0x")


def _common_width(words: Sequence[str]) -> int:
    """0 unless all are equally long."""
    widths = {len(_bare(word)) for word in words}
    return widths.pop() if len(widths) == 1 else 0


def _is_padded(words: Sequence[str]) -> bool:
    return _common_width(words) > 1 and any(word.startswith("0") for word in words)


def _is_series(row: Sequence[str]) -> bool:
    """Like b0, b1, b2, a1, a2."""
    return (
        len(row) > 1
        and all(re.fullmatch(r"(?i)[a-f]\d\d?", cell) for cell in row)
        and counts_up([cell[1:] for cell in row[:2]])
    )


def _starts_with_header(shape: Shape, hints: Hints) -> bool:
    """Whether the first row names the columns, though its cells are all made of hexadecimal digits, as adc is."""
    first = [cell for cell in shape.rows[0] if cell]
    rest = [cell for row in shape.rows[1:] for cell in row if cell]
    if not rest or not all(cell[0].isalpha() for cell in first):
        return False
    if {cell.lower() for cell in first} & set(hints.columns) or not all(is_word(_bare(cell), 16) for cell in rest):
        return True
    width = _common_width(first)
    looks_alike = width == _common_width(rest) != 0
    has_letters = not all(cell.isdigit() for cell in rest)
    is_hexadecimal = has_letters or hints.radix == 16 or hints.suffix in MEMORY_SUFFIXES or _is_padded(rest)
    is_name = _is_series(first) or all(map(_HEADER_IN_HEX_DIGITS.fullmatch, first))
    if is_hexadecimal and not looks_alike:
        return bool(_common_width(rest)) or (is_name and not has_letters)
    if is_hexadecimal:
        if not is_name or width == 1 or hints.suffix in MEMORY_SUFFIXES:
            return False
    else:
        whole_word = -(-hints.bits // 4) if hints.bits else max(map(len, rest))
        is_short = max(map(len, first)) < whole_word
        if is_name or is_short or len(set(rest)) >= _VALUES_THAT_SHOW_A_LETTER:
            return True
    raise InputError(
        f"line {shape.start + 1}: {first[0][:20]!r} may be a header or a hexadecimal word; "
        "if it is a header, start the line with #, and if not, write every word with 0x"
    )


def _shape_with_bare_hex(lines: Sequence[str], hints: Hints) -> Shape | None:
    shape, first = None, 0
    for _ in range(_HEADER_ROWS):
        with suppress(InputError):
            shape = None
            shape = shape_of(lines, bare_hex=True, first=first)
        if shape is None or not _starts_with_header(shape, hints):
            break
        first = shape.start + 1
    return shape


def _radix_row(lines: Sequence[str]) -> tuple[list[str], str]:
    """The lines with the row of radices left blank, and that row."""
    for index, line in enumerate(lines[:50]):
        if found := _RADIX_ROW.match(line):
            return [*lines[:index], "", *lines[index + 1 :]], line[found.end() :]
    return list(lines), ""


def _stated(shape: Shape, radix_row: str, above: str, column: int) -> int | None:
    """By the row of radices, the column's name, or a statement such as `radix = 16` above the table."""
    if radix_row:
        name = [*cells(radix_row, shape.separator), ""][min(column, radix_row.count(shape.separator) + 1)]
        if name.lower() not in RADIX_NAMES:
            raise InputError(f"column {column + 1} has the radix {name[:20]!r}; export it as hex or signed")
        return RADIX_NAMES[name.lower()]
    if says_hexadecimal(shape.name(column)):
        return 16
    if set(words_of(shape.name(column))) & {"dec", "decimal"}:
        return 10
    if "sample in buffer" in above.lower():
        return 16  # Vivado's logic analyser, from before it wrote a row of radices.
    found = _STATEMENT.search(above)
    return _STATED[found[1].lower() if found[1].isdigit() else found[1][0].lower()] if found else None


def _shown(words: list[str], above: str, hints: Hints) -> int:
    """By the words themselves, and by a remark above them where they leave doubt."""
    defined = [word for word in words if not re.search("[xXzZ]", _bare(word))]
    if 2 * len(defined) <= len(words) or not all(is_word(_bare(word), 16) for word in defined):
        return 10
    width = _common_width(defined)
    remarks = set(words_of(above))
    is_said_binary = hints.suffix == ".mif" or "binary" in remarks
    if all(is_word(word, 2) for word in defined) and width >= (2 if is_said_binary else max(hints.bits or 0, 6)):
        return 2
    unprefixed = [word for word in defined if not word.lower().startswith("0x")]
    if hints.suffix in MEMORY_SUFFIXES or (len(unprefixed) < len(defined) and all(len(w) == 1 for w in unprefixed)):
        return 16
    lettered = sum(not is_number(word) for word in defined)
    if (lettered and width > 1) or lettered > max(0.2 * len(defined), 1):
        return 16
    is_said_hexadecimal = bool(remarks & {"hex", "hexadecimal", "readmemh"})
    is_plain = width > 1 and not remarks & {"from", "to", "not", "converted"}
    if is_said_hexadecimal != ("decimal" in remarks) and (is_plain or not is_said_hexadecimal):
        return 16 if is_said_hexadecimal else 10
    has_exponents = not all(word.isdigit() for word in defined)
    if has_exponents and _is_padded(defined):
        return 16
    differs = any(len(word.lstrip("0")) > 1 for word in defined)
    if differs and (is_said_hexadecimal or _is_padded(defined) or (has_exponents and width)):
        raise RadixInDoubtError("its words may be hexadecimal or decimal")
    return 10


def _shape_under_header(lines: Sequence[str]) -> Shape | None:
    """Of a table whose header names every column, whatever the cells hold."""
    code = [without_comment(line) for line in lines]
    used = [index for index, line in enumerate(code) if line.strip(",;\t ")]
    last_line = code[used[-1]] if used else ""
    separator = next((each for each in ";\t," if each in last_line), " ")
    table = [cells(code[index], separator) for index in used]
    first = next((place for place, row in enumerate(table) if any(map(is_number, row))), 0)
    if first == 0:
        return None
    names = table[first - 1]
    rows = table[first:]
    if len(rows) < 2 or any(len(row) != len(names) for row in rows):
        return None
    return Shape(used[first - 1] + 1, separator, names, rows, list(range(len(names))))


def _is_hexadecimal(name: str, words: Sequence[str]) -> bool:
    """By the column's name, or by letters in words of one width."""
    if not all(is_word(word, 16) for word in words):
        return False
    has_letters = not all(map(is_number, words))
    return says_hexadecimal(name) or (has_letters and _common_width(words) > 1)


def shape_in_two_radices(lines: Sequence[str]) -> Shape | None:
    """A table under a header, if it has hexadecimal columns and decimal ones, as a word beside its value is."""
    shape = _shape_under_header(lines)
    if shape is None:
        return None
    columns = {place: shape.column(place) for place in shape.values}
    hexadecimal = [place for place, words in columns.items() if _is_hexadecimal(shape.name(place), words)]
    word_widths = {_common_width(columns[place]) for place in hexadecimal} - {0}
    others = [words for place, words in columns.items() if place not in hexadecimal]
    has_decimal = any(all(map(is_number, words)) and _common_width(words) not in word_widths for words in others)
    return shape if hexadecimal and has_decimal else None


def table_of(lines: Sequence[str], hints: Hints, pick: Callable[[Shape], Sequence[int]]) -> tuple[Shape, int]:
    """The table, and the radix of the columns that `pick` takes from it. A header is never data."""
    lines, radix_row = _radix_row(lines)

    def radix_of(shape: Shape, columns: Sequence[int]) -> int:
        above = "\n".join(lines[: shape.start])
        stated = {hints.radix or _stated(shape, radix_row, above, column) for column in columns} - {None}
        if len(stated) > 1:
            raise InputError("its columns have different radices; save them in one")
        words = [word for column in columns for word in shape.column(column) if word]
        return (stated.pop() if stated else None) or _shown(words, above, hints)

    shape = None if hints.radix == 10 else _shape_with_bare_hex(lines, hints)
    if shape is not None:
        try:
            columns = pick(shape)
        except InputError:
            columns = shape.values  # Read as decimal, the table may have other columns.
        if (radix := radix_of(shape, columns)) != 10:
            return shape, radix
    shape = shape_of(lines)
    return shape, radix_of(shape, pick(shape))
