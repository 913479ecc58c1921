"""Plain tables in text and CSV. A header, a label or a comment that says what a value is binds."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.arrays import NamedArray, from_arrays
from fwl_design.formats.coefficients.found import BESIDE_FILE, Choice, Found, Row, Source, ambiguous, chosen, sections
from fwl_design.formats.coefficients.matrices import LAYOUTS, flat, from_matrix, is_denominator, layouts
from fwl_design.formats.coefficients.memories import signed_values
from fwl_design.formats.memory import from_words
from fwl_design.formats.names import role_of, says_fir, says_sections
from fwl_design.formats.numbers import is_mirrored, is_number, number, numbers, unsigned
from fwl_design.formats.radix import MEMORY_SUFFIXES, Hints, RadixInDoubtError, table_of
from fwl_design.formats.table import Line, Shape, cell_at, lines_of

_SECTION_COLUMNS = ("b0", "b1", "b2", "a0", "a1", "a2")
_COUNTING_TAPS = r"(?i)(taps?|h|coef\w*|addr\w*)?[^a-z]*\d[^a-z]*(to[^a-z]*)?"
_AS_TAPS = f'To take every value as a tap: {BESIDE_FILE} format = "taps"'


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


def _by_header(rows: list[Row], names: list[str], numbers_: list[int], source: Source) -> Found | None:
    """None where the columns' names say nothing."""
    lower = [name.lower() for name in names]
    columns = [[row[k] for row in rows if k < len(row)] for k in range(len(names))]
    if set(_SECTION_COLUMNS) - {"a0"} <= set(lower):
        others = [name for name in names if name.lower() not in _SECTION_COLUMNS and role_of(name) == "gain"]
        if others or any(len(row) != len(names) for row in rows):
            fault = f"its column {others[0][:40]} may or may not be in b" if others else "has a short row"
            raise InputError(f"{fault}; keep only b0, b1, b2, a0, a1 and a2")
        ordered = [[row[lower.index(name)] for name in _SECTION_COLUMNS if name in lower] for row in rows]
        if source.select is not None:
            reads = [partial(from_matrix, [row], "sos" if "a0" in lower else source.format) for row in ordered]
            return chosen([Choice(k, (), read) for k, read in enumerate(reads, 1)], source.select, "row")
        if "a0" in lower:
            return sections(ordered)
        if source.format not in LAYOUTS:
            raise ambiguous(layouts("biquads", "biquads-negated"))
        return from_matrix(ordered, source.format)
    arrays = [NamedArray(name, [column]) for name, column in zip(names, columns, strict=True)]
    if len(rows) > 1 and len(names) > 1 and source.select is not None:
        reads = [partial(from_matrix, [column], source.format) for column in columns]
        return chosen(
            [Choice(*each) for each in zip(numbers_, zip(names), reads, strict=True)], source.select, "column"
        )
    if source.format in LAYOUTS and len(rows) > 1:
        return None
    roles = {array.role for array in arrays}
    is_series = all(re.search(r"\d\W?$", name) for name in names)
    if len(rows) == 1:
        return from_arrays(arrays, source) if {"b", "a"} <= roles or "other" in roles else None
    return from_arrays(arrays, source) if len(names) > 1 and roles != {None} and not is_series else None


def _by_labels(data: Sequence[Line], rows: list[Row], source: Source) -> Found | None:
    """For text beside the values. None where it only counts them, or says nothing."""
    labels = [line.label for line in data]
    if len(rows[0]) > 1:
        if not isinstance(source.select, str) or not all(labels):
            return None
        reads = [partial(from_matrix, [row], source.format) for row in rows]
        choices = [Choice(k + 1, (labels[k],), read) for k, read in enumerate(reads)]
        return chosen(choices, source.select, "row")
    if {"b", "a"} <= set(map(role_of, labels)) and all(re.search(r"\d", label) for label in labels):
        return from_arrays([NamedArray(label, [row]) for label, row in zip(labels, rows, strict=True)], source)
    are_alike = len({re.sub(r"[-\d.]+", "", label) for label in labels}) == 1 < len(labels)
    if are_alike or (len(rows) > 2 and is_mirrored(flat(rows))):
        return None
    for line in (data[0], data[-1]):
        if role_of(line.label) in ("other", "gain"):
            raise InputError(
                f"line {line.number}: its label, {line.label[:40]!r}, says that it is no tap; "
                f"start the line with #. {_AS_TAPS}"
            )
    return None


def _by_headings(data: Sequence[Line], rows: list[Row], source: Source) -> Found | None:
    """For values in blocks, under comments or apart. None where the blocks are only one list in parts."""
    starts = [index for index, line in enumerate(data) if index == 0 or line.heading is not None]
    blocks = [flat(rows[start:end]) for start, end in zip(starts, [*starts[1:], len(rows)], strict=True)]
    headings = [data[start].heading or "" for start in starts]
    if len(blocks) == 1 or (is_mirrored(flat(rows)) and source.select is None):
        return None
    roles = [role_of(heading) for heading in headings]
    are_filters = all(len(block) > 2 and is_mirrored(block) for block in blocks)
    are_b_and_a = len(blocks) == 2 and len(blocks[1]) > 1 and blocks[1][0] == 1 and is_denominator(blocks[1])
    counts_taps = all(re.fullmatch(_COUNTING_TAPS, each) for each in headings[1:])
    if (all(headings) and not counts_taps) or {"b", "a"} <= set(roles):
        arrays = [NamedArray(heading, [block]) for heading, block in zip(headings, blocks, strict=True)]
        unknown = [array for array in arrays if array.is_scalar and array.role in (None, "gain")]
        if not unknown or source.select is not None:
            return from_arrays(arrays, source)
        line = data[starts[arrays.index(unknown[0])]]
        raise InputError(
            f"line {line.number}: stands alone under the label {unknown[0].name[:40]!r}, in no format that fwl knows. "
            f"{_AS_TAPS}"
        )
    if are_b_and_a:
        raise InputError(
            f"line {data[starts[1]].number}: may start a denominator; if so, put `# b` and `# a` above the two parts. "
            f"{_AS_TAPS}"
        )
    if are_filters or source.select is not None:
        reads = [partial(from_matrix, [block], source.format) for block in blocks]
        return chosen([Choice(k, (), read) for k, read in enumerate(reads, 1)], source.select)
    return None


def _check_first_value(values: Row, line: Line) -> None:
    """Some programs write the count, or the sample rate, before the taps."""
    first, *rest = values
    if len(rest) < 3 or type(first) is not int or is_mirrored(values):
        return
    stands_apart = first == len(rest) or first > 1000 * max(map(abs, rest)) > 0
    are_real = any(type(value) is float for value in rest)
    if (stands_apart and are_real) or (is_mirrored(rest) and (first == len(rest) or first >= 8000 > max(rest))):
        raise InputError(f"line {line.number}: {first} may be a count or a sample rate; if so, remove it. {_AS_TAPS}")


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
        if found := _by_labels(data, rows, source):
            return found
        is_list = radix != 10 or len(rows) == 1 or max(map(len, rows)) == 1
        has_roles = any(role_of(line.heading or "") in ("b", "a", "other") for line in data[1:])
        is_table = len({len(row) for row in rows}) == 1 and len(rows[0]) in (5, 6)
        if (is_list or (has_roles and not is_table)) and (found := _by_headings(data, rows, source)):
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


def plain(source: Source) -> Found:
    lines = source.text.splitlines()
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
    names = [shape.name(column) for column in columns]
    found = _by_header(rows, names, [column + 1 for column in columns], source) if all(names) else None
    found = found or _from_rows(data, rows, radix, source)
    base = {2: "binary", 16: "hexadecimal"}.get(radix)
    return replace(found, remark=f"{base} words, {remark}") if base else found
