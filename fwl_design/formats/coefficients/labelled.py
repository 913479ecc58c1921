"""Text in which a label starts each row: GNU Radio's CSV, and lists such as `b0 = 0.25`."""

import re

from fwl_design.errors import InputError
from fwl_design.formats.cells import row_of, without_comment
from fwl_design.formats.coefficients.arrays import from_arrays
from fwl_design.formats.coefficients.imported import (
    Imported,
)
from fwl_design.formats.coefficients.matrices import LAYOUTS
from fwl_design.formats.coefficients.named import NamedArray
from fwl_design.formats.coefficients.source import Source
from fwl_design.formats.memory.words import refuse_stray_numbers
from fwl_design.formats.names import counts_taps, role_of
from fwl_design.formats.numbers import is_line_of_numbers, is_number, number

_SEPARATOR = r'"?[ \t]*[,;:=\t ][ \t]*'
# A label that ends with an index, and one value.
_NUMBERED = re.compile(
    rf'[ \t]*"?([^\W\d]\w{{0,40}}?[ _]?(?:\d+|[\[(][ \t]*\d+[ \t]*[\])])){_SEPARATOR}"?([^\s";]+?)[fF]?[",; \t]*'
)
# A label of up to four words, and a row of values.
_LABELLED = re.compile(rf'[ \t]*"?([^\W\d]\w{{0,40}}(?: [^\W\d]+){{0,3}}){_SEPARATOR}("?[-+(.\d].*)')
_YAML_BLOCK = re.compile(r"(?m)^\w+:[ \t]*\n[ \t]+[-\w]")
_GNU_RADIO_ROW = re.compile(r"(?mi)^[^\w\n]*restype\b")


def has_labelled_rows(source: Source) -> bool:
    """Whether rows are labelled as a filter's. A lone `taps,5` above a column of numbers is only a title."""
    if any(is_line_of_numbers(without_comment(line)) for line in source.text.splitlines()):
        return False
    rows = [row for row in _arrays(source.text) if row.role in ("b", "a", "taps")]
    has_unnumbered_row = any(not re.search(r"\d", row.name) for row in rows)
    return has_unnumbered_row or sum(row.is_scalar for row in rows) > 1


def read_labelled_rows(source: Source) -> Imported:
    """The filter that the rows make up."""
    refuse_stray_numbers("\n".join(map(without_comment, source.text.splitlines())), "labelled rows")
    if _YAML_BLOCK.search(source.text) and source.format not in LAYOUTS:
        raise InputError("seems to be YAML, which fwl does not read; copy the coefficients to a file of their own")
    arrays = _arrays(source.text)
    if _GNU_RADIO_ROW.search(source.text):
        # GNU Radio's other rows say what the filter was designed for, its gain among them.
        arrays = [array for array in arrays if array.name.lower() in ("taps", "b", "a", "ntaps")]
    imported = from_arrays(arrays, source)
    counts = [array.values[0] for array in arrays if array.is_scalar and counts_taps(array.name)]
    if len(counts) == 1 and "taps" in imported.keys and counts[0] != len(imported.keys["taps"]):
        raise InputError(f"counts {counts[0]} taps, but holds {len(imported.keys['taps'])}; it may be cut off")
    return imported


def _arrays(text: str) -> list[NamedArray]:
    arrays = []
    for line_number, line in enumerate(text.splitlines(), 1):
        array = _array_in(without_comment(line), line_number)
        if array:
            arrays.append(array)
    return arrays


def _array_in(line: str, line_number: int) -> NamedArray | None:
    """The labelled values in a line. If they are no numbers, the line is a remark, unless its label is a filter's."""
    labelled_cells = _label_and_cells(line)
    if labelled_cells is None:
        return None
    label, cells = labelled_cells
    try:
        values = [
            number(cell, f"line {line_number} (row {label}, column {column}): ") for column, cell in enumerate(cells, 1)
        ]
    except InputError as error:
        return NamedArray(label, fault=str(error)) if role_of(label) in ("b", "a", "taps") else None
    return NamedArray(label, [values])


def _label_and_cells(line: str) -> tuple[str, list[str]] | None:
    numbered = _NUMBERED.fullmatch(line)
    if numbered and (is_number(numbered[2]) or " " not in numbered[1]):
        return numbered[1], [numbered[2]]
    labelled = _LABELLED.fullmatch(line)
    if labelled:
        return labelled[1], row_of(re.sub(r"[()]", "", labelled[2]))
    return None
