"""The beats of a stream in a table with a row for each clock, such as a logic analyser writes."""

import re
from collections.abc import Iterator

from fwl_design.errors import InputError
from fwl_design.formats.cells import cell_at, cells
from fwl_design.formats.numbers import number, unsigned
from fwl_design.formats.radix import RADIX_NAMES
from fwl_sim.captures.beats import Beat
from fwl_sim.captures.signals import Signals, buses_of, stream_of

# Vivado's first column, or a column for a valid signal.
_HEADER = re.compile(r"(?i)^\W*sample in buffer|(valid|vld)\S*[,;\t]|[,;\t]\S*(valid|vld)")
_LINES_BEFORE_HEADER = 20
_VIVADO_RADIX_NAMES = {2: "binary", 10: "signed", 16: "hex"}


def header_index(start: str) -> int | None:
    """The index of the line that names the signals, if the start of a file has one."""
    for index, line in enumerate(start.split("\n")[:_LINES_BEFORE_HEADER]):
        if _HEADER.search(line):
            return index
    return None


def analyser_windows(
    lines: Iterator[tuple[int, str]], beat: Beat, signals: Signals, radix: int | None
) -> list[list[int]]:
    """The samples, in a window for each trigger. `lines` have their numbers, and start with the header."""
    _, header = next(lines, (0, ""))
    separator = next((mark for mark in ";\t," if mark in header), " ")
    headings = cells(header, separator)
    columns = _Columns(headings, signals, beat, radix)
    windows: list[list[int]] = [[]]
    row_number = 0
    for line_number, line in lines:
        row = cells(line, separator)
        if not any(row):
            continue
        if len(row) < len(headings):
            raise InputError(
                f"line {line_number}: has {len(row)} cells, and the header has {len(headings)}; the file may be cut off"
            )
        if row[0].lower().startswith("radix"):
            columns.take_radices(row)
            continue
        row_number += 1
        if columns.starts_window(row):
            windows.append([])
        windows[-1] += columns.samples(row, line_number, row_number)
    return windows


class _Columns:
    """The columns that hold the stream. Vivado names each one's radix in a second row, or else writes hexadecimal."""

    def __init__(self, headings: list[str], signals: Signals, beat: Beat, radix: int | None) -> None:
        data, flags = stream_of(buses_of(headings), signals)
        self._headings = headings
        self._beat = beat
        self._given_radix = radix
        self._pieces = data.whole()
        self._bus_bits = data.bits
        self._flag_columns = [flag.whole()[0].index for flag in flags]

        plain_headings = [heading.lower() for heading in headings]
        has_counter = "sample in window" in plain_headings
        self._counter_column = plain_headings.index("sample in window") if has_counter else None
        is_vivado = "sample in" in " ".join(plain_headings)
        usual_radix = radix or (16 if is_vivado else 10)
        self._radix_names = {piece.index: _VIVADO_RADIX_NAMES[usual_radix] for piece in self._pieces}

    def take_radices(self, row: list[str]) -> None:
        """Reads the row that names each column's radix."""
        for column in self._radix_names:
            name = row[column].lower().removeprefix("radix").strip(" -")
            if name not in RADIX_NAMES:
                raise InputError(f"{self._headings[column]} has the radix {name[:20]}; export it as hex or signed")
            self._radix_names[column] = name

    def starts_window(self, row: list[str]) -> bool:
        return self._counter_column is not None and row[self._counter_column] == "0"

    def samples(self, row: list[str], line_number: int, row_number: int) -> list[int]:
        """The samples in this row. There are none if valid or ready is low."""
        for column in self._flag_columns:
            if row[column].lower() not in ("0", "1", "x"):
                raise InputError(f"{cell_at(line_number, row_number, column + 1)}valid and ready must be 0 or 1")
        if any(row[column] != "1" for column in self._flag_columns):
            return []
        columns = [piece.index for piece in self._pieces]
        values = [self._value(row[column], column, cell_at(line_number, row_number, column + 1)) for column in columns]
        return self._samples_in(values)

    def _value(self, text: str, column: int, where: str) -> int:
        name = self._radix_names[column]
        radix = self._given_radix or RADIX_NAMES[name]
        is_decimal = name == "signed" and radix == 10
        value = number(text, where) if is_decimal else unsigned(text, radix, where)
        if value != int(value):
            raise InputError(f"{where}{value} is not an integer")
        return int(value)

    def _samples_in(self, values: list[int]) -> list[int]:
        """The signed samples that the values of the bus's pieces make up."""
        if len(values) > 1:
            word = 0
            for value, piece in zip(values, self._pieces, strict=True):
                word += (value % (1 << piece.bits)) << piece.lowest_bit
            return self._beat.samples(word, self._bus_bits)
        word = values[0]
        if self._radix_names[self._pieces[0].index] == "signed" and self._beat.lane_bits(self._bus_bits) is None:
            return [word]
        return self._beat.samples(word, self._bus_bits)
