"""Tables of numbers in text: where the data starts, and what separates its cells."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product

from fwl_design.errors import InputError
from fwl_design.formats.numbers import is_number, is_word

# A spreadsheet's #N/A or #DIV/0! is a damaged value, and 5% is no comment either.
_COMMENT = re.compile(r"(#(?!N/A|NV\b|[A-Z/0]+[!?])|(?<!\d)%|//|--\s).*")
_DAMAGED = re.compile(r"[-+]?(\.?\d[\w.+%-]*|nan|inf)|n/?a|null|none|[*-]|#.*|xx+|zz+", re.I)
_WITH_DECIMAL_COMMA = re.compile(r"[-+]?\d+(,\d+)?(e[-+]?\d+)?", re.I)
_INDEX_NAME = re.compile(
    r"|#|[ikn]|no?\.?|nr\.?|id|idx|index|row|sample ?(#|no\.?|number|index)|unnamed: 0|t|time.*", re.I
)


def without_comment(line: str) -> str:
    return _COMMENT.sub("", line).rstrip()


def cells(line: str, separator: str) -> list[str]:
    """A separator of " " is any white space. Empty cells at the end are dropped."""
    if separator == " ":
        found = [cell.strip("\"';") for cell in line.rstrip(", \t").split()]
    elif '"' in line:
        try:
            found = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
        except csv.Error:
            found = [line]
    else:
        found = [cell.strip() for cell in line.rstrip(",; \t").split(separator)]
    while found and not found[-1]:
        found.pop()
    return found


def _pieces(line: str) -> list[str]:
    return [piece for piece in re.split(r"""[\s,;|"']+""", line) if piece]


def counts_up(column: Sequence[str]) -> bool:
    return len(column) > 1 and any(list(column) == [str(k + first) for k in range(len(column))] for first in (0, 1))


def steps_of(column: Sequence[str]) -> set[int]:
    """From each row to the next. Empty unless all are whole numbers."""
    if not all(re.fullmatch(r"[-+]?\d{1,18}", cell) for cell in column):
        return set()
    return {int(second) - int(first) for first, second in pairwise(column)}


def _separator(lines: list[str], header: str) -> str:
    bare = [re.sub(r'"[^"]*"', "0", line).strip(",;\t ") for line in lines]
    for separator in ";\t|":
        if any(separator in line for line in bare):
            return separator
    if not any("," in line for line in bare):
        return " "
    pieces = [piece for line in bare for piece in line.split()]
    if not all(_WITH_DECIMAL_COMMA.fullmatch(piece) for piece in pieces) or "," in header.strip(","):
        return ","
    # Each comma stands alone between digits, so it may be a decimal comma.
    before, after = ([piece.partition(",")[side] for piece in pieces] for side in (0, 2))
    is_decimal = len(pieces) > len(bare) or "-0" in before or (set(before) == {"0"} and len(set(after)) > 1)
    is_decimal |= (
        any(re.match(r"0\d", digits) or not digits for digits in after) and len(set(map(len, before + after))) > 1
    )
    return " " if is_decimal and not counts_up(before) else ","


def row_of(line: str) -> list[str]:
    """The cells of a line that stands alone."""
    return cells(line, _separator([line], ""))


@dataclass(frozen=True)
class Shape:
    start: int  # The index of the first line of data.
    separator: str
    names: list[str]  # Of the columns, where a header has one for each.
    rows: list[list[str]]
    numeric: list[int]  # The columns that are neither empty nor remarks.

    def column(self, place: int) -> list[str]:
        return [row[place] if place < len(row) else "" for row in self.rows]

    def name(self, place: int) -> str:
        return self.names[place] if place < len(self.names) else ""

    @cached_property
    def index(self) -> int | None:
        """The column, among several, that only counts the rows or gives their time."""
        for place in self.numeric[:64] if len(self.numeric) > 1 and self.names else ():
            values = self.column(place)
            may_be_signal = self.names[place].lower() in ("i", "k") and steps_of(values) not in ({1}, {-1})
            is_named = _INDEX_NAME.fullmatch(self.names[place]) and not may_be_signal
            if is_named and all(a != b for a, b in pairwise(values)):
                return place
        first = self.numeric[0]
        if min(map(len, self.rows)) < 2:
            return None
        return first if len(self.numeric) > 1 and len(self.rows) > 2 and counts_up(self.column(first)) else None

    @cached_property
    def values(self) -> list[int]:
        return [place for place in self.numeric if place != self.index]


def cell_at(line: int, row: int, column: int) -> str:
    """The start of a message about one cell. All three count from 1, and rows from the first of the data."""
    return f"line {line} (row {row}, column {column}): "


def _not_a_title(index: int, line: str) -> InputError:
    row = row_of(line)
    column = next((place for place, cell in enumerate(row) if not is_number(cell)), 0)
    return InputError(
        f"{cell_at(index + 1, 1, column + 1)}{''.join(row[column : column + 1])[:40]!r} is not a number, "
        "and the line is no title; correct it, or start it with #"
    )


def _check_titles(code: list[str], first_row: str) -> None:
    """No line above the data may be data with a fault in it."""
    if [line.strip().lower() for line in code].count("x") > 1:
        raise InputError("starts with undefined values (x); remove them, or reset the core before the capture")
    for index, line in enumerate(code):
        if line.strip().endswith("*") and is_number(line.strip("* ")):
            raise InputError(f"line {index + 1}: is a common factor; keep the variable's name above it, as in `b =`")
        pieces = _pieces(line)
        if not pieces or re.search(r"\d[-./]\d\d?[-./]\d", line):
            continue  # Blank, or a date.
        is_damaged = all(map(_DAMAGED.fullmatch, pieces)) or sum(map(is_number, pieces)) > 0.6 * len(pieces)
        runs_on = re.search(r"[=:]\s*[-+]?[\d.]+,$", line) and first_row.endswith(",")
        if is_damaged or runs_on:
            raise _not_a_title(index, line)


def _start_beside_remarks(code: list[str], is_value: Callable[[str], bool]) -> tuple[int, str] | None:
    """Of a table with columns of text: two rows with numbers in the same cells. Also its separator."""
    used = [index for index, line in enumerate(code[:50]) if _pieces(line)]
    for (first, second), separator in product(pairwise(used), ";\t|,"):
        kinds = [[is_value(cell) for cell in cells(code[index], separator)] for index in (first, second)]
        if kinds[0] == kinds[1] and any(kinds[0]) and len(kinds[0]) > 1:
            return first, separator
    return None


def shape_of(lines: Sequence[str], bare_hex: bool = False, first: int = 0) -> Shape:
    """Lines of text before the data are a title and a header, as are all lines before the index `first`.

    With `bare_hex`, words such as ff3a are data.
    """

    def is_value(text: str) -> bool:
        return is_number(text) or (bare_hex and is_word(text, 16))

    code = [without_comment(line) for line in lines]
    separator = None
    rows_of_values = (k for k, line in enumerate(code) if _pieces(line) and all(map(is_value, _pieces(line))))
    start = next((index for index in rows_of_values if index >= first), None)
    if start is None:
        if not (found := _start_beside_remarks(code, is_value)):
            _check_titles(code, "")
            raise InputError("holds no line of numbers" if any(line.strip() for line in lines) else "is empty")
        start, separator = found
    _check_titles(code[:start], code[start])
    start += bool(
        re.fullmatch(r"[,;\t]0([,;\t]\d+)*\n0[,;\t].*", "\n".join(code[start : start + 2]))
    )  # pandas's header
    above = next((index for index in reversed(range(start)) if _pieces(lines[index])), None)
    header = "" if above is None else lines[above].lstrip("#%/ ")
    data = [line for line in code[start:] if _pieces(line)]
    separator = separator or _separator(data, header if above is not None and code[above].strip() else "")
    rows, names = [cells(line, separator) for line in data], cells(header, separator)
    if above is not None and code[above] and len(names) == len(rows[0]) > 1 and is_number(names[0]):
        raise _not_a_title(above, lines[above])  # It is a row of data with a fault in it.
    if separator == " " and len(rows[0]) == len(names) + 1:
        names = ["", *names]  # As pandas prints an index.
    numeric = sorted({place for row in rows[:50] for place, cell in enumerate(row[:64]) if is_value(cell)})
    numeric += range(64, max(map(len, rows)))
    shape = Shape(start, separator, names if len(names) == max(map(len, rows)) else [], rows, numeric or [0])
    label = "".join(_pieces(header)[:1])
    if len(shape.numeric) == 1 and label and _INDEX_NAME.fullmatch(label) and counts_up(shape.column(0)):
        raise InputError(f"holds only the index column {label[:20]!r}, and no values")
    return shape


@dataclass(frozen=True)
class Line:
    """A row of data, with the text that stands by it."""

    number: int  # Of the line in the file, from 1.
    cells: list[str]
    label: str  # The row's own comment, and its cells of text.
    heading: str | None  # The last comment above it, since the row before; "" for a blank line alone.


def lines_of(lines: Sequence[str], shape: Shape) -> list[Line]:
    data = []
    heading = None
    for number, line in enumerate(lines, 1):
        code = without_comment(line)
        row = cells(code, shape.separator) if number > shape.start else []
        if not any(row):
            heading = line.strip('#%/-*:;," \t') or heading or ""
            continue
        texts = [cell for place, cell in enumerate(row) if place not in shape.numeric]
        label = " ".join([*texts, line[len(code) :].strip("#%/- \t")]).strip()
        data.append(Line(number, row, label, heading))
        heading = None
    return data
