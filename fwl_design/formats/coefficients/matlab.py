"""MATLAB's text: .fcf files, and variables as it prints them or as Octave saves them."""

import re
import struct
from dataclasses import dataclass, replace
from functools import partial
from math import frexp, ldexp, prod

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.formats.coefficients.arrays import from_arrays
from fwl_design.formats.coefficients.found import Choice, Found, Row, Source, chosen, fixed_point_taps, sections, taps
from fwl_design.formats.coefficients.matrices import flat, from_matrix, polynomials
from fwl_design.formats.coefficients.named import NamedArray
from fwl_design.formats.memory import refuse_stray_numbers
from fwl_design.formats.numbers import number, numbers, twos_complement, unsigned

_LABEL = re.compile(r"(?mi)^[ \t]*([a-z][a-z ]*):[ \t]*")
_GAINS = ("scale values", "gain", "output gain")
_PRINTED_NAME = re.compile(r"(?m)^(?:[ \t]*(\w+) =|# name: (\w+))[ \t]*$")
_GAIN_BITS = 32  # Of the product of several fixed-point scale values, which is seldom exact in any word.


def check_structure(text: str) -> None:
    """The coefficients of some structures that MATLAB names in its header are not those of b and a."""
    if found := re.search(r"(?i)Filter Structure\s*:.*?\b(lattice|state-space|all-?pass|parallel|farrow)\b", text):
        raise InputError(f"is a filter of the structure {found[1]}; in MATLAB, convert it to a direct form or sections")


@dataclass(frozen=True)
class _Word:
    is_signed: bool
    bits: int
    fraction_bits: int


class _Header:
    """The comments of one filter in an .fcf file."""

    def __init__(self, text: str, whole_file: str) -> None:
        self._text = "\n".join(re.findall(r"%.*", text.lower()))
        written = re.search(r"(?i)coefficient format: *(hex|bin)", whole_file)
        self._radix = {"hex": 16, "bin": 2}[written[1].lower()] if written else 10
        length = re.search(r"filter length *: *(\d{1,9})", self._text)
        self.length = int(length[1]) if length else None

    def word(self, label: str) -> _Word | None:
        """The fixed-point format that is stated for these values."""
        name = "scale values" if label in _GAINS else label
        found = re.search(rf"{name} *: *([su])([1-9]\d?),(-?\d\d?)", self._text)
        return _Word(found[1] == "s", int(found[2]), int(found[3])) if found else None

    def value(self, text: str, label: str, where: str) -> int | float:
        if self._radix == 10:
            return number(text, where)
        digits = unsigned(text, self._radix, where)
        if word := self.word(label):
            return ldexp(twos_complement(digits, word.bits, where) if word.is_signed else digits, -word.fraction_bits)
        size = len(text) // (2 if self._radix == 16 else 8)
        if size not in (4, 8) or digits >> 8 * size:
            raise InputError(
                f"{where}{text[:40]} is no IEEE value, and no fixed-point format is stated; export it in decimal"
            )
        return number(repr(struct.unpack(">d" if size == 8 else ">f", digits.to_bytes(size))[0]), where)

    def rows(self, label: str, body: str) -> list[Row]:
        lines = [cells for line in body.splitlines() if (cells := line.replace(";", " ").split())]
        columns = ["numerator"] * 3 + ["denominator"] * 3 if label == "sos matrix" else [label]
        return [
            [
                self.value(text.rstrip(","), columns[place % len(columns)], f"{label}: row {row}, column {place + 1}: ")
                for place, text in enumerate(cells)
            ]
            for row, cells in enumerate(lines, 1)
        ]


def _blocks(text: str, header: _Header) -> dict[str, list[list[Row]]]:
    """The tables under each label."""
    title, *parts = _LABEL.split(re.sub(r"(?mi)%.*|^[ \t]*(-{3,}|section #\d+)[ \t]*$", "", text))
    refuse_stray_numbers(title, ".fcf file's coefficients")
    blocks: dict[str, list[list[Row]]] = {}
    for label, body in zip((part.lower().strip() for part in parts[::2]), parts[1::2], strict=True):
        if label in ("numerator", "denominator", "sos matrix", *_GAINS):
            blocks.setdefault(label, []).append(header.rows(label, body))
        elif blocks or re.search(r"(?m)\n[ \t]*[-+]?\d[\w.+-]*[ \t]*$", body):
            raise InputError(
                f"has {label[:40]!r}, which fwl cannot read; export a direct form or second-order sections"
            )
    return blocks


def _fir(values: Row, header: _Header) -> Found:
    if header.length not in (None, len(values)):
        raise InputError(f"says its length is {header.length}, but holds {len(values)} taps; it may be cut off")
    if word := header.word("numerator"):
        steps = [ldexp(value, word.fraction_bits) for value in values]
        # In decimal, the last digits may be rounded.
        if all(abs(step - round(step)) < 0.01 and abs(step) <= 2**word.bits for step in steps):
            remark = f"fixed point, in {word.bits} bits"
            return fixed_point_taps(list(map(round, steps)), word.bits, word.fraction_bits, remark)
    return taps(values)


def _recursive(blocks: dict[str, list[list[Row]]], gain: float) -> Found:
    tops, bottoms = ([flat(rows) for rows in blocks.get(key, [])] for key in ("numerator", "denominator"))
    if len(blocks.get("sos matrix", [])) == 1 and not tops:
        return sections(from_matrix(blocks["sos matrix"][0], "sos").keys["sos"], "the scale values multiplied in", gain)
    if len(tops) == len(bottoms) == 1 and bottoms[0]:
        return polynomials([gain * value for value in tops[0]], bottoms[0], "ba")
    if not tops or len(tops) != len(bottoms) or max(map(len, tops + bottoms)) > 3:
        raise InputError("holds several stages that are not second-order sections; export one filter")
    rows = [[*top, 0, 0, 0][:3] + [*bottom, 0, 0, 0][:3] for top, bottom in zip(tops, bottoms, strict=True)]
    return sections(rows, gain=gain)


def _fcf_filter(text: str, whole_file: str) -> Found:
    check_structure(text)
    header = _Header(text, whole_file)
    blocks = _blocks(text, header)
    gain = prod(value for key in _GAINS for rows in blocks.get(key, []) for value in flat(rows))
    if len(blocks.get("numerator", [])) == 1 and "denominator" not in blocks:
        return _fir([gain * value for value in flat(blocks["numerator"][0])], header)
    widths = [word.bits for label in ("numerator", "denominator") if (word := header.word(label))]
    if not widths or not abs(gain) < 2**63:
        return _recursive(blocks, gain)
    mantissa, exponent = frexp(gain)
    found = _recursive(blocks, ldexp(round(ldexp(mantissa, _GAIN_BITS)), exponent - _GAIN_BITS))
    return replace(found, word_bits=min(max(widths), limits.COEFFICIENT_BITS))


def is_fcf(source: Source) -> bool:
    return bool(re.search(r"(?mi)^[ \t]*(numerator|sos matrix):(?![ \t]*[\[{])", source.text))


def fcf(source: Source) -> Found:
    """Each of several filters has its own header. So has each stage of a cascade, which is refused."""
    parts = re.split(r"(?mi)^(?=%[ \t]*Discrete-Time)", source.text)
    filters = [part for part in parts if is_fcf(replace(source, text=part))]
    if len(filters) < 2 or re.search(r"(?i)\bcascade\b", source.text):
        filters = [source.text]
    choices = [Choice(k, (), partial(_fcf_filter, text, source.text)) for k, text in enumerate(filters, 1)]
    return chosen(choices, source.select)


def is_console(source: Source) -> bool:
    return bool(_PRINTED_NAME.search(source.text)) and not re.search(r"[\[{]|:=", source.text)


def _printed(name: str, body: str) -> NamedArray:
    """MATLAB prints a wide matrix in blocks of columns, under a common factor."""
    body = re.sub(r"(?m)^[ \t]*(#|>>).*", "", body)
    factor = re.match(r"\s*(\S+)[ \t]*\*", body)
    blocks = re.split(r"(?m)^[ \t]*Columns? \d.*", body[factor.end() if factor else 0 :])
    try:
        scale = number(factor[1]) if factor else 1
        tables = [[numbers(line.split()) for line in block.splitlines() if line.strip()] for block in blocks]
    except InputError as error:
        return NamedArray(name, fault=f"{name}: {error}")
    tables = [table for table in tables if table]
    if len(set(map(len, tables))) != 1:
        return NamedArray(name, fault=f"{name}: its columns have different lengths; the text may be cut off")
    return NamedArray(name, [[scale * value for value in flat(pieces)] for pieces in zip(*tables, strict=True)])


def console(source: Source) -> Found:
    title, *parts = _PRINTED_NAME.split(source.text)
    refuse_stray_numbers(title, "printed variables")
    variables = zip(parts[::3], parts[1::3], parts[2::3], strict=True)
    return from_arrays([_printed(printed or saved, body) for printed, saved, body in variables], source)
