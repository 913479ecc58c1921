"""Small pieces of logic that several engines use."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from amaranth import Const, Module, Mux, Signal, signed, unsigned
from amaranth.lib.memory import Memory

from fwl_design.fixed.word import signed_bits

Value: TypeAlias = Any  # An Amaranth value.

_LONGEST_IN_REGISTERS = 8
_BANK_BITS = 2048  # A wider ROM is split: Amaranth and the simulators limit the width of one word.


def selected(index: Value, choices: Sequence[Value]) -> Value:
    """choices[index], as a tree of two-way selections."""
    if len(choices) == 1:
        return Const(choices[0]) if isinstance(choices[0], int) else choices[0]
    bit = (len(choices) - 1).bit_length() - 1
    if bit >= len(index):  # This index never reaches the later choices.
        return selected(index, choices[: 1 << bit])
    return Mux(index[bit], selected(index, choices[1 << bit :]), selected(index, choices[: 1 << bit]))


def is_below(first: Value, second: Value) -> Value:
    """For unsigned values. Linters object to a comparison where one side turns out to be a constant 0."""
    return (first - second)[-1]


def counter(m: Module, name: str, count: int, step: Value) -> tuple[Value, Value]:
    """Counts from 0 to count − 1 and round again. Also returns when it goes round."""
    if count == 1:
        return Const(0, 1), step
    value, wraps = Signal(range(count), name=name), Signal(name=f"{name}_wraps")
    m.d.comb += wraps.eq(step & (value == count - 1))
    with m.If(step):
        m.d.sync += value.eq(Mux(wraps, 0, value + 1))
    return value, wraps


def registered(m: Module, name: str, value: Value, enable: Value, clocks: int = 1, resets: bool = False) -> Value:
    for clock in range(clocks):
        register = Signal(value.shape(), name=f"{name}_r{clock + 1}", reset_less=not resets)
        with m.If(enable):
            m.d.sync += register.eq(value)
        value = register
    return value


class Ram:
    """One write port, and registered reads, as block RAM has. Addresses wrap, and a reset does not clear it."""

    def __init__(self, m: Module, name: str, shape: Any, depth: int, contents: Sequence[int] = ()) -> None:
        self._m, self._name, self._reads = m, name, 0
        self._memory = m.submodules[name] = Memory(shape=shape, depth=max(depth, 2), init=contents)

    def _port(self, port: Any, name: str, address: Value, enable: Value) -> Value:
        port.addr.name, port.en.name, port.data.name = (f"{name}_{part}" for part in ("address", "enable", "data"))
        self._m.d.comb += [port.addr.eq(address), port.en.eq(enable)]
        return port.data

    def write(self, address: Value, value: Value, enable: Value) -> None:
        self._m.d.comb += self._port(self._memory.write_port(), f"{self._name}_write", address, enable).eq(value)

    def read(self, address: Value, enable: Value) -> Value:
        self._reads += 1
        return self._port(self._memory.read_port(), f"{self._name}_read{self._reads}", address, enable)


def delay_line(m: Module, name: str, value: Value, enable: Value, length: int) -> Value:
    """The value of `length` enables ago. After a reset it gives stale values."""
    if length <= _LONGEST_IN_REGISTERS:
        return registered(m, name, value, enable, length)
    place = Signal(range(length), name=f"{name}_place")
    with m.If(enable):
        m.d.sync += place.eq(place + 1)
    ram = Ram(m, name, value.shape(), 1 << len(place))
    ram.write(place, value, enable)
    return ram.read(place - (length - 1), enable)


def _field(name: str, values: list[int]) -> Value:
    # Not a range, whose length Amaranth takes, and which has none past 2^63.
    shape = signed(signed_bits(*values)) if min(values) < 0 else unsigned(max(values).bit_length())
    return Signal(shape, name=name)


def _draw_rom(m: Module, name: str, fields: list[tuple[Value, list[int]]], row: Value, enable: Value) -> None:
    """Each field comes with its value in every row."""
    _, first_values = fields[0]
    words = [0] * len(first_values)
    places = []
    width = 0
    for field, values in fields:
        words = [word | value % (1 << len(field)) << width for word, value in zip(words, values, strict=True)]
        places.append(width)
        width += len(field)
    data = Ram(m, name, width, len(words), words).read(row, enable)
    for (field, _), place in zip(fields, places, strict=True):
        m.d.comb += field.eq(data[place : place + len(field)])


def table(m: Module, name: str, columns: dict[str, list[int]], row: Value, enable: Value) -> dict[str, Value]:
    """A ROM with named fields, read one clock after `row`. A field that never changes is a constant."""
    fields: dict[str, Value] = {}
    banks: dict[int, list[tuple[Value, list[int]]]] = {}
    width = 0
    for key, values in columns.items():
        if len(set(values)) == 1:
            fields[key] = Const(values[0])
            continue
        fields[key] = _field(f"{name}_{key}", values)
        banks.setdefault(width // _BANK_BITS, []).append((fields[key], values))
        width += len(fields[key])
    for number, bank in banks.items():
        _draw_rom(m, f"{name}{number or ''}", bank, row, enable)
    return fields
