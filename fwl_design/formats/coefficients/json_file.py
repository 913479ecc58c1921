"""Filters in JSON: a bare list or table, or an object whose keys name them."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.arrays import from_arrays
from fwl_design.formats.coefficients.halves import check_whole
from fwl_design.formats.coefficients.imported import (
    Imported,
)
from fwl_design.formats.coefficients.named import NamedArray
from fwl_design.formats.coefficients.source import Source
from fwl_design.formats.names import role_of, words_of
from fwl_design.formats.numbers import LARGEST

_DEEPEST_NESTING = 8
_CASCADE_WORDS = {"sos", "sections", "stages", "biquads", "cascade"}


def is_json(source: Source) -> bool:
    return _parsed(source.text) is not None


def read_json(source: Source) -> Imported:
    """The filter among the lists of a JSON file."""
    document = _parsed(source.text)
    if document is None:
        raise InputError("is not valid JSON")
    if isinstance(document, dict) and {"format", "coefficients", "result"} <= document.keys():
        raise InputError("is a saved design, not a coefficient file; use `fwl generate` or `fwl export` on it")
    arrays = list(_arrays(document, path=()))
    has_imaginary_part = any(words_of(array.name)[-1:] in (["imag"], ["im"]) for array in arrays)
    if has_imaginary_part and source.select is None:
        raise InputError("is complex; fwl takes real values, so give each part its own filter, with select")
    has_unknown_values = any(array.is_scalar and array.role is None for array in arrays)
    if has_unknown_values:
        arrays = [replace(array, is_doubtful=not (array.role or array.has_real_taps)) for array in arrays]
    imported = from_arrays(arrays, source)
    check_whole(imported, arrays, source)

    fraction_bits = _stated_fraction_bits(arrays)
    has_integer_taps = "taps" in imported.keys and all(type(tap) is int for tap in imported.keys["taps"])
    if fraction_bits is not None and has_integer_taps:
        return replace(imported, options={"fraction_bits": fraction_bits})
    return imported


def _parsed(text: str) -> Any:
    """The list or object in the text, or None if it is not JSON."""
    if not re.match(r"\s*[\[{]", text):
        return None
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _arrays(value: Any, path: tuple[str, ...]) -> Iterator[NamedArray]:
    """The arrays in a value. Each is named by the keys that lead to it, so lowpass.b and lowpass.a make a pair."""
    name = ".".join(path)
    if len(path) > _DEEPEST_NESTING:
        raise InputError(f"is nested more than {_DEEPEST_NESTING} deep; keep only the filter")
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _arrays(item, (*path, key))
    elif _is_cascade(value, name):
        yield _checked_array(f"{name}.sos", [section["b"] + section["a"] for section in value])
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        for number, item in enumerate(value, 1):
            yield from _arrays(item, (*path, str(number)))
    elif isinstance(value, list):
        rows = value if all(isinstance(item, list) for item in value) else [value]
        cells = [cell for row in rows for cell in row]
        if any(map(_is_number, cells)) or (cells and role_of(name) in ("b", "a", "sos", "taps")):
            yield _checked_array(name, rows)
    elif _is_number(value):
        yield NamedArray(name, [[value]])


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < LARGEST


def _checked_array(name: str, rows: list[list[Any]]) -> NamedArray:
    """An array of these rows, which has a fault if any cell is no number."""
    for row_number, row in enumerate(rows, 1):
        for column_number, cell in enumerate(row, 1):
            if not _is_number(cell):
                where = f"{name or 'the list'}: row {row_number}, column {column_number}"
                return NamedArray(name, fault=f"{where}: {str(cell)[:40]!r} is not a number; correct it")
    return NamedArray(name, rows)


def _is_cascade(value: Any, name: str) -> bool:
    """Whether it is a list under a key such as "sections", with only b and a in each entry."""
    words = words_of(name)
    if not words or words[-1] not in _CASCADE_WORDS:
        return False
    return isinstance(value, list) and bool(value) and all(map(_is_section, value))


def _is_section(item: Any) -> bool:
    if not isinstance(item, dict) or item.keys() != {"b", "a"}:
        return False
    return all(isinstance(side, list) and len(side) == 3 for side in item.values())


def _stated_fraction_bits(arrays: list[NamedArray]) -> int | float | None:
    """The first value with a name such as frac_bits. One that is not whole is left for the spec to refuse."""
    for array in arrays:
        if array.is_scalar and re.fullmatch(r"frac\w*_bits", array.name.lower()):
            value = array.values[0]
            return int(value) if value == int(value) else value
    return None
