"""Prints a module as Verilog-2005. Every operand is extended to its operator's width, so lint needs no waiver."""

from collections.abc import Sequence
from itertools import groupby

from fwl_hdl.printers.description import (
    Assignment,
    Binary,
    Bits,
    Choice,
    Comparison,
    Constant,
    Expression,
    Extended,
    Instance,
    Joined,
    ModuleBody,
    Net,
    Paragraph,
    Product,
    Statement,
    Store,
    Unary,
    Word,
)
from fwl_hdl.printers.listing import Listing, aligned


def _constant(constant: Constant) -> str:
    if constant.width == 1:
        return f"1'b{constant.value & 1}"
    sign = "-" if constant.value < 0 else ""
    radix = "sd" if constant.signed else "d"
    return f"{sign}{constant.width}'{radix}{abs(constant.value)}"


def _bits(bits: Bits) -> str:
    if bits.is_whole:
        return bits.net.name
    if bits.width == 1:
        return f"{bits.net.name}[{bits.low}]"
    return f"{bits.net.name}[{bits.low + bits.width - 1}:{bits.low}]"


def _parts(expression: Expression) -> list[Expression]:
    """What goes between the braces, with each bit of an extension as a part of its own."""
    if isinstance(expression, Joined):
        return [inner for part in expression.parts for inner in _parts(part)]
    if isinstance(expression, Extended):
        missing = expression.width - expression.value.width
        filling = [expression.sign] * missing if expression.sign else [Constant(0, missing, False)]
        return [*filling, *_parts(expression.value)]
    return [expression]


def _concatenation(expression: Joined | Extended) -> str:
    texts = []
    for text, copies in groupby(_expression(part) for part in _parts(expression)):
        count = len(list(copies))
        texts.append(text if count == 1 else f"{{{count}{{{text}}}}}")
    return f"{{{', '.join(texts)}}}"


def _operand(expression: Expression) -> str:
    is_negative = isinstance(expression, Constant) and expression.value < 0
    is_negation = isinstance(expression, Unary) and expression.operator == "-"
    if is_negative or is_negation or isinstance(expression, Binary | Comparison):
        return f"({_expression(expression)})"
    return _expression(expression)


def _as_signed(expression: Expression) -> str:
    if isinstance(expression, Constant) and expression.width > 1:
        is_past_the_top = expression.value >> (expression.width - 1) > 0
        value = expression.value - (1 << expression.width) if is_past_the_top else expression.value
        return _operand(Constant(value, expression.width, signed=True))
    if isinstance(expression, Bits) and expression.is_whole and expression.net.signed:
        return expression.net.name
    return f"$signed({_expression(expression)})"


def _factor(expression: Expression) -> str:
    """An operand of `*`. A minus sign would take the product's width, which lint warns of, so a cast encloses it."""
    text = _as_signed(expression)
    return f"$signed{text}" if text.startswith("(-") else text


def _binary(expression: Binary) -> str:
    left = expression.left
    chains = ("+", "-") if expression.operator in ("+", "-") else (expression.operator,)
    continues_a_chain = isinstance(left, Binary) and left.operator in chains
    left_text = _expression(left) if continues_a_chain else _operand(left)
    return f"{left_text} {expression.operator} {_operand(expression.right)}"


def _comparison(expression: Comparison) -> str:
    needs_signs = expression.signed and expression.operator not in ("==", "!=")
    text = _as_signed if needs_signs else _operand
    return f"{text(expression.left)} {expression.operator} {text(expression.right)}"


def _expression(expression: Expression) -> str:
    match expression:
        case Constant():
            return _constant(expression)
        case Bits():
            return _bits(expression)
        case Word(store, address):
            return f"{store.name}[{_expression(address)}]"
        case Joined() | Extended():
            return _concatenation(expression)
        case Unary(operator, Unary() as operand):
            return f"{operator}({_expression(operand)})"
        case Unary(operator, operand):
            return operator + _operand(operand)
        case Binary():
            return _binary(expression)
        case Comparison():
            return _comparison(expression)
        case Product(left, right):
            return f"{_factor(left)} * {_factor(right)}"
        case Choice():
            return " ".join(_pieces(expression))


def _pieces(value: Expression) -> list[str]:
    """The right side of an assignment, in pieces that may each have a line."""
    if isinstance(value, Comparison):
        return [_operand(value)]
    if not isinstance(value, Choice):
        return [_expression(value)]
    cases = [f"{_operand(condition)} ? {_expression(chosen)} :" for condition, chosen in value.cases]
    return [*cases, _expression(value.otherwise)]


def _type(shaped: Net | Store) -> str:
    """What stands between `wire` or `reg` and the name, with a space after it."""
    if shaped.width == 1:
        return ""
    return f"{'signed ' if shaped.signed else ''}[{shaped.width - 1}:0] "


class _Printer:
    def __init__(self, module: ModuleBody) -> None:
        self._module = module
        self._listing = Listing("//", joint=",")

    def text(self, name: str, notice: str) -> str:
        listing = self._listing
        listing.comment(f"{self._module.description}\n\n{notice}")
        listing.add("`default_nettype none")
        listing.gap()
        self._header(name)
        with listing.indented():
            for paragraph in self._module.paragraphs:
                self._paragraph(paragraph)
            self._power_up()
            self._unread()
        listing.gap()
        listing.add("endmodule")
        listing.gap()
        listing.add("`default_nettype wire")
        return listing.text()

    def _kind(self, net: Net) -> str:
        return "reg " if net in self._module.registers else "wire"

    def _header(self, name: str) -> None:
        type_width = max(len(_type(port.net)) for port in self._module.ports)
        ports = []
        for net, is_input in self._module.ports:
            direction = "input " if is_input else "output"
            ports.append((f"{direction} {self._kind(net)} {_type(net):<{type_width}}{net.name}", net.remark))
        if self._module.keeps_hierarchy:
            self._listing.add('(* keep_hierarchy = "yes" *)')
        self._listing.add(f"module {name} (")
        self._listing.add_list(ports, ",")
        self._listing.add(");")

    def _paragraph(self, paragraph: Paragraph) -> None:
        listing = self._listing
        listing.gap()
        listing.comment(paragraph.heading)
        driven_here = {wire.target for wire in paragraph.wires}
        declared_when_driven = {net for net in paragraph.nets if net in driven_here}
        for net in paragraph.nets:
            if net not in declared_when_driven:
                # A register's remark stands beside its logic.
                remark = "" if net in self._module.registers else net.remark
                listing.add(f"{self._kind(net)} {_type(net)}{net.name};", remark)
        for wire in paragraph.wires:
            assert isinstance(wire.target, Net)
            keyword = f"wire {_type(wire.target)}" if wire.target in declared_when_driven else "assign "
            if wire.target.is_kept:
                keyword = f"(* keep *) {keyword}"
            listing.add_statement(f"{keyword}{wire.target.name} =", _pieces(wire.value), wire.remark)
        for store in paragraph.stores:
            self._store(store)
        for instance in paragraph.instances:
            self._instance(instance)
        for process in paragraph.processes:
            assert self._module.clock
            listing.gap()
            listing.add(f"always @(posedge {self._module.clock.name}) begin")
            self._statements(process)
            listing.add("end")

    def _store(self, store: Store) -> None:
        listing = self._listing
        if store.is_written:
            listing.add("(* no_rw_check *)", "No word that is read while it is written is used")
        listing.add(f"reg  {_type(store)}{store.name} [0:{store.depth - 1}];")
        if not store.rows:
            return
        cells = [["", *(column.name for column in store.columns)]]
        for address, row in enumerate(store.rows):
            pairs = zip(row.values, store.columns, strict=True)
            values = [_constant(Constant(value, column.width, column.signed)) for value, column in pairs]
            cells.append([f"{store.name}[{address}]", *values])
        heads, *rows = aligned(cells)
        listing.gap()
        listing.add("initial begin")
        with listing.indented():
            listing.add(f"//{heads[0]}  {'  '.join(heads[1:])}")
            for (word, *values), row in zip(rows, store.rows, strict=True):
                listing.add(f"{word.strip():<{len(word)}} = {{{', '.join(values)}}};", row.remark)
        listing.add("end")

    def _instance(self, instance: Instance) -> None:
        self._listing.gap()
        self._listing.add(f"{instance.module} {instance.name} (")
        self._listing.add_list([(f".{port}({net.name})", "") for port, net in instance.connections], ",")
        self._listing.add(");")

    def _statements(self, statements: Sequence[Statement]) -> None:
        listing = self._listing
        with listing.indented():
            for statement in statements:
                if isinstance(statement, Assignment):
                    target = statement.target
                    name = target.name if isinstance(target, Net) else _expression(target)
                    listing.add_statement(f"{name} <=", _pieces(statement.value), statement.remark)
                    continue
                for index, (condition, body) in enumerate(statement.branches):
                    opening = "end else " if index else ""
                    test = f"if ({_expression(condition)}) " if condition else ""
                    listing.add(f"{opening}{test}begin")
                    self._statements(body)
                listing.add("end")

    def _power_up(self) -> None:
        if not self._module.power_up:
            return
        self._listing.gap()
        self._listing.comment("The values at power-up.")
        self._listing.add("initial begin")
        with self._listing.indented():
            for net, value in self._module.power_up:
                self._listing.add(f"{net.name} = {_constant(Constant(value, net.width, net.signed))};")
        self._listing.add("end")

    def _unread(self) -> None:
        if not self._module.unread:
            return
        self._listing.gap()
        self._listing.comment("Bits that nothing reads, such as those that rounding drops. They make no logic.")
        self._listing.add("wire _unused = &{")
        self._listing.add_list([("1'b0", ""), *((_bits(bits), "") for bits in self._module.unread)], ",")
        self._listing.add("};")


def verilog_text(name: str, module: ModuleBody, notice: str) -> str:
    """The text of a file that holds one module. The `notice` ends its first comment."""
    return _Printer(module).text(name, notice)
