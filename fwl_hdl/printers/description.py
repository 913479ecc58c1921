"""Hardware as both printers see it: modules, whose every expression has an explicit width."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias


@dataclass(frozen=True)
class Net:
    """A port, a wire or a register."""

    name: str
    width: int
    signed: bool
    remark: str = ""
    is_kept: bool = False  # Synthesis is asked not to merge it into the logic around it.
    is_optional: bool = False  # An input that is 0 if it is left open.


class Column(NamedTuple):
    """A field of a ROM's word."""

    name: str
    width: int
    signed: bool


class TableRow(NamedTuple):
    values: tuple[int, ...]  # One for each column.
    remark: str


@dataclass(frozen=True)
class Store:
    """A memory. Its rows, if it has any, are its words at power-up, with the first column in the high bits."""

    name: str
    width: int
    signed: bool
    depth: int
    is_written: bool
    columns: tuple[Column, ...] = ()
    rows: tuple[TableRow, ...] = ()


@dataclass(frozen=True)
class Bits:
    """`width` bits of a net, from bit `low` upward."""

    net: Net
    low: int
    width: int

    @property
    def is_whole(self) -> bool:
        return self.width == self.net.width


@dataclass(frozen=True)
class Constant:
    value: int
    width: int
    signed: bool


@dataclass(frozen=True)
class Word:
    """The word at an address of a memory."""

    store: Store
    address: "Expression"
    width: int


@dataclass(frozen=True)
class Extended:
    """A value, filled up to `width` with copies of its `sign` bit, or else with zeros."""

    value: "Expression"
    sign: "Expression | None"
    width: int


@dataclass(frozen=True)
class Joined:
    """Values side by side, the most significant first."""

    parts: tuple["Expression", ...]
    width: int


@dataclass(frozen=True)
class Unary:
    operator: Literal["~", "-"]
    operand: "Expression"
    width: int


@dataclass(frozen=True)
class Binary:
    """Both operands are as wide as the result, which wraps."""

    operator: Literal["+", "-", "&", "|", "^"]
    left: "Expression"
    right: "Expression"
    width: int


@dataclass(frozen=True)
class Comparison:
    """Both operands have the same width."""

    operator: Literal["==", "!=", "<", "<=", ">", ">="]
    left: "Expression"
    right: "Expression"
    signed: bool
    width: int = 1


@dataclass(frozen=True)
class Product:
    """The low bits of the product of two signed operands. It can only be the whole right side of an assignment."""

    left: "Expression"
    right: "Expression"
    width: int


@dataclass(frozen=True)
class Choice:
    """The value of the first case whose condition holds. It can only be the whole right side of an assignment."""

    cases: tuple[tuple["Expression", "Expression"], ...]
    otherwise: "Expression"
    width: int


Expression: TypeAlias = Bits | Constant | Word | Extended | Joined | Unary | Binary | Comparison | Product | Choice


@dataclass(frozen=True)
class Assignment:
    target: Net | Word
    value: Expression
    remark: str = ""


class Branch(NamedTuple):
    condition: Expression | None  # None in a final `else`.
    body: tuple["Statement", ...]


@dataclass(frozen=True)
class Conditional:
    """if, else if, and so on."""

    branches: tuple[Branch, ...]


Statement: TypeAlias = Assignment | Conditional


class Connection(NamedTuple):
    port: str
    net: Net


@dataclass(frozen=True)
class Instance:
    name: str
    module: str
    connections: tuple[Connection, ...]


@dataclass(frozen=True)
class Paragraph:
    """Logic that belongs together, under a comment."""

    heading: str
    nets: tuple[Net, ...]  # Those that are first mentioned here, in the order in which they appear.
    stores: tuple[Store, ...]
    wires: tuple[Assignment, ...]
    instances: tuple[Instance, ...]
    processes: tuple[tuple[Statement, ...], ...]  # Each runs at the rising edge of the clock.

    @property
    def is_empty(self) -> bool:
        """Whether nothing stands under the heading, as when its logic only renames signals."""
        return not (self.nets or self.stores or self.wires or self.instances or self.processes)


class ModulePort(NamedTuple):
    net: Net
    is_input: bool


@dataclass(frozen=True)
class ModuleBody:
    """All of a module but its name, so that equal blocks can share one."""

    description: str
    ports: tuple[ModulePort, ...]
    clock: Net | None
    paragraphs: tuple[Paragraph, ...]
    registers: frozenset[Net]
    power_up: tuple[tuple[Net, int], ...]  # The registers whose value at power-up matters, each with that value.
    unread: tuple[Bits, ...]
    is_top: bool
    keeps_hierarchy: bool
