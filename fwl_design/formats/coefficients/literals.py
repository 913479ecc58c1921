"""The body of an array in source code, as numbers: C, Python, MATLAB, Rust, SystemVerilog and VHDL."""

import re
from functools import partial

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.formats.coefficients.found import Row
from fwl_design.formats.coefficients.types import ArrayType
from fwl_design.formats.numbers import has_decimal_commas, number, twos_complement, unsigned

_RADICES = {"b": 2, "o": 8, "d": 10, "h": 16, "x": 16}
_TYPE = r"(?:(?:un)?signed )?(?:u?int\d*(?:_t)?|q\d+_t|(?:float|real)(?:\d+_t)?|double|short|long|char)"
_CAST = re.compile(rf"(?i)\(\s*{_TYPE}\s*\)|\bas\s+[iuf]\d+\b")
_CONVERSION = re.compile(
    r"(?i)(?:\b(?:np|numpy)\.(?:float|int)\d+|\$?\b(?:(?:un)?signed|std_u?logic_vector|real|integer)'?|\b\w+')"
    r"\s*\(([^()]{1,200})\)"
)
_RESIZING = re.compile(
    r"(?i)\b(?:to_signed|to_unsigned|to_sfixed|conv_signed|conv_std_logic_vector)\s*\(([^(),]{1,80}),[^()]*\)"
)
_VERILOG_WORD = re.compile(r"(?i)(\d{0,3})\s?'(s?)([bodh])\s*([0-9a-f_]+)")
_VHDL_WORD = re.compile(r'(?i)(\d{0,3})([su]?)([bodx]?)"([0-9a-f_]+)"')
_VHDL_BASED = re.compile(r"(?i)\b(2|8|10|16)#([0-9a-f_]+)#")
_SUFFIX = re.compile(r"(?i)(?<=[\d.])(_?[iuf](8|16|32|64|size)|[fd]|u?l{0,2})$")
_KEYED = re.compile(r"(?i)\[?\s*(\d{1,9}(?:\s*\|\s*\d{1,9})*|others|default)\s*\]?\s*(?:=>|[:=])\s*(\S+)")


def _from_verilog(element: ArrayType, found: re.Match[str]) -> str:
    size, is_signed, radix, digits = found.groups()
    word = unsigned(digits, _RADICES[radix.lower()])
    is_decimal = radix.lower() == "d"
    if is_decimal and not is_signed and not element.is_signed and element.bits:
        return str(word)
    # A word without the s is extended with zeros to the element's width.
    width = int(size) if size and (is_signed or not element.bits) else element.bits
    if not width and not is_decimal:
        raise InputError(f"{found[0][:40]} may be negative; give it a width, as in 16'h{digits[:20]}")
    is_magnitude = found.string[: found.start()].rstrip().endswith("-") and width and word == 1 << width - 1
    return str(twos_complement(word, width) if width and not is_magnitude else word)


def _from_vhdl(found: re.Match[str]) -> str:
    size, sign, radix, digits = found.groups()
    base = _RADICES[radix.lower() or "b"]
    written = len(digits.replace("_", "")) * (base.bit_length() - 1)
    width = int(size) if size and (sign.lower() != "s" or int(size) < written) else written
    return str(twos_complement(unsigned(digits, base), max(width, 1)))


def _plain(body: str, element: ArrayType) -> str:
    """With every literal as plain digits, and without the casts around them."""
    body = re.sub(r"(\.\.\.|\\)[ \t]*\n", " ", body)
    if "..." in body:
        raise InputError("values are left out at `...`; print the whole array")
    body = re.sub(r"(?i)\(\s*others\s*=>\s*'0'\s*\)|'0\b", "0", body)
    body = _VERILOG_WORD.sub(partial(_from_verilog, element), body)
    body = _VHDL_WORD.sub(_from_vhdl, body)
    body = _VHDL_BASED.sub(lambda found: str(unsigned(found[2], int(found[1]))), body)
    body = _RESIZING.sub(r"\1", _CAST.sub("", body))
    for _ in range(3):
        body = _CONVERSION.sub(r"\1", body)
    body = re.sub(r"(?:(?<=[,\[{(])|^)\s*([-+])\s+", r"\1", body)
    return body.replace("--", "").replace("'{", "{")


def _wrapped(value: int | float, element: ArrayType) -> int | float:
    """In a signed word of 8 bits, 253 is -3. But 128 is a gain of 1 that was rounded out of range."""
    bits = element.bits
    if bits and element.is_signed and type(value) is int and 1 << bits - 1 < value < 1 << bits:
        return value - (1 << bits)
    return value


def _value(text: str, element: ArrayType, where: str = "") -> int | float:
    text = text.replace("_", "") if re.match(r"[-+]?\d", text) else text
    prefixed = re.fullmatch(r"(?i)([-+]?)0([xb])([0-9a-f]+)(?:u?l{0,2}|[iu](8|16|32|64))", text)
    if not prefixed:
        return _wrapped(number(_SUFFIX.sub("", text), where), element)
    sign, radix, digits, suffix_bits = prefixed.groups()
    bits = int(suffix_bits) if suffix_bits else element.bits
    word = unsigned(digits, _RADICES[radix.lower()], where)
    if sign == "-":
        return -word
    if bits is None and re.fullmatch(r"(?i)0x[89a-f](..)*.|0b1.{7,}", f"0{radix}{digits}"):
        raise InputError(f"{where}{text} may be negative; declare the array's type, such as int16_t, or set word_bits")
    return twos_complement(word, bits, where) if bits else word


def _by_index(entries: list[str], length: int | None) -> list[str]:
    """From `0 => 5, others => 0`, and its forms in SystemVerilog and C."""
    keyed = [_KEYED.fullmatch(entry) for entry in entries]
    given = {key.strip(): found[2] for found in keyed if found for key in found[1].lower().split("|")}
    default = given.pop("others", None) or given.pop("default", None)
    by_index = {int(index): text for index, text in given.items()}
    if not by_index and default == "0":
        return ["0"]
    first = 1 if default is None and 0 not in by_index else 0
    count = length or len(by_index)
    is_whole = len(by_index) == count or (default is not None and length is not None)
    if not (all(keyed) and is_whole and all(0 <= index - first < count <= limits.GIVEN_TAPS for index in by_index)):
        raise InputError("gives its values by index, but not each one once; list them all in order")
    return [by_index.get(index + first, default or "0") for index in range(count)]


def has_verilog_words(body: str) -> bool:
    return bool(_VERILOG_WORD.search(body))


def is_keyed(body: str) -> bool:
    return bool(re.match(r"(?i)\s*+\[?\s*+(\d[\d|\s]*+|others|default)\s*+\]?\s*+(=>|[:=])", body))


def _texts(body: str, length: int | None) -> list[list[str]]:
    if is_keyed(body):
        return [_by_index([entry.strip() for entry in body.split(",") if entry.strip()], length)]
    if rest := re.search(r"(?i),\s*others\s*=>\s*([-\w.]+)\s*$", body):
        (listed, *_) = _texts(body[: rest.start()], None) or [[]]
        if length is None or length > limits.GIVEN_TAPS:
            raise InputError("ends with `others`, but its length is not in digits; list all the values")
        return [listed + [rest[1]] * (length - len(listed))]
    if re.fullmatch(r"\s*0[\w.]*; *\w+\s*", body):
        return [["0"]]  # Rust's [0; N].
    inner = r"[\[{(]([^\[\]{}()]*)[\]})]"
    if re.match(r"\s*[\[{(]", body):
        lines = re.findall(inner, body)
        if re.sub(rf"{inner}|[\s,;]", "", body):
            raise InputError("is nested more deeply than a table")
    elif ";" in body.strip().rstrip(";"):
        lines = body.split(";")
    else:
        lines = [body] if "," in body else body.splitlines()
    if any(re.search(r",\s*,", line) for line in lines):
        raise InputError("has two commas with no value between them")
    rows = [line.replace(",", " ").replace(";", " ").split() for line in lines]
    texts = [text for row in rows for text in row]
    has_leading_zeros = "." not in body and any(re.fullmatch(r"-?0\d+", text) for text in texts)
    if "," in body and (has_leading_zeros or has_decimal_commas(texts)):
        raise InputError("seems to have decimal commas, but a comma separates values in code; use points")
    return [row for row in rows if row]


def rows_of(body: str, type_: ArrayType) -> list[Row]:
    """In the order in which they are written. `body` stands between the array's brackets."""
    return [
        [_value(text, type_, f"row {row}, column {column}: ") for column, text in enumerate(texts, 1)]
        for row, texts in enumerate(_texts(_plain(body, type_), type_.dimension(0).length), 1)
    ]


def scalar_of(text: str, type_: ArrayType) -> int | float | None:
    """None if it is not one plain number."""
    try:
        bare = _plain(text, type_).strip().strip("()").strip()
        return None if "," in bare else _value(bare, type_)
    except InputError:
        return None
