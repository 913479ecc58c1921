"""Tables of numbers in text: where the data starts, and what separates its cells."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from fwl_design.errors import InputError
from fwl_design.formats.numbers import is_number, is_word

_COMMENT = re.compile(r"(#|%|//|--\s).*")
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


@dataclass(frozen=True)
class Shape:
    start: int  # The index of the first line of data.
    separator: str
    names: list[str]  # Of the columns, where a header has one for each.
    rows: list[list[str]]

    @property
    def has_index(self) -> bool:
        """Does the first of several columns only count the rows, or give their time?"""
        if min(map(len, self.rows)) < 2:
            return False
        first = [row[0] for row in self.rows]
        if self.names and _INDEX_NAME.fullmatch(self.names[0]):
            return counts_up(first) or all(a != b for a, b in pairwise(first))
        return counts_up(first) and len(first) > 2


def shape_of(lines: Sequence[str], bare_hex: bool = False) -> Shape:
    """Lines of text before the data are a title and a header. With `bare_hex`, words such as ff3a are data."""

    def is_data(line: str) -> bool:
        pieces = _pieces(line)
        return bool(pieces) and all(is_number(piece) or (bare_hex and is_word(piece, 16)) for piece in pieces)

    code = [without_comment(line) for line in lines]
    start = next((index for index, line in enumerate(code) if is_data(line)), None)
    if start is None:
        raise InputError("holds no line of numbers" if any(line.strip() for line in lines) else "is empty")
    is_pandas_header = re.fullmatch(r"[,;\t]0([,;\t]\d+)*\n0[,;\t].*", "\n".join(code[start : start + 2]))
    for index, line in enumerate(code[:start]):
        pieces = _pieces(line)
        damaged = [piece for piece in pieces if re.fullmatch(r"[-+]?(\.?\d[\w.+-]*|nan|inf)|\*", piece, re.I)]
        is_date = re.search(r"\d+[-./]\d+[-./]\d+", line)
        if pieces and not is_date and (len(damaged) == len(pieces) or sum(map(is_number, pieces)) > 0.6 * len(pieces)):
            raise InputError(
                f"line {index + 1}: {line[:40]!r} is neither numbers nor a title; correct it, or start it with #"
            )
    start += bool(is_pandas_header)
    header = next((line.lstrip("#%/ ") for line in reversed(lines[:start]) if _pieces(line)), "")
    data = [line for line in code[start:] if _pieces(line)]
    separator = _separator(data, header if code[start - 1].strip() else "")
    rows = [cells(line, separator) for line in data]
    names = cells(header, separator)
    if separator == " " and len(rows[0]) == len(names) + 1:
        names = ["", *names]  # As pandas prints an index.
    return Shape(start, separator, names if len(names) == len(rows[0]) else [], rows)
