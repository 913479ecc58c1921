"""Plain tables in text and CSV."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from fwl_design.errors import InputError
from fwl_design.formats.cells import cell_at, steps_of
from fwl_design.formats.coefficients.choices import Choice, ambiguous, chosen
from fwl_design.formats.coefficients.imported import (
    Imported,
    Row,
    flat,
)
from fwl_design.formats.coefficients.matrices import LAYOUTS, from_matrix, is_denominator, layouts
from fwl_design.formats.coefficients.memories import signed_values
from fwl_design.formats.coefficients.source import Source
from fwl_design.formats.coefficients.table_labels import AS_TAPS, by_header, by_headings, by_labels
from fwl_design.formats.memory.words import from_words
from fwl_design.formats.names import names_frequencies, role_of, says_fir, says_hexadecimal, says_sections
from fwl_design.formats.numbers import is_mirrored, is_number, number, numbers, unsigned
from fwl_design.formats.radix import MEMORY_SUFFIXES, Hints, RadixInDoubtError, table_and_radix, table_in_two_radices
from fwl_design.formats.table import COLUMNS_EXAMINED, Line, Table, lines_of

_RADIX_WORDS = {2: "binary", 16: "hexadecimal"}
_LEAST_SAMPLE_RATE = 8000
_OUTLIER_RATIO = 1000  # A first value that is so many times larger than all the others is hardly a tap.


def read_table(source: Source) -> Imported:
    """The filter in a table of numbers, with whatever header, labels and comments it has."""
    lines = source.text.splitlines()
    mixed_table = table_in_two_radices(lines)
    if mixed_table:
        return _one_of_mixed_columns(lines, mixed_table, source)
    table, radix = _table_and_radix(lines, source)
    if radix == 10:
        _refuse_numbered_header(lines, table)
    data = lines_of(lines, table)
    columns = _coefficient_columns(table, source)
    rows, width_remark = _values(_checked_cells(data, table, columns, radix), radix, source)
    if source.stated("structure") == "lwd":
        return _exported_lwd(rows, source)
    _check_other_columns(table, source)
    if table.index_column not in columns:
        rows = _in_order_of_index(rows, table)

    names = [table.name(column) for column in columns]
    imported = by_header(rows, names, [column + 1 for column in columns], source) if all(names) else None
    imported = imported or _from_rows(data, rows, radix, source)
    if radix in _RADIX_WORDS:
        return replace(imported, remark=f"{_RADIX_WORDS[radix]} words, {width_remark}")
    return imported


def _one_of_mixed_columns(lines: list[str], table: Table, source: Source) -> Imported:
    """The selected column of a table in two radices. By default, one that is named as hexadecimal is only a copy."""
    choices = []
    for column in table.value_columns:
        choices.append(Choice(column + 1, (table.name(column),), partial(_one_column, lines, table, column, source)))
    originals = [choice for choice in choices if not says_hexadecimal(choice.names[0])]
    if source.select is None and originals:
        choices = originals
    return chosen(choices, source.select, "column")


def _one_column(lines: list[str], table: Table, column: int, source: Source) -> Imported:
    """Reads a column as if the file had no other. Every line keeps its number."""
    kept = list(lines)
    kept[table.start - 1] = table.name(column)
    for line in lines_of(lines, table):
        kept[line.number - 1] = line.cells[column]
    return read_table(replace(source, text="\n".join(kept), select=None))


def _table_and_radix(lines: list[str], source: Source) -> tuple[Table, int]:
    radix = source.stated_number("radix") or (10 if source.format == "csv" else None)
    hints = Hints(
        radix=radix if radix in (2, 10, 16) else None,
        bits=source.bits,
        suffix=source.suffix,
        columns=(str(source.select).lower(),),
    )
    pick = partial(_coefficient_columns, source=source)
    try:
        return table_and_radix(lines, hints, pick)
    except RadixInDoubtError:
        if source.format not in LAYOUTS:
            raise ambiguous({"readmemh": "hexadecimal words", "taps": "decimal numbers"}) from None
        return table_and_radix(lines, replace(hints, radix=10), pick)


def _coefficient_columns(table: Table, source: Source) -> list[int]:
    """The columns to read. A first one that counts up is an index, unless the spec or the file says otherwise."""
    has_stated_layout = source.format not in (None, "csv", "taps") or source.stated("structure")
    if has_stated_layout or role_of(table.name(0)) == "b":
        return table.numeric_columns
    return table.value_columns


def _refuse_numbered_header(lines: list[str], table: Table) -> None:
    """pandas names columns 0, 1, 2 and so on. Such a row stands out above real values, or above symmetric taps."""
    first_row = table.rows[0]
    magnitudes = [cell.lstrip("-") for row in table.rows[1:] for cell in row]
    has_title = any(line.strip() for line in lines[: table.start])
    if has_title or len(magnitudes) < 2 or first_row != [str(column) for column in range(len(first_row))]:
        return
    starts_nonzero = bool(magnitudes[0].strip("0.,"))
    is_symmetric = len(first_row) == 1 and len(magnitudes) > 2 and magnitudes == magnitudes[::-1] and starts_nonzero
    are_real = all(re.search(r"[.,e]", cell) for cell in magnitudes)
    if is_symmetric or are_real:
        raise InputError(
            f"line {table.start + 1}: may be a header of column numbers, as pandas writes; "
            "if it is, delete it, and if not, write its 0 as 0.0"
        )


def _checked_cells(data: Sequence[Line], table: Table, columns: list[int], radix: int) -> list[list[str]]:
    """The cells of these columns, once every cell of the table has been checked."""
    # Of the columns b and a, one may be the shorter.
    empty_cell = "0" if {role_of(table.name(column)) for column in columns} == {"b", "a"} else ""
    numeric_width = table.numeric_columns[-1] + 1
    # Text after the numbers may change their meaning, unless the first row has a column for it.
    has_remark_column = len(data[0].cells) > numeric_width
    is_one_row = len(data) == 1
    for row_number, line in enumerate(data, 1):
        cell_count = len(line.cells)
        if cell_count <= columns[0] or (cell_count > numeric_width and is_number(line.cells[-1])):
            raise InputError(
                f"line {line.number}: has {cell_count} cells, unlike the other rows; correct it, or start it with #"
            )
        first = columns[0] if is_one_row else 0
        end = min(cell_count, numeric_width) if has_remark_column else cell_count
        for column in range(first, end):
            where = cell_at(line.number, row_number, column + 1)
            if radix != 10 and column in columns:
                unsigned(line.cells[column], radix, where)
            elif radix == 10 and (column in table.numeric_columns or column >= numeric_width or is_one_row):
                number(line.cells[column] or empty_cell, where)
    return [[line.cells[column] or "0" for column in columns if column < len(line.cells)] for line in data]


def _values(texts: list[list[str]], radix: int, source: Source) -> tuple[list[Row], str]:
    """The values of the cells, and a remark on the width in which any words were read."""
    cells = [text for row in texts for text in row]
    values: Row
    if radix == 10:
        values = numbers(cells)
        remark = ""
    else:
        values, remark = signed_values(from_words(cells, radix), source)
    remaining = iter(values)
    return [[next(remaining) for _ in row] for row in texts], remark


def _exported_lwd(rows: list[Row], source: Source) -> Imported:
    """An LWD filter as fwl exports it: each row is a section's branch, and then its gammas."""
    branches = [[row[1:] for row in rows if row[0] == branch] for branch in (1, 2)]
    return Imported({"branches": branches, "sign": source.stated_number("sign")})


def _check_other_columns(table: Table, source: Source) -> None:
    """Refuses a table in which a column that is not read gives the values their meaning."""
    if source.select is not None or source.format in LAYOUTS:
        return
    has_sections = "b0" in map(str.lower, table.names)  # Each may have its own frequency beside it.
    for column in table.numeric_columns[:COLUMNS_EXAMINED]:
        is_axis = len(table.rows) > 1 and len(set(table.column(column))) == len(table.rows)
        if is_axis and not has_sections and names_frequencies(table.name(column)):
            raise InputError(
                f"its column {table.name(column)[:40]!r} makes it a frequency response; export the coefficients instead"
            )
    if table.numeric_columns[0] == 0:
        return
    # The first column is text. Where each cell of it ends with a number, those must only count the rows.
    matches = [re.fullmatch(r"\S+\s+([-+]?\d\S*)", cell) for cell in table.column(0)]
    if all(matches) and steps_of([match[1] for match in matches if match]) != {1}:
        raise InputError(
            f"{cell_at(table.start + 1, 1, 1)}{table.rows[0][0][:40]!r} may be a label or hold a value; "
            "remove the text before the values"
        )


def _in_order_of_index(rows: list[Row], table: Table) -> list[Row]:
    """The rows, reversed if their index counts down."""
    column = table.index_column
    if column is None or re.match(r"(?i)t$|time", table.name(column)):
        return rows
    steps = steps_of(table.column(column))
    if steps == {-1}:
        return rows[::-1]
    if steps - {1}:
        raise InputError(f"the index in column {column + 1} has gaps or is out of order; give a row for each tap")
    return rows


def _from_rows(data: Sequence[Line], rows: list[Row], radix: int, source: Source) -> Imported:
    """The filter in a table whose header, if any, says nothing."""
    is_layout_open = source.format not in LAYOUTS and not source.stated("structure")
    if is_layout_open:
        imported = _by_remarks(data, rows, radix, source)
        if imported:
            return imported
        if _is_one_list(rows):
            _check_first_value(flat(rows), data[0])
    if radix != 10:
        return _from_words(rows, source)
    imported = from_matrix(rows, source.format, source.select)
    is_guessed_recursive = is_layout_open and "taps" not in imported.keys
    if is_guessed_recursive and says_fir(source.text) and not says_sections(source.text):
        recursive_layout = "sos" if "sos" in imported.keys else "ba-rows"
        raise ambiguous(layouts("taps", recursive_layout), "says FIR, but looks recursive")
    return imported


def _is_one_list(rows: list[Row]) -> bool:
    return len(rows) == 1 or max(map(len, rows)) == 1


def _by_remarks(data: Sequence[Line], rows: list[Row], radix: int, source: Source) -> Imported | None:
    """The filter that the labels beside the rows, or the headings between them, show."""
    imported = by_labels(data, rows, source)
    if imported:
        return imported
    has_telling_headings = any(role_of(line.heading or "") in ("b", "a", "other") for line in data[1:])
    is_like_sections = {len(row) for row in rows} in ({5}, {6})
    if radix != 10 or _is_one_list(rows) or (has_telling_headings and not is_like_sections):
        return by_headings(data, rows, source)
    return None


def _check_first_value(values: Row, line: Line) -> None:
    """Refuses a first value that looks like the count of the taps, or their sample rate, which some programs write."""
    first, *rest = values
    if len(rest) < 3 or type(first) is not int or is_mirrored(values):
        return
    is_count = first == len(rest)
    largest = max(map(abs, rest))
    is_outlier = largest > 0 and first > _OUTLIER_RATIO * largest
    is_like_rate = first >= _LEAST_SAMPLE_RATE and max(rest) < _LEAST_SAMPLE_RATE
    are_real = any(type(value) is float for value in rest)
    if (are_real and (is_count or is_outlier)) or (is_mirrored(rest) and (is_count or is_like_rate)):
        raise InputError(f"line {line.number}: {first} may be a count or a sample rate; if so, remove it. {AS_TAPS}")


def _from_words(rows: list[Row], source: Source) -> Imported:
    """Hexadecimal or binary words are taps, with any number in a line. But a few short lines may be a table."""
    if source.format in LAYOUTS or source.select is not None:
        return from_matrix(rows, source.format, source.select)
    is_rectangle = len(rows) > 1 and len({len(row) for row in rows}) == 1
    if is_rectangle and not is_mirrored(flat(rows)) and source.suffix not in MEMORY_SUFFIXES:
        width = len(rows[0])
        fits = {
            "ba-rows": len(rows) == 2 and width > 1 and is_denominator(rows[1]),
            "ba-columns": width == 2,
            "biquads": width == 5,
            "sos": width == 6,
        }
        fitting = [layout for layout in fits if fits[layout]]
        if fitting:
            raise ambiguous({"readmemh": LAYOUTS["taps"]} | layouts(*fitting))
    return from_matrix([flat(rows)], "taps")
