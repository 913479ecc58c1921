"""What the text in a table says of its values: a header above them, labels beside them, or headings between them."""

import re
from collections.abc import Sequence
from functools import partial

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.arrays import from_arrays
from fwl_design.formats.coefficients.found import BESIDE_FILE, Choice, Found, Row, Source, ambiguous, chosen, sections
from fwl_design.formats.coefficients.matrices import LAYOUTS, flat, from_matrix, is_denominator, layouts
from fwl_design.formats.coefficients.named import NamedArray
from fwl_design.formats.names import as_name_of_list, role_of
from fwl_design.formats.numbers import is_mirrored
from fwl_design.formats.table import Line

_SECTION_COLUMNS = ("b0", "b1", "b2", "a0", "a1", "a2")
_COUNTING_TAPS = r"(?i)(taps?|h|coef\w*|addr\w*)?[^a-z]*\d[^a-z]*(to[^a-z]*)?"
AS_TAPS = f'To take every value as a tap: {BESIDE_FILE} format = "taps"'


def by_header(rows: list[Row], names: list[str], numbers_: list[int], source: Source) -> Found | None:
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


def by_labels(data: Sequence[Line], rows: list[Row], source: Source) -> Found | None:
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
                f"start the line with #. {AS_TAPS}"
            )
    return None


def _from_blocks(arrays: list[NamedArray], source: Source) -> Found:
    try:
        return from_arrays(arrays, source)
    except InputError as error:
        if source.select is not None or any(array.role in ("b", "a") for array in arrays):
            raise
        raise InputError(f"{error}. {AS_TAPS}") from None


def by_headings(data: Sequence[Line], rows: list[Row], source: Source) -> Found | None:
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
        # After the first block, a heading such as "main peak" may only say which taps follow.
        unknown += [each for each in arrays[1:] if each.role == "other" and not role_of(as_name_of_list(each.name))]
        if not unknown or source.select is not None:
            return _from_blocks(arrays, source)
        line = data[starts[arrays.index(unknown[0])]]
        raise InputError(
            f"line {line.number}: stands under the label {unknown[0].name[:40]!r}, in no format that fwl knows. "
            f"{AS_TAPS}"
        )
    if are_b_and_a:
        raise InputError(
            f"line {data[starts[1]].number}: may start a denominator; if so, put `# b` and `# a` above the two parts. "
            f"{AS_TAPS}"
        )
    if are_filters or source.select is not None:
        reads = [partial(from_matrix, [block], source.format) for block in blocks]
        return chosen([Choice(k, (), read) for k, read in enumerate(reads, 1)], source.select)
    return None
