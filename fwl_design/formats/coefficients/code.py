"""Filters in source code: C, Python, MATLAB, Rust, SystemVerilog and VHDL."""

import re
from dataclasses import replace
from functools import lru_cache, partial

from fwl_design.formats.coefficients import cmsis, matlab
from fwl_design.formats.coefficients.arrays import from_arrays
from fwl_design.formats.coefficients.declarations import Code, declared
from fwl_design.formats.coefficients.found import Found, Source, taps
from fwl_design.formats.coefficients.halves import check_whole, tap_counts
from fwl_design.formats.coefficients.named import NamedArray, with_series_joined
from fwl_design.formats.numbers import is_mirrored


@lru_cache(maxsize=1)
def _code(source: Source) -> Code:
    return declared(source.text, source.word_bits)


def _are_like_taps(series: NamedArray) -> bool:
    """Pins and settings are numbered too, but are neither negative nor symmetric."""
    if series.fault or len(series.values) < 3:
        return False
    return is_mirrored(series.values) or min(series.values) < 0


def is_code(source: Source) -> bool:
    """It declares a list, or numbered constants such as b0 and b1."""
    code = _code(source)
    if code.is_code:
        return True
    is_program = re.search(r"(?m)^[ \t]*([#`]define|module\s|initial\b|always\b|architecture\s)", source.text[:9999])
    constants = [each for each in code.arrays if each.type or is_program]
    lists = [each for each in constants if not each.is_scalar and not each.fault]
    series = [each for each in with_series_joined(constants) if not each.is_scalar and each not in constants]
    return any(map(_are_like_taps, series)) or any(each.role in ("b", "taps") for each in [*lists, *series])


def _lwd(source: Source, arrays: list[NamedArray]) -> Found:
    """As fwl exports it: a row is a section's branch, its order, and its gammas."""
    step = 2.0 ** -(source.stated_number("fraction_bits") or 0)
    rows = [row for array in arrays for row in array.rows if len(row) == 4]
    sections = [(row[0], [value * step for value in row[2 : 2 + int(row[1])]]) for row in rows]
    branches = [[gammas for branch, gammas in sections if branch == side] for side in (1, 2)]
    return Found({"branches": branches, "sign": source.stated_number("sign")})


def _with_pair_named(arrays: list[NamedArray], text: str) -> list[NamedArray]:
    """Where only their order tells b from a: in MATLAB's C headers, whose arrays get renamed, and as scipy prints."""
    lists = [array for array in arrays if not array.is_scalar and not array.fault]
    threes = [array for array in lists if array.is_table and {len(row) for row in array.rows} == {3}]
    section_counts = {len(array.rows) for array in threes}
    lengths = [each for each in lists if len(each.values) in section_counts and set(each.values) <= {1, 2, 3}]
    arrays = [array for array in arrays if array not in lengths or array.role == "gain"]
    pair = threes or [array for array in lists if array.role != "other"]
    if len(pair) != 2 or {array.role for array in pair} == {"b", "a"}:
        return arrays
    numerator, denominator = pair
    is_printed = not numerator.name and not denominator.name and denominator.values[0] == 1
    may_be_denominator = threes or not is_mirrored(denominator.values)
    if not (may_be_denominator and (len(section_counts) == 1 or "Discrete-Time IIR" in text or is_printed)):
        return arrays
    others = [array for array in arrays if array not in pair]
    return [replace(numerator, name="b"), replace(denominator, name="a"), *others]


def source_code(source: Source) -> Found:
    matlab.check_structure(source.text)
    arrays = _code(source).arrays
    if structure := source.stated("structure"):
        arrays = [array for array in arrays if re.search(r"\bstatic const\b", array.type)] or arrays
        if structure == "lwd":
            return _lwd(source, arrays)
        if structure == "fir" and len(arrays) == 1:
            return cmsis.filter_in(source, set(), arrays[0]) or taps(arrays[0].values)
        if len(arrays) == 2:
            arrays = [replace(array, name=name) for array, name in zip(arrays, "ba", strict=True)]
        elif len(arrays) == 1:
            arrays = [replace(arrays[0], name="sos")]
    for_cmsis = partial(cmsis.filter_in, source, tap_counts(arrays))
    found = from_arrays(_with_pair_named(arrays, source.text), source, for_cmsis)
    check_whole(found, arrays, source)
    return found
