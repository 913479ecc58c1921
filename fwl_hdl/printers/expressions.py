"""From Amaranth's expressions, whose arithmetic is exact, to expressions with explicit widths.

Verilog-2005 cannot take the high bits of a sum, and VHDL cannot nest a choice in an expression. So such a value must
have a name in the Amaranth source, which also makes it easier to read.
"""

from collections.abc import Callable

from amaranth import Const, Signal, Value
from amaranth.hdl._ast import Concat, Operator, Slice, SwitchValue

from fwl_hdl.printers.description import (
    Binary,
    Bits,
    Choice,
    Comparison,
    Constant,
    Expression,
    Extended,
    Joined,
    Product,
    Unary,
)

_ARITHMETIC = ("+", "-")
_BITWISE = ("&", "|", "^")
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_CASTS = ("s", "u")


class UnprintableError(TypeError):
    """The Amaranth source uses something that the printers do not know. It is a fault in fwl, not in its input."""


def _constant(value: int, width: int, signed: bool) -> Constant:
    """The low bits of a value."""
    low_bits = value % (1 << width)
    is_negative = value < 0 and low_bits >> (width - 1) == 1
    return Constant(low_bits - (1 << width) if is_negative else low_bits, width, signed or is_negative)


def _signed_width(value: Value) -> int:
    return len(value) if value.shape().signed else len(value) + 1


def _joined(parts: list[Expression]) -> Expression:
    """Parts side by side, the lowest first. Copies of the top bit of the rest are an extension."""
    width = sum(part.width for part in parts)
    for count, part in enumerate(parts[:-1], 1):
        if isinstance(part, Bits):
            sign = Bits(part.net, part.low + part.width - 1, 1)
            if all(later == sign for later in parts[count:]):
                return Extended(_joined(parts[:count]), sign, width)
    return parts[0] if len(parts) == 1 else Joined(tuple(reversed(parts)), width)


class Sizer:
    """Sizes the expressions of one module. `read(signal, low, width)` gives some bits of a signal's net."""

    def __init__(self, read: Callable[[Signal, int, int], Bits]) -> None:
        self._read = read

    def assigned(self, value: Value, width: int) -> Expression:
        """The right side of an assignment to a net of this width."""
        if isinstance(value, SwitchValue):
            return self._choice(value, width)
        if isinstance(value, Operator) and value.operator == "*":
            left, right = (self.sized(factor, min(_signed_width(factor), width)) for factor in value.operands)
            return Product(left, right, width)
        return self.sized(value, width)

    def _choice(self, value: Value, width: int) -> Choice:
        """A Mux, with the further ones in its `else`."""
        cases = []
        while isinstance(value, SwitchValue):
            (patterns, otherwise), (_, chosen) = value.cases
            if patterns != ("0",):
                raise UnprintableError(f"only a Mux on one bit can be printed, not {value!r}")
            cases.append((self.sized(value.test, 1), self.sized(chosen, width)))
            value = otherwise
        return Choice(tuple(cases), self.sized(value, width), width)

    def sized(self, value: Value, width: int) -> Expression:
        """The value modulo 2^width: cut, or extended as its sign requires."""
        if isinstance(value, Const):
            return _constant(value.value, width, value.shape().signed)
        if isinstance(value, Operator):
            # The low bits of these results depend only on the low bits of their operands.
            is_signed_logic = value.operator in ("~", *_BITWISE) and value.shape().signed
            if value.operator in _ARITHMETIC or is_signed_logic:
                return self._applied(value, [self.sized(operand, width) for operand in value.operands])
        if width <= len(value):
            return self._sliced(value, 0, width)
        sign = self._sliced(value, len(value) - 1, 1) if value.shape().signed else None
        return Extended(self._sliced(value, 0, len(value)), sign, width)

    @staticmethod
    def _applied(value: Operator, operands: list[Expression]) -> Expression:
        if len(operands) == 1:
            return Unary(value.operator, operands[0], operands[0].width)
        return Binary(value.operator, operands[0], operands[1], operands[0].width)

    def _sliced(self, value: Value, low: int, width: int) -> Expression:
        """`width` of the value's own bits, from bit `low` upward."""
        if isinstance(value, Signal):
            return self._read(value, low, width)
        if isinstance(value, Const):
            return _constant(value.value >> low, width, signed=False)
        if isinstance(value, Slice):
            return self._sliced(value.value, value.start + low, width)
        if isinstance(value, Concat):
            return _joined(self._sliced_parts(value, low, width))
        if isinstance(value, Operator):
            return self._sliced_result(value, low, width)
        raise UnprintableError(f"give this value a name: {value!r}")

    def _sliced_parts(self, value: Concat, low: int, width: int) -> list[Expression]:
        """The pieces of a concatenation, and of those within it, that hold these bits. The lowest comes first."""
        pieces = []
        start = 0
        for part in value.parts:
            first = max(low - start, 0)
            end = min(low + width - start, len(part))
            start += len(part)
            if first >= end:
                continue
            if isinstance(part, Concat):
                pieces += self._sliced_parts(part, first, end - first)
                continue
            piece = self._sliced(part, first, end - first)
            pieces += reversed(piece.parts) if isinstance(piece, Joined) else [piece]
        return pieces

    def _sliced_result(self, value: Operator, low: int, width: int) -> Expression:
        operator = value.operator
        if operator in _CASTS:
            return self._sliced(value.operands[0], low, width)
        if operator in _COMPARISONS:
            return self._compared(value)
        if operator in ("b", "r|", "r&"):
            return self._reduced(value)
        if operator in ("~", *_BITWISE) and all(len(operand) == len(value) for operand in value.operands):
            return self._applied(value, [self._sliced(operand, low, width) for operand in value.operands])
        if operator in (*_ARITHMETIC, *_BITWISE) and low == 0:
            return self._applied(value, [self.sized(operand, width) for operand in value.operands])
        raise UnprintableError(f"give this value a name: {value!r}")

    def _compared(self, value: Operator) -> Comparison:
        signed = any(operand.shape().signed for operand in value.operands)
        width = max(_signed_width(operand) if signed else len(operand) for operand in value.operands)
        left, right = (self.sized(operand, width) for operand in value.operands)
        return Comparison(value.operator, left, right, signed)

    def _reduced(self, value: Operator) -> Expression:
        """`any` or `all`, as a comparison, which reads the same in both languages."""
        width = len(value.operands[0])
        bits = self._sliced(value.operands[0], 0, width)
        if width == 1:
            return bits
        if value.operator == "r&":
            return Comparison("==", bits, Constant((1 << width) - 1, width, False), signed=False)
        return Comparison("!=", bits, Constant(0, width, False), signed=False)
