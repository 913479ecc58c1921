"""Prints a module as a VHDL-2008 entity and its architecture."""

from collections.abc import Sequence

from fwl_hdl.printers.description import Assignment, Constant, Instance, ModuleBody, Net, Paragraph, Statement, Store
from fwl_hdl.printers.listing import Listing, aligned
from fwl_hdl.printers.vhdl_expressions import VhdlExpressions, constant_text

# IEEE 1076-2008's reserved words, then the names that fwl's own VHDL needs to see.
_RESERVED_WORDS = """
abs access after alias all and architecture array assert assume assume_guarantee attribute begin block body buffer bus
case component configuration constant context cover default disconnect downto else elsif end entity exit fairness file
for force function generate generic group guarded if impure in inertial inherit inout is label library linkage literal
loop map mod nand new next nor not null of on open or others out package parameter port postponed procedure process
property protected pure range record register reject release rem report restrict restrict_guarantee return rol ror
select sequence severity shared signal sla sll sra srl strong subtype then to transport type unaffected units until use
variable vmode vprop vunit wait when while with xnor xor
ieee std work std_logic std_logic_vector signed unsigned resize
"""
RESERVED_WORDS = frozenset(_RESERVED_WORDS.split())


def _zero(shaped: Net | Store) -> str:
    return "'0'" if shaped.width == 1 else "(others => '0')"


def _table_cell(constant: Constant) -> str:
    if constant.width == 1:
        return f"'{constant.value & 1}'"
    if constant.signed:
        return f"unsigned({constant_text(constant, 'signed')})"
    return constant_text(constant, "unsigned")


class _Printer:
    def __init__(self, module: ModuleBody) -> None:
        self._module = module
        self._power_up_values = dict(module.power_up)
        self._listing = Listing("--", joint=" &")
        # The top's ports have the type that other tools expect of a port.
        self._expressions = VhdlExpressions({port.net for port in module.ports} if module.is_top else set())

    def text(self, name: str, notice: str) -> str:
        listing = self._listing
        listing.comment(f"{self._module.description}\n\n{notice}")
        listing.add("library ieee;")
        listing.add("use ieee.std_logic_1164.all;")
        listing.add("use ieee.numeric_std.all;")
        listing.gap()
        self._entity(name)
        listing.gap()
        listing.add(f"architecture rtl of {name} is")
        with listing.indented():
            for paragraph in self._module.paragraphs:
                self._declarations(paragraph)
        listing.add("begin")
        with listing.indented():
            for paragraph in self._module.paragraphs:
                self._paragraph(paragraph)
        listing.gap()
        listing.add("end architecture;")
        return listing.text()

    def _type(self, shaped: Net | Store) -> str:
        if shaped.width == 1:
            return "std_logic"
        return f"{self._expressions.type_of(shaped)}({shaped.width - 1} downto 0)"

    def _entity(self, name: str) -> None:
        name_width = max(len(port.net.name) for port in self._module.ports)
        ports = []
        for net, is_input in self._module.ports:
            mode = f"{'in ' if is_input else 'out'} {self._type(net)}"
            if net.is_optional or not is_input:
                mode += f" := {self._power_up(net)}"
            ports.append((f"{net.name:<{name_width}} : {mode}", net.remark))
        self._listing.add(f"entity {name} is")
        with self._listing.indented():
            self._listing.add("port (")
            self._listing.add_list(ports, ";")
            self._listing.add(");")
        self._listing.add("end entity;")

    def _declarations(self, paragraph: Paragraph) -> None:
        for net in paragraph.nets:
            self._listing.add(f"signal {net.name} : {self._type(net)} := {self._power_up(net)};")
        for store in paragraph.stores:
            self._listing.add(f"type {store.name}_type is array (0 to {store.depth - 1}) of {self._type(store)};")
            if store.rows:
                self._table(store)
            else:
                self._listing.add(f"signal {store.name} : {store.name}_type := (others => {_zero(store)});")

    def _power_up(self, net: Net) -> str:
        value = self._power_up_values.get(net, 0)
        if value == 0:
            return _zero(net)
        if net.width == 1:
            return "'1'"
        return constant_text(Constant(value, net.width, net.signed), "signed" if net.signed else "unsigned")

    def _table(self, store: Store) -> None:
        cells = [["", *(column.name for column in store.columns)]]
        for address, row in enumerate(store.rows):
            pairs = zip(row.values, store.columns, strict=True)
            values = [_table_cell(Constant(value, column.width, column.signed)) for value, column in pairs]
            cells.append([str(address), *values])
        heads, *rows = aligned(cells)
        self._listing.add(f"{'signal' if store.is_written else 'constant'} {store.name} : {store.name}_type := (")
        with self._listing.indented():
            self._listing.add(f"--{heads[0]}  {'   '.join(heads[1:])}")
        lines = [f"{address} => {' & '.join(values)}" for address, *values in rows]
        self._listing.add_list([(line, row.remark) for line, row in zip(lines, store.rows, strict=True)], ",")
        self._listing.add(");")

    def _paragraph(self, paragraph: Paragraph) -> None:
        listing = self._listing
        listing.gap()
        listing.comment(paragraph.heading)
        for wire in paragraph.wires:
            self._assignment(wire)
        for instance in paragraph.instances:
            self._instance(instance)
        for process in paragraph.processes:
            assert self._module.clock
            listing.gap()
            listing.add(f"process ({self._module.clock.name}) begin")
            with listing.indented():
                listing.add(f"if rising_edge({self._module.clock.name}) then")
                self._statements(process)
                listing.add("end if;")
            listing.add("end process;")

    def _instance(self, instance: Instance) -> None:
        self._listing.add(f"{instance.name} : entity work.{instance.module} port map (")
        self._listing.add_list([(f"{port} => {net.name}", "") for port, net in instance.connections], ",")
        self._listing.add(");")

    def _assignment(self, assignment: Assignment) -> None:
        target = assignment.target
        if isinstance(target, Net):
            name = target.name
            wanted = self._expressions.type_of(target)
        else:
            name = self._expressions.word(target)
            wanted = self._expressions.type_of(target.store)
        self._listing.add_statement(f"{name} <=", self._expressions.pieces(assignment.value, wanted), assignment.remark)

    def _statements(self, statements: Sequence[Statement]) -> None:
        listing = self._listing
        with listing.indented():
            for statement in statements:
                if isinstance(statement, Assignment):
                    self._assignment(statement)
                    continue
                for index, (condition, body) in enumerate(statement.branches):
                    keyword = "elsif" if index else "if"
                    listing.add(f"{keyword} {self._expressions.condition(condition)} then" if condition else "else")
                    self._statements(body)
                listing.add("end if;")


def vhdl_text(name: str, module: ModuleBody, notice: str) -> str:
    """The text of a file that holds one entity. The `notice` ends its first comment."""
    return _Printer(module).text(name, notice)
