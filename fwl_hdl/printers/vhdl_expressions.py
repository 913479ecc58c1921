"""Expressions in VHDL-2008. One bit is a std_logic, and more are `signed` or `unsigned`, so each use needs its type."""

from collections.abc import Collection

from fwl_hdl.printers.description import (
    Binary,
    Bits,
    Choice,
    Comparison,
    Constant,
    Expression,
    Extended,
    Joined,
    Net,
    Product,
    Store,
    Unary,
    Word,
)

PLAIN_VECTOR = "std_logic_vector"
_LARGEST_INTEGER = 2**31 - 1
_LOGIC = {"&": "and", "|": "or", "^": "xor"}
_RELATIONS = {"==": "=", "!=": "/="}


def _number_type(signed: bool) -> str:
    return "signed" if signed else "unsigned"


def _as_type(constant: Constant, wanted: str) -> int:
    """The integer that the constant's bits stand for in this type."""
    bits = constant.value % (1 << constant.width)
    is_negative = wanted == "signed" and bits >> (constant.width - 1) == 1
    return bits - (1 << constant.width) if is_negative else bits


def constant_text(constant: Constant, wanted: str) -> str:
    value = _as_type(constant, wanted)
    if abs(value) <= _LARGEST_INTEGER:
        return f"to_{wanted}({value}, {constant.width})"
    return f'{wanted}\'({constant.width}X"{value % (1 << constant.width):X}")'


def _converted(text: str, given: str, wanted: str) -> str:
    return text if given == wanted else f"{wanted}({text})"


def _compares(expression: Expression) -> bool:
    """Whether a single bit is made from a comparison, which gives a boolean and not a std_logic."""
    match expression:
        case Unary(operand=operand):
            return _compares(operand)
        case Binary(left=left, right=right):
            return _compares(left) or _compares(right)
    return isinstance(expression, Comparison)


def _grouped(expression: Expression, text: str) -> str:
    """The text of an operand, in brackets unless it binds tighter than any operator."""
    is_negation = isinstance(expression, Unary) and expression.operator == "-"
    return f"({text})" if is_negation or isinstance(expression, Binary) else text


def _continues(left: Expression, operator: str) -> bool:
    """Whether this left operand may go without brackets."""
    chain = ("+", "-") if operator in ("+", "-") else (operator,)
    return isinstance(left, Binary) and left.operator in chain


class VhdlExpressions:
    """Prints the expressions of one entity. The nets in `plain_vectors` are std_logic_vectors."""

    def __init__(self, plain_vectors: Collection[Net]) -> None:
        self._plain_vectors = plain_vectors

    def type_of(self, shaped: Net | Store) -> str:
        """The type of a net or a memory's word, if it has several bits."""
        is_plain = isinstance(shaped, Net) and shaped in self._plain_vectors
        return PLAIN_VECTOR if is_plain else _number_type(shaped.signed)

    def pieces(self, value: Expression, wanted: str) -> list[str]:
        """The right side of an assignment, in pieces that may each have a line."""
        if isinstance(value, Choice):
            cases = [f"{self._value(chosen, wanted)} when {self.condition(test)} else" for test, chosen in value.cases]
            return [*cases, self._value(value.otherwise, wanted)]
        if value.width == 1 and _compares(value):
            return [f"'1' when {self.condition(value)} else '0'"]
        return [self._value(value, wanted)]

    def _value(self, value: Expression, wanted: str) -> str:
        if value.width == 1:
            return self._bit(value)
        if isinstance(value, Constant) and value.value == 0:
            return "(others => '0')"
        if wanted == PLAIN_VECTOR:
            return _converted(self._vector(value, "signed"), "signed", wanted)
        return self._vector(value, wanted)

    def word(self, word: Word) -> str:
        return f"{word.store.name}(to_integer({self._vector(word.address, 'unsigned')}))"

    def condition(self, expression: Expression) -> str:
        """A single bit as a boolean."""
        match expression:
            case Comparison():
                return self._comparison(expression)
            case Unary("~", Bits() as operand):
                return f"{self._bit(operand)} = '0'"
            case Unary("~", operand):
                return f"not ({self.condition(operand)})"
            case Binary(operator, left, right) if operator in _LOGIC:
                first = self.condition(left) if _continues(left, operator) else _grouped(left, self.condition(left))
                return f"{first} {_LOGIC[operator]} {_grouped(right, self.condition(right))}"
        return f"{_grouped(expression, self._bit(expression))} = '1'"

    def _comparison(self, comparison: Comparison) -> str:
        wanted = _number_type(comparison.signed)
        relation = _RELATIONS.get(comparison.operator, comparison.operator)
        left = self._vector(comparison.left, wanted)
        if isinstance(comparison.left, Unary | Binary):
            left = f"({left})"
        return f"{left} {relation} {self._second_operand(comparison.right, wanted)}"

    def _second_operand(self, expression: Expression, wanted: str) -> str:
        """Beside a vector, a constant can be a plain integer."""
        if isinstance(expression, Constant) and 0 <= _as_type(expression, wanted) <= _LARGEST_INTEGER:
            return str(_as_type(expression, wanted))
        return _grouped(expression, self._vector(expression, wanted))

    def _bit(self, expression: Expression) -> str:
        """A single bit as a std_logic."""
        match expression:
            case Constant(value):
                return f"'{value & 1}'"
            case Bits(net, low):
                return net.name if net.width == 1 else f"{net.name}({low})"
            case Word():
                return self.word(expression)
            case Unary("-", operand):
                return _grouped(operand, self._bit(operand))
            case Unary("~", operand):
                return f"not {self._bit(operand)}" if isinstance(operand, Bits) else f"not ({self._bit(operand)})"
            case Binary(operator, left, right):
                first = self._bit(left) if _continues(left, operator) else _grouped(left, self._bit(left))
                return f"{first} {_LOGIC.get(operator, 'xor')} {_grouped(right, self._bit(right))}"
            case Product(left, right):
                return self._bit(Binary("&", left, right, 1))
        raise TypeError(f"give this comparison a name: {expression}")

    def _vector(self, expression: Expression, wanted: str) -> str:
        """Any number of bits as a `signed` or an `unsigned`."""
        if isinstance(expression, Constant):
            return constant_text(expression, wanted)
        if expression.width == 1:
            return f"{wanted}'(0 => {self._bit(expression)})"
        match expression:
            case Bits(net, low, width):
                text = net.name if expression.is_whole else f"{net.name}({low + width - 1} downto {low})"
                return _converted(text, self.type_of(net), wanted)
            case Word(store):
                return _converted(self.word(expression), self.type_of(store), wanted)
            case Extended(value, None, width) if width == value.width + 1:
                parts = value.parts if isinstance(value, Joined) else (value,)
                return self._vector(Joined((Constant(0, 1, False), *parts), width), wanted)
            case Extended(value, sign, width):
                extended_as = _number_type(sign is not None)
                return _converted(f"resize({self._vector(value, extended_as)}, {width})", extended_as, wanted)
            case Joined(parts):
                return f"{wanted}'({' & '.join(self._part(part, wanted) for part in parts)})"
            case Unary():
                return self._unary(expression, wanted)
            case Binary():
                return self._binary(expression, wanted)
            case Product():
                return self._product(expression, wanted)
        raise TypeError(f"give this choice a name: {expression}")

    def _part(self, part: Expression, wanted: str) -> str:
        if part.width == 1:
            return _grouped(part, self._bit(part))
        if isinstance(part, Constant):
            return f'"{_as_type(part, "unsigned"):0{part.width}b}"'
        return _grouped(part, self._vector(part, wanted))

    def _unary(self, expression: Unary, wanted: str) -> str:
        operand_type = "signed" if expression.operator == "-" else wanted
        operand = self._vector(expression.operand, operand_type)
        if isinstance(expression.operand, Unary | Binary):
            operand = f"({operand})"
        text = f"-{operand}" if expression.operator == "-" else f"not {operand}"
        return _converted(text, operand_type, wanted)

    def _binary(self, expression: Binary, wanted: str) -> str:
        left = self._vector(expression.left, wanted)
        if not _continues(expression.left, expression.operator):
            left = _grouped(expression.left, left)
        if expression.operator in _LOGIC:
            right = _grouped(expression.right, self._vector(expression.right, wanted))
            return f"{left} {_LOGIC[expression.operator]} {right}"
        match expression.right:
            case Extended(Bits(width=1) as carry, None):
                return f"{left} {expression.operator} {self._bit(carry)}"  # VHDL-2008 can add a single bit.
        return f"{left} {expression.operator} {self._second_operand(expression.right, wanted)}"

    def _product(self, product: Product, wanted: str) -> str:
        factors = [_grouped(factor, self._vector(factor, "signed")) for factor in (product.left, product.right)]
        text = " * ".join(factors)
        exact_width = product.left.width + product.right.width
        if product.width == exact_width:
            return _converted(text, "signed", wanted)
        if product.width > exact_width:
            return _converted(f"resize({text}, {product.width})", "signed", wanted)
        # Cutting a `signed` would keep its sign bit, where the sum that reads this product needs it to wrap.
        return _converted(f"resize(unsigned({text}), {product.width})", "unsigned", wanted)
