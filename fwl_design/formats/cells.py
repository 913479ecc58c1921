"""Splitting the lines of a table into cells."""

import csv
import re
from collections.abc import Sequence
from itertools import pairwise

# A spreadsheet's #N/A or #DIV/0! is a damaged value, and 5% is no comment either.
_COMMENT = re.compile(r"(#(?!N/A|NV\b|[A-Z/0]+[!?])|(?<!\d)%|//|--\s).*")
_WITH_DECIMAL_COMMA = re.compile(r"[-+]?\d+(,\d+)?(e[-+]?\d+)?", re.I)


def without_comment(line: str) -> str:
    return _COMMENT.sub("", line).rstrip()


def cells(line: str, separator: str) -> list[str]:
    """The cells of a line, without any empty ones at its end. A separator of " " is any white space."""
    if separator == " ":
        row = [cell.strip("\"';") for cell in line.rstrip(", \t").split()]
    elif '"' in line:
        row = _quoted_cells(line, separator)
    else:
        row = [cell.strip() for cell in line.rstrip(",; \t").split(separator)]
    while row and not row[-1]:
        row.pop()
    return row


def row_of(line: str) -> list[str]:
    """The cells of a line that stands alone."""
    return cells(line, separator_of([line], header=""))


def separator_of(lines: list[str], header: str) -> str:
    """The character between the cells of these lines of data."""
    unquoted = [re.sub(r'"[^"]*"', "0", line).strip(",;\t ") for line in lines]
    for separator in ";\t|":
        if any(separator in line for line in unquoted):
            return separator
    if not any("," in line for line in unquoted):
        return " "
    if "," not in header.strip(",") and _are_decimal_commas(unquoted):
        return " "
    return ","


def cell_at(line: int, row: int, column: int) -> str:
    """The start of a message about one cell. All three count from 1, and rows from the first of the data."""
    return f"line {line} (row {row}, column {column}): "


def counts_up(column: Sequence[str]) -> bool:
    """Whether several cells count by ones, from 0 or from 1."""
    if len(column) < 2:
        return False
    counts = [str(count) for count in range(len(column) + 1)]
    return list(column) in (counts[:-1], counts[1:])


def steps_of(column: Sequence[str]) -> set[int]:
    """The differences from each cell to the next. Empty unless all cells are whole numbers."""
    if not all(re.fullmatch(r"[-+]?\d{1,18}", cell) for cell in column):
        return set()
    return {int(second) - int(first) for first, second in pairwise(column)}


def _quoted_cells(line: str, separator: str) -> list[str]:
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in row]


def _are_decimal_commas(lines: list[str]) -> bool:
    """Whether the commas in these lines are inside numbers, and not between two columns of integers."""
    pieces = [piece for line in lines for piece in line.split()]
    if not all(_WITH_DECIMAL_COMMA.fullmatch(piece) for piece in pieces):
        return False
    wholes = [piece.partition(",")[0] for piece in pieces]
    fractions = [piece.partition(",")[2] for piece in pieces]
    if counts_up(wholes):
        return False
    has_spaces_too = len(pieces) > len(lines)
    are_all_below_one = set(wholes) == {"0"} and len(set(fractions)) > 1
    # A second column would have no gaps, and no leading zeros unless all its words were padded to one width.
    is_unlike_a_column = any(re.match(r"0\d", digits) or not digits for digits in fractions)
    have_one_width = len(set(map(len, wholes + fractions))) == 1
    return has_spaces_too or "-0" in wholes or are_all_below_one or (is_unlike_a_column and not have_one_width)
