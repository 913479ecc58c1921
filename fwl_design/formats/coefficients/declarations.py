"""The arrays and values that a piece of source code declares, and what else it holds."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from fwl_design.errors import InputError
from fwl_design.formats.coefficients import literals
from fwl_design.formats.coefficients.arrays import NamedArray
from fwl_design.formats.coefficients.found import Row
from fwl_design.formats.coefficients.matrices import flat
from fwl_design.formats.names import names_a_filter, role_of
from fwl_design.formats.numbers import is_line_of_numbers

_MOST_ARRAYS = 2000
_IS_VHDL = re.compile(r"(?i)\b(constant|signal|variable)\s+\w+\s*:[^;=]{1,200}:=")
_COMMENT = re.compile(
    r'''(?s)(?P<name>"\w+")|"""(?:.*?"""|.*)|\'\'\'(?:.*?\'\'\'|.*)|"[^"\n]*"|/\*(?:.*?\*/|.*)|^[ \t]*%\{.*?%\}'''
    r"|(?P<define>\#[ \t]*(?:define|else|elif)\b)|(?://|%|\#(?![ \t]*\())[^\n]*",
    re.M,
)
_VHDL_COMMENT = re.compile(r"(?s)/\*(?:.*?\*/|.*)|--[^\n]*")
_ASSIGNMENT = re.compile(
    r"(?m)(?:^|(?<=[;{,(]))[ \t]*"
    r"(?P<type>(?:[\w:<>*&]{1,40}(?:[ \t]+|(?=\[))|\[[^\]\n=]{0,40}\][ \t]*){0,9}?)[*&.]?"
    r"[\"']?(?P<name>[^\W\d][\w.]{0,80})[\"']?[ \t]*"
    r"(?P<sizes>(?:\[[^\]\n]{0,80}\][ \t]*|\([ \t]*\d+[ \t]*\)[ \t]*){0,3})"
    r"(?:(?:PROGMEM|[A-Z_]{0,9}ALIGN|__attribute__)[^=\n]{0,60})?"
    r"(?:(?::(?P<annotation>(?:[^=\n;]|(?<=\w);(?=[ \w]+\])){1,120}?))?\s*(?P<equals>:=|=(?![=>])|<-)|:(?!:)"
    r"|(?=\{[\s{]{0,200}[-+]?\.?\d)(?P<braces>))"
)
_DEFINE = re.compile(r"(?m)^[ \t]*[#`][ \t]*define[ \t]+(?P<name>\w+)[ \t]+")
_OPENING = re.compile(
    r"\s{0,200}(?:(?:[\w.]{0,20}array|c)\(\s*(?=[\[(])|new[ \t]+\w*[ \t]*\[\w*\]\s*|(?:vec!|&|')\s*)?(?P<open>[\[{(])"
)
_BARE = re.compile(r"(?m)(?:^[ \t]*\(?|(?<=\] )|(?<=\), )|(?<=\),\n))[ \t]*(?=(?:[\w.]{0,20}array\(\s*)?[\[{])")
_FIRST_VALUE = re.compile(
    r"""(?i)(?:\s*[\[{('&]){0,4}\s*(?:[-+]\s*)?(?:\.?\d|'s?[bodh]|[su]?[bodx]?"[0-9a-f_]+"|\$?(?:un)?signed'?\s*\(|np\.\w+\(|"""
    r"(?:to_|conv_)\w+\s*\(|std_u?logic_vector'?\s*\(|\w+\s*\)\s*[-+(]*\s*\.?\d)"
)
_CLOSING = re.compile(r"(?:\s*,\s*dtype\s*=\s*[\w.'\"]+)?[ \t)']*")
_SCALAR = re.compile(r"(?:\([^()\n]*(?:\([^()\n]*\)[^()\n]*)?\)|[^,;\n(){}\[\]]){1,200}")
_BRACKET = re.compile(r"[\[\]{}()]")


@dataclass(frozen=True)
class Code:
    arrays: list[NamedArray]  # With the single values.
    is_code: bool  # It has a list, and no line of numbers that the lists leave unexplained.


def _without_comments(text: str) -> str:
    """Also without strings. Every line keeps its number."""

    def replacement(found: re.Match[str]) -> str:
        return found[0] if found.lastgroup else " " + "\n" * found[0].count("\n")

    comment = _VHDL_COMMENT if _IS_VHDL.search(text) else _COMMENT
    return re.sub(r"[ \t]{40,}", " ", comment.sub(replacement, text))


def _end_of(code: str, opening: int) -> int | None:
    """Just after the bracket that closes the one at `opening`."""
    depth = 0
    for bracket in _BRACKET.finditer(code, opening):
        depth += 1 if bracket[0] in "[{(" else -1
        if depth == 0:
            return bracket.end()
    return None


def _index_range(code: str, declaration: str, sizes: str) -> tuple[int | None, bool]:
    """The declared length, if it is a number; and whether the indices count down, so that the last comes first."""
    type_name = re.escape("".join(re.findall(r"\w+", declaration)[-1:]))
    vhdl_type = re.search(rf"(?i)\btype\s+{type_name}\s+is\s+array\s*\(([^;]*?)\)\s*of\b", code)
    packed = re.findall(r"\[([^\]]*:[^\]]*)\]", declaration)
    texts = re.findall(r"\[([^\]]*)\]", sizes) or packed[:-1] or re.findall(r";([^\]]*)\]\s*$", declaration)
    texts = texts or re.findall(r"\((.*)\)", declaration) or ([vhdl_type[1]] if vhdl_type else [])
    if len(texts) != 1:
        return None, False
    ends = [end.strip() for end in re.split(r"(?i):|\bdownto\b|\bto\b", re.sub(r"(?i).*\brange\b", "", texts[0]))]
    numbers = [int(end) for end in ends if re.fullmatch(r"\d{1,9}", end)]
    if len(ends) == 1:
        return (numbers[0] if numbers else None), False
    if len(numbers) == 2:
        return abs(numbers[0] - numbers[1]) + 1, numbers[0] > numbers[1]
    return None, ends[-1] in ("0", "1")


def _rows(code: str, opening: int, end: int, declaration: str, sizes: str, bits: int | None) -> list[Row]:
    body = code[opening + 1 : end - 1]
    if re.search(r"#[ \t]*el", body):
        raise InputError("holds #if and #else; keep one of the two parts")
    after = _CLOSING.match(code, end)
    if after and re.match(r"\.?[-+*/^]|\[[^\]\n]*:", code[after.end() : after.end() + 40]):
        raise InputError("is computed, or set twice; paste its final values")
    length, counts_down = _index_range(code, declaration, sizes)
    rows = literals.rows_of(body, literals.width_of(declaration) or bits, length)
    is_nested = bool(re.match(r"\s*'?[\[{(](?!\s*[a-zA-Z])", body)) and len(rows) < len(flat(rows))
    if is_nested or not (sizes or declaration):
        return rows
    values = flat(rows)
    if length not in (None, len(values)) and any(values):
        raise InputError(f"is declared with {length} values, but holds {len(values)}")
    has_elements = sizes or declaration.count("[") > 1 or code[opening - 1] == "'"
    is_concatenation = literals.has_verilog_words(body) and not has_elements
    if is_concatenation and values != values[::-1]:
        raise InputError("is a concatenation, whose order is in doubt; declare an array, as in TAPS [0:6] = '{…}")
    return [values[::-1] if counts_down and not literals.is_keyed(body) else values]


def _array(
    code: str, opening: int, name: str, declaration: str, sizes: str, bits: int | None
) -> tuple[NamedArray, int]:
    """Also where it ends."""
    end = _end_of(code, opening)
    try:
        if end is None:
            raise InputError("its bracket is never closed; the file may be cut off")
        return NamedArray(name, _rows(code, opening, end, declaration, sizes, bits), declaration), end
    except InputError as error:
        line = code.count("\n", 0, opening) + 1
        fault = f"{name or 'the list'} at line {line}: {error}"
        return NamedArray(name, type=declaration, fault=fault), end or len(code)


def _is_set_again(code: str, name: str, count: int) -> bool:
    """Whether a variable is assigned more often than the `count` lists that were found for it."""
    pattern = rf"(?m)(?:^|;)[ \t]*{re.escape(name)}[ \t]*(?:[\[(][^=\n]*)?[-+*/]?=(?!=)"
    return len(re.findall(pattern, code)) > count


def _is_doubtful(array: NamedArray, is_in_document: bool, rest: str, others: list[NamedArray]) -> bool:
    """Whether a list may be something other than the file's filter. `rest` is all that was not read as a value."""
    if not is_in_document and (array.role or names_a_filter(array.name) or array.has_real_taps):
        return False
    unknown = [other for other in others if other.role in (None, "gain") and len(other.name) > 1]
    if is_in_document and array.role:
        return bool(unknown or re.search(r"(?m)^[ \t]*-[ \t]", rest))
    if array.type:
        # A declaration in a program. A table of indices or pins has small whole numbers, none of them negative.
        has_statements = "(" in rest and ";" in rest
        return has_statements and all(type(value) is int and value >= 0 for value in flat(array.rows))
    statements = re.sub(r"(?m)^[ \t]*(import|from|clear|close|clc)\b.*", "", rest)
    return bool(unknown or re.search(r"(?m)\w\(|=|^[ \t]*-[ \t]|^[ \t]+\w+[ \t]*:", statements))


class _Reader:
    """Goes through the code once, and blanks in `rest` whatever it has read."""

    def __init__(self, text: str, bits: int | None) -> None:
        self._code = _without_comments(text)
        self._bits = bits
        self._rest = list(self._code)
        self._lists: list[tuple[NamedArray, bool]] = []  # Each with whether a colon introduces it, as in YAML.
        self._scalars: list[NamedArray] = []

    def _take(self, start: int, end: int) -> None:
        self._rest[start:end] = re.sub(r"[^\n]", " ", self._code[start:end])

    def _read_at(self, found: re.Match[str]) -> int:
        """Reads the value after a name, or a list that stands alone. Returns where it ends."""
        code, parts = self._code, found.groupdict()
        name, sizes = parts.get("name") or "", parts.get("sizes") or ""
        is_assigned = parts.get("equals") is not None or parts.get("braces") is not None
        declaration = f"{parts.get('type') or ''} {parts.get('annotation') or ''}".strip() if is_assigned else ""
        declaration = re.sub(r"^(let|mut|var|global|\s)+\b", "", f"{declaration} ").strip()
        opening = _OPENING.match(code, found.end())
        scalar = _SCALAR.match(code, found.end())
        value = literals.scalar_of(scalar[0], literals.width_of(declaration) or self._bits) if scalar and name else None
        is_row = scalar and re.match(r",[ \t]*[-+.\d]", code[scalar.end() : scalar.end() + 20])
        if scalar and value is not None and not is_row:
            is_doubtful = not is_assigned  # As a gain: a macro or a key may well be for something else.
            self._scalars.append(NamedArray(name + sizes.strip(), [[value]], declaration, is_doubtful=is_doubtful))
            self._take(found.start(), scalar.end())
            return scalar.end()
        is_named_filter = role_of(name) in ("b", "a", "sos", "taps") and (is_assigned or not name.islower())
        if opening and (_FIRST_VALUE.match(code, opening.end()) or (is_named_filter and opening["open"] != "(")):
            array, end = _array(code, opening.start("open"), name, declaration, sizes, self._bits)
            if array.fault or any(flat(array.rows)):  # Otherwise it is a state that starts at zero.
                self._lists.append((array, bool(name) and not is_assigned))
            closing = _CLOSING.match(code, end)
            self._take(found.start(), closing.end() if closing else end)
            return end
        if is_assigned and not declaration and name.lower() in ("b", "a", "num", "den", "sos"):
            fault = f"{name}: is computed, or set twice; paste its final values"
            self._scalars.append(NamedArray(name, fault=fault))
        return found.end()

    def read(self) -> Code:
        starts = [found for pattern in (_ASSIGNMENT, _DEFINE, _BARE) for found in pattern.finditer(self._code)]
        done = 0
        for found in sorted(starts, key=lambda each: (each.end(), each.re is _BARE)):
            if found.end() >= done:
                done = self._read_at(found)
            if len(self._lists) > _MOST_ARRAYS:
                raise InputError(f"holds over {_MOST_ARRAYS} arrays; keep those of one filter")
        rest = re.sub(r"[ \t]{40,}", " ", "".join(self._rest))
        counts = Counter(array.name for array, _ in self._lists if not array.type)
        has_types = any(array.type for array, _ in self._lists)
        # Beside declared arrays, a program's own variables and its a and b are nothing to the filter.
        scalars = [each for each in self._scalars if not (each.fault and (has_types or each.name in counts))]
        scalars = [each for each in scalars if each.fault or each.values != [0] or re.search(r"\d", each.name)]
        lists = []
        for array, is_in_document in self._lists:
            if array.name in counts and array.name and _is_set_again(self._code, array.name, counts[array.name]):
                array = replace(array, fault=f"{array.name}: is computed, or set twice; paste its final values")
            lists.append(replace(array, is_doubtful=_is_doubtful(array, is_in_document, rest, scalars)))
        has_table = not has_types and any(map(is_line_of_numbers, rest.splitlines()))
        return Code([*lists, *scalars], bool(lists) and not has_table)


def declared(text: str, bits: int | None = None) -> Code:
    """`bits` is the width of words in an array that does not declare one."""
    return _Reader(text, bits).read()
