"""Filters in JSON: a bare list or table, or an object whose keys name them."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.arrays import from_arrays
from fwl_design.formats.coefficients.found import Found, Source
from fwl_design.formats.coefficients.halves import check_whole
from fwl_design.formats.coefficients.named import NamedArray
from fwl_design.formats.names import role_of, words_of
from fwl_design.formats.numbers import LARGEST

_DEEPEST = 8


def parsed(text: str) -> Any:
    """None if the text is not JSON."""
    try:
        return json.loads(text) if re.match(r"\s*[\[{]", text) else None
    except (ValueError, RecursionError):
        return None


def is_json(source: Source) -> bool:
    return parsed(source.text) is not None


def is_saved_design(value: Any) -> bool:
    return isinstance(value, dict) and {"format", "coefficients", "result"} <= value.keys()


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < LARGEST


def _array(name: str, rows: list[list[Any]]) -> NamedArray:
    for row, cells in enumerate(rows, 1):
        for column, cell in enumerate(cells, 1):
            if not _is_number(cell):
                fault = (
                    f"{name or 'the list'}: row {row}, column {column}: {str(cell)[:40]!r} is not a number; correct it"
                )
                return NamedArray(name, fault=fault)
    return NamedArray(name, rows)


def _is_cascade(value: Any, name: str) -> bool:
    """A list under a key such as "sections", with only b and a in each entry."""

    def is_section(item: Any) -> bool:
        is_pair = isinstance(item, dict) and item.keys() == {"b", "a"}
        return is_pair and all(isinstance(side, list) and len(side) == 3 for side in item.values())

    is_named = bool({"sos", "sections", "stages", "biquads", "cascade"} & set(words_of(name)[-1:]))
    return is_named and isinstance(value, list) and bool(value) and all(map(is_section, value))


def _arrays(value: Any, path: tuple[str, ...]) -> Iterator[NamedArray]:
    """Each is named by the keys that lead to it, so lowpass.b and lowpass.a make a pair."""
    name = ".".join(path)
    if len(path) > _DEEPEST:
        raise InputError(f"is nested more than {_DEEPEST} deep; keep only the filter")
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _arrays(item, (*path, key))
    elif _is_cascade(value, name):
        yield _array(f"{name}.sos", [section["b"] + section["a"] for section in value])
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        for number, item in enumerate(value, 1):
            yield from _arrays(item, (*path, str(number)))
    elif isinstance(value, list):
        rows = value if all(isinstance(item, list) for item in value) else [value]
        cells = [cell for row in rows for cell in row]
        if any(map(_is_number, cells)) or (cells and role_of(name) in ("b", "a", "sos", "taps")):
            yield _array(name, rows)
    elif _is_number(value):
        yield NamedArray(name, [[value]])


def json_file(source: Source) -> Found:
    value = parsed(source.text)
    if value is None:
        raise InputError("is not valid JSON")
    if is_saved_design(value):
        raise InputError("is a saved design, not a coefficient file; use `fwl generate` or `fwl export` on it")
    arrays = list(_arrays(value, ()))
    if any(words_of(array.name)[-1:] in (["imag"], ["im"]) for array in arrays) and source.select is None:
        raise InputError("is complex; fwl takes real values, so give each part its own filter, with select")
    has_unknown_values = any(array.is_scalar and array.role is None for array in arrays)
    if has_unknown_values:
        arrays = [replace(array, is_doubtful=not (array.role or array.has_real_taps)) for array in arrays]
    found = from_arrays(arrays, source)
    check_whole(found, arrays, source)
    stated = [each.values[0] for each in arrays if each.is_scalar and re.fullmatch(r"frac\w*_bits", each.name.lower())]
    if stated and all(type(tap) is int for tap in found.keys.get("taps", [0.5])):
        bits = int(stated[0]) if stated[0] == int(stated[0]) else stated[0]
        return replace(found, options={"fraction_bits": bits})
    return found
