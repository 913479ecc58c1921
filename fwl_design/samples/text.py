"""Samples in text: a table of decimal, hexadecimal or binary words, or the contents of a memory."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.formats import memory, rew
from fwl_design.formats.names import role_of
from fwl_design.formats.numbers import is_number, is_word, number, twos_complement, unsigned
from fwl_design.formats.radix import Hints, RadixInDoubtError, table_of
from fwl_design.formats.table import Shape, cell_at, cells, counts_up, lines_of, steps_of, without_comment
from fwl_design.formats.text import as_typed, open_text, read_text
from fwl_design.samples.reading import Reading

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


def _memory(path: Path, head: str, bits: int, radix: int | None) -> memory.Memory | None:
    """The whole file, if its start shows a format that is more than a table."""

    def whole() -> str:
        return read_text(path, limits.MEMORY_BYTES)

    if memory.is_coe(head):
        return memory.coe(whole())
    if memory.is_mif(head):
        return memory.mif(whole(), limits.MEMORY_WORDS)
    if memory.is_intel_hex(head):
        return memory.intel_hex(whole(), limits.MEMORY_WORDS, bits)
    if rew.is_impulse_response(head):
        return memory.Memory(rew.impulse_response(whole())[0], is_signed=True)
    if radix != 10 and memory.is_readmem(head):
        return memory.readmem(whole(), limits.MEMORY_WORDS, radix)
    return None


def _memory_samples(contents: memory.Memory, bits: int) -> Array:
    if contents.is_signed:
        return np.array(contents.values, dtype=object)
    width = min(contents.width or bits, limits.OUTPUT_BITS)
    words = enumerate(contents.values, 1)
    return np.array([twos_complement(int(word), width, f"word {k}: ") for k, word in words], dtype=object)


def _check_first_value(lines: list[str], shape: Shape) -> None:
    """A value that is labelled as something else, such as the sample rate, is no sample."""
    first, *rest = lines_of(lines[: shape.start + 10], shape)
    if not rest or len(shape.values) > 1:
        return
    label = first.label if role_of(rest[-1].label) != "other" or len(rest) == 1 else ""
    if rest[0].heading and not rest[-1].heading:
        label = label or first.heading or ""
    if role_of(label) == "other":
        raise InputError(
            f"line {first.number}: its label, {label[:40]!r}, says that it is no sample; "
            "start the line with #, or remove the label"
        )


@dataclass(frozen=True)
class _Table:
    shape: Shape
    radix: int
    columns: list[int]  # Empty where the samples are in order however the lines break, as in a pasted list.
    index: int | None  # The column that counts the rows, or gives their time.

    def bits(self, column: int, input_bits: int) -> int:
        """Of a hexadecimal or binary word. A name such as x[11:0] states it."""
        span = re.search(r"\[(\d{1,3})(?::|\.\.)(\d{1,3})\]$", self.shape.name(column))
        return min(abs(int(span[1]) - int(span[2])) + 1, input_bits) if span else input_bits


def _table(lines: list[str], is_list: bool, hints: Hints, reading: Reading, channels: int) -> _Table:
    def is_in_order(shape: Shape) -> bool:
        return reading.column is None and (is_list or (len(shape.rows) == 1 and not shape.names))

    def pick(shape: Shape) -> list[int]:
        if is_in_order(shape):
            return shape.numeric
        if reading.column is not None:
            return reading.columns(len(shape.rows[0]), shape.names, channels)
        if shape.index is not None and len(shape.numeric) == channels and not shape.names:
            raise InputError(
                "its first column counts up, so it may be an index or channel 0; give --column 2, or 1,2,…"
            )
        values = [place for place in shape.values if place < len(shape.rows[0])] or [0]
        return [values[place] for place in reading.columns(len(values), [], channels)]

    try:
        shape, radix = table_of(lines, hints, pick)
    except RadixInDoubtError as doubt:
        raise InputError(f"{doubt}; give --radix 16 or 10") from None
    if is_in_order(shape):
        return _Table(shape, radix, [], None)
    _check_first_value(lines, shape)
    if shape.index is not None and reading.column is None and steps_of(shape.column(shape.index)) == {-1}:
        raise InputError("its index counts down; sort the rows, or give --column to take them as they stand")
    return _Table(shape, radix, pick(shape), None if reading.column or len(shape.rows[0]) == 1 else shape.index)


def _value(text: str, radix: int, bits: int) -> int | float:
    if radix == 10 and not text.lower().startswith("0x"):
        if not is_number(text) and is_word(text, 16):
            raise InputError(f"{text[:40]!r} is not a decimal number; for hexadecimal words give --radix 16")
        return number(text)
    if text.startswith("-"):
        return -unsigned(text[1:], radix)
    return twos_complement(unsigned(text, 16 if radix == 10 else radix), bits)


def _table_samples(table: _Table, chunks: Iterator[str], bits: int) -> Iterator[Array]:
    shape, place = table.shape, table.index
    cell_count = len(shape.rows[0])
    widths = {column: table.bits(column, bits) for column in table.columns}
    first_index = int(shape.rows[0][place]) if place is not None and counts_up(shape.column(place)) else None
    lines_done = rows_done = 0
    for chunk in chunks:
        first_line, lines_done = lines_done + 1, lines_done + chunk.count("\n")
        if table.radix == 10 and cell_count == 1 and first_line > shape.start and _PLAIN.fullmatch(chunk):
            with suppress(ValueError, OverflowError):
                block = np.array(chunk.split(), dtype=np.int64)
                rows_done += len(block)
                yield block
                continue
        values = []
        for line_number, line in enumerate(chunk.split("\n"), first_line):
            row = cells(without_comment(line), shape.separator)
            if line_number <= shape.start or not any(row):
                continue
            if table.columns and len(row) != cell_count:
                raise InputError(
                    f"line {line_number}: has {len(row)} cells, where the first row has {cell_count}; "
                    "correct it, or start it with #"
                )
            if place is not None:
                is_next = is_number(row[place]) if first_index is None else row[place] == str(first_index + rows_done)
                if not is_next:
                    raise InputError(
                        f"line {line_number}: its index is {row[place][:20]!r}; rows are missing, or it is no sample"
                    )
            rows_done += 1
            for column in table.columns or range(len(row)):
                try:
                    values.append(_value(row[column], table.radix, widths.get(column, bits)))
                except InputError as error:
                    raise InputError(f"{cell_at(line_number, rows_done, column + 1)}{error}") from None
        yield np.array(values, dtype=object)


def text_samples(path: Path, bits: int, channels: int, reading: Reading) -> Iterator[Array]:
    """Hexadecimal and binary words are two's complement in `bits`, unless the file states their width."""
    chunks = _chunks(path)
    head = ""
    for chunk in chunks:
        head += chunk
        if len(head) > _CHARACTERS // 2 and head.strip():
            break
    if (contents := _memory(path, head, bits, reading.radix)) is not None:
        reading.columns(1, [], channels)
        return iter([_memory_samples(contents, bits)])
    is_list = head.lstrip().startswith(("[", "{"))
    if is_list:
        head = head.translate(_BRACKETS)
        chunks = (chunk.translate(_BRACKETS) for chunk in chunks)
    names = tuple(name.strip().lower() for name in str(reading.column or "").split(","))
    hints = Hints(reading.radix, bits, path.suffix.lower(), names)
    table = _table(head.split("\n")[:_LINES_TO_JUDGE_BY], is_list, hints, reading, channels)
    return _table_samples(table, chain([head], chunks), bits)
