"""Intel HEX files. Each line is a record: a count of data bytes, an address, a type, the data, and a checksum."""

import re
from itertools import pairwise
from typing import NamedTuple

from fwl_design.errors import InputError
from fwl_design.formats.memory.words import COMMENT, Memory, blanked, in_address_order, refuse_stray_numbers

_DATA_TYPE = 0
_END_TYPE = 1
_BASE_ADDRESS_SHIFTS = {2: 4, 4: 16}  # By the type of the record that gives a base address.
_BYTES_BESIDE_DATA = 5


class WordSizeInDoubtError(InputError):
    """An Intel HEX file does not show how many bytes make a word."""


class _Record(NamedTuple):
    address: int
    data: bytes


def is_intel_hex(text: str) -> bool:
    return bool(re.search(r"(?mi)^[ \t]*:[0-9a-f]{10,}[ \t]*$", text))


def read_intel_hex(text: str, most_words: int, bits: int | None) -> Memory:
    """The file's words, which have `bits` if that is known.

    Quartus counts addresses in words, and other tools in bytes. Records that would overlap as bytes tell which.
    """
    records = _data_records(text)
    bytes_per_address = _least_bytes_per_address(records)
    word_bytes = _word_bytes(records, bytes_per_address, bits)
    would_be_misaligned = any(record.address % word_bytes for record in records)
    counts_words = bytes_per_address > 1 or would_be_misaligned
    by_address = {}
    for record in records:
        first_word = record.address if counts_words else record.address // word_bytes
        for index, offset in enumerate(range(0, len(record.data), word_bytes)):
            by_address[first_word + index] = record.data[offset : offset + word_bytes].hex()
    words: list[int | float] = [int(word, 16) for word in in_address_order(by_address, most_words)]
    # A word is padded to whole bytes, so any of its top seven bits may be the padding.
    return Memory(words, written_bits=8 * word_bytes, digit_bits=8)


def _data_records(text: str) -> list[_Record]:
    """The records that hold data, in the order of their addresses."""
    refuse_stray_numbers(blanked(COMMENT, text), "Intel HEX records")
    records = []
    base_address = 0
    has_ended = False
    for line_number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if not line.startswith(":"):
            continue
        record = _checked_bytes(line, line_number)
        record_type = record[3]
        data = record[4:-1]
        if record_type == _END_TYPE:
            has_ended = True
        elif record_type in _BASE_ADDRESS_SHIFTS:
            base_address = int.from_bytes(data) << _BASE_ADDRESS_SHIFTS[record_type]
        elif record_type == _DATA_TYPE and has_ended:
            raise InputError(f"line {line_number}: stands after the end record; keep one memory in a file")
        elif record_type == _DATA_TYPE and data:
            records.append(_Record(base_address + int.from_bytes(record[1:3]), data))
    if not has_ended:
        raise InputError("has no end record; it may be cut off")
    return sorted(records)


def _checked_bytes(line: str, line_number: int) -> bytes:
    """The bytes of a record whose count and checksum are right."""
    if re.fullmatch(r":([0-9a-fA-F]{2}){5,}", line):
        record = bytes.fromhex(line[1:])
        if sum(record) % 256 == 0 and len(record) == record[0] + _BYTES_BESIDE_DATA:
            return record
    raise InputError(f"line {line_number}: the record is damaged")


def _least_bytes_per_address(records: list[_Record]) -> int:
    """How many bytes an address must count, for no record to overlap the next."""
    least = 1
    for record, following in pairwise(records):
        step = following.address - record.address
        if step == 0:
            raise InputError("has two records for one address; keep one")
        least = max(least, -(-len(record.data) // step))
    return least


def _word_bytes(records: list[_Record], bytes_per_address: int, bits: int | None) -> int:
    lengths = {len(record.data) for record in records}
    if bytes_per_address == 1 and bits is None and lengths - {1}:
        raise WordSizeInDoubtError("counts bytes, so its words may be 8 bits or more")
    if bytes_per_address > 1 and lengths == {bytes_per_address}:
        return bytes_per_address  # One word in each record, whatever part of it is used.
    word_bytes = max(bytes_per_address, -(-(bits or 8) // 8))
    if any(length % word_bytes for length in lengths):
        raise InputError(f"has a record that is not whole words of {word_bytes} bytes")
    return word_bytes
