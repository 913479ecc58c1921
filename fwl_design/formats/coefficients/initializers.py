"""The values in one array's brackets, in the order and with the signs that its declared type gives them."""

import re
from dataclasses import replace

from fwl_design.errors import InputError
from fwl_design.formats.coefficients import literals, syntax
from fwl_design.formats.coefficients.choices import BESIDE_FILE
from fwl_design.formats.coefficients.imported import (
    Row,
    flat,
)
from fwl_design.formats.coefficients.types import ArrayType
from fwl_design.formats.numbers import is_mirrored

# An inner bracket that opens a row, and not a cast or an `others`.
_STARTS_WITH_ROW = re.compile(r"\s*'?[\[{(](?!\s*[a-zA-Z]+\s*(?:=>|\)))")


def initializer_rows(code: str, brackets: range, array_type: ArrayType | None, word_bits: int | None) -> list[Row]:
    """The rows in these positions of the code. `array_type` is None for a variable that is only assigned."""
    body = code[brackets.start + 1 : brackets.stop - 1]
    if re.search(r"#[ \t]*(el|endif)", body):
        raise InputError("holds #if or #else; keep only the values that are compiled")
    closing = syntax.CLOSING.match(code, brackets.stop)
    if closing and syntax.OPERATION.match(code, closing.end()):
        raise InputError("is computed, or set twice; paste its final values")

    element = array_type or ArrayType()
    has_elements = bool(element.dimensions) or code[brackets.start - 1] == "'"
    is_concatenation = array_type is not None and not has_elements and literals.has_verilog_words(body)
    if is_concatenation:
        element = ArrayType()  # The declared width is that of all the words together.
    rows = literals.rows_of(body, replace(element, bits=word_bits or element.bits))
    values = flat(rows)
    if not word_bits:
        _check_sign(values, body, element)
    if is_concatenation and values != values[::-1]:
        raise InputError("is a concatenation, whose order is in doubt; declare an array, as in TAPS [0:6] = '{…}")
    return _in_order_of_index(rows, body, array_type) if array_type else rows


def _check_sign(values: Row, body: str, element: ArrayType) -> None:
    """Unsigned types often hold two's complement. This refuses one where that would make the largest tap negative."""
    if element.is_signed or not element.bits or "-" in body or not is_mirrored(values, (1,)):
        return
    if -min(values, default=0) > max(values, default=0):
        raise InputError(
            f"has an unsigned type, but may hold two's complement. {BESIDE_FILE} word_bits = {element.bits} if it "
            f"does, and {element.bits + 1} if not"
        )


def _in_order_of_index(rows: list[Row], body: str, array_type: ArrayType) -> list[Row]:
    """The rows and their values from the lowest index up, though the type may count down."""
    outer = array_type.dimension(0)
    inner = array_type.dimension(1)
    values = flat(rows)
    is_nested = _STARTS_WITH_ROW.match(body) and len(rows) < len(values)
    if is_nested:
        if inner.counts_down:
            rows = [row[::-1] for row in rows]
        return rows[::-1] if outer.counts_down else rows
    is_vector = len(array_type.dimensions) == 1 or inner.counts_down  # C takes a table's values without inner braces.
    if is_vector and outer.length not in (None, len(values)) and any(values):
        raise InputError(f"is declared with {outer.length} values, but holds {len(values)}")
    if outer.counts_down and not literals.is_keyed(body):
        values.reverse()
    return [values]
