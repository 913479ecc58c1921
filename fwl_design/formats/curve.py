"""Response curves in text: a column of frequencies and one of dB, as spreadsheets, REW and AutoEQ save them."""

import re
from pathlib import Path

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.formats.numbers import number
from fwl_design.formats.table import Table, find_table, lines_of
from fwl_design.formats.text import naming, read_text

_GRAPHIC_EQ = re.compile(r"(?mi)^[ \t]*GraphicEQ[ \t]*:(.*)")  # Equalizer APO's one line: 20 -1.5; 25 -1.2; …
_STAR_COMMENT = re.compile(r'^[ \t"]*[*;](?=.*[a-zA-Z]|[* \t"]*$)')  # REW starts its remarks with *, and others with ;.
_FREQUENCY_NAME = re.compile("freq|hz", re.I)
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_UNIT = re.compile(r"(?<![a-zA-Z])([kKMG])[hH][zZ]")
_UNITS = {"K": 1e3, "M": 1e6, "G": 1e9}


def _lines(text: str) -> list[str]:
    """The file as the lines of a table, with # before each remark."""
    settings = _GRAPHIC_EQ.findall(text)
    if len(settings) > 1:
        raise InputError(f"has {len(settings)} GraphicEQ lines; keep one")
    if settings:
        if re.search(r"(?mi)^[ \t]*(preamp|filter)\b", text):
            raise InputError("has other filters beside its GraphicEQ line; keep that line alone")
        return list(settings[0].split(";"))
    return [_STAR_COMMENT.sub("#", line) for line in text.splitlines()]


def _header(lines: list[str], table: Table) -> str:
    """The last line of text above the data."""
    return next((line for line in reversed(lines[: table.start]) if re.search("[a-zA-Z]", line)), "")


def _columns(table: Table, header: str, suffix: str) -> tuple[int, int]:
    """The columns of the frequencies and of the dB. A column of row numbers before them, or of phase after, is left."""
    columns = table.numeric_columns
    if len(columns) > 2 and table.index_column == columns[0] and not _FREQUENCY_NAME.search(table.name(columns[0])):
        columns = columns[1:]
    ends_in_phase = re.search(r"(?i)(phase|deg)[^,;\t]*[,;\s]*$", header) or suffix == ".frd"
    if len(columns) == 3 and ends_in_phase:
        columns = columns[:2]
    if len(columns) != 2:
        names = f" ({', '.join(table.names)[:200]})" if table.names else ""
        count = "only one column" if len(columns) == 1 else f"{len(columns)} columns"
        raise InputError(f"has {count}{names}; give two, the frequency and the gain in dB")
    frequency_column, gain_column = columns
    if _FREQUENCY_NAME.search(table.name(gain_column)) and not _FREQUENCY_NAME.search(table.name(frequency_column)):
        gain_column, frequency_column = columns
    if re.search(r"(?i)phase|\blin(ear)?\b", table.name(gain_column)):
        raise InputError(f"its column of gains is {table.name(gain_column)[:40]!r}; give the gain in dB")
    return frequency_column, gain_column


def _frequencies(cells: list[str]) -> list[int | float]:
    """The values of the cells. Refuses 1,500 or 1.500 where all others could be whole numbers in groups too."""
    grouped = [cell for cell in cells if _GROUPED.fullmatch(cell)]
    small = [cell for cell in cells if cell.isdigit() and len(cell) <= 3]
    if grouped and (small or "," in grouped[0]) and len(grouped) + len(small) == len(cells):
        raise InputError(f"{grouped[0]} may have a decimal mark or a thousands separator; save it without the latter")
    return [number(cell) for cell in cells]


def read_curve(path: Path) -> list[tuple[float, float]]:
    """The points of a file, each a frequency and a gain in dB. A header may say that frequencies are in kHz or MHz."""
    with naming(path):
        lines = _lines(read_text(path, limits.COEFFICIENT_BYTES))
        table = find_table(lines)
        header = _header(lines, table)
        columns = _columns(table, header, path.suffix.lower())
        for line in lines_of(lines, table):
            if len(line.cells) <= max(columns):
                raise InputError(f"line {line.number}: has too few values; give a frequency and a gain in dB")
            for column in columns:
                number(line.cells[column], f"line {line.number}: ")
        frequency_column, gain_column = columns
        frequencies = _frequencies(table.column(frequency_column))
        decibels = [number(cell) for cell in table.column(gain_column)]
    unit = _UNIT.search(table.name(frequency_column))
    hertz = _UNITS[unit[1].upper()] if unit else 1.0
    return [(frequency * hertz, float(gain)) for frequency, gain in zip(frequencies, decibels, strict=True)]
