"""The arrays and values that a piece of source code declares, and what else it holds."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from math import nan

from fwl_design.errors import InputError
from fwl_design.formats.coefficients import literals
from fwl_design.formats.coefficients.found import BESIDE_FILE, Row
from fwl_design.formats.coefficients.matrices import flat
from fwl_design.formats.coefficients.named import NamedArray, check_count, is_numbered
from fwl_design.formats.coefficients.types import ArrayType, Types
from fwl_design.formats.names import names_a_filter, role_of
from fwl_design.formats.numbers import is_line_of_numbers, is_mirrored

_IS_VHDL = re.compile(r"(?im)(\b(constant|signal|variable)\s|\bgeneric\s*\(|^)[ \t]*\w+\s*:[^;=]{1,200}:=")
_COMMENT = re.compile(
    r'''(?s)(?P<name>"\w+")|"""(?:.*?"""|.*)|\'\'\'(?:.*?\'\'\'|.*)|"[^"\n]*"|/\*(?:.*?\*/|.*)|^[ \t]*%\{.*?%\}'''
    r"|(?P<define>\#[ \t]*(?:define|else|elif|endif)\b)|(?://|%|\#(?![ \t]*\())[^\n]*",
    re.M,
)
_VHDL_COMMENT = re.compile(r"(?s)/\*(?:.*?\*/|.*)|--[^\n]*")
_ATTRIBUTE = re.compile(
    r"\b(?:pub|alignas|_Alignas|__ALIGNED|__attribute__)[ \t]*\((?:[^()\n]|\((?:[^()\n]|\([^()\n]*\))*\))*\)"
)
_ASSIGNMENT = re.compile(
    r"(?m)(?:^|(?<=[;{,(]))[ \t]*"
    r"(?P<type>(?:[\w:<>*&]{1,40}(?:[ \t]+|(?=\[))|\[[^\]\n=]{0,40}\][ \t]*){0,9}?)[*&.]?"
    r"[\"']?(?P<name>[^\W\d][\w.]{0,80})[\"']?[ \t]*"
    r"(?P<sizes>(?:\[[^\]\n]{0,80}\][ \t]*|\([ \t]*\d+[ \t]*\)[ \t]*){0,3})"
    r"(?:(?:PROGMEM|[A-Z_]{0,9}ALIGN)[^=\n]{0,60})?"
    r"(?:(?::(?P<annotation>(?:[^=\n;]|(?<=[\w\]]);(?=[ \w+*/-]+\])){1,120}?))?"
    r"\s*(?P<equals>:=|=(?![=>])|<-|(?:(?<=\d[\])])|(?<=\d[\])] ))<=)|:(?!:)"
    r"|(?=\{[\s{]{0,200}[-+]?\.?\d)(?P<braces>))"
)
_DEFINE = re.compile(r"(?m)^[ \t]*[#`][ \t]*define[ \t]+(?P<name>\w+)[ \t]+")
_OPENING = re.compile(
    r"\s{0,200}(?:(?:[\w.]{0,20}array|c|int\d\d?|double|single)\(\s*(?=[\[(])"
    r"|new[ \t]+\w*[ \t]*\[\w*\]\s*|(?:vec!|&|')\s*)?(?P<open>[\[{(])"
)
_BARE = re.compile(r"(?m)(?:^[ \t]*\(?|(?<=\] )|(?<=\), )|(?<=\),\n))[ \t]*(?=(?:[\w.]{0,20}array\(\s*)?[\[{])")
_FIRST_VALUE = re.compile(
    r"""(?i)(?:\s*[\[{('&]){0,4}\s*(?:[-+]\s*)?(?:\.?\d|'s?[bodh]|[su]?[bodx]?"[0-9a-f_]+"|\$?(?:un)?signed'?\s*\(|np\.\w+\(|"""
    r"(?:to_|conv_)\w+\s*\(|(?:std_u?logic_vector|\w+')\s*\(|\w+\s*\)\s*[-+(]*\s*\.?\d)"
)
_CLOSING = re.compile(
    r"(?:\s*,\s*(?:dtype\s*=\s*)?[\w.'\"]+(?=\s*\)))?"
    r"(?:[ \t)']|\.(?:astype|tolist|to_vec|copy|ravel|flatten)\([^()]*\))*"
)
_OPERATION = re.compile(r"\.?[-+*/^]|\.\w+\(|\[[^\]\n]{0,40}:")
_ARITHMETIC = r"[-+\s\d.(]*\d[\d.eEf\s)]*(?:[*/^]|<<|>>)[-+\s\d.eEf()*/^<>]+"
_SCALAR = re.compile(r"(?:\([^()\n]*(?:\([^()\n]*\)[^()\n]*)?\)|[^,;\n(){}\[\]]){1,200}")
_COMMA = re.compile(r"\s{0,200},\s{0,200}")
_BRACKET = re.compile(r"[\[\]{}()]")


@dataclass(frozen=True)
class Code:
    arrays: list[NamedArray]  # With the single values.
    is_code: bool  # It has a list, and no line of numbers that the lists leave unexplained.


def _without_comments(text: str, is_vhdl: bool) -> str:
    """Also without strings and attributes. Every line keeps its number."""

    def replacement(found: re.Match[str]) -> str:
        return found[0] if found.lastgroup else " " + "\n" * found[0].count("\n")

    code = (_VHDL_COMMENT if is_vhdl else _COMMENT).sub(replacement, text)
    return re.sub(r"[ \t]{40,}", " ", _ATTRIBUTE.sub(" ", code))


def _end_of(code: str, opening: int) -> int | None:
    """Just after the bracket that closes the one at `opening`."""
    depth = 0
    for bracket in _BRACKET.finditer(code, opening):
        depth += 1 if bracket[0] in "[{(" else -1
        if depth == 0:
            return bracket.end()
    return None


def _check_sign(values: Row, body: str, type_: ArrayType) -> None:
    """Unsigned types often hold two's complement. But a filter whose largest tap would be negative may be unsigned."""
    if type_.is_signed or not type_.bits or "-" in body or not is_mirrored(values, (1,)):
        return
    if -min(values, default=0) > max(values, default=0):
        raise InputError(
            f"has an unsigned type, but may hold two's complement. {BESIDE_FILE} word_bits = {type_.bits} if it does, "
            f"and {type_.bits + 1} if not"
        )


def _in_order_of_index(rows: list[Row], body: str, type_: ArrayType) -> list[Row]:
    """Of an array with a declared type."""
    outer = type_.dimension(0)
    inner = type_.dimension(1)
    is_nested = bool(re.match(r"\s*'?[\[{(](?!\s*[a-zA-Z]+\s*(?:=>|\)))", body)) and len(rows) < len(flat(rows))
    if is_nested:
        rows = [row[::-1] if inner.counts_down else row for row in rows]
        return rows[::-1] if outer.counts_down else rows
    values = flat(rows)
    is_vector = len(type_.dimensions) == 1 or inner.counts_down  # C takes a table's values without inner braces.
    if is_vector and outer.length not in (None, len(values)) and any(values):
        raise InputError(f"is declared with {outer.length} values, but holds {len(values)}")
    return [values[::-1] if outer.counts_down and not literals.is_keyed(body) else values]


def _rows(code: str, opening: int, end: int, type_: ArrayType | None, word_bits: int | None) -> list[Row]:
    """`type_` is None for a variable that is only assigned."""
    body = code[opening + 1 : end - 1]
    if re.search(r"#[ \t]*(el|endif)", body):
        raise InputError("holds #if or #else; keep only the values that are compiled")
    after = _CLOSING.match(code, end)
    if after and _OPERATION.match(code, after.end()):
        raise InputError("is computed, or set twice; paste its final values")
    has_elements = type_ and (type_.dimensions or code[opening - 1] == "'")
    is_concatenation = type_ and literals.has_verilog_words(body) and not has_elements
    element = ArrayType() if is_concatenation or not type_ else type_  # A concatenation's width is that of all.
    rows = literals.rows_of(body, replace(element, bits=word_bits or element.bits))
    if not word_bits:
        _check_sign(flat(rows), body, element)
    if is_concatenation and flat(rows) != flat(rows)[::-1]:
        raise InputError("is a concatenation, whose order is in doubt; declare an array, as in TAPS [0:6] = '{…}")
    return _in_order_of_index(rows, body, type_) if type_ else rows


def _is_set_again(code: str, name: str, count: int) -> bool:
    """Whether a variable is changed more often than the `count` lists that were found for it."""
    change = r"(?:[\[(][^=\n]*)?[-+*/]?=(?!=)|\.(?:append|extend|insert|pop|push|reverse|sort)\("
    return len(re.findall(rf"(?m)(?:^|;)[ \t]*{re.escape(name)}[ \t]*(?:{change})", code)) > count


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
        is_vhdl = bool(_IS_VHDL.search(text))
        self._code = _without_comments(text, is_vhdl)
        self._types = Types(self._code, is_vhdl)
        self._bits = bits
        self._rest = list(self._code)
        self._lists: list[tuple[NamedArray, bool]] = []  # Each with whether a colon introduces it, as in YAML.
        self._scalars: list[NamedArray] = []
        self._previous = 0, ""  # Where the last value ends, and its declaration.

    def _take(self, start: int, end: int, declaration: str) -> None:
        self._rest[start:end] = re.sub(r"[^\n]", " ", self._code[start:end])
        self._previous = end, declaration

    def _declaration(self, found: re.Match[str]) -> str:
        """Of a name that is assigned. In `int a = 1, b = 2`, both have the same."""
        declaration = f"{found['type'] or ''} {found['annotation'] or ''}".strip()
        declaration = re.sub(r"^(let|mut|var|global|\s)+\b", "", f"{declaration} ").strip()
        end, shared = self._previous
        return declaration or (shared if _COMMA.fullmatch(self._code, end, found.start()) else "")

    def _array(self, opening: int, name: str, declaration: str, sizes: str) -> tuple[NamedArray, int]:
        """Also where it ends."""
        code = self._code
        end = _end_of(code, opening)
        type_ = self._types.of(declaration, sizes) if declaration or sizes else None
        try:
            if end is None:
                raise InputError("its bracket is never closed; the file may be cut off")
            return NamedArray(name, _rows(code, opening, end, type_, self._bits), declaration), end
        except InputError as error:
            line = code.count("\n", 0, opening) + 1
            fault = f"{name or 'the list'} at line {line}: {error}"
            return NamedArray(name, type=declaration, fault=fault), end or len(code)

    def _note_computed(self, name: str, declaration: str, expression: str) -> None:
        """A part of a filter must not go missing because it is no literal."""
        is_full_scale = re.fullmatch(r"[\s(]*(1\w*\s*<<|2\s*(\*\*|\^))\s*\d+[\s)]*", expression)
        is_constant_gain = role_of(name) == "gain" and re.fullmatch(_ARITHMETIC, expression) and not is_full_scale
        if not declaration and name.lower() in ("b", "a", "num", "den", "sos"):
            self._scalars.append(NamedArray(name, fault=f"{name}: is computed, or set twice; paste its final values"))
        elif is_numbered(name) or is_constant_gain:
            self._scalars.append(NamedArray(name, [[nan]], declaration, is_doubtful=True))

    def _read_at(self, found: re.Match[str]) -> int:
        """Reads the value after a name, or a list that stands alone. Returns where it ends."""
        code, parts = self._code, found.groupdict()
        name, sizes = parts.get("name") or "", parts.get("sizes") or ""
        is_assigned = parts.get("equals") is not None or parts.get("braces") is not None
        declaration = self._declaration(found) if is_assigned else ""
        opening = _OPENING.match(code, found.end())
        scalar = _SCALAR.match(code, found.end()) if name else None
        type_ = self._types.of(declaration, "")
        value = literals.scalar_of(scalar[0], replace(type_, bits=type_.bits or self._bits)) if scalar else None
        is_row = scalar and re.match(r",[ \t]*[-+.\d]", code[scalar.end() : scalar.end() + 20])
        if scalar and value is not None and not is_row:
            is_doubtful = not is_assigned  # As a gain: a macro or a key may well be for something else.
            self._scalars.append(NamedArray(name + sizes.strip(), [[value]], declaration, is_doubtful=is_doubtful))
            self._take(found.start(), scalar.end(), declaration)
            return scalar.end()
        is_named_filter = role_of(name) in ("b", "a", "sos", "taps") and (is_assigned or not name.islower())
        is_expression = scalar and scalar[0].strip().startswith("(") and re.fullmatch(_ARITHMETIC, scalar[0])
        is_list = opening and (_FIRST_VALUE.match(code, opening.end()) or (is_named_filter and opening["open"] != "("))
        if opening and is_list and not is_expression:
            array, end = self._array(opening.start("open"), name, declaration, sizes)
            if array.fault or any(flat(array.rows)):  # Otherwise it is a state that starts at zero.
                self._lists.append((array, bool(name) and not is_assigned))
            closing = _CLOSING.match(code, end)
            self._take(found.start(), closing.end() if closing else end, declaration)
            return end
        if is_assigned or (found.re is _DEFINE and len(name) > 1):
            self._note_computed(name + sizes.strip(), declaration, scalar[0] if scalar else "")
        return found.end()

    def read(self) -> Code:
        starts = [found for pattern in (_ASSIGNMENT, _DEFINE, _BARE) for found in pattern.finditer(self._code)]
        done = 0
        for found in sorted(starts, key=lambda each: (each.end(), each.re is _BARE)):
            if found.end() >= done:
                done = self._read_at(found)
            check_count(len(self._lists))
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
    """`bits` is the width of the words in an array, whatever its type."""
    return _Reader(text, bits).read()
