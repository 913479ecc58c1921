"""Filters in source code: C, Python, MATLAB, Rust, SystemVerilog and VHDL."""

import re
from dataclasses import replace
from functools import lru_cache, partial

from fwl_design.formats.coefficients import cmsis, matlab
from fwl_design.formats.coefficients.arrays import from_arrays
from fwl_design.formats.coefficients.declarations import Code, declared
from fwl_design.formats.coefficients.halves import check_whole, tap_counts
from fwl_design.formats.coefficients.imported import (
    Imported,
    taps,
)
from fwl_design.formats.coefficients.named import NamedArray, with_series_joined
from fwl_design.formats.coefficients.source import Source
from fwl_design.formats.numbers import is_mirrored

_IS_PROGRAM = re.compile(r"(?m)^[ \t]*([#`]define|module\s|initial\b|always\b|architecture\s)")
_CHARACTERS_TO_JUDGE_BY = 9999


def is_code(source: Source) -> bool:
    """Whether the text declares a list, or numbered constants such as b0 and b1."""
    code = _code(source)
    if code.is_code:
        return True
    is_program = _IS_PROGRAM.search(source.text[:_CHARACTERS_TO_JUDGE_BY])
    constants = [array for array in code.arrays if array.type or is_program]
    lists = [array for array in constants if not array.is_scalar and not array.fault]
    series = [array for array in with_series_joined(constants) if not array.is_scalar and array not in constants]
    return any(map(_are_like_taps, series)) or any(array.role in ("b", "taps") for array in [*lists, *series])


def read_code(source: Source) -> Imported:
    """The filter among the arrays that the code declares."""
    matlab.check_structure(source.text)
    arrays = _code(source).arrays
    structure = source.stated("structure")
    if structure:
        # One of fwl's own exports, in which the names are the design's, and say nothing.
        arrays = [array for array in arrays if re.search(r"\bstatic const\b", array.type)] or arrays
        if structure == "lwd":
            return _exported_lwd(source, arrays)
        if structure == "fir" and len(arrays) == 1:
            return cmsis.filter_in(source, set(), arrays[0]) or taps(arrays[0].values)
        if len(arrays) == 2:
            arrays = [replace(arrays[0], name="b"), replace(arrays[1], name="a")]
        elif len(arrays) == 1:
            arrays = [replace(arrays[0], name="sos")]
    for_cmsis = partial(cmsis.filter_in, source, tap_counts(arrays))
    imported = from_arrays(_with_pair_named(arrays, source.text), source, for_cmsis)
    check_whole(imported, arrays, source)
    return imported


@lru_cache(maxsize=1)
def _code(source: Source) -> Code:
    """The declarations, which are cached since telling the format and reading the file both need them."""
    return declared(source.text, source.word_bits)


def _are_like_taps(series: NamedArray) -> bool:
    """Whether numbered values are negative or symmetric, which pins and settings are not."""
    if series.fault or len(series.values) < 3:
        return False
    return is_mirrored(series.values) or min(series.values) < 0


def _exported_lwd(source: Source, arrays: list[NamedArray]) -> Imported:
    """An LWD filter as fwl exports it: each row is a section's branch, its order, and its gammas."""
    step = 2.0 ** -(source.stated_number("fraction_bits") or 0)
    rows = [row for array in arrays for row in array.rows if len(row) == 4]
    branches: dict[float, list[list[float]]] = {1: [], 2: []}
    for branch, order, *gammas in rows:
        if branch in branches:
            branches[branch].append([gamma * step for gamma in gammas[: int(order)]])
    return Imported({"branches": list(branches.values()), "sign": source.stated_number("sign")})


def _with_pair_named(arrays: list[NamedArray], text: str) -> list[NamedArray]:
    """Names two arrays b and a, where only their order tells which is which.

    That is so in MATLAB's C headers, whose arrays get renamed, and in what scipy prints.
    """
    lists = [array for array in arrays if not array.is_scalar and not array.fault]
    section_tables = [array for array in lists if array.is_table and {len(row) for row in array.rows} == {3}]
    section_counts = {len(array.rows) for array in section_tables}
    # Beside each table, MATLAB lists how many of the three values in each row are used.
    length_lists = [array for array in lists if len(array.values) in section_counts and set(array.values) <= {1, 2, 3}]
    arrays = [array for array in arrays if array not in length_lists or array.role == "gain"]

    pair = section_tables or [array for array in lists if array.role != "other"]
    if len(pair) != 2 or {array.role for array in pair} == {"b", "a"}:
        return arrays
    numerator, denominator = pair
    may_be_denominator = section_tables or not is_mirrored(denominator.values)
    is_from_matlab = len(section_counts) == 1 or "Discrete-Time IIR" in text
    is_from_scipy = not numerator.name and not denominator.name and denominator.values[0] == 1
    if not may_be_denominator or not (is_from_matlab or is_from_scipy):
        return arrays
    others = [array for array in arrays if array not in pair]
    return [replace(numerator, name="b"), replace(denominator, name="a"), *others]
