"""The arrays and values that a piece of source code declares, and what else it holds."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from math import nan

from fwl_design.errors import InputError
from fwl_design.formats.coefficients import literals, syntax
from fwl_design.formats.coefficients.imported import (
    flat,
)
from fwl_design.formats.coefficients.initializers import initializer_rows
from fwl_design.formats.coefficients.named import NamedArray, check_array_count, is_numbered
from fwl_design.formats.coefficients.types import Types
from fwl_design.formats.names import names_a_filter, role_of
from fwl_design.formats.numbers import is_line_of_numbers

_IS_COMPUTED = "is computed, or set twice; paste its final values"
_POWER_OF_TWO = re.compile(r"[\s(]*(1\w*\s*<<|2\s*(\*\*|\^))\s*\d+[\s)]*")
_NEXT_IN_ROW = re.compile(r",[ \t]{0,18}[-+.\d]")
_YAML_ITEM = re.compile(r"(?m)^[ \t]*-[ \t]")
_PREAMBLE = re.compile(r"(?m)^[ \t]*(import|from|clear|close|clc)\b.*")
# A call, an assignment, or a nested item or key of YAML.
_STATEMENT = re.compile(r"(?m)\w\(|=|^[ \t]*-[ \t]|^[ \t]+\w+[ \t]*:")


@dataclass(frozen=True)
class Code:
    """What a text declares."""

    arrays: list[NamedArray]  # With the single values.
    is_code: bool  # It has a list, and no line of numbers that the lists leave unexplained.


def declared(text: str, bits: int | None = None) -> Code:
    """Reads a text as source code. `bits` is the width of the words in an array, whatever its type."""
    return _Reader(text, bits).read()


@dataclass(frozen=True)
class _Head:
    """What stands before a value: a name and an equals sign, a key and a colon, a #define, or nothing."""

    start: int
    end: int
    name: str
    sizes: str  # The brackets after the name.
    declaration: str  # The type.
    is_assigned: bool
    is_macro: bool

    @property
    def indexed_name(self) -> str:
        return self.name + self.sizes.strip()


@dataclass(frozen=True)
class _List:
    array: NamedArray
    is_in_document: bool  # A key or a macro introduces it, as in YAML, and no assignment.


class _Reader:
    """Goes through the code once, and blanks in `_unread` whatever it has read."""

    def __init__(self, text: str, bits: int | None) -> None:
        is_vhdl = syntax.is_vhdl(text)
        self._code = syntax.without_comments(text, is_vhdl=is_vhdl)
        self._types = Types(self._code, is_vhdl)
        self._bits = bits
        self._unread = list(self._code)
        self._lists: list[_List] = []
        self._scalars: list[NamedArray] = []
        self._previous_end = 0  # Where the last value that was read ends.
        self._previous_declaration = ""

    def read(self) -> Code:
        matches: list[re.Match[str]] = []
        for pattern in (syntax.ASSIGNMENT, syntax.DEFINE, syntax.BARE):
            matches += pattern.finditer(self._code)
        position = 0
        for match in sorted(matches, key=re.Match.end):  # Of two that end together, one with a name stays first.
            if match.end() >= position:
                position = self._read_value(self._head(match))
            check_array_count(len(self._lists))
        return self._result()

    def _head(self, match: re.Match[str]) -> _Head:
        parts = match.groupdict()
        is_assigned = parts.get("equals") is not None or parts.get("braces") is not None
        return _Head(
            start=match.start(),
            end=match.end(),
            name=parts.get("name") or "",
            sizes=parts.get("sizes") or "",
            declaration=self._declaration(match) if is_assigned else "",
            is_assigned=is_assigned,
            is_macro=match.re is syntax.DEFINE,
        )

    def _declaration(self, assignment: re.Match[str]) -> str:
        """The type of a name that is assigned. In `int a = 1, b = 2`, both have the same."""
        written = f"{assignment['type'] or ''} {assignment['annotation'] or ''}".strip()
        declaration = re.sub(r"^(let|mut|var|global|\s)+\b", "", f"{written} ").strip()
        if not declaration and syntax.COMMA.fullmatch(self._code, self._previous_end, assignment.start()):
            return self._previous_declaration
        return declaration

    def _read_value(self, head: _Head) -> int:
        """Reads what follows a head. Returns the position at which to go on."""
        scalar = syntax.SCALAR.match(self._code, head.end) if head.name else None
        if scalar and self._read_scalar(head, scalar):
            return scalar.end()
        expression = scalar[0] if scalar else ""
        opening = syntax.OPENING.match(self._code, head.end)
        if opening and self._opens_list(head, opening, expression):
            return self._read_list(head, opening.start("open"))
        if head.is_assigned or (head.is_macro and len(head.name) > 1):
            self._note_computed(head, expression)
        return head.end

    def _read_scalar(self, head: _Head, text: re.Match[str]) -> bool:
        """Takes a single value. Returns False if the text is none, or is only the first of a row."""
        declared_type = self._types.of(head.declaration, "")
        value = literals.scalar_of(text[0], replace(declared_type, bits=declared_type.bits or self._bits))
        if value is None or _NEXT_IN_ROW.match(self._code, text.end()):
            return False
        # As a gain, a macro or a key may well be for something else.
        scalar = NamedArray(head.indexed_name, [[value]], head.declaration, is_doubtful=not head.is_assigned)
        self._scalars.append(scalar)
        self._mark_read(head, text.end())
        return True

    def _opens_list(self, head: _Head, opening: re.Match[str], expression: str) -> bool:
        """Whether a bracket opens a list: by the number after it, or by a filter's name before it."""
        if expression.strip().startswith("(") and re.fullmatch(syntax.ARITHMETIC, expression):
            return False
        if syntax.FIRST_VALUE.match(self._code, opening.end()):
            return True
        has_filter_name = role_of(head.name) in ("b", "a", "sos", "taps")
        return has_filter_name and (head.is_assigned or not head.name.islower()) and opening["open"] != "("

    def _read_list(self, head: _Head, opening: int) -> int:
        """Takes the list whose bracket is at `opening`. Returns the position after its closing bracket."""
        end = syntax.end_of_brackets(self._code, opening)
        array = self._array(head, opening, end)
        end = end or len(self._code)
        if array.fault or any(flat(array.rows)):  # Otherwise it is a state that starts at zero.
            self._lists.append(_List(array, is_in_document=bool(head.name) and not head.is_assigned))
        closing = syntax.CLOSING.match(self._code, end)
        self._mark_read(head, closing.end() if closing else end)
        return end

    def _array(self, head: _Head, opening: int, end: int | None) -> NamedArray:
        """The array in these brackets. What is wrong with it becomes its fault."""
        array_type = self._types.of(head.declaration, head.sizes) if head.declaration or head.sizes else None
        try:
            if end is None:
                raise InputError("its bracket is never closed; the file may be cut off")
            rows = initializer_rows(self._code, range(opening, end), array_type, self._bits)
        except InputError as error:
            line_number = self._code.count("\n", 0, opening) + 1
            fault = f"{head.name or 'the list'} at line {line_number}: {error}"
            return NamedArray(head.name, type=head.declaration, fault=fault)
        return NamedArray(head.name, rows, head.declaration)

    def _note_computed(self, head: _Head, expression: str) -> None:
        """Keeps a trace of a value that is no literal, so that a part of a filter cannot go missing."""
        name = head.indexed_name
        is_constant = re.fullmatch(syntax.ARITHMETIC, expression) if role_of(name) == "gain" else None
        is_constant_gain = is_constant and not _POWER_OF_TWO.fullmatch(expression)
        if not head.declaration and name.lower() in ("b", "a", "num", "den", "sos"):
            self._scalars.append(NamedArray(name, fault=f"{name}: {_IS_COMPUTED}"))
        elif is_numbered(name) or is_constant_gain:
            self._scalars.append(NamedArray(name, [[nan]], head.declaration, is_doubtful=True))

    def _mark_read(self, head: _Head, end: int) -> None:
        self._unread[head.start : end] = re.sub(r"[^\n]", " ", self._code[head.start : end])
        self._previous_end = end
        self._previous_declaration = head.declaration

    def _result(self) -> Code:
        """Judges each list by all else that the code holds."""
        unread = syntax.without_long_gaps("".join(self._unread))
        untyped_counts = Counter(entry.array.name for entry in self._lists if not entry.array.type)
        has_types = any(entry.array.type for entry in self._lists)
        scalars = [scalar for scalar in self._scalars if _matters(scalar, has_types, untyped_counts)]
        lists = []
        for entry in self._lists:
            array = entry.array
            count = untyped_counts[array.name]
            if array.name and count and _times_changed(self._code, array.name) > count:
                array = replace(array, fault=f"{array.name}: {_IS_COMPUTED}")
            lists.append(replace(array, is_doubtful=_is_doubtful(array, entry.is_in_document, unread, scalars)))
        has_table = not has_types and any(map(is_line_of_numbers, unread.splitlines()))
        return Code([*lists, *scalars], is_code=bool(lists) and not has_table)


def _matters(scalar: NamedArray, has_typed_lists: bool, list_names: Counter[str]) -> bool:
    """Whether a single value may have to do with the filter."""
    if scalar.fault:
        # Beside declared arrays, a program's own a and b are nothing to the filter.
        return not has_typed_lists and scalar.name not in list_names
    # A zero is a variable's starting value, unless it is one of a numbered series.
    return scalar.values != [0] or bool(re.search(r"\d", scalar.name))


def _times_changed(code: str, name: str) -> int:
    """How many statements assign to a variable, or to a part of it, or change it by a method."""
    change = r"(?:[\[(][^=\n]*)?[-+*/]?=(?!=)|\.(?:append|extend|insert|pop|push|reverse|sort)\("
    return len(re.findall(rf"(?m)(?:^|;)[ \t]*{re.escape(name)}[ \t]*(?:{change})", code))


def _is_doubtful(array: NamedArray, is_in_document: bool, unread: str, scalars: list[NamedArray]) -> bool:
    """Whether a list may be something other than the file's filter. `unread` is all that was not read as a value."""
    if not is_in_document and (array.role or names_a_filter(array.name) or array.has_real_taps):
        return False
    has_unknown_values = any(scalar.role in (None, "gain") and len(scalar.name) > 1 for scalar in scalars)
    if is_in_document and array.role:
        return has_unknown_values or bool(_YAML_ITEM.search(unread))
    if array.type:
        # A declaration in a program. A table of indices or pins has small whole numbers, none of them negative.
        has_statements = "(" in unread and ";" in unread
        return has_statements and all(type(value) is int and value >= 0 for value in flat(array.rows))
    return has_unknown_values or bool(_STATEMENT.search(_PREAMBLE.sub("", unread)))
