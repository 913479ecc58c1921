"""Samples in text: a table of decimal, hexadecimal or binary words, or the contents of a memory."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.fixed.sample_word import SampleWord
from fwl_design.formats import rew
from fwl_design.formats.memory.coe import is_coe, read_coe
from fwl_design.formats.memory.intel_hex import is_intel_hex, read_intel_hex
from fwl_design.formats.memory.mif import is_mif, read_mif
from fwl_design.formats.memory.readmem import is_readmem, read_readmem
from fwl_design.formats.memory.words import Memory
from fwl_design.formats.numbers import twos_complement
from fwl_design.formats.radix import Hints
from fwl_design.formats.text import as_typed, open_text, read_text
from fwl_design.samples.reading import Reading
from fwl_design.samples.table import TableReader, layout_of

_CHUNK_CHARACTERS = 1 << 18
_LINES_TO_JUDGE_BY = 2000
_BRACKETS_AS_SPACES = str.maketrans("[]{}", "    ")


def text_samples(path: Path, word: SampleWord, channels: int, reading: Reading) -> Iterator[Array]:
    """Blocks of a text file's samples. A signed word is as wide as `word`, unless the file states its width."""
    chunks = _chunks(path)
    head = _take_head(chunks)
    memory = _memory_in(path, head, word.bits, reading.radix)
    if memory is not None:
        reading.columns(1, [], channels)  # Refuses any column but the one that there is.
        return iter([_memory_samples(memory, word)])

    is_list = head.lstrip().startswith(("[", "{"))
    if is_list:
        head = head.translate(_BRACKETS_AS_SPACES)
        chunks = (chunk.translate(_BRACKETS_AS_SPACES) for chunk in chunks)
    column_names = tuple(name.strip().lower() for name in str(reading.column or "").split(","))
    hints = Hints(radix=reading.radix, bits=word.bits, suffix=path.suffix.lower(), columns=column_names)
    first_lines = head.split("\n")[:_LINES_TO_JUDGE_BY]
    layout = layout_of(first_lines, hints, reading, channels, is_list=is_list)
    return map(TableReader(layout, word, reading.radix_flag).read, chain([head], chunks))


def _chunks(path: Path) -> Iterator[str]:
    """The file in large pieces. Each ends with a line, or else with a value of one very long line."""
    rest = ""
    with open_text(path) as file:
        while fresh := file.read(_CHUNK_CHARACTERS):
            text = rest + as_typed(fresh)
            last_break = text.rfind("\n")
            if last_break < 0:
                last_break = max(text.rfind(separator) for separator in ",;\t ")
            if last_break < 0 and len(text) > _CHUNK_CHARACTERS:
                raise InputError("holds a very long word, and no samples")
            rest = text[last_break + 1 :]
            yield text[: last_break + 1]
    yield rest + "\n"


def _take_head(chunks: Iterator[str]) -> str:
    """Takes enough chunks to tell the file's format by."""
    head = ""
    for chunk in chunks:
        head += chunk
        if len(head) > _CHUNK_CHARACTERS // 2 and head.strip():
            break
    return head


def _memory_in(path: Path, head: str, bits: int, radix: int | None) -> Memory | None:
    """Reads the whole file, if its head shows a format that is more than a table."""

    def whole_text() -> str:
        return read_text(path, limits.MEMORY_BYTES)

    if is_coe(head):
        return read_coe(whole_text())
    if is_mif(head):
        return read_mif(whole_text(), limits.MEMORY_WORDS)
    if is_intel_hex(head):
        return read_intel_hex(whole_text(), limits.MEMORY_WORDS, bits)
    if rew.is_impulse_response(head):
        samples, _ = rew.impulse_response(whole_text())
        return Memory(samples, is_signed=True)
    if radix != 10 and is_readmem(head):
        return read_readmem(whole_text(), limits.MEMORY_WORDS, radix)
    return None


def _memory_samples(memory: Memory, word: SampleWord) -> Array:
    if memory.is_signed or not word.is_signed:
        return np.array(memory.values, dtype=object)
    width = min(memory.width or word.bits, limits.OUTPUT_BITS)
    samples = [twos_complement(int(held), width, f"word {number}: ") for number, held in enumerate(memory.values, 1)]
    return np.array(samples, dtype=object)
