"""Plain tables in text and CSV."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.found import Choice, Found, Row, Source, ambiguous, chosen
from fwl_design.formats.coefficients.matrices import LAYOUTS, flat, from_matrix, is_denominator, layouts
from fwl_design.formats.coefficients.memories import signed_values
from fwl_design.formats.coefficients.table_labels import AS_TAPS, by_header, by_headings, by_labels
from fwl_design.formats.memory import from_words
from fwl_design.formats.names import names_frequencies, role_of, says_fir, says_hexadecimal, says_sections
from fwl_design.formats.numbers import is_mirrored, is_number, number, numbers, unsigned
from fwl_design.formats.radix import MEMORY_SUFFIXES, Hints, RadixInDoubtError, shape_in_two_radices, table_of
from fwl_design.formats.table import Line, Shape, cell_at, lines_of, steps_of


def _may_have_numbered_header(rows: list[list[str]]) -> bool:
    """pandas names columns 0, 1, 2 and so on. Such a row stands out above real values, or above symmetric taps."""
    rest = [cell.lstrip("-") for row in rows[1:] for cell in row]
    if len(rest) < 2 or rows[0] != [str(place) for place in range(len(rows[0]))]:
        return False
    is_symmetric = len(rows[0]) == 1 and len(rest) > 2 and rest == rest[::-1] and set(rest[0]) - set("0.,")
    return bool(is_symmetric) or all(re.search(r"[.,e]", cell) for cell in rest)


def _columns(shape: Shape, source: Source) -> list[int]:
    """Those that hold coefficients. A first column that counts up is an index, unless the file says otherwise."""
    is_data = source.format not in (None, "csv", "taps") or source.stated("structure") or role_of(shape.name(0)) == "b"
    return shape.numeric if is_data else shape.values


def _texts(data: Sequence[Line], shape: Shape, columns: list[int], radix: int) -> list[list[str]]:
    """The cells of these columns, once every cell of the table has been checked."""
    is_pair = {role_of(shape.name(column)) for column in columns} == {"b", "a"}
    last = shape.numeric[-1]
    for row, line in enumerate(data, 1):
        if columns[0] >= len(line.cells) or (len(line.cells) > last + 1 and is_number(line.cells[-1])):
            count = len(line.cells)
            raise InputError(
                f"line {line.number}: has {count} cells, unlike the other rows; correct it, or start it with #"
            )
        # Text after the numbers may change their meaning, unless the first row has a column for it.
        end = len(line.cells) if len(data[0].cells) <= last + 1 else min(len(line.cells), last + 1)
        for column in range(columns[0] if len(data) == 1 else 0, end):
            text, where = line.cells[column], cell_at(line.number, row, column + 1)
            if radix != 10 and column in columns:
                unsigned(text, radix, where)
            elif (column in shape.numeric or column > last or len(data) == 1) and radix == 10:
                number(text or ("0" if is_pair else ""), where)
    return [[line.cells[column] or "0" for column in columns if column < len(line.cells)] for line in data]


def _values(texts: list[list[str]], radix: int, source: Source) -> tuple[list[Row], str]:
    """And a remark on how words became numbers."""
    cells = [text for row in texts for text in row]
    values, remark = (numbers(cells), "") if radix == 10 else signed_values(from_words(cells, radix), source)
    remaining = iter(values)
    return [[next(remaining) for _ in row] for row in texts], remark


def _check_first_value(values: Row, line: Line) -> None:
    """Some programs write the count, or the sample rate, before the taps."""
    first, *rest = values
    if len(rest) < 3 or type(first) is not int or is_mirrored(values):
        return
    stands_apart = first == len(rest) or first > 1000 * max(map(abs, rest)) > 0
    are_real = any(type(value) is float for value in rest)
    if (stands_apart and are_real) or (is_mirrored(rest) and (first == len(rest) or first >= 8000 > max(rest))):
        raise InputError(f"line {line.number}: {first} may be a count or a sample rate; if so, remove it. {AS_TAPS}")


def _from_words(rows: list[Row], source: Source) -> Found:
    """A memory has any number of words in a line. But a few short lines of them may be a table."""
    widths = {len(row) for row in rows}
    if source.format in LAYOUTS or source.select is not None:
        return from_matrix(rows, source.format, source.select)
    if len(rows) > 1 and len(widths) == 1 and not is_mirrored(flat(rows)) and source.suffix not in MEMORY_SUFFIXES:
        (width,) = widths
        likely = {
            "ba-rows": len(rows) == 2 and width > 1 and is_denominator(rows[1]),
            "ba-columns": width == 2,
            "biquads": width == 5,
            "sos": width == 6,
        }
        if any(likely.values()):
            choices = layouts(*(layout for layout, fits in likely.items() if fits))
            raise ambiguous({"readmemh": LAYOUTS["taps"]} | choices)
    return from_matrix([flat(rows)], "taps")


def _from_rows(data: Sequence[Line], rows: list[Row], radix: int, source: Source) -> Found:
    if source.format not in LAYOUTS and not source.stated("structure"):
        if found := by_labels(data, rows, source):
            return found
        is_list = radix != 10 or len(rows) == 1 or max(map(len, rows)) == 1
        has_roles = any(role_of(line.heading or "") in ("b", "a", "other") for line in data[1:])
        is_table = len({len(row) for row in rows}) == 1 and len(rows[0]) in (5, 6)
        if (is_list or (has_roles and not is_table)) and (found := by_headings(data, rows, source)):
            return found
        if len(rows) == 1 or max(map(len, rows)) == 1:
            _check_first_value(flat(rows), data[0])
    if radix != 10:
        return _from_words(rows, source)
    found = from_matrix(rows, source.format, source.select)
    is_guess = "taps" not in found.keys and source.format not in LAYOUTS and not source.stated("structure")
    if is_guess and says_fir(source.text) and not says_sections(source.text):
        raise ambiguous(layouts("taps", "sos" if "sos" in found.keys else "ba-rows"), "says FIR, but looks recursive")
    return found


def _table(source: Source, lines: list[str]) -> tuple[Shape, int]:
    radix = source.stated_number("radix") or (10 if source.format == "csv" else None)
    hints = Hints(radix if radix in (2, 10, 16) else None, source.bits, source.suffix, (str(source.select).lower(),))
    try:
        return table_of(lines, hints, lambda shape: _columns(shape, source))
    except RadixInDoubtError:
        if source.format not in LAYOUTS:
            raise ambiguous({"readmemh": "hexadecimal words", "taps": "decimal numbers"}) from None
        return table_of(lines, replace(hints, radix=10), lambda shape: _columns(shape, source))


def _check_columns(shape: Shape, source: Source) -> None:
    """Those that are not read must not be what gives the values their meaning."""
    if source.select is not None or source.format in LAYOUTS:
        return
    for place in shape.numeric[:64]:
        is_axis = len(set(shape.column(place))) == len(shape.rows) > 1 and "b0" not in map(str.lower, shape.names)
        if is_axis and names_frequencies(shape.name(place)):
            raise InputError(
                f"its column {shape.name(place)[:40]!r} makes it a frequency response; export the coefficients instead"
            )
    ends = [re.fullmatch(r"\S+\s+([-+]?\d\S*)", cell) for cell in shape.column(0)]
    if shape.numeric[0] and all(ends) and steps_of([end[1] for end in ends if end]) != {1}:
        raise InputError(
            f"{cell_at(shape.start + 1, 1, 1)}{shape.rows[0][0][:40]!r} may be a label or hold a value; "
            "remove the text before the values"
        )


def _in_order_of_index(rows: list[Row], shape: Shape) -> list[Row]:
    if shape.index is None or re.match(r"(?i)t$|time", shape.name(shape.index)):
        return rows
    steps = steps_of(shape.column(shape.index))
    if steps - {1} and steps != {-1}:
        raise InputError(f"the index in column {shape.index + 1} has gaps or is out of order; give a row for each tap")
    return rows[::-1] if steps == {-1} else rows


def _one_column(lines: list[str], shape: Shape, place: int, source: Source) -> Found:
    """Read as if the file had no other."""
    kept = {shape.start: shape.name(place)} | {line.number: line.cells[place] for line in lines_of(lines, shape)}
    text = "\n".join(kept.get(number_, line) for number_, line in enumerate(lines, 1))
    return plain(replace(source, text=text, select=None))


def plain(source: Source) -> Found:
    lines = source.text.splitlines()
    if mixed := shape_in_two_radices(lines):
        choices = [Choice(k + 1, (mixed.name(k),), partial(_one_column, lines, mixed, k, source)) for k in mixed.values]
        originals = [each for each in choices if not says_hexadecimal(each.names[0])]
        return chosen(originals if source.select is None and originals else choices, source.select, "column")
    shape, radix = _table(source, lines)
    if radix == 10 and not any(map(str.strip, lines[: shape.start])) and _may_have_numbered_header(shape.rows):
        raise InputError(
            f"line {shape.start + 1}: may be a header of column numbers, as pandas writes; "
            "if it is, delete it, and if not, write its 0 as 0.0"
        )
    data = lines_of(lines, shape)
    columns = _columns(shape, source)
    rows, remark = _values(_texts(data, shape, columns, radix), radix, source)
    if source.stated("structure") == "lwd":
        branches = [[row[1:] for row in rows if row[0] == side] for side in (1, 2)]
        return Found({"branches": branches, "sign": source.stated_number("sign")})
    _check_columns(shape, source)
    rows = rows if shape.index in columns else _in_order_of_index(rows, shape)
    names = [shape.name(column) for column in columns]
    found = by_header(rows, names, [column + 1 for column in columns], source) if all(names) else None
    found = found or _from_rows(data, rows, radix, source)
    base = {2: "binary", 16: "hexadecimal"}.get(radix)
    return replace(found, remark=f"{base} words, {remark}") if base else found
