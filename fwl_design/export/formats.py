"""A design's coefficients for other tools. What a format cannot hold is refused, never rounded in silence."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import ceil

from fwl_design.design import Design, stages_of
from fwl_design.errors import InputError
from fwl_design.export import cmsis
from fwl_design.export.c_model import model_source
from fwl_design.export.cic import as_taps, cic_listing
from fwl_design.export.packet import PACKET_FORMATS
from fwl_design.fixed.word import Fixed, signed_bits
from fwl_design.structures.coefficients import bits_of
from fwl_design.structures.description import CArray, CsvTable, Listing
from fwl_design.structures.structure import AnyStage

_SMALLEST_C_INTEGER = 16


def _tap_scale(taps: Fixed) -> str:
    return f"each tap is its integer / 2^{taps.fraction_bits}; the first is that of the newest sample."


def _listing(stage: AnyStage) -> Listing:
    taps = stage.taps
    if taps is None:
        node = stage.graph().integrator_comb
        return cic_listing(stage, node) if node else stage.structure.listing(stage)
    return Listing(
        stated={"fraction_bits": taps.fraction_bits},
        csv=CsvTable(_tap_scale(taps), [[tap] for tap in taps.values]),
        c_remark=_tap_scale(taps),
        c_arrays=[CArray("taps", cmsis.in_lines(taps.values))],
    )


def _stating(stage: AnyStage, more: Mapping[str, object] | None = None) -> str:
    """The line from which fwl reads the scale back."""
    keys: dict[str, object] = {"structure": stage.structure.name, "coefficient_bits": bits_of(stage.coefficients)}
    if stage.taps:
        keys["structure"] = "fir"  # Whatever made them, a file of taps is read as an FIR filter.
    keys |= _listing(stage).stated
    keys |= more or {}
    return "fwl: " + " ".join(f"{key} = {value}" for key, value in keys.items())


def _joined(values: Sequence[object], separator: str = ", ") -> str:
    return separator.join(map(str, values))


def _taps(name: str, stage: AnyStage, holder: str) -> Fixed:
    """The taps, for a kind of file that can hold nothing else."""
    if stage.taps is None:
        kind = stage.structure.name
        kind = kind.upper() if kind.isalpha() else kind.capitalize()
        raise InputError(f"{holder} holds only FIR taps, and {name} is an {kind} filter; use csv or c-header")
    return stage.taps


def _hex_words(taps: Fixed) -> list[str]:
    """Each tap in two's complement."""
    bits = taps.bits
    digits = ceil(bits / 4)
    return [f"{value % (1 << bits):0{digits}x}" for value in taps.values]


def _coe(design: Design, stage: AnyStage) -> list[str]:
    taps = _taps(design.name, stage, "A .coe file")
    return [
        f"; {design.name}: {_tap_scale(taps)}",
        f"; {_stating(stage)}",
        "radix = 10;",
        "coefdata =",
        _joined(taps.values, ",\n") + ";",
    ]


def _mif(design: Design, stage: AnyStage) -> list[str]:
    taps = _taps(design.name, stage, "A .mif file")
    return [
        f"-- {design.name}: {_tap_scale(taps)}",
        f"-- {_stating(stage)}",
        f"DEPTH = {len(taps.values)};",
        f"WIDTH = {taps.bits};",
        "ADDRESS_RADIX = UNS;",
        "DATA_RADIX = HEX;",
        "CONTENT BEGIN",
        *(f"{address} : {word};" for address, word in enumerate(_hex_words(taps))),
        "END;",
    ]


def _readmemh(design: Design, stage: AnyStage) -> list[str]:
    taps = _taps(design.name, stage, "$readmemh text")
    return [f"// {design.name}: {_tap_scale(taps)}", f"// {_stating(stage, {'radix': 16})}", *_hex_words(taps)]


def _csv(design: Design, stage: AnyStage) -> list[str]:
    table = _listing(stage).csv
    lines = [f"# {design.name}: {table.remark}", f"# {_stating(stage)}"]
    if table.heading:
        lines.append(f"# {table.heading}")
    return lines + [_joined(row, ",") for row in table.rows]


def _c_array(name: str, array: CArray, coefficient_bits: int) -> list[str]:
    integers = [value for row in array.rows for value in row if isinstance(value, int)]
    bits = max(coefficient_bits, signed_bits(0, *integers))
    integer_bits = max(_SMALLEST_C_INTEGER, 1 << (bits - 1).bit_length())
    element = "double" if array.is_real else f"int{integer_bits}_t"
    if array.is_matrix:
        shape = f"[{len(array.rows)}][{len(array.rows[0])}]"
        lines = [f"    {{{_joined(row)}}}," for row in array.rows]
    else:
        shape = f"[{sum(map(len, array.rows))}]"
        lines = [f"    {_joined(row)}," for row in array.rows]
    return [f"static const {element} {name}_{array.name}{shape} = {{", *lines, "};"]


def _header_file(name: str, comments: list[str], include: str, body: list[str]) -> list[str]:
    guard = f"FWL_{name}_{include.removesuffix('.h')}_H".upper()
    return [
        *(f"// {line}" for line in comments),
        f"#ifndef {guard}",
        f"#define {guard}",
        "",
        f"#include <{include}>",
        "",
        *body,
        "",
        "#endif",
    ]


def _c_header(design: Design, stage: AnyStage) -> list[str]:
    listing = _listing(stage)
    body = []
    for array in listing.c_arrays:
        body += _c_array(design.name, array, bits_of(stage.coefficients))
    body += ["", *model_source(design.name, stage)]
    return _header_file(design.name, [f"{design.name}: {listing.c_remark}", _stating(stage)], "stdint.h", body)


def _cmsis(bits: int, design: Design, stage: AnyStage) -> list[str]:
    header = cmsis.header_of(design, stage, bits)
    comments = [*header.comments, "CMSIS-DSP rounds in its own way, so fwl's bounds and bit-true model do not apply."]
    if header.stated:
        comments.append(_stating(stage, header.stated))
    body = [
        *(f"#define {design.name.upper()}_{key} {value}" for key, value in header.macros.items()),
        "",
        f"static const q{bits - 1}_t {design.name}_coefficients[] = {{",
        *(f"    {_joined(row)}," for row in header.rows),
        "};",
    ]
    return _header_file(design.name, comments, "arm_math.h", body)


# Each gives the lines that describe one stage of a design.
EXPORTS: dict[str, Callable[[Design, AnyStage], list[str]]] = {
    "coe": _coe,
    "mif": _mif,
    "readmemh": _readmemh,
    "csv": _csv,
    "c-header": _c_header,
    "cmsis-q15": partial(_cmsis, 16),
    "cmsis-q31": partial(_cmsis, 32),
}
_HOLD_ANY_STRUCTURE = ("csv", "c-header")
_BY_SUFFIX = {"hex": "readmemh", "mem": "readmemh", "h": "c-header", "c": "c-header", "bin": "config-bin"}


def format_named(format: str) -> str:
    """The key in EXPORTS or PACKET_FORMATS of a format, which may also be named by its usual extension."""
    key = format.lower().lstrip(".").replace("_", "-")
    key = _BY_SUFFIX.get(key, key)
    known = [*EXPORTS, *PACKET_FORMATS]
    if key not in known:
        raise InputError(f"format: got {format!r}; give one of {', '.join(known)}")
    return key


def lines_of(design: Design, stage: AnyStage, key: str) -> list[str]:
    """The lines of a file that holds one stage. The first is a comment."""
    node = stage.graph().integrator_comb if stage.taps is None else None
    if node and key not in _HOLD_ANY_STRUCTURE:
        stage = as_taps(stage, node)
    return EXPORTS[key](design, stage)


def exported(design: Design, format: str) -> str:
    """The text of a file that holds a design of one filter."""
    (stage,) = stages_of(design)
    return "\n".join(lines_of(design, stage, format_named(format))) + "\n"
