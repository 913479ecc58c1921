"""What hardware is written in: Amaranth, with the headings and remarks that the printers turn into comments.

A Block becomes a module. Its logic goes into Sections, in the order of the data, and each becomes a paragraph under
its heading. To Amaranth these are plain components and submodules.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

from amaranth import Elaboratable, Module, ResetInserter, ShapeLike, Signal, Value, ValueLike, signed, unsigned
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory

from fwl_design.fixed.word import signed_bits

REMARK = "remark"  # The attribute of a signal that holds its comment.
HELD = "held"  # The attribute of a register whose value at power-up matters, although it has no reset.
OPTIONAL = "optional"  # The attribute of an input that is 0 if it is left open, where the language allows that.
KEEP = "keep"  # The attribute of a wire that synthesis is asked not to merge into the logic around it.
OWN_NAME = "own_name"  # The attribute of a wire that comments speak of, so that it is not printed as a port it drives.
PRINTER = object()  # The platform of the printers. They give a cleared block its further reset on its port.


class Port(NamedTuple):
    member: wiring.Member
    remark: str


def input_port(shape: ShapeLike, remark: str) -> Port:
    return Port(wiring.In(shape), remark)


def output_port(shape: ShapeLike, remark: str) -> Port:
    return Port(wiring.Out(shape), remark)


ADVANCE = input_port(1, "While it is low, everything here holds still")


def last_phase_port(most_phases: int) -> Port:
    """The input of a block whose count of phases changes with a chain's rate."""
    return input_port(range(most_phases), "The factor at the present rate, less 1")


class Block(wiring.Component):  # type: ignore[misc]
    """A component that is printed as a module of its own, named for its `kind` and headed by its `description`."""

    _keeps_hierarchy = False  # Whether synthesis is asked not to merge it into the logic around it.
    _scope = ""  # A word that goes into the names of all the modules within it.

    def __init__(self, kind: str, description: str, ports: Mapping[str, Port]) -> None:
        self._kind = kind
        self._description = description
        super().__init__({name: port.member for name, port in ports.items()})
        for name, port in ports.items():
            if port.member.is_port:
                getattr(self, name).attrs[REMARK] = port.remark


AnyBlock = TypeVar("AnyBlock", bound=Block)


class Section(Elaboratable):  # type: ignore[misc]
    """Some of a block's logic, under a heading that says what it does. Statements go into its module `m`."""

    def __init__(self, block: Module, heading: str) -> None:
        self.heading = heading
        self.m = Module()
        self.cleared: dict[str, tuple[Block, Signal]] = {}  # Blocks by name, each with what resets it besides.
        block.submodules += self

    def elaborate(self, platform: object) -> Module:
        for name, (block, clear) in self.cleared.items():
            self.m.submodules[name] = block if platform is PRINTER else ResetInserter(clear)(block)
        return self.m

    def wire(self, name: str, value: Value, shape: ShapeLike | None = None, remark: str = "") -> Signal:
        """A name for a value. A narrower `shape` keeps its low bits."""
        signal = named(name, value.shape() if shape is None else shape, remark)
        self.m.d.comb += signal.eq(value)
        return signal

    def load(self, register: Signal, value: ValueLike, enable: Value) -> None:
        """Gives a register this value at each clock in which `enable` is high."""
        with self.m.If(enable):
            self.m.d.sync += register.eq(value)

    def register(
        self, name: str, value: Value, enable: Value, shape: ShapeLike | None = None, remark: str = ""
    ) -> Signal:
        """A new register without a reset, which takes this value at each clock in which `enable` is high."""
        signal = named(name, value.shape() if shape is None else shape, remark)
        self.load(signal, value, enable)
        return signal

    def instance(
        self, name: str, block: AnyBlock, *, cleared_by: Signal | None = None, **inputs: ValueLike
    ) -> AnyBlock:
        """Adds a block, with these values on its inputs. It is also reset while `cleared_by` is high."""
        if cleared_by is None:
            self.m.submodules[name] = block
        else:
            self.cleared[name] = (block, cleared_by)
        for port, value in inputs.items():
            self.m.d.comb += getattr(block, port).eq(value)
        return block


def named(name: str, shape: ShapeLike = 1, remark: str = "", *, resets: bool = False) -> Signal:
    """A signal that is still to be driven. If it becomes a register, a reset clears it only where `resets` is set."""
    return Signal(shape, name=name, reset_less=not resets, attrs={REMARK: remark} if remark else None)


def held(name: str, shape: ShapeLike = 1, remark: str = "", *, power_up: int = 0) -> Signal:
    """A register that has this value at power-up, and that keeps its own through a reset."""
    return Signal(shape, name=name, init=power_up, reset_less=True, attrs={REMARK: remark, HELD: 1})


def shape_holding(values: Sequence[int]) -> ShapeLike:
    """The narrowest shape for these integers, with at least one bit."""
    if min(values) < 0:
        return signed(signed_bits(*values))
    return unsigned(max(*values, 1).bit_length())


class Table(Memory):  # type: ignore[misc]
    """A ROM, or a RAM's words at power-up. It is printed with a line for each row, with its values and its remark."""

    def __init__(self, shapes: Mapping[str, ShapeLike], rows: Sequence[Mapping[str, int]], remarks: Sequence[str]):
        self.remarks = remarks
        # A layout starts at the low bits, and a row is printed from the high ones.
        layout = data.StructLayout(dict(reversed(list(shapes.items()))))
        super().__init__(shape=layout, depth=len(rows), init=rows)
