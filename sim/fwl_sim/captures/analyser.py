"""The beats of a stream in a table with a row for each clock, such as a logic analyser writes."""

import re
from collections.abc import Iterator

from fwl_design.errors import InputError
from fwl_design.formats.numbers import number, unsigned
from fwl_design.formats.radix import RADIX_NAMES
from fwl_design.formats.table import cell_at, cells
from fwl_sim.captures.signals import Signals, buses_of, signed, stream_of

_HEADER = re.compile(r"(?i)^\W*sample in buffer|(valid|vld)\S*[,;\t]|[,;\t]\S*(valid|vld)")


def header_index(start: str) -> int | None:
    """Of the line that names the signals, if there is one."""
    return next((index for index, line in enumerate(start.split("\n")[:20]) if _HEADER.search(line)), None)


class _Columns:
    """Vivado names each column's radix in a second row, and otherwise writes hexadecimal."""

    def __init__(self, heads: list[str], signals: Signals, bits: int, radix: int | None) -> None:
        data, flags = stream_of(buses_of(heads), signals)
        self._heads, self._bits, self._asked_radix = heads, bits, radix
        self._pieces, self._width = data.whole(), data.bits
        self._flags = [flag.whole()[0].place for flag in flags]
        is_vivado = "sample in" in " ".join(heads).lower()
        usual = {2: "binary", 10: "signed", 16: "hex"}[radix or (16 if is_vivado else 10)]
        self._radix_names = {piece.place: usual for piece in self._pieces}

    def take_radices(self, row: list[str]) -> None:
        for place in self._radix_names:
            name = self._radix_names[place] = row[place].lower().removeprefix("radix").strip(" -")
            if name not in RADIX_NAMES:
                raise InputError(f"{self._heads[place]} has the radix {name[:20]}; export it as hex or signed")

    def _value(self, text: str, place: int, where: str) -> int:
        name = self._radix_names[place]
        radix = self._asked_radix or RADIX_NAMES[name]
        value = number(text, where) if name == "signed" and radix == 10 else unsigned(text, radix, where)
        if value != int(value):
            raise InputError(f"{where}{value} is not an integer")
        return int(value)

    def beat(self, row: list[str], line: int, row_number: int) -> int | None:
        """None in a clock without one."""
        for place in self._flags:
            if row[place].lower() not in ("0", "1", "x"):
                raise InputError(f"{cell_at(line, row_number, place + 1)}valid and ready must be 0 or 1")
        if not all(row[place] == "1" for place in self._flags):
            return None
        places = [piece.place for piece in self._pieces]
        values = [self._value(row[place], place, cell_at(line, row_number, place + 1)) for place in places]
        if len(values) > 1:
            pieces = zip(values, self._pieces, strict=True)
            word = sum(value % (1 << piece.bits) << piece.lowest_bit for value, piece in pieces)
            return signed(word, self._width, self._bits)
        (word,) = values
        if self._radix_names[places[0]] == "signed":
            return word
        return signed(word, self._width or max(word.bit_length(), self._bits), self._bits)


def analyser_windows(
    lines: Iterator[tuple[int, str]], bits: int, signals: Signals, radix: int | None
) -> list[list[int]]:
    """The beats, in a window for each trigger. `lines` have their numbers, and start with the header."""
    _, header = next(lines, (0, ""))
    separator = next((each for each in ";\t," if each in header), " ")
    heads = cells(header, separator)
    columns = _Columns(heads, signals, bits, radix)
    counter = next((place for place, head in enumerate(heads) if head.lower() == "sample in window"), None)
    windows: list[list[int]] = [[]]
    row_number = 0
    for line_number, line in lines:
        row = cells(line, separator)
        if not any(row):
            continue
        if len(row) < len(heads):
            raise InputError(
                f"line {line_number}: has {len(row)} cells, and the header has {len(heads)}; the file may be cut off"
            )
        if row[0].lower().startswith("radix"):
            columns.take_radices(row)
            continue
        row_number += 1
        if counter is not None and row[counter] == "0":
            windows.append([])
        if (beat := columns.beat(row, line_number, row_number)) is not None:
            windows[-1].append(beat)
    return windows
