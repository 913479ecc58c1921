"""The radix of a table's words: what the file states, or else what only one radix explains."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fwl_design.errors import InputError
from fwl_design.formats.cells import cells, counts_up, without_comment
from fwl_design.formats.names import says_hexadecimal, words_of
from fwl_design.formats.numbers import is_number, is_word
from fwl_design.formats.table import ROWS_EXAMINED, Table, find_table

RADIX_NAMES = {"hex": 16, "hexadecimal": 16, "bin": 2, "binary": 2, "octal": 8, "signed": 10, "unsigned": 10}
MEMORY_SUFFIXES = (".hex", ".mem")

_RADIX_ROW = re.compile(r"(?i)\W*radix\s*-\s*(?=[a-z])")  # Vivado's, under the names of the columns.
_STATEMENT = re.compile(r"(?i)\b(?:data_?)?(?:radix|base)\s*[=:]\s*(2|10|16|[bdh])")
_STATED_RADICES = {"2": 2, "b": 2, "10": 10, "d": 10, "16": 16, "h": 16}
_HEADER_IN_HEX_DIGITS = re.compile(r"(?i)(adc|dac|acc|dec)\d*|[a-f]")
_HEADER_ROWS = 3
_VALUES_THAT_SHOW_A_LETTER = 20  # So many different hexadecimal words would hardly all be free of a to f.
_LEAST_BINARY_DIGITS = 6  # Shorter words of 0 and 1 may well be decimal.
_MOST_DAMAGED_SHARE = 0.2  # If more of the words than this have letters, they are no decimal numbers with faults.


class RadixInDoubtError(InputError):
    """The words may be decimal or hexadecimal. The caller knows which key or option settles that."""


@dataclass(frozen=True)
class Hints:
    """What is known of a table from outside it."""

    radix: int | None = None  # The user's word, which overrules the file's.
    bits: int | None = None
    suffix: str = ""
    columns: tuple[str, ...] = ()  # Names that the user gave, in lower case.


def table_and_radix(lines: Sequence[str], hints: Hints, pick: Callable[[Table], Sequence[int]]) -> tuple[Table, int]:
    """The table in these lines, and the radix of the columns that `pick` takes from it. A header is never data."""
    lines, radix_row = _without_radix_row(lines)

    def radix_of(table: Table, columns: Sequence[int]) -> int:
        above = "\n".join(lines[: table.start])
        stated = {hints.radix or _stated_radix(table, radix_row, above, column) for column in columns} - {None}
        if len(stated) > 1:
            raise InputError("its columns have different radices; save them in one")
        words = [word for column in columns for word in table.column(column) if word]
        return next(iter(stated), None) or _shown_radix(words, above, hints)

    table = None if hints.radix == 10 else _table_with_bare_hex(lines, hints)
    if table is not None:
        try:
            columns = pick(table)
        except InputError:
            columns = table.value_columns  # Read as decimal, the table may have other columns.
        radix = radix_of(table, columns)
        if radix != 10:
            return table, radix
    table = find_table(lines)
    return table, radix_of(table, pick(table))


def table_in_two_radices(lines: Sequence[str]) -> Table | None:
    """A table under a header, if it has hexadecimal columns and decimal ones, as a word beside its value is."""
    table = _table_under_header(lines)
    if table is None:
        return None
    hexadecimal_columns = []
    other_columns = []
    for column in table.value_columns:
        words = table.column(column)
        if _is_hexadecimal_column(table.name(column), words):
            hexadecimal_columns.append(words)
        else:
            other_columns.append(words)
    # A column of digits alone that is as wide as the hexadecimal ones may be hexadecimal too.
    word_widths = {_common_width(words) for words in hexadecimal_columns} - {0}
    has_decimal = any(all(map(is_number, words)) and _common_width(words) not in word_widths for words in other_columns)
    return table if hexadecimal_columns and has_decimal else None


def _digits(word: str) -> str:
    return word.lower().removeprefix("0x")


def _common_width(words: Sequence[str]) -> int:
    """How many digits each word has, or 0 if they differ."""
    widths = {len(_digits(word)) for word in words}
    return widths.pop() if len(widths) == 1 else 0


def _is_padded(words: Sequence[str]) -> bool:
    """Whether the words are filled with zeros to one width."""
    return _common_width(words) > 1 and any(word.startswith("0") for word in words)


def _is_series(row: Sequence[str]) -> bool:
    """Whether the cells are numbered names, like b0, b1, b2, a1, a2."""
    if not all(re.fullmatch(r"(?i)[a-f]\d\d?", cell) for cell in row):
        return False
    return counts_up([cell[1:] for cell in row[:2]])


def _table_with_bare_hex(lines: Sequence[str], hints: Hints) -> Table | None:
    """The table as it is if words such as ff3a are data, below any headers that look like such words."""
    table = None
    earliest_start = 0
    for _ in range(_HEADER_ROWS):
        try:
            table = find_table(lines, bare_hex=True, earliest_start=earliest_start)
        except InputError:
            return None
        if not _starts_with_header(table, hints):
            break
        earliest_start = table.start + 1
    return table


def _starts_with_header(table: Table, hints: Hints) -> bool:
    """Whether the first row names the columns, though its cells are all made of hexadecimal digits, as adc is."""
    first = [cell for cell in table.rows[0] if cell]
    rest = [cell for row in table.rows[1:] for cell in row if cell]
    if not rest or not all(cell[0].isalpha() for cell in first):
        return False
    is_named_by_user = any(cell.lower() in hints.columns for cell in first)
    if is_named_by_user or not all(is_word(_digits(cell), 16) for cell in rest):
        return True

    first_width = _common_width(first)
    rest_width = _common_width(rest)
    has_letters = not all(cell.isdigit() for cell in rest)
    is_memory_file = hints.suffix in MEMORY_SUFFIXES
    is_usual_name = _is_series(first) or all(map(_HEADER_IN_HEX_DIGITS.fullmatch, first))
    if has_letters or hints.radix == 16 or is_memory_file or _is_padded(rest):
        # The rest is hexadecimal, so the first row is data unless it stands out.
        if rest_width == 0:
            return is_usual_name and not has_letters
        if first_width != rest_width:
            return True
        if not is_usual_name or first_width == 1 or is_memory_file:
            return False
    else:
        # The rest may be decimal, so the first row is a header unless it may be a whole word.
        word_digits = -(-hints.bits // 4) if hints.bits else max(map(len, rest))
        is_short = max(map(len, first)) < word_digits
        if is_usual_name or is_short or len(set(rest)) >= _VALUES_THAT_SHOW_A_LETTER:
            return True
    raise InputError(
        f"line {table.start + 1}: {first[0][:20]!r} may be a header or a hexadecimal word; "
        "if it is a header, start the line with #, and if not, write every word with 0x"
    )


def _without_radix_row(lines: Sequence[str]) -> tuple[list[str], str]:
    """The lines with the row of radices left blank, and that row."""
    for index, line in enumerate(lines[:ROWS_EXAMINED]):
        label = _RADIX_ROW.match(line)
        if label:
            return [*lines[:index], "", *lines[index + 1 :]], line[label.end() :]
    return list(lines), ""


def _stated_radix(table: Table, radix_row: str, above: str, column: int) -> int | None:
    """What the row of radices says, or the column's name, or a statement such as `radix = 16` above the table."""
    if radix_row:
        names = cells(radix_row, table.separator)
        name = names[column] if column < len(names) else ""
        if name.lower() not in RADIX_NAMES:
            raise InputError(f"column {column + 1} has the radix {name[:20]!r}; export it as hex or signed")
        return RADIX_NAMES[name.lower()]
    if says_hexadecimal(table.name(column)):
        return 16
    if set(words_of(table.name(column))) & {"dec", "decimal"}:
        return 10
    if "sample in buffer" in above.lower():
        return 16  # Vivado's logic analyser, from before it wrote a row of radices.
    statement = _STATEMENT.search(above)
    return _STATED_RADICES[statement[1].lower()] if statement else None


def _shown_radix(all_words: list[str], above: str, hints: Hints) -> int:
    """The radix that the words themselves show, with a remark above them where they leave doubt."""
    words = [word for word in all_words if not re.search("[xXzZ]", _digits(word))]  # Without the undefined ones.
    if 2 * len(words) <= len(all_words) or not all(is_word(_digits(word), 16) for word in words):
        return 10
    remarks = set(words_of(above))
    if _show_binary(words, remarks, hints):
        return 2
    if hints.suffix in MEMORY_SUFFIXES or _show_hexadecimal(words):
        return 16

    width = _common_width(words)
    is_said_hexadecimal = bool(remarks & {"hex", "hexadecimal", "readmemh"})
    is_said_decimal = "decimal" in remarks
    may_tell_of_origin = bool(remarks & {"from", "to", "not", "converted"})  # As in "converted from hex".
    if is_said_decimal and not is_said_hexadecimal:
        return 10
    if is_said_hexadecimal and not is_said_decimal and width > 1 and not may_tell_of_origin:
        return 16

    has_exponents = not all(word.isdigit() for word in words)  # As 1e3 has, which is a word in both.
    if has_exponents and _is_padded(words):
        return 16
    radix_matters = any(len(word.lstrip("0")) > 1 for word in words)
    may_be_hexadecimal = is_said_hexadecimal or _is_padded(words) or (has_exponents and width > 0)
    if radix_matters and may_be_hexadecimal:
        raise RadixInDoubtError("its words may be hexadecimal or decimal")
    return 10


def _show_binary(words: list[str], remarks: set[str], hints: Hints) -> bool:
    is_said_binary = hints.suffix == ".mif" or "binary" in remarks
    least_width = 2 if is_said_binary else max(hints.bits or 0, _LEAST_BINARY_DIGITS)
    return all(is_word(word, 2) for word in words) and _common_width(words) >= least_width


def _show_hexadecimal(words: list[str]) -> bool:
    """Whether the words are hexadecimal by their prefixes, or by their letters."""
    unprefixed = [word for word in words if not word.lower().startswith("0x")]
    if len(unprefixed) < len(words) and all(len(word) == 1 for word in unprefixed):
        return True
    lettered = sum(not is_number(word) for word in words)
    if lettered and _common_width(words) > 1:
        return True
    return lettered > max(_MOST_DAMAGED_SHARE * len(words), 1)


def _table_under_header(lines: Sequence[str]) -> Table | None:
    """A table whose header names every column, whatever its cells hold."""
    code = [without_comment(line) for line in lines]
    filled = [index for index, line in enumerate(code) if line.strip(",;\t ")]
    last_line = code[filled[-1]] if filled else ""
    separator = next((mark for mark in ";\t," if mark in last_line), " ")
    all_rows = [cells(code[index], separator) for index in filled]
    first = next((index for index, row in enumerate(all_rows) if any(map(is_number, row))), 0)
    if first == 0:
        return None
    names = all_rows[first - 1]
    rows = all_rows[first:]
    if len(rows) < 2 or any(len(row) != len(names) for row in rows):
        return None
    return Table(filled[first - 1] + 1, separator, names, rows, numeric_columns=list(range(len(names))))


def _is_hexadecimal_column(name: str, words: Sequence[str]) -> bool:
    """Whether a column is hexadecimal by its name, or by letters in words of one width."""
    if not all(is_word(word, 16) for word in words):
        return False
    has_letters = not all(map(is_number, words))
    return says_hexadecimal(name) or (has_letters and _common_width(words) > 1)
