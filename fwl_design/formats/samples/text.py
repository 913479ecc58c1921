"""Samples in text and CSV: decimal, hexadecimal or binary."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

import numpy as np

from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.formats.numbers import is_number, is_word, number, twos_complement, unsigned
from fwl_design.formats.samples.reading import Reading
from fwl_design.formats.table import Shape, cells, counts_up, shape_of, without_comment
from fwl_design.formats.text import as_typed, open_text

_CHARACTERS = 1 << 18
_LINES_TO_JUDGE_BY = 2000
_PLAIN = re.compile(r"[-0-9\n]*")
_BRACKETS = str.maketrans("[]{}", "    ")


def _chunks(path: Path) -> Iterator[str]:
    """Each ends with a line, or else with a value of one very long line."""
    rest = ""
    with open_text(path) as file:
        while text := file.read(_CHARACTERS):
            text = rest + as_typed(text)
            end = text.rfind("\n") + 1 or max(map(text.rfind, ",;\t ")) + 1
            if not end and len(text) > _CHARACTERS:
                raise InputError("holds a very long word, and no samples")
            rest = text[end:]
            yield text[:end]
    yield rest + "\n"


def _radix(words: list[str], bits: int, suffix: str) -> int:
    count, words = len(words), [word for word in words if not re.search("[xXzZ]", word[2:] or word)]
    if 2 * len(words) <= count or not all(is_word(word, 16) for word in words):
        return 10
    width = len(words[0]) if len(set(map(len, words))) == 1 else 0
    if width >= max(bits, 6) and all(is_word(word, 2) for word in words):
        return 2
    lettered = sum(not word.isdigit() for word in words)
    if suffix in (".hex", ".mem") or (lettered and width > 1) or lettered > max(0.2 * len(words), 1):
        return 16
    if width > 1 and any(re.match(r"0+[1-9]\d", word) for word in words):
        raise InputError("its words have leading zeros, so they may be hexadecimal or decimal; give --radix 16 or 10")
    return 10


def _shape(lines: list[str], reading: Reading, bits: int, suffix: str) -> tuple[Shape, int]:
    """A first line such as `face` is a sample only in a file of hexadecimal words."""
    if reading.radix != 10:
        with suppress(InputError):
            shape = shape_of(lines, bare_hex=True)
            radix = reading.radix or _radix(shape.column(shape.values[-1]), bits, suffix)
            if radix != 10:
                return shape, radix
    shape = shape_of(lines)
    return shape, reading.radix or _radix(shape.column(shape.values[-1]), bits, suffix)


def _columns(shape: Shape, reading: Reading, channels: int) -> list[int]:
    if reading.column is not None:
        return reading.columns(len(shape.rows[0]), shape.names, channels)
    if shape.index is not None and len(shape.numeric) == channels and not shape.names:
        raise InputError("its first column counts up, so it may be an index or channel 0; give --column 2, or 1,2,…")
    values = [place for place in shape.values if place < len(shape.rows[0])] or [0]
    return [values[place] for place in reading.columns(len(values), [], channels)]


def _value(text: str, radix: int, bits: int, where: str) -> int | float:
    if radix == 10 and not text.lower().startswith("0x"):
        if not is_number(text) and is_word(text, 16):
            raise InputError(f"{where}{text[:40]!r} is not a decimal number; for hexadecimal words give --radix 16")
        return number(text, where)
    if text.startswith("-"):
        return -unsigned(text[1:], radix, where)
    return twos_complement(unsigned(text, max(radix, 16 * (radix == 10)), where), bits, where)


def text_samples(path: Path, bits: int, channels: int, reading: Reading) -> Iterator[Array]:
    """Hexadecimal and binary words are two's complement in `bits`."""
    chunks, head = _chunks(path), ""
    for chunk in chunks:
        if len(head := head + chunk) > _CHARACTERS // 2 and head.strip():
            break
    is_list = head.lstrip().startswith(("[", "{"))
    lines = (head.translate(_BRACKETS) if is_list else head).split("\n")[:_LINES_TO_JUDGE_BY]
    shape, radix = _shape(lines, reading, bits, path.suffix.lower())
    # One row, or a pasted list, holds the samples in order however its lines break.
    in_order = reading.column is None and (is_list or (len(shape.rows) == 1 and not shape.names))
    columns, count = [] if in_order else _columns(shape, reading, channels), len(shape.rows[0])
    line_number, place = 0, None if in_order or reading.column or count == 1 else shape.index
    index = int(shape.rows[0][place]) if place is not None and counts_up(shape.column(place)) else None
    for chunk in chain([head], chunks):
        if radix == 10 and count == 1 and line_number >= shape.start and _PLAIN.fullmatch(chunk):
            with suppress(ValueError, OverflowError):
                block = np.array(chunk.split(), dtype=np.int64)
                line_number += chunk.count("\n")
                yield block
                continue
        values = []
        for offset, line in enumerate((chunk.translate(_BRACKETS) if is_list else chunk).split("\n"), line_number):
            row, where = cells(without_comment(line), shape.separator), f"line {offset + 1}: "
            if offset < shape.start or not any(row):
                continue
            if not in_order and len(row) != count:
                raise InputError(
                    f"{where}has {len(row)} cells, where the first row has {count}; correct it, or start it with #"
                )
            if place is not None and (row[place] != str(index) if index is not None else not is_number(row[place])):
                raise InputError(f"{where}its index is {row[place][:20]!r}; rows are missing, or it is no sample")
            index = None if index is None else index + 1
            values += [_value(text, radix, bits, where) for text in (row if in_order else (row[k] for k in columns))]
        line_number += chunk.count("\n")
        yield np.array(values, dtype=object)
