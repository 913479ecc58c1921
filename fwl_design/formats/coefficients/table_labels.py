"""What the text in a table says of its values: a header above them, labels beside them, or headings between them."""

import re
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.arrays import from_arrays
from fwl_design.formats.coefficients.choices import BESIDE_FILE, Choice, ambiguous, chosen
from fwl_design.formats.coefficients.imported import (
    Imported,
    Row,
    flat,
    sections,
)
from fwl_design.formats.coefficients.matrices import LAYOUTS, from_matrix, from_sets, is_denominator, layouts
from fwl_design.formats.coefficients.named import NamedArray
from fwl_design.formats.coefficients.source import Source
from fwl_design.formats.names import as_name_of_list, role_of
from fwl_design.formats.numbers import is_mirrored
from fwl_design.formats.table import Line

_SECTION_COLUMNS = ("b0", "b1", "b2", "a0", "a1", "a2")
# A heading such as "taps 8 to 15".
_COUNTING_TAPS = re.compile(r"(?i)(taps?|h|coef\w*|addr\w*)?[^a-z]*\d[^a-z]*(to[^a-z]*)?")
AS_TAPS = f'To take every value as a tap: {BESIDE_FILE} format = "taps"'


def by_header(rows: list[Row], names: list[str], column_numbers: list[int], source: Source) -> Imported | None:
    """The filter that the columns' names show, or None if they say nothing. `select` may give a column's number."""
    if set(_SECTION_COLUMNS) - {"a0"} <= {name.lower() for name in names}:
        return _sections_by_name(rows, names, source)
    columns = [[row[index] for row in rows if index < len(row)] for index in range(len(names))]
    if len(rows) > 1 and len(names) > 1 and source.select is not None:
        choices = []
        for number, name, column in zip(column_numbers, names, columns, strict=True):
            choices.append(Choice(number, (name,), partial(from_matrix, [column], source.format)))
        return chosen(choices, source.select, "column")
    if source.format in LAYOUTS and len(rows) > 1:
        return None
    arrays = [NamedArray(name, [column]) for name, column in zip(names, columns, strict=True)]
    roles = {array.role for array in arrays}
    if len(rows) == 1:
        names_matter = {"b", "a"} <= roles or "other" in roles
    else:
        are_numbered = all(re.search(r"\d\W?$", name) for name in names)
        names_matter = len(names) > 1 and roles != {None} and not are_numbered
    return from_arrays(arrays, source) if names_matter else None


def by_labels(data: Sequence[Line], rows: list[Row], source: Source) -> Imported | None:
    """The filter that the text beside the values shows, or None if that only counts them, or says nothing."""
    labels = [line.label for line in data]
    if len(rows[0]) > 1:
        return _row_by_label(labels, rows, source)
    if {"b", "a"} <= set(map(role_of, labels)) and all(re.search(r"\d", label) for label in labels):
        return from_arrays([NamedArray(label, [row]) for label, row in zip(labels, rows, strict=True)], source)
    without_numbers = {re.sub(r"[-\d.]+", "", label) for label in labels}
    are_alike = len(labels) > 1 and len(without_numbers) == 1
    if are_alike or (len(rows) > 2 and is_mirrored(flat(rows))):
        return None
    for line in (data[0], data[-1]):
        if role_of(line.label) in ("other", "gain"):
            raise InputError(
                f"line {line.number}: its label, {line.label[:40]!r}, says that it is no tap; "
                f"start the line with #. {AS_TAPS}"
            )
    return None


def by_headings(data: Sequence[Line], rows: list[Row], source: Source) -> Imported | None:
    """The filter among blocks of values, under comments or set apart. None if they are only one list in parts."""
    starts = [index for index, line in enumerate(data) if index == 0 or line.heading is not None]
    if len(starts) == 1 or (is_mirrored(flat(rows)) and source.select is None):
        return None
    blocks = [flat(rows[start:end]) for start, end in pairwise([*starts, len(rows)])]
    first_lines = [data[start] for start in starts]
    headings = [line.heading or "" for line in first_lines]

    only_count_taps = all(map(_COUNTING_TAPS.fullmatch, headings[1:]))
    if (all(headings) and not only_count_taps) or {"b", "a"} <= set(map(role_of, headings)):
        arrays = [NamedArray(heading, [block]) for heading, block in zip(headings, blocks, strict=True)]
        return _from_named_blocks(arrays, first_lines, source)
    if len(blocks) == 2 and len(blocks[1]) > 1 and blocks[1][0] == 1 and is_denominator(blocks[1]):
        raise InputError(
            f"line {first_lines[1].number}: may start a denominator; if so, put `# b` and `# a` above the two parts. "
            f"{AS_TAPS}"
        )
    are_filters = all(len(block) > 2 and is_mirrored(block) for block in blocks)
    if are_filters or source.select is not None:
        return from_sets(blocks, "filter", source.format, source.select)
    return None


def _sections_by_name(rows: list[Row], names: list[str], source: Source) -> Imported:
    """The cascade in columns that are named b0 to a2, in any order. a0 may be missing."""
    for name in names:
        if name.lower() not in _SECTION_COLUMNS and role_of(name) == "gain":
            raise InputError(f"its column {name[:40]} may or may not be in b; keep only b0, b1, b2, a0, a1 and a2")
    if any(len(row) != len(names) for row in rows):
        raise InputError("has a short row; keep only b0, b1, b2, a0, a1 and a2")
    lower_names = [name.lower() for name in names]
    order = [lower_names.index(name) for name in _SECTION_COLUMNS if name in lower_names]
    ordered_rows = [[row[index] for index in order] for row in rows]
    has_a0 = "a0" in lower_names
    if source.select is not None:
        return from_sets(ordered_rows, "row", "sos" if has_a0 else source.format, source.select)
    if has_a0:
        return sections(ordered_rows)
    if source.format not in LAYOUTS:
        raise ambiguous(layouts("biquads", "biquads-negated"))
    return from_matrix(ordered_rows, source.format)


def _row_by_label(labels: list[str], rows: list[Row], source: Source) -> Imported | None:
    """The row that `select` names, if every row has a label."""
    if not isinstance(source.select, str) or not all(labels):
        return None
    choices = []
    for number, (label, row) in enumerate(zip(labels, rows, strict=True), 1):
        choices.append(Choice(number, (label,), partial(from_matrix, [row], source.format)))
    return chosen(choices, source.select, "row")


def _from_named_blocks(arrays: list[NamedArray], first_lines: list[Line], source: Source) -> Imported:
    """The filter among blocks that their headings name. Without `select`, each heading must be understood."""
    unknown = [array for array in arrays if array.is_scalar and array.role in (None, "gain")]
    # After the first block, a heading such as "main peak" may only say which taps follow.
    unknown += [array for array in arrays[1:] if array.role == "other" and not role_of(as_name_of_list(array.name))]
    if unknown and source.select is None:
        line = first_lines[arrays.index(unknown[0])]
        raise InputError(
            f"line {line.number}: stands under the label {unknown[0].name[:40]!r}, in no format that fwl knows. "
            f"{AS_TAPS}"
        )
    try:
        return from_arrays(arrays, source)
    except InputError as error:
        if source.select is not None or any(array.role in ("b", "a") for array in arrays):
            raise
        raise InputError(f"{error}. {AS_TAPS}") from None
