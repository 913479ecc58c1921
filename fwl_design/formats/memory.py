"""The contents of a memory, as taps or as samples: Xilinx .coe, Intel .mif and .hex, and $readmemh text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from fwl_design.errors import InputError
from fwl_design.formats.numbers import has_decimal_commas, is_line_of_numbers, is_word, numbers, unsigned

_COE_DATA = "coefdata|memory_initialization_vector"
_COE_STATEMENT = re.compile(r"\b([a-z_]+)\s*=([^;=]*?)(?=;|\Z|\n\s*\w+\s*=)")
_MIF_RADICES = {"bin": 2, "oct": 8, "dec": 10, "uns": 10, "hex": 16}
_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|(//|#|--|%)[^\n]*", re.S)


@dataclass(frozen=True)
class Memory:
    """Unsigned words, or else signed numbers."""

    values: list[int | float]
    is_signed: bool = False
    width: int | None = None  # Where the file states it.
    written_bits: int = 0  # What the longest word's digits can hold.
    digit_bits: int = 0


class WordSizeInDoubtError(InputError):
    """An Intel HEX file does not show how many bytes make a word."""


def _blanked(pattern: str | re.Pattern[str], text: str) -> str:
    """Without the matches, and with every line still in its place."""
    return re.sub(pattern, lambda found: " " + "\n" * found[0].count("\n"), text)


def refuse_stray_numbers(rest: str, format_name: str) -> None:
    """`rest` is a file with all that its format explains blanked out. Titles may remain, but no line of numbers."""
    for number, line in enumerate(rest.split("\n"), 1):
        if is_line_of_numbers(line):
            raise InputError(
                f"line {number}: {line.strip()[:40]!r} is no part of the {format_name}; remove it, or make it a comment"
            )


def from_words(texts: Sequence[str], radix: int, width: int | None = None) -> Memory:
    digits = max((len(text.replace("_", "").lower().removeprefix("0x")) for text in texts), default=0)
    digit_bits = radix.bit_length() - 1
    words: list[int | float] = [unsigned(text, radix, f"word {k}: ") for k, text in enumerate(texts, 1)]
    return Memory(words, width=width, written_bits=digits * digit_bits, digit_bits=digit_bits)


def _in_order(by_address: dict[int, str], most: int, depth: int = 0) -> list[str]:
    """Addresses that are not given hold 0."""
    depth = max(depth, max(by_address, default=-1) + 1)
    if depth > most:
        raise InputError(f"has {depth} words, over the limit of {most}")
    return [by_address.get(address, "0") for address in range(depth)]


def is_coe(text: str) -> bool:
    return bool(re.search(rf"(?im)^(?![ \t]*(;|//|#|%|--|\*))[^\n\"']{{0,200}}?\b({_COE_DATA})\s*=", text))


def _coe_statements(text: str) -> dict[str, str]:
    # A semicolon ends a statement and starts a comment; but people do put a second statement there.
    second = rf"(?<=\w)[ \t]*;[ \t]*(?=({_COE_DATA}|\w*radix|coefficient_width)\s*=)"
    uncommented = re.sub(r"(?m)^[ \t]*;.*", "", text.lower())
    code = re.sub(r";.*", ";", re.sub(second, ";\n", uncommented))
    refuse_stray_numbers(code.partition("=")[0], ".coe file's statements")
    after_the_start = re.split(_COE_DATA, uncommented)[-1]
    if stray := re.search(r";\s*([-+]?\.?\d[\w.]*)[ \t]*[,;\n]", f"{after_the_start}\n\n{code}\n"):
        raise InputError(f"{stray[1]} stands after a semicolon, which ends the list; separate the values with commas")
    refuse_stray_numbers(_blanked(_COE_STATEMENT, code), ".coe file's statements")
    statements: dict[str, str] = {}
    for key, value in _COE_STATEMENT.findall(code):
        key = key.removeprefix("memory_initialization_").replace("coefdata", "vector")
        if statements.setdefault(key, value.strip()) != value.strip():
            raise InputError(f"gives its {key} twice; keep one")
    return statements


def coe(text: str) -> Memory:
    statements = _coe_statements(text)
    data = statements.get("vector", "")
    radix = statements.get("radix")
    if radix not in ("2", "10", "16"):
        raise InputError("must give its radix as 2, 10 or 16, as in `radix = 10;`")
    if re.search(r",\s*,\s*\S", data):
        raise InputError("has two commas with no value between them")
    texts = data.replace(",", " ").split()
    if radix == "10":
        if has_decimal_commas(texts):
            raise InputError("seems to have decimal commas, but a comma separates values in a .coe file; use points")
        return Memory(numbers(texts), is_signed=True)
    width = statements.get("coefficient_width")
    return from_words(texts, int(radix), None if width is None else unsigned(width, 10, "Coefficient_Width: "))


def _without_mif_comments(text: str) -> str:
    return _blanked(r"--.*|%[^%]*%", text).lower()


def is_mif(text: str) -> bool:
    return bool(re.search(r"\bcontent\s+begin\b", _without_mif_comments(text)))


def _mif_entries(content: str, radix: int, most: int) -> dict[int, str]:
    by_address: dict[int, str] = {}
    for entry in filter(str.strip, content.split(";")):
        where, _, values = entry.partition(":")
        ends = [unsigned(end.strip(), radix, "address ") for end in where.strip().strip("[]").split("..")]
        words = values.split()
        last = ends[-1] if len(ends) > 1 else ends[0] + len(words) - 1
        if not words or not ends[0] <= last < most:
            raise InputError(f"{entry.strip()[:40]!r} is not `address : value`, with an address under {most}")
        by_address |= {address: words[(address - ends[0]) % len(words)] for address in range(ends[0], last + 1)}
    return by_address


def mif(text: str, most: int) -> Memory:
    parts = re.fullmatch(r"(.*?)\bcontent\s+begin\b(.*?)\bend\b(.*)", _without_mif_comments(text), re.S)
    if not parts:
        raise InputError("has no CONTENT BEGIN … END; it may be cut off")
    head, content, tail = parts.groups()
    if re.search(r"\w\s*:\s*-?\w+\s*;", tail):
        raise InputError("has words after its END; keep one memory in a file")
    keys = dict(re.findall(r"\b(\w+)\s*=\s*(\w+)", head))
    address_radix, radix = (_MIF_RADICES.get(keys.get(f"{kind}_radix", "hex")) for kind in ("address", "data"))
    if "width" not in keys or not address_radix or not radix:
        raise InputError(f"must give WIDTH, and radices among {', '.join(_MIF_RADICES).upper()}")
    width = unsigned(keys["width"], 10, "WIDTH: ")
    depth = unsigned(keys.get("depth", "0"), 10, "DEPTH: ")
    texts = _in_order(_mif_entries(content, address_radix, most), most, depth)
    if 0 < depth < len(texts):
        raise InputError(f"has DEPTH = {depth}, but a word at address {len(texts) - 1}; correct one of them")
    if radix == 10 and any(text.startswith("-") for text in texts):
        return Memory(numbers(texts), is_signed=True)
    return from_words(texts, radix, width)


def is_intel_hex(text: str) -> bool:
    return bool(re.search(r"(?mi)^[ \t]*:[0-9a-f]{10,}[ \t]*$", text))


def _data_records(text: str) -> list[tuple[int, bytes]]:
    """The address and the bytes of each, by address."""
    records, base, has_ended = [], 0, False
    refuse_stray_numbers(_blanked(_COMMENT, text), "Intel HEX records")
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if not line.startswith(":"):
            continue
        record = bytes.fromhex(line[1:]) if re.fullmatch(r":([0-9a-fA-F]{2}){5,}", line) else b""
        if not record or sum(record) % 256 or len(record) != record[0] + 5:
            raise InputError(f"line {number}: the record is damaged")
        kind, data = record[3], record[4:-1]
        if has_ended and kind == 0:
            raise InputError(f"line {number}: stands after the end record; keep one memory in a file")
        has_ended |= kind == 1
        if kind in (2, 4):
            base = int.from_bytes(data) << (4 if kind == 2 else 16)
        elif kind == 0 and data:
            records.append((base + int.from_bytes(record[1:3]), data))
    if not has_ended:
        raise InputError("has no end record; it may be cut off")
    return sorted(records)


def intel_hex(text: str, most: int, bits: int | None) -> Memory:
    """Quartus counts addresses in words, and other tools in bytes. Records that would overlap as bytes tell which."""
    records = _data_records(text)
    steps = [(len(data), after - address) for (address, data), (after, _) in pairwise(records)]
    if any(step == 0 for _, step in steps):
        raise InputError("has two records for one address; keep one")
    least_word = max((-(-length // step) for length, step in steps), default=1)
    if least_word == 1 and bits is None and any(len(data) > 1 for _, data in records):
        raise WordSizeInDoubtError("counts bytes, so its words may be 8 bits or more")
    size = max(least_word, -(-(bits or 8) // 8))
    if least_word > 1 and all(len(data) == least_word for _, data in records):
        size = least_word  # One word in each record, whatever part of it is used.
    if any(len(data) % size for _, data in records):
        raise InputError(f"has a record that is not whole words of {size} bytes")
    unit = size if least_word > 1 else 1
    if any(address * unit % size for address, _ in records):
        unit = size  # As bytes, the words would not be aligned.
    by_address = {
        (address * unit + offset) // size: data[offset : offset + size].hex()
        for address, data in records
        for offset in range(0, len(data), size)
    }
    words: list[int | float] = [int(word, 16) for word in _in_order(by_address, most)]
    # A word is padded to whole bytes, so any of its top seven bits may be the padding.
    return Memory(words, written_bits=8 * size, digit_bits=8)


def _readmem_texts(text: str) -> list[str]:
    """The words and addresses, without comments and without lines of prose before them."""
    lines = [line.split() for line in re.sub("[,;]", " ", _blanked(_COMMENT, text)).splitlines()]
    for index, line in enumerate(lines):
        if line and all(re.fullmatch(r"(?i)[-+@]?[0-9a-fx_.]+", word) for word in line):
            return [word for each in lines[index:] for word in each]
    return []


def is_readmem(text: str) -> bool:
    """By what no plain table has: an address, a block comment, or digits in groups."""
    texts = _readmem_texts(text)
    are_words = all(is_word(re.sub(r"^@|^0x|_", "", each.lower()), 16) for each in texts)
    if any(each.startswith("@") or "_" in each for each in texts):
        return are_words
    return are_words and "/*" in text and not all(map(str.isdigit, texts))


def readmem(text: str, most: int, radix: int | None) -> Memory:
    """Without a radix, long words of 0 and 1 are binary."""
    by_address, address = {}, 0
    for word in _readmem_texts(text):
        if word.startswith("@"):
            address = unsigned(word[1:], 16, "address ")
        else:
            by_address[address] = word
            address += 1
    is_binary = all(re.fullmatch("[01]{6,}", word.replace("_", "")) for word in by_address.values())
    return from_words(_in_order(by_address, most), radix or (2 if is_binary else 16))
