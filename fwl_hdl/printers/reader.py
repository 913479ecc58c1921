"""Walks an elaborated Block, and describes it and every block within it as modules."""

from dataclasses import replace

from amaranth import Fragment, Shape, Signal, Value
from amaranth.hdl._ast import Assign
from amaranth.lib import wiring
from amaranth.lib.memory import Memory

from fwl_hdl.blocks.block import HELD, OWN_NAME, PRINTER, Block, Section, Table, named
from fwl_hdl.printers.description import (
    Assignment,
    Branch,
    Column,
    Conditional,
    Connection,
    Instance,
    ModuleBody,
    ModulePort,
    Net,
    Paragraph,
    Statement,
    Store,
    TableRow,
    Word,
)
from fwl_hdl.printers.expressions import Sizer, UnprintableError
from fwl_hdl.printers.nets import Nets
from fwl_hdl.printers.processes import ProcessReader, merged, target_of, targets_in

_CLOCK = "clk"
_RESET = "rst"


def describe(top: Block, prefix: str) -> dict[str, ModuleBody]:
    """The modules by name, each before any that uses it. All but the top one are named `prefix`_kind.

    Within a block that has a scope, they are named `prefix`_scope_kind.
    """
    library = _Library(prefix)
    body = _ModuleReader(Fragment.get(top, PRINTER), library, scope="").body()
    return library.modules | {top._kind: body}


class _Library:
    """The modules described so far. Equal blocks of one kind share one."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._names: dict[tuple[str, ModuleBody], str] = {}
        self.modules: dict[str, ModuleBody] = {}

    def name_of(self, kind: str, body: ModuleBody) -> str:
        if (kind, body) not in self._names:
            name = stem = f"{self._prefix}_{kind}" if kind else self._prefix
            variants = 1
            while name in self.modules:
                variants += 1
                name = f"{stem}_{variants}"
            self._names[kind, body] = name
            self.modules[name] = body
        return self._names[kind, body]


def _ports_of(block: Block) -> list[tuple[Signal, bool]]:
    """Each port's signal, and whether it is an input."""
    return [(Value.cast(port), member.flow == wiring.In) for _, member, port in block.signature.flatten(block)]


def _store_of(name: str, memory: Memory) -> Store:
    shape = Shape.cast(memory.shape)
    store = Store(name, shape.width, shape.signed and shape.width > 1, memory.depth, bool(memory.write_ports))
    if not isinstance(memory, Table):
        return store
    shapes = [(column, Shape.cast(field.shape)) for column, field in memory.shape][::-1]
    columns = tuple(Column(column, shape.width, shape.signed) for column, shape in shapes)
    rows = [
        TableRow(tuple(row[column.name] for column in columns), remark)
        for row, remark in zip(memory.init, memory.remarks, strict=True)
    ]
    return replace(store, columns=columns, rows=tuple(rows))


class _ModuleReader:
    """Describes one block. The top one has a clock domain of its own, and the others get a clock and a reset port."""

    def __init__(self, fragment: Fragment, library: _Library, scope: str) -> None:
        self._block = fragment.origins[0]
        self._scope = self._block._scope or scope
        self._sections = [section for section, _, _ in fragment.subfragments]
        if any(fragment.statements.values()) or not all(isinstance(s.origins[0], Section) for s in self._sections):
            raise UnprintableError(f"all logic of {self._block!r} must be in sections")
        self._library = library
        self._ports = _ports_of(self._block)
        self._nets = Nets(signal for signal, _ in self._ports)
        self._sizer = Sizer(self._nets.read)

        domain = fragment.domains.get("sync")
        self._is_top = domain is not None
        self._clock = domain.clk if domain else named(_CLOCK, remark="Clock")
        self._reset = domain.rst if domain else named(_RESET, remark="Synchronous reset")
        self._processes = ProcessReader(self._nets, self._sizer, self._reset)
        self._joined_resets: dict[int, Signal] = {}
        self._port_nets: set[Net] = set()
        self._registers: set[Net] = set()
        self._power_up: dict[Net, int] = {}

    def body(self) -> ModuleBody:
        shared = [] if self._is_top else [(self._clock, True), (self._reset, True)]
        ports = [ModulePort(self._nets.net(signal), is_input) for signal, is_input in [*shared, *self._ports]]
        self._port_nets.update(self._nets.take_new())
        if self._is_top:
            self._nets.unique(self._block._kind)  # Verilator warns of a signal with the top module's own name.
        self._name_inner_ports()
        paragraphs = [self._paragraph(section) for section in self._sections]

        unread = self._nets.unread()
        unneeded = {bits.net for bits in unread} & {port.net for port in ports[: len(shared)]}
        outputs = {port.net for port in ports if not port.is_input}
        clock = self._nets.net(self._clock)
        return ModuleBody(
            description=self._block._description,
            ports=tuple(port for port in ports if port.net not in unneeded),
            clock=None if clock in unneeded else clock,
            paragraphs=tuple(paragraph for paragraph in paragraphs if not paragraph.is_empty),
            registers=frozenset(self._registers),
            power_up=tuple(self._power_up.items()),
            unread=tuple(bits for bits in unread if bits.net not in outputs and bits.net not in unneeded),
            is_top=self._is_top,
            keeps_hierarchy=self._block._keeps_hierarchy,
        )

    def _name_inner_ports(self) -> None:
        """Names the ports of inner blocks and memories for their owners, and spares wires that would only rename."""
        is_inner_input: dict[int, bool] = {}
        for section in self._sections:
            for child, name, _ in section.subfragments:
                for signal, is_input in self._inner_ports(child.origins[0]):
                    self._nets.rename(signal, f"{name}_{signal.name}")
                    is_inner_input[id(signal)] = is_input

        own_ports = {id(signal) for signal, _ in self._ports}
        for section in self._sections:
            for statement in section.statements.get("comb", []):
                target = target_of(statement)
                source = statement.rhs
                if not self._only_renames(statement):
                    continue
                if is_inner_input.get(id(target)):
                    self._nets.alias(target, source)
                    continue
                takes_a_ports_name = id(target) in own_ports and OWN_NAME not in source.attrs
                has_a_better_name = takes_a_ports_name or id(source) in is_inner_input
                if has_a_better_name and id(source) not in own_ports and not self._nets.is_alias(source):
                    self._nets.alias(source, target)

    def _only_renames(self, statement: Assign) -> bool:
        if not isinstance(statement.rhs, Signal) or statement.rhs.shape() != statement.lhs.shape():
            return False
        # In VHDL the top's vectors have a type of their own, so they need a conversion.
        return not self._is_top or len(statement.lhs) == 1

    @staticmethod
    def _inner_ports(owner: Block | Memory) -> list[tuple[Signal, bool]]:
        if isinstance(owner, Block):
            return _ports_of(owner)
        ports = []
        for port in [*owner.write_ports, *owner.read_ports]:
            is_written = port in owner.write_ports
            side = "write" if is_written else "read"
            for (name,), _, value in port.signature.flatten(port):
                signal = Value.cast(value)
                signal.name = f"{side}_{name}" if owner.write_ports else name
                ports.append((signal, is_written or name != "data"))
        return ports

    def _paragraph(self, section: Fragment) -> Paragraph:
        clocked = section.statements.get("sync", [])
        self._note_registers(list(targets_in(clocked)))
        wires = []
        for statement in section.statements.get("comb", []):
            net = self._nets.net(statement.lhs)
            if not isinstance(statement.rhs, Signal) or self._nets.net(statement.rhs) != net:
                value = self._sizer.assigned(statement.rhs, net.width)
                wires.append(Assignment(net, value, self._nets.take_remark(statement.lhs)))

        instances = []
        stores = []
        processes = []
        for child, name, _ in section.subfragments:
            if isinstance(child.origins[0], Block):
                instances.append(self._instance(name, child, self._reset_of(section.origins[0], name, wires)))
            else:
                stores.append(_store_of(self._nets.unique(name), child.origins[0]))
                processes.append(self._memory_process(stores[-1], child.origins[0]))

        processes += self._processes.processes(clocked)
        if processes:
            self._nets.read(self._clock, 0, 1)
        return Paragraph(
            heading=section.origins[0].heading,
            nets=self._nets.take_new(),
            stores=tuple(stores),
            wires=tuple(wires),
            instances=tuple(instances),
            processes=tuple(processes),
        )

    def _note_registers(self, signals: list[Signal]) -> None:
        """A core works from power-up without a reset, and never shows an unknown value on a port."""
        for signal in signals:
            net = self._nets.net(signal)
            self._registers.add(net)
            if not signal.reset_less or HELD in signal.attrs or net in self._port_nets:
                self._power_up[net] = signal.init

    def _reset_of(self, section: Section, name: str, wires: list[Assignment]) -> Signal:
        """The reset of an inner block. The first that is cleared by some signal adds a wire for both to `wires`."""
        if name not in section.cleared:
            return self._reset
        _, clear = section.cleared[name]
        if id(clear) not in self._joined_resets:
            joined = self._joined_resets[id(clear)] = named(f"{_RESET}_or_clear")
            wires.append(Assignment(self._nets.net(joined), self._sizer.assigned(self._reset | clear, 1)))
        return self._joined_resets[id(clear)]

    def _instance(self, name: str, child: Fragment, reset: Signal) -> Instance:
        block = child.origins[0]
        body = _ModuleReader(child, self._library, self._scope).body()
        signals = [signal for signal, _ in _ports_of(block)]
        shared = {_CLOCK: self._clock, _RESET: reset}
        signals[:0] = [shared[port.net.name] for port in body.ports[: len(body.ports) - len(signals)]]
        connections = []
        for port, signal in zip(body.ports, signals, strict=True):
            if port.is_input:
                self._nets.read(signal, 0, len(signal))
            connections.append(Connection(port.net.name, self._nets.net(signal)))
        module = self._library.name_of(f"{self._scope}_{block._kind}" if self._scope else block._kind, body)
        return Instance(self._nets.unique(f"u_{name}"), module, tuple(connections))

    def _memory_process(self, store: Store, memory: Memory) -> tuple[Statement, ...]:
        """Writes and registered reads, in the form from which synthesis makes block RAM."""
        statements = []
        for port in [*memory.write_ports, *memory.read_ports]:
            word = Word(store, self._sizer.sized(port.addr, len(port.addr)), store.width)
            data = Value.cast(port.data)
            if port in memory.write_ports:
                access = Assignment(word, self._sizer.sized(data, store.width))
            else:
                access = Assignment(self._nets.net(data), word)
                self._registers.add(self._nets.net(data))
            statements.append(Conditional((Branch(self._sizer.sized(port.en, 1), (access,)),)))
        return merged(statements)
