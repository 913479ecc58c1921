"""Tables of numbers in text: where the data starts, and which columns hold values."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product

from fwl_design.errors import InputError
from fwl_design.formats.cells import cell_at, cells, counts_up, row_of, separator_of, steps_of, without_comment
from fwl_design.formats.numbers import is_number, is_word

# Only so much of a table is looked at closely, which bounds the time for a very large one.
COLUMNS_EXAMINED = 64
ROWS_EXAMINED = 50

# A number with a fault in it, or what programs write for a missing one.
_DAMAGED = re.compile(r"[-+]?(\.?\d[\w.+%-]*|nan|inf)|n/?a|null|none|[*-]|#.*|xx+|zz+", re.I)
_MOST_NUMBERS_IN_TITLE = 0.6  # As a share of its words.
_DATE = re.compile(r"\d[-./]\d\d?[-./]\d")
_INDEX_NAME = re.compile(
    r"|#|[ikn]|no?\.?|nr\.?|id|idx|index|row|sample ?(#|no\.?|number|index)|unnamed: 0|t|time.*", re.I
)
# pandas numbers the columns from 0, after an empty cell, and then the rows.
_PANDAS_HEADER = re.compile(r"[,;\t]0([,;\t]\d+)*\n0[,;\t].*")


@dataclass(frozen=True)
class Table:
    """The cells of a table, as text. Columns count from 0."""

    start: int  # The index of the first line of data.
    separator: str
    names: list[str]  # Of the columns, where a header has one for each.
    rows: list[list[str]]
    numeric_columns: list[int]  # Those that are neither empty nor remarks.

    def column(self, column: int) -> list[str]:
        """A column's cells. That of a row too short to have one is empty."""
        return [row[column] if column < len(row) else "" for row in self.rows]

    def name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""

    @cached_property
    def index_column(self) -> int | None:
        """The column, among several, that only counts the rows or gives their time."""
        if len(self.numeric_columns) < 2:
            return None
        if self.names:
            for column in self.numeric_columns[:COLUMNS_EXAMINED]:
                if self._is_named_index(column):
                    return column
        first = self.numeric_columns[0]
        has_short_row = min(map(len, self.rows)) < 2
        if not has_short_row and len(self.rows) > 2 and counts_up(self.column(first)):
            return first
        return None

    @cached_property
    def value_columns(self) -> list[int]:
        return [column for column in self.numeric_columns if column != self.index_column]

    def _is_named_index(self, column: int) -> bool:
        name = self.names[column]
        values = self.column(column)
        if name.lower() in ("i", "k") and steps_of(values) not in ({1}, {-1}):
            return False  # It may be a signal, as I is beside Q.
        return bool(_INDEX_NAME.fullmatch(name)) and all(earlier != later for earlier, later in pairwise(values))


@dataclass(frozen=True)
class Line:
    """A row of data, with the text that stands by it."""

    number: int  # Of the line in the file, from 1.
    cells: list[str]
    label: str  # The row's own comment, and its cells of text.
    heading: str | None  # The last comment above it, since the row before; "" for a blank line alone.


def find_table(lines: Sequence[str], *, bare_hex: bool = False, earliest_start: int = 0) -> Table:
    """The table in these lines. Text above its data is a title and a header, as is any line before `earliest_start`.

    With `bare_hex`, words such as ff3a are data.
    """

    def is_value(text: str) -> bool:
        return is_number(text) or (bare_hex and is_word(text, 16))

    code = [without_comment(line) for line in lines]
    start, separator = _start_of_data(lines, code, is_value, earliest_start)
    header_index = next((index for index in reversed(range(start)) if _pieces(lines[index])), None)
    header = "" if header_index is None else lines[header_index].lstrip("#%/ ")
    header_code = "" if header_index is None else code[header_index]  # Empty if the header is a comment.
    data = [line for line in code[start:] if _pieces(line)]
    separator = separator or separator_of(data, header if header_code.strip() else "")
    rows = [cells(line, separator) for line in data]
    names = cells(header, separator)

    if header_index is not None and header_code and len(names) == len(rows[0]) > 1 and is_number(names[0]):
        raise _not_a_title(header_index, lines[header_index])  # It is a row of data with a fault in it.
    if separator == " " and len(rows[0]) == len(names) + 1:
        names = ["", *names]  # As pandas prints an index.
    if len(names) != max(map(len, rows)):
        names = []
    table = Table(start, separator, names, rows, _numeric_columns(rows, is_value))
    _refuse_lone_index(table, header)
    return table


def lines_of(lines: Sequence[str], table: Table) -> list[Line]:
    """The table's rows, each with its label and its heading."""
    data = []
    heading = None
    for line_number, line in enumerate(lines, 1):
        code = without_comment(line)
        row = cells(code, table.separator) if line_number > table.start else []
        if not any(row):
            heading = line.strip('#%/-*:;," \t') or heading or ""
            continue
        remarks = [cell for column, cell in enumerate(row) if column not in table.numeric_columns]
        comment = line[len(code) :].strip("#%/- \t")
        data.append(Line(line_number, row, label=" ".join([*remarks, comment]).strip(), heading=heading))
        heading = None
    return data


def _pieces(line: str) -> list[str]:
    """The words of a line, whichever separator it has."""
    return [piece for piece in re.split(r"""[\s,;|"']+""", line) if piece]


def _start_of_data(
    lines: Sequence[str], code: list[str], is_value: Callable[[str], bool], earliest: int
) -> tuple[int, str | None]:
    """The index of the first line of data, and its separator if finding the line has shown that."""
    separator = None
    start = _first_line_of_values(code, is_value, earliest)
    if start is None:
        beside_remarks = _start_beside_remarks(code, is_value)
        if beside_remarks is None:
            _check_titles(code, first_row="")
            raise InputError("holds no line of numbers" if any(line.strip() for line in lines) else "is empty")
        start, separator = beside_remarks
    _check_titles(code[:start], first_row=code[start])
    if _PANDAS_HEADER.fullmatch("\n".join(code[start : start + 2])):
        start += 1
    return start, separator


def _first_line_of_values(code: list[str], is_value: Callable[[str], bool], earliest: int) -> int | None:
    for index in range(earliest, len(code)):
        pieces = _pieces(code[index])
        if pieces and all(map(is_value, pieces)):
            return index
    return None


def _start_beside_remarks(code: list[str], is_value: Callable[[str], bool]) -> tuple[int, str] | None:
    """The start and the separator of a table with columns of text: two rows that have numbers in the same cells."""
    filled = [index for index, line in enumerate(code[:ROWS_EXAMINED]) if _pieces(line)]
    for (first, second), separator in product(pairwise(filled), ";\t|,"):
        first_kinds = [is_value(cell) for cell in cells(code[first], separator)]
        second_kinds = [is_value(cell) for cell in cells(code[second], separator)]
        if first_kinds == second_kinds and any(first_kinds) and len(first_kinds) > 1:
            return first, separator
    return None


def _check_titles(titles: list[str], first_row: str) -> None:
    """Refuses any line above the data that may be data with a fault in it."""
    if [line.strip().lower() for line in titles].count("x") > 1:
        raise InputError("starts with undefined values (x); remove them, or reset the core before the capture")
    for index, line in enumerate(titles):
        if line.strip().endswith("*") and is_number(line.strip("* ")):
            raise InputError(f"line {index + 1}: is a common factor; keep the variable's name above it, as in `b =`")
        pieces = _pieces(line)
        if not pieces or _DATE.search(line):
            continue
        is_damaged = all(map(_DAMAGED.fullmatch, pieces))
        is_mostly_numbers = sum(map(is_number, pieces)) > _MOST_NUMBERS_IN_TITLE * len(pieces)
        starts_the_list = re.search(r"[=:]\s*[-+]?[\d.]+,$", line) and first_row.endswith(",")
        if is_damaged or is_mostly_numbers or starts_the_list:
            raise _not_a_title(index, line)


def _not_a_title(index: int, line: str) -> InputError:
    row = row_of(line)
    column = next((column for column, cell in enumerate(row) if not is_number(cell)), 0)
    cell = row[column] if row else ""
    return InputError(
        f"{cell_at(index + 1, 1, column + 1)}{cell[:40]!r} is not a number, "
        "and the line is no title; correct it, or start it with #"
    )


def _numeric_columns(rows: list[list[str]], is_value: Callable[[str], bool]) -> list[int]:
    """The columns that have a value in an early row, and all those too far to the right to be examined."""
    with_values: set[int] = set()
    for row in rows[:ROWS_EXAMINED]:
        with_values.update(column for column, cell in enumerate(row[:COLUMNS_EXAMINED]) if is_value(cell))
    unexamined = range(COLUMNS_EXAMINED, max(map(len, rows)))
    return [*sorted(with_values), *unexamined] or [0]


def _refuse_lone_index(table: Table, header: str) -> None:
    words = _pieces(header)
    if len(table.numeric_columns) == 1 and words and _INDEX_NAME.fullmatch(words[0]) and counts_up(table.column(0)):
        raise InputError(f"holds only the index column {words[0][:20]!r}, and no values")
