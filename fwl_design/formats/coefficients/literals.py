"""The body of an array in source code, as numbers: C, Python, MATLAB, Rust, SystemVerilog and VHDL."""

import re
from functools import partial

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.formats.coefficients.imported import (
    Row,
)
from fwl_design.formats.coefficients.types import ArrayType
from fwl_design.formats.numbers import has_decimal_commas, number, twos_complement, unsigned

_RADICES = {"b": 2, "o": 8, "d": 10, "h": 16, "x": 16}
_TYPE = r"(?:(?:un)?signed )?(?:u?int\d*(?:_t)?|q\d+_t|(?:float|real)(?:\d+_t)?|double|short|long|char)"
# As in (int16_t)5, or Rust's 5 as i16.
_CAST = re.compile(rf"(?i)\(\s*{_TYPE}\s*\)|\bas\s+[iuf]\d+\b")
# As in np.int16(5) or $signed(5). The group is the value.
_CONVERSION = re.compile(
    r"(?i)(?:\b(?:np|numpy)\.(?:float|int)\d+|\$?\b(?:(?:un)?signed|std_u?logic_vector|real|integer)'?|\b\w+')"
    r"\s*\(([^()]{1,200})\)"
)
# As in to_signed(5, 16). The group is the value.
_RESIZING = re.compile(
    r"(?i)\b(?:to_signed|to_unsigned|to_sfixed|conv_signed|conv_std_logic_vector)\s*\(([^(),]{1,80}),[^()]*\)"
)
# As in 16'sh1f.
_VERILOG_WORD = re.compile(r"(?i)(\d{0,3})\s?'(s?)([bodh])\s*([0-9a-f_]+)")
# As in 12sx"1f".
_VHDL_WORD = re.compile(r'(?i)(\d{0,3})([su]?)([bodx]?)"([0-9a-f_]+)"')
# As in 16#1f#.
_VHDL_BASED = re.compile(r"(?i)\b(2|8|10|16)#([0-9a-f_]+)#")
# As in 0.5f, 5ul or 5_i16.
_SUFFIX = re.compile(r"(?i)(?<=[\d.])(_?[iuf](8|16|32|64|size)|[fd]|u?l{0,2})$")
# As in 3 => 5, [3] = 5 or default: 0.
_KEYED = re.compile(r"(?i)\[?\s*(\d{1,9}(?:\s*\|\s*\d{1,9})*|others|default)\s*\]?\s*(?:=>|[:=])\s*(\S+)")
_PREFIXED = re.compile(r"(?i)([-+]?)0([xb])([0-9a-f]+)(?:u?l{0,2}|[iu](8|16|32|64))")
# A word whose top bit is set, if it is whole bytes.
_MAY_BE_NEGATIVE = re.compile(r"(?i)0x[89a-f](..)*.|0b1.{7,}")
_INNER_ROW = r"[\[{(]([^\[\]{}()]*)[\]})]"
_DEEPEST_CONVERSION = 3


def rows_of(body: str, array_type: ArrayType) -> list[Row]:
    """The values between an array's brackets, in the order in which they are written."""
    rows: list[Row] = []
    for row_number, texts in enumerate(_cells(_plain(body, array_type), array_type.dimension(0).length), 1):
        row = [_value(text, array_type, f"row {row_number}, column {column}: ") for column, text in enumerate(texts, 1)]
        rows.append(row)
    return rows


def scalar_of(text: str, scalar_type: ArrayType) -> int | float | None:
    """The value of an expression, if it is one plain number."""
    try:
        bare = _plain(text, scalar_type).strip().strip("()").strip()
        return None if "," in bare else _value(bare, scalar_type)
    except InputError:
        return None


def has_verilog_words(body: str) -> bool:
    return bool(_VERILOG_WORD.search(body))


def is_keyed(body: str) -> bool:
    """Whether an array's body gives its values by index."""
    return bool(re.match(r"(?i)\s*+\[?\s*+(\d[\d|\s]*+|others|default)\s*+\]?\s*+(=>|[:=])", body))


def _plain(body: str, element: ArrayType) -> str:
    """The body with every Verilog and VHDL literal as decimal digits, and without the casts around values."""
    body = re.sub(r"(\.\.\.|\\)[ \t]*\n", " ", body)  # Lines that are continued.
    if "..." in body:
        raise InputError("values are left out at `...`; print the whole array")
    body = re.sub(r"(?i)\(\s*others\s*=>\s*'0'\s*\)|'0\b", "0", body)
    body = _VERILOG_WORD.sub(partial(_from_verilog, element), body)
    body = _VHDL_WORD.sub(_from_vhdl, body)
    body = _VHDL_BASED.sub(lambda literal: str(unsigned(literal[2], int(literal[1]))), body)
    body = _CAST.sub("", body)
    body = _RESIZING.sub(r"\1", body)
    for _ in range(_DEEPEST_CONVERSION):
        body = _CONVERSION.sub(r"\1", body)
    body = re.sub(r"(?:(?<=[,\[{(])|^)\s*([-+])\s+", r"\1", body)  # A sign joins its number.
    return body.replace("--", "").replace("'{", "{")


def _from_verilog(element: ArrayType, literal: re.Match[str]) -> str:
    size, is_signed, radix, digits = literal.groups()
    word = unsigned(digits, _RADICES[radix.lower()])
    is_decimal = radix.lower() == "d"
    if is_decimal and not is_signed and not element.is_signed and element.bits:
        return str(word)
    # A word without the s is extended with zeros to the element's width.
    width = int(size) if size and (is_signed or not element.bits) else element.bits
    if not width:
        if is_decimal:
            return str(word)
        raise InputError(f"{literal[0][:40]} may be negative; give it a width, as in 16'h{digits[:20]}")
    follows_minus = literal.string[: literal.start()].rstrip().endswith("-")
    if follows_minus and word == 1 << (width - 1):
        return str(word)  # The magnitude of the most negative value, as in -8'sd128.
    return str(twos_complement(word, width))


def _from_vhdl(literal: re.Match[str]) -> str:
    size, sign, radix_letter, digits = literal.groups()
    radix = _RADICES[radix_letter.lower() or "b"]
    written_bits = len(digits.replace("_", "")) * (radix.bit_length() - 1)
    # A signed literal that is shorter than its size is sign-extended, so its own top digit has the sign.
    is_extended = size and sign.lower() == "s" and int(size) >= written_bits
    width = int(size) if size and not is_extended else written_bits
    return str(twos_complement(unsigned(digits, radix), max(width, 1)))


def _value(text: str, element: ArrayType, where: str = "") -> int | float:
    """The value of one literal of C, Python, MATLAB or Rust."""
    if re.match(r"[-+]?\d", text):
        text = text.replace("_", "")
    prefixed = _PREFIXED.fullmatch(text)
    if not prefixed:
        return _wrapped(number(_SUFFIX.sub("", text), where), element)
    sign, radix, digits, suffix_bits = prefixed.groups()
    bits = int(suffix_bits) if suffix_bits else element.bits
    word = unsigned(digits, _RADICES[radix.lower()], where)
    if sign == "-":
        return -word
    if bits is None and _MAY_BE_NEGATIVE.fullmatch(f"0{radix}{digits}"):
        raise InputError(f"{where}{text} may be negative; declare the array's type, such as int16_t, or set word_bits")
    return twos_complement(word, bits, where) if bits else word


def _wrapped(value: int | float, element: ArrayType) -> int | float:
    """In a signed word of 8 bits, 253 is -3. But 128 stays, as a gain of 1 that was rounded out of range."""
    if not element.bits or not element.is_signed or type(value) is not int:
        return value
    modulus = 1 << element.bits
    return value - modulus if modulus // 2 < value < modulus else value


def _cells(body: str, length: int | None) -> list[list[str]]:
    """The text of each value, in rows. `length` is the array's, if it is declared."""
    if is_keyed(body):
        entries = [entry.strip() for entry in body.split(",") if entry.strip()]
        return [_in_order_of_keys(entries, length)]
    others = re.search(r"(?i),\s*others\s*=>\s*([-\w.]+)\s*$", body)
    if others:
        rows = _cells(body[: others.start()], length=None)
        listed = rows[0] if rows else []
        if length is None or length > limits.GIVEN_TAPS:
            raise InputError("ends with `others`, but its length is not in digits; list all the values")
        return [listed + [others[1]] * (length - len(listed))]
    if re.fullmatch(r"\s*0[\w.]*; *\w+\s*", body):
        return [["0"]]  # Rust's [0; N].

    row_texts = _row_texts(body)
    if any(re.search(r",\s*,", text) for text in row_texts):
        raise InputError("has two commas with no value between them")
    rows = [text.replace(",", " ").replace(";", " ").split() for text in row_texts]
    cells = [cell for row in rows for cell in row]
    has_leading_zeros = "." not in body and any(re.fullmatch(r"-?0\d+", cell) for cell in cells)
    if "," in body and (has_leading_zeros or has_decimal_commas(cells)):
        raise InputError("seems to have decimal commas, but a comma separates values in code; use points")
    return [row for row in rows if row]


def _row_texts(body: str) -> list[str]:
    """Splits a body into rows: at inner brackets, or at semicolons, or at its lines if it has no commas."""
    if re.match(r"\s*[\[{(]", body):
        if re.sub(rf"{_INNER_ROW}|[\s,;]", "", body):
            raise InputError("is nested more deeply than a table")
        return re.findall(_INNER_ROW, body)
    if ";" in body.strip().rstrip(";"):
        return body.split(";")
    return [body] if "," in body else body.splitlines()


def _in_order_of_keys(entries: list[str], length: int | None) -> list[str]:
    """The values of entries such as `0 => 5, others => 0`, or their forms in SystemVerilog and C."""
    matches = [_KEYED.fullmatch(entry) for entry in entries]
    by_key = {}
    for match in filter(None, matches):
        for key in match[1].lower().split("|"):
            by_key[key.strip()] = match[2]
    default = by_key.pop("others", None) or by_key.pop("default", None)
    by_index = {int(key): text for key, text in by_key.items()}
    if not by_index and default == "0":
        return ["0"]
    first_index = 1 if default is None and 0 not in by_index else 0
    count = length or len(by_index)
    is_whole = len(by_index) == count or (default is not None and length is not None)
    are_in_range = all(0 <= index - first_index < count <= limits.GIVEN_TAPS for index in by_index)
    if not (all(matches) and is_whole and are_in_range):
        raise InputError("gives its values by index, but not each one once; list them all in order")
    return [by_index.get(first_index + offset, default or "0") for offset in range(count)]
