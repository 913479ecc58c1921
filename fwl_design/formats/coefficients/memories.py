"""Taps as the contents of a memory: Xilinx .coe, Intel .mif and .hex, and text for $readmemh and $readmemb."""

import re

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.formats.coefficients.found import Found, Source, taps
from fwl_design.formats.numbers import number, numbers, twos_complement, unsigned

_COE_DATA = "coefdata|memory_initialization_vector"
_MIF_RADICES = {"bin": 2, "oct": 8, "dec": 10, "uns": 10, "hex": 16}


def _signed(words: list[int], digits: int, digit_bits: int, bits: int | None) -> Found:
    """Without a stated width, the digits give it, unless the top one is only partly used."""
    used = max(words, default=0).bit_length()
    if bits is None:
        bits = max(digits * digit_bits, 1)
        if bits - digit_bits < used < bits:
            raise InputError(
                f"does not state its width: {max(words):x} is negative in {used} bits, and positive in {bits}. "
                "Beside `file` in the spec's [coefficients], set word_bits"
            )
    if not 1 <= bits <= limits.INPUT_BITS:
        raise InputError(f"a width of {bits} bits is outside the limits of 1 and {limits.INPUT_BITS}")
    return taps([twos_complement(word, bits) for word in words], f"two's complement in {bits} bits")


def _words(texts: list[str], radix: int, bits: int | None) -> Found:
    digits = max((len(text.replace("_", "").lower().removeprefix("0x")) for text in texts), default=0)
    return _signed([unsigned(text, radix) for text in texts], digits, radix.bit_length() - 1, bits)


def _in_order(by_address: dict[int, str], depth: int = 0) -> list[str]:
    """Addresses that are not given hold 0."""
    if (depth := max(depth, max(by_address, default=-1) + 1)) > limits.GIVEN_TAPS:
        raise InputError(f"has {depth} words, over the limit of {limits.GIVEN_TAPS}")
    return [by_address.get(address, "0") for address in range(depth)]


def is_coe(text: str) -> bool:
    return bool(re.search(rf"\b({_COE_DATA})\s*=", text, re.I))


def coe(source: Source) -> Found:
    # A semicolon ends a statement and starts a comment; but people do put a second statement there.
    text = re.sub(
        rf"(?<=\w)[ \t]*;[ \t]*(?=({_COE_DATA}|\w*radix|coefficient_width)\s*=)", ";\n", source.text, flags=re.I
    )
    text = re.sub(r";.*", ";", re.sub(r"(?m)^[ \t]*;.*", "", text))
    found = re.findall(r"\b([a-z_]+)\s*=([^;=]*?)(?=;|\Z|\n\s*\w+\s*=)", text.lower())
    keys = {key.removeprefix("memory_initialization_"): value.strip() for key, value in found}
    data = keys.get("coefdata", keys.get("vector", ""))
    listed = re.split(_COE_DATA, re.sub(r"(?m)^[ \t]*;.*", "", source.text), flags=re.I)[-1]
    if stray := re.search(r";\s*([-+]?\.?\d[\w.]*)[ \t]*[,;\n]", f"{listed}\n\n{text}\n"):
        raise InputError(f"{stray[1]} stands after a semicolon, which ends the list; separate the values with commas")
    if (radix := keys.get("radix")) not in ("2", "10", "16"):
        raise InputError("must give its radix as 2, 10 or 16, as in `radix = 10;`")
    if re.search(r",\s*,\s*\S", data):
        raise InputError("has two commas with no value between them")
    texts = data.replace(",", " ").split()
    if radix == "10":
        if any(re.fullmatch(r"-0|-?0\d+", text) for text in texts) and "." not in data and "0" in texts:
            raise InputError("seems to have decimal commas, but a comma separates values in a .coe file; use points")
        return taps(numbers(texts), "radix 10")
    width = unsigned(keys["coefficient_width"], 10, "Coefficient_Width: ") if "coefficient_width" in keys else None
    return _words(texts, int(radix), source.word_bits or width or source.bits)


def is_mif(text: str) -> bool:
    return bool(re.search(r"\bcontent\s+begin\b", text, re.I))


def mif(source: Source) -> Found:
    text = re.sub(r"--.*|%[^%]*%", " ", source.text).lower()
    if not (parts := re.fullmatch(r"(.*?)\bcontent\s+begin\b(.*)\bend\b.*", text, re.S)):
        raise InputError("has no CONTENT BEGIN … END; it may be cut off")
    keys = dict(re.findall(r"\b(\w+)\s*=\s*(\w+)", parts[1]))
    radices = [_MIF_RADICES.get(keys.get(f"{kind}_radix", "hex"), 0) for kind in ("address", "data")]
    if "width" not in keys or not all(radices):
        raise InputError(f"must give WIDTH, and radices among {', '.join(_MIF_RADICES).upper()}")
    by_address: dict[int, str] = {}
    for entry in filter(str.strip, parts[2].split(";")):
        where, _, values = (part.strip() for part in entry.partition(":"))
        ends, words = (
            [unsigned(end.strip(), radices[0], "address ") for end in where.strip("[]").split("..")],
            values.split(),
        )
        last = ends[-1] if len(ends) > 1 else ends[0] + len(words) - 1
        if not words or last >= limits.GIVEN_TAPS:
            raise InputError(
                f"{entry.strip()[:40]!r} is not `address : value`, with an address under {limits.GIVEN_TAPS}"
            )
        by_address |= {address: words[(address - ends[0]) % len(words)] for address in range(ends[0], last + 1)}
    texts, width = (
        _in_order(by_address, unsigned(keys.get("depth", "0"), 10, "DEPTH: ")),
        unsigned(keys["width"], 10, "WIDTH: "),
    )
    if radices[1] == 10 and any(text.startswith("-") for text in texts):
        return taps([number(text) for text in texts])
    return _signed([unsigned(text, radices[1]) for text in texts], 0, 0, source.word_bits or width)


def is_intel_hex(text: str) -> bool:
    return bool(re.search(r"(?m)^[ \t]*:[0-9a-f]{10,}[ \t]*$", text, re.I))


def intel_hex(source: Source) -> Found:
    records, base = [], 0
    for index, line in enumerate(source.text.splitlines(), 1):
        if not line.strip().startswith(":"):
            continue
        record = bytes.fromhex(line.strip()[1:]) if re.fullmatch(r":([0-9a-fA-F]{2}){5,}", line.strip()) else b""
        if not record or sum(record) % 256 or len(record) != record[0] + 5:
            raise InputError(f"line {index}: the record is damaged")
        if record[3] == 1:
            break
        if record[3] in (2, 4):
            base = int.from_bytes(record[4:-1]) << (4 if record[3] == 2 else 16)
        elif record[3] == 0 and record[0]:
            records.append((base + int.from_bytes(record[1:3]), record[4:-1]))
    else:
        raise InputError("has no end record; it may be cut off")
    records.sort()
    # Quartus counts addresses in words, so their step tells a word's size. Other tools count bytes.
    step = records[1][0] - records[0][0] if len(records) > 1 else 0
    unit = max(len(records[0][1]) // step, 1) if step else 1
    if unit == 1 and source.word_bits is None and any(len(data) > 1 for _, data in records):
        raise InputError(
            "counts bytes, so its words may be 8 bits or more. "
            "Beside `file` in the spec's [coefficients], set word_bits"
        )
    size = unit if unit > 1 else -(-(source.word_bits or 8) // 8)
    if any(len(data) % size for _, data in records):
        raise InputError(f"has a record that is not whole words of {size} bytes")
    words = {
        (start * unit + k) // size: data[k : k + size].hex()
        for start, data in records
        for k in range(0, len(data), size)
    }
    texts = _in_order(words)
    bits = max((int(text, 16) for text in texts), default=0).bit_length()
    # A word is padded to whole bytes, so any of its top seven bits may be the padding.
    return _signed([int(text, 16) for text in texts], size if bits else 0, 8, source.word_bits)


def memory_texts(text: str) -> list[str]:
    """The words and addresses, without comments and without lines of prose before them."""
    lines = (
        re.sub(r"/\*.*?(?:\*/|\Z)|(//|#|--|%)[^\n]*", " ", text, flags=re.S)
        .replace(",", " ")
        .replace(";", " ")
        .splitlines()
    )
    words = [line.split() for line in lines if line.split()]
    start = next(
        (k for k, line in enumerate(words) if all(re.fullmatch(r"[-+@]?[0-9a-fx_.]+", w, re.I) for w in line)), 0
    )
    return [word for line in words[start:] for word in line]


def readmem(source: Source, radix: int) -> Found:
    by_address, address = {}, 0
    for text in memory_texts(source.text):
        if text.startswith("@"):
            address = unsigned(text[1:], 16, "address ")
        else:
            by_address[address], address = text, address + 1
    return _words(_in_order(by_address), radix, source.bits)
