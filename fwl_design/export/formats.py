"""A design's coefficients for other tools. What a format cannot hold is refused, never rounded in silence."""

from collections.abc import Callable, Sequence
from functools import partial

from fwl_design.design import Design
from fwl_design.errors import InputError
from fwl_design.export import cmsis
from fwl_design.export.c_model import model_source
from fwl_design.fixed.word import Fixed, fixed
from fwl_design.structures.coefficients import Fir, Iir, Lwd, bits_of


def _stating(design: Design, **more: object) -> str:
    """The line from which fwl reads the scale back."""
    coefficients, bits = design.coefficients, bits_of(design.coefficients)
    keys: dict[str, object] = {"structure": design.structure, "coefficient_bits": bits}
    if isinstance(coefficients, Fir):
        keys["fraction_bits"] = coefficients.taps.fraction_bits
    elif isinstance(coefficients, Lwd):
        keys |= {"fraction_bits": _lwd_bits(coefficients), "sign": coefficients.sign}
    elif design.form != "sos":
        keys |= {"form": design.form, "coefficient_bits": max(bits, _numerator(coefficients).bits)}
    return "fwl: " + " ".join(f"{key} = {value}" for key, value in (keys | more).items())


def _lwd_bits(lwd: Lwd) -> int:
    return max(word.fraction_bits for branch in lwd.branches for word in branch)


def _numerator(iir: Iir) -> Fixed:
    """A direct form's, with the scale in it."""
    b = iir.sections[0].b
    return fixed((value * iir.scale.values[0] for value in b.values), b.fraction_bits + iir.scale.fraction_bits)


def _taps(design: Design, label: str) -> tuple[Fixed, str]:
    if not isinstance(design.coefficients, Fir):
        raise InputError(
            f"{label} holds only FIR taps, and {design.name} is an {design.structure.upper()} filter; "
            "use csv or c-header"
        )
    taps = design.coefficients.taps
    return (
        taps,
        f"{design.name}: each tap is its integer / 2^{taps.fraction_bits}; the first is that of the newest sample.",
    )


def _hex_words(taps: Fixed) -> list[str]:
    bits = taps.bits
    return [f"{value % (1 << bits):0{-(-bits // 4)}x}" for value in taps.values]


def _coe(design: Design) -> list[str]:
    taps, scale = _taps(design, "A .coe file")
    return [f"; {scale}", f"; {_stating(design)}", "radix = 10;", "coefdata =", ",\n".join(map(str, taps.values)) + ";"]


def _mif(design: Design) -> list[str]:
    taps, scale = _taps(design, "A .mif file")
    head = [f"-- {scale}", f"-- {_stating(design)}", f"DEPTH = {len(taps.values)};", f"WIDTH = {taps.bits};"]
    words = [f"{address} : {word};" for address, word in enumerate(_hex_words(taps))]
    return [*head, "ADDRESS_RADIX = UNS;", "DATA_RADIX = HEX;", "CONTENT BEGIN", *words, "END;"]


def _readmemh(design: Design) -> list[str]:
    taps, scale = _taps(design, "$readmemh text")
    return [f"// {scale}", f"// {_stating(design, radix=16)}", *_hex_words(taps)]


def _real_rows(iir: Iir, is_cascade: bool) -> list[list[float]]:
    """Exact, since each word has fewer bits than a double."""
    if not is_cascade:
        if _numerator(iir).bits > 48:
            raise InputError("the numerator times the scale is wider than 48 bits; design it with a shorter word")
        return [_numerator(iir).real.tolist(), iir.sections[0].a.real.tolist()]
    rows = [[*s.b.real.tolist(), 0, 0][:3] + [*s.a.real.tolist(), 0, 0][:3] for s in iir.sections]
    return [[float(iir.scale.real[0]), 0, 0, 1, 0, 0]] * int(iir.scale.real[0] != 1) + rows


def _joined(values: Sequence[object], separator: str = ",") -> str:
    return separator.join(map(str, values))


def _csv(design: Design) -> list[str]:
    coefficients, stating = design.coefficients, f"# {_stating(design)}"
    if isinstance(coefficients, Fir):
        taps, scale = _taps(design, "")
        return [f"# {scale}", stating, *map(str, taps.values)]
    if isinstance(coefficients, Lwd):
        rows = [
            _joined([side, *word.real.tolist()])
            for side, branch in enumerate(coefficients.branches, 1)
            for word in branch
        ]
        return [
            f"# {design.name}: H = (A1 + sign * A2) / 2. Exact values; a section in each row.",
            stating,
            "# branch gamma_a gamma_b",
            *rows,
        ]
    head = [f"# {design.name}: exact values with scipy's signs; the gain is in them.", stating]
    values = _real_rows(coefficients, design.form == "sos")
    if design.form == "sos":
        return [*head, "# b0,b1,b2,a0,a1,a2", *map(_joined, values)]
    return [*head, *(_joined([label, *row]) for label, row in zip("ba", values, strict=True))]


def _c_arrays(design: Design) -> tuple[str, list[str]]:
    coefficients, name = design.coefficients, design.name

    def array(declaration: str, rows: Sequence[str]) -> list[str]:
        return [f"static const {declaration} = {{", *(f"    {row}," for row in rows), "};"]

    integer = f"int{max(16, 1 << (bits_of(coefficients) - 1).bit_length())}_t"
    if isinstance(coefficients, Fir):
        taps, scale = _taps(design, "")
        rows = [_joined(taps.values[k : k + 10], ", ") for k in range(0, len(taps.values), 10)]
        return scale, array(f"{integer} {name}_taps[{len(taps.values)}]", rows)
    if isinstance(coefficients, Lwd):
        bits = _lwd_bits(coefficients)
        rows = [
            "{" + _joined([side, len(w.values), *(v << bits - w.fraction_bits for v in w.values), 0][:4], ", ") + "}"
            for side, branch in enumerate(coefficients.branches, 1)
            for w in branch
        ]
        scale = f"{name}: a row is a section's branch, its order, and its gammas times 2^{bits}."
        return scale, array(f"{integer} {name}_sections[{len(rows)}][4]", rows)
    values, scale = (
        _real_rows(coefficients, design.form == "sos"),
        f"{name}: exact values with scipy's signs; the gain is in them.",
    )
    if design.form == "sos":
        return scale, array(f"double {name}_sos[{len(values)}][6]", ["{" + _joined(row, ", ") + "}" for row in values])
    named = zip(("num", "den"), values, strict=True)
    return scale, [
        line for key, row in named for line in array(f"double {name}_{key}[{len(row)}]", [_joined(row, ", ")])
    ]


def _header(design: Design, comments: list[str], include: str, body: list[str]) -> list[str]:
    guard = f"FWL_{design.name.upper()}_{include.partition('.')[0].upper()}_H"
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


def _c_header(design: Design) -> list[str]:
    scale, arrays = _c_arrays(design)
    return _header(design, [scale, _stating(design)], "stdint.h", [*arrays, "", *model_source(design)])


def _cmsis(bits: int, design: Design) -> list[str]:
    header = cmsis.header_of(design, bits)
    comments = [*header.comments, "CMSIS-DSP rounds in its own way, so fwl's bounds and bit-true model do not apply."]
    if header.stated:
        comments.append(_stating(design, **header.stated))
    body = [f"#define {design.name.upper()}_{key} {value}" for key, value in header.macros.items()]
    body += ["", f"static const q{bits - 1}_t {design.name}_coefficients[] = {{"]
    body += [*(f"    {_joined(row, ', ')}," for row in header.rows), "};"]
    return _header(design, comments, "arm_math.h", body)


EXPORTS: dict[str, Callable[[Design], list[str]]] = {
    "coe": _coe,
    "mif": _mif,
    "readmemh": _readmemh,
    "csv": _csv,
    "c-header": _c_header,
    "cmsis-q15": partial(_cmsis, 16),
    "cmsis-q31": partial(_cmsis, 32),
}
_BY_SUFFIX = {"hex": "readmemh", "mem": "readmemh", "h": "c-header", "c": "c-header"}


def exported(design: Design, format: str) -> str:
    """A format may also be named by its usual extension."""
    key = format.lower().lstrip(".").replace("_", "-")
    if (key := _BY_SUFFIX.get(key, key)) not in EXPORTS:
        raise InputError(f"format: got {format!r}; give one of {', '.join(EXPORTS)}")
    return "\n".join(EXPORTS[key](design)) + "\n"
