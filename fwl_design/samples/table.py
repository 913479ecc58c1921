"""Samples in a table of text. Its first lines decide its layout, and the rest is read piece by piece."""

import re
from dataclasses import dataclass, replace

import numpy as np

from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.fixed.sample_word import SampleWord
from fwl_design.formats.cells import cell_at, cells, counts_up, steps_of, without_comment
from fwl_design.formats.names import role_of
from fwl_design.formats.numbers import is_number, is_word, number, twos_complement, unsigned
from fwl_design.formats.radix import Hints, RadixInDoubtError, table_and_radix
from fwl_design.formats.table import Table, lines_of
from fwl_design.samples.reading import Reading

_ONE_INTEGER_A_LINE = re.compile(r"[-0-9\n]*")
_BITS_IN_NAME = re.compile(r"\[(\d{1,3})(?::|\.\.)(\d{1,3})\]$")
_LINES_WITH_LABELS = 10  # The first value's label is held against those of so many lines.


@dataclass(frozen=True)
class Layout:
    """Where the samples are in a table, and how they are written."""

    table: Table  # Its first lines.
    radix: int
    columns: list[int]  # Empty where the samples are in order however the lines break, as in a pasted list.
    index_column: int | None  # The column that counts the rows, or gives their time.


def layout_of(lines: list[str], hints: Hints, reading: Reading, channels: int, *, is_list: bool) -> Layout:
    """The layout that a file's first lines show. `is_list` says that the file started with a bracket."""

    def is_one_sequence(table: Table) -> bool:
        is_one_row = len(table.rows) == 1 and not table.names
        return reading.column is None and (is_list or is_one_row)

    def pick(table: Table) -> list[int]:
        return table.numeric_columns if is_one_sequence(table) else _sample_columns(table, reading, channels)

    try:
        table, radix = table_and_radix(lines, hints, pick)
    except RadixInDoubtError as doubt:
        raise InputError(f"{doubt}; give {reading.radix_flag} 16 or 10") from None
    if is_one_sequence(table):
        return Layout(table, radix, columns=[], index_column=None)
    _check_first_value(lines, table)
    index_column = table.index_column
    if index_column is not None and reading.column is None and steps_of(table.column(index_column)) == {-1}:
        raise InputError(
            f"its index counts down; sort the rows, or give {reading.column_flag} to take them as they stand"
        )
    if reading.column or len(table.rows[0]) == 1:
        index_column = None
    return Layout(table, radix, columns=pick(table), index_column=index_column)


def _sample_columns(table: Table, reading: Reading, channels: int) -> list[int]:
    cell_count = len(table.rows[0])
    if reading.column is not None:
        return reading.columns(cell_count, table.names, channels)
    if table.index_column is not None and len(table.numeric_columns) == channels and not table.names:
        raise InputError(
            f"its first column counts up, so it may be an index or channel 0; give {reading.column_flag} 2, or 1,2,…"
        )
    value_columns = [column for column in table.value_columns if column < cell_count] or [0]
    return [value_columns[choice] for choice in reading.columns(len(value_columns), [], channels)]


def _check_first_value(lines: list[str], table: Table) -> None:
    """Refuses a first value that is labelled as something else, such as the sample rate."""
    first, *later = lines_of(lines[: table.start + _LINES_WITH_LABELS], table)
    if not later or len(table.value_columns) > 1:
        return
    all_have_such_labels = len(later) > 1 and role_of(later[-1].label) == "other"
    label = "" if all_have_such_labels else first.label
    has_own_heading = later[0].heading and not later[-1].heading
    if has_own_heading and not label:
        label = first.heading or ""
    if role_of(label) == "other":
        raise InputError(
            f"line {first.number}: its label, {label[:40]!r}, says that it is no sample; "
            "start the line with #, or remove the label"
        )


class TableReader:
    """Reads the pieces of a file in order, and keeps count of its lines and rows for the messages."""

    def __init__(self, layout: Layout, word: SampleWord, radix_flag: str) -> None:
        table = layout.table
        self._layout = layout
        self._word = word
        self._radix_flag = radix_flag
        self._cell_count = len(table.rows[0])
        self._column_words = {column: _column_word(table.name(column), word) for column in layout.columns}
        self._first_index = None  # Known only if the index counts by ones.
        if layout.index_column is not None and counts_up(table.column(layout.index_column)):
            self._first_index = int(table.rows[0][layout.index_column])
        self._lines_read = 0
        self._rows_read = 0

    def read(self, chunk: str) -> Array:
        """The samples in the next piece of the file."""
        table = self._layout.table
        first_line = self._lines_read + 1
        self._lines_read += chunk.count("\n")
        if first_line > table.start:
            block = self._read_quickly(chunk)
            if block is not None:
                return block
        samples = []
        for line_number, line in enumerate(chunk.split("\n"), first_line):
            row = cells(without_comment(line), table.separator)
            if line_number > table.start and any(row):
                samples += self._read_row(row, line_number)
        return np.array(samples, dtype=object)

    def _read_quickly(self, chunk: str) -> Array | None:
        """Lets numpy read the commonest kind of file, with a decimal integer on each line. None for any other."""
        if self._layout.radix != 10 or self._cell_count != 1 or not _ONE_INTEGER_A_LINE.fullmatch(chunk):
            return None
        try:
            block = np.array(chunk.split(), dtype=np.int64)
        except (ValueError, OverflowError):
            return None
        self._rows_read += len(block)
        return block

    def _read_row(self, row: list[str], line_number: int) -> list[int | float]:
        layout = self._layout
        if layout.columns and len(row) != self._cell_count:
            raise InputError(
                f"line {line_number}: has {len(row)} cells, where the first row has {self._cell_count}; "
                "correct it, or start it with #"
            )
        if layout.index_column is not None:
            self._check_index(row[layout.index_column], line_number)
        self._rows_read += 1
        samples = []
        for column in layout.columns or range(len(row)):
            try:
                if column >= len(row):
                    raise InputError("is empty; correct it, or start the line with #")
                word = self._column_words.get(column, self._word)
                samples.append(_value(row[column], layout.radix, word, self._radix_flag))
            except InputError as error:
                raise InputError(f"{cell_at(line_number, self._rows_read, column + 1)}{error}") from None
        return samples

    def _check_index(self, cell: str, line_number: int) -> None:
        is_next = is_number(cell) if self._first_index is None else cell == str(self._first_index + self._rows_read)
        if not is_next:
            raise InputError(f"line {line_number}: its index is {cell[:20]!r}; rows are missing, or it is no sample")


def _column_word(column_name: str, word: SampleWord) -> SampleWord:
    """A column's hexadecimal or binary word. A name such as x[11:0] may make it narrower than the input's."""
    span = _BITS_IN_NAME.search(column_name)
    if span is None:
        return word
    return replace(word, bits=min(abs(int(span[1]) - int(span[2])) + 1, word.bits))


def _value(text: str, radix: int, word: SampleWord, radix_flag: str) -> int | float:
    """The sample in one cell. In a decimal table, a word that starts with 0x is hexadecimal."""
    if radix == 10 and not text.lower().startswith("0x"):
        if not is_number(text) and is_word(text, 16):
            raise InputError(f"{text[:40]!r} is not a decimal number; for hexadecimal words give {radix_flag} 16")
        return number(text)
    if text.startswith("-"):
        return -unsigned(text[1:], radix)
    digits = unsigned(text, 16 if radix == 10 else radix)
    return twos_complement(digits, word.bits) if word.is_signed else digits
