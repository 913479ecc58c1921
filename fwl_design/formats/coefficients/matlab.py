"""MATLAB's .fcf files: comments that describe a filter, and then tables under labels such as `Numerator:`."""

import re
import struct
from dataclasses import dataclass, replace
from functools import partial
from math import frexp, ldexp, prod
from typing import TypeAlias

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.formats.coefficients.choices import chosen, numbered_choices
from fwl_design.formats.coefficients.imported import (
    Imported,
    Row,
    fixed_point_taps,
    flat,
    sections,
    taps,
)
from fwl_design.formats.coefficients.matrices import from_matrix, polynomials
from fwl_design.formats.coefficients.source import Source
from fwl_design.formats.memory.words import refuse_stray_numbers
from fwl_design.formats.numbers import number, twos_complement, unsigned

_LABEL = re.compile(r"(?mi)^[ \t]*([a-z][a-z ]*):[ \t]*")
_COMMENT_OR_RULE = re.compile(r"(?mi)%.*|^[ \t]*(-{3,}|section #\d+)[ \t]*$")
_LINE_WITH_ONE_NUMBER = re.compile(r"(?m)\n[ \t]*[-+]?\d[\w.+-]*[ \t]*$")
_OTHER_STRUCTURE = re.compile(r"(?i)Filter Structure\s*:.*?\b(lattice|state-space|all-?pass|parallel|farrow)\b")
_GAIN_LABELS = ("scale values", "gain", "output gain")
_GAIN_BITS = 32  # Of the product of several fixed-point scale values, which is seldom exact in any word.
_PRINTING_ERROR = 0.01  # In LSBs. In decimal, the last digits of a fixed-point value may be rounded.

_Blocks: TypeAlias = dict[str, list[list[Row]]]  # The tables under each label.


def is_fcf(source: Source) -> bool:
    return bool(re.search(r"(?mi)^[ \t]*(numerator|sos matrix):(?![ \t]*[\[{])", source.text))


def read_fcf(source: Source) -> Imported:
    """The selected filter. Each of several has its own header; so has each stage of a cascade, which is refused."""
    parts = re.split(r"(?mi)^(?=%[ \t]*Discrete-Time)", source.text)
    filter_texts = [part for part in parts if is_fcf(replace(source, text=part))]
    if len(filter_texts) < 2 or re.search(r"(?i)\bcascade\b", source.text):
        filter_texts = [source.text]
    readers = [partial(_one_filter, text, source.text) for text in filter_texts]
    return chosen(numbered_choices(readers), source.select)


def check_structure(text: str) -> None:
    """Refuses the structures, named in MATLAB's header, whose coefficients are not those of b and a."""
    structure = _OTHER_STRUCTURE.search(text)
    if structure:
        raise InputError(
            f"is a filter of the structure {structure[1]}; in MATLAB, convert it to a direct form or sections"
        )


@dataclass(frozen=True)
class _Word:
    """A fixed-point format, which MATLAB writes as s16,15."""

    is_signed: bool
    bits: int
    fraction_bits: int


class _Header:
    """What the comments of one filter say, and so how its values are to be read."""

    def __init__(self, text: str, whole_file: str) -> None:
        self._comments = "\n".join(re.findall(r"%.*", text.lower()))
        notation = re.search(r"(?i)coefficient format: *(hex|bin)", whole_file)
        self._radix = {"hex": 16, "bin": 2}[notation[1].lower()] if notation else 10
        length = re.search(r"filter length *: *(\d{1,9})", self._comments)
        self.length = int(length[1]) if length else None

    def word(self, label: str) -> _Word | None:
        """The fixed-point format that is stated for the values under this label."""
        name = "scale values" if label in _GAIN_LABELS else label
        stated = re.search(rf"{name} *: *([su])([1-9]\d?),(-?\d\d?)", self._comments)
        if stated is None:
            return None
        return _Word(is_signed=stated[1] == "s", bits=int(stated[2]), fraction_bits=int(stated[3]))

    def rows(self, label: str, body: str) -> list[Row]:
        """The table under a label."""
        rows: list[Row] = []
        for line in body.splitlines():
            row = []
            for column, text in enumerate(line.replace(";", " ").split()):
                where = f"{label}: row {len(rows) + 1}, column {column + 1}: "
                row.append(self._value(text.rstrip(","), _label_of_column(label, column), where))
            if row:
                rows.append(row)
        return rows

    def _value(self, text: str, label: str, where: str) -> int | float:
        """A decimal number; or digits that are a fixed-point word if a format is stated, and else an IEEE value."""
        if self._radix == 10:
            return number(text, where)
        pattern = unsigned(text, self._radix, where)
        word = self.word(label)
        if word:
            integer = twos_complement(pattern, word.bits, where) if word.is_signed else pattern
            return ldexp(integer, -word.fraction_bits)
        digits_per_byte = 2 if self._radix == 16 else 8
        size = len(text) // digits_per_byte
        if size not in (4, 8) or pattern >> (8 * size):
            raise InputError(
                f"{where}{text[:40]} is no IEEE value, and no fixed-point format is stated; export it in decimal"
            )
        (value,) = struct.unpack(">d" if size == 8 else ">f", pattern.to_bytes(size))
        return number(repr(value), where)  # That refuses what is not finite.


def _label_of_column(label: str, column: int) -> str:
    """The label whose fixed-point format a column has. A matrix of sections has two."""
    if label != "sos matrix":
        return label
    return "numerator" if column % 6 < 3 else "denominator"


def _one_filter(text: str, whole_file: str) -> Imported:
    check_structure(text)
    header = _Header(text, whole_file)
    blocks = _blocks(text, header)
    gain_tables = [table for label in _GAIN_LABELS for table in blocks.get(label, [])]
    gain = prod(value for table in gain_tables for value in flat(table))
    if len(blocks.get("numerator", [])) == 1 and "denominator" not in blocks:
        return _fir([gain * value for value in flat(blocks["numerator"][0])], header)
    widths = [word.bits for word in (header.word("numerator"), header.word("denominator")) if word]
    if not widths or not abs(gain) < 2**63:
        return _recursive(blocks, gain)
    mantissa, exponent = frexp(gain)
    rounded_gain = ldexp(round(ldexp(mantissa, _GAIN_BITS)), exponent - _GAIN_BITS)
    return replace(_recursive(blocks, rounded_gain), word_bits=min(max(widths), limits.COEFFICIENT_BITS))


def _blocks(text: str, header: _Header) -> _Blocks:
    title, *labels_and_bodies = _LABEL.split(_COMMENT_OR_RULE.sub("", text))
    refuse_stray_numbers(title, ".fcf file's coefficients")
    blocks: _Blocks = {}
    for written_label, body in zip(labels_and_bodies[::2], labels_and_bodies[1::2], strict=True):
        label = written_label.lower().strip()
        if label in ("numerator", "denominator", "sos matrix", *_GAIN_LABELS):
            blocks.setdefault(label, []).append(header.rows(label, body))
        elif blocks or _LINE_WITH_ONE_NUMBER.search(body):
            raise InputError(
                f"has {label[:40]!r}, which fwl cannot read; export a direct form or second-order sections"
            )
    return blocks


def _fir(values: Row, header: _Header) -> Imported:
    """The taps, as integers if they are in the fixed-point format that the header states."""
    if header.length not in (None, len(values)):
        raise InputError(f"says its length is {header.length}, but holds {len(values)} taps; it may be cut off")
    word = header.word("numerator")
    if word:
        scaled = [ldexp(value, word.fraction_bits) for value in values]
        if all(abs(value - round(value)) < _PRINTING_ERROR and abs(value) <= 2**word.bits for value in scaled):
            remark = f"fixed point, in {word.bits} bits"
            return fixed_point_taps(list(map(round, scaled)), word.bits, word.fraction_bits, remark)
    return taps(values)


def _recursive(blocks: _Blocks, gain: float) -> Imported:
    """A matrix of sections; or one numerator and denominator; or a numerator and a denominator for each section."""
    numerators = [flat(table) for table in blocks.get("numerator", [])]
    denominators = [flat(table) for table in blocks.get("denominator", [])]
    if len(blocks.get("sos matrix", [])) == 1 and not numerators:
        unscaled = from_matrix(blocks["sos matrix"][0], "sos")
        return sections(unscaled.keys["sos"], "the scale values multiplied in", gain)
    if len(numerators) == 1 and len(denominators) == 1 and denominators[0]:
        return polynomials([gain * value for value in numerators[0]], denominators[0], "ba")
    if not numerators or len(numerators) != len(denominators) or max(map(len, numerators + denominators)) > 3:
        raise InputError("holds several stages that are not second-order sections; export one filter")
    rows = [_padded_to_three(b) + _padded_to_three(a) for b, a in zip(numerators, denominators, strict=True)]
    return sections(rows, gain=gain)


def _padded_to_three(values: Row) -> list[int | float]:
    return [*values, 0, 0, 0][:3]
