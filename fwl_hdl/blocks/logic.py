"""Small pieces of logic that go into a section of a block: inversions, choices and counters."""

from collections.abc import Mapping
from typing import NamedTuple

from amaranth import Const, Mux, ShapeLike, Signal, Value

from fwl_hdl.blocks.block import Section, named

_LONGEST_CHAIN = 8  # More cases are split into a tree, which keeps the path through them short.


def shifted_left(value: Value, bits: int) -> Value:
    """A value times 2^bits. With no bits it is the value itself, so that no empty shift is printed."""
    return value.shift_left(bits) if bits else value


def inverted(value: Value) -> Value:
    """A value with every bit inverted. Two inversions cancel, so that neither is printed."""
    if getattr(value, "operator", None) == "~":
        return value.operands[0]
    return ~value


def chosen(
    section: Section, name: str, shape: ShapeLike, index: Value, cases: Mapping[int, Value], otherwise: Value
) -> Value:
    """The value `cases[index]`, or `otherwise`. Any wire that this takes has a name that starts with `name`."""
    if len(cases) <= _LONGEST_CHAIN:
        value = otherwise
        for key in sorted(cases, reverse=True):
            value = Mux(index == key, cases[key], value)
        return value
    half = 1 << (len(index) - 1)
    lower = {key: value for key, value in cases.items() if key < half}
    upper = {key - half: value for key, value in cases.items() if key >= half}
    low_half = choice(section, f"{name}_low", shape, index[:-1], lower, otherwise)
    high_half = choice(section, f"{name}_high", shape, index[:-1], upper, otherwise)
    return Mux(index[-1], high_half, low_half)


def choice(
    section: Section,
    name: str,
    shape: ShapeLike,
    index: Value,
    cases: Mapping[int, Value],
    otherwise: Value | None = None,
    remark: str = "",
) -> Signal:
    """A wire with the value `cases[index]`. Without `otherwise`, the last case also serves for any other index."""
    tested = dict(cases)
    if otherwise is None:
        otherwise = tested.pop(max(tested))
    return section.wire(name, chosen(section, name, shape, index, tested, otherwise), shape, remark)


class Counter(NamedTuple):
    value: Value
    wraps: Value  # High in the clock whose step takes it back to 0.


def counter(
    section: Section, name: str, count: int, step: Value, remark: str = "", wraps: str = "", last: Value | None = None
) -> Counter:
    """Counts from 0 to `count` − 1 and round again, one step in each clock in which `step` is high.

    `wraps` may give a name to the wire that is high in the last step. With `last`, it goes round from that value.
    """
    if count == 1:
        return Counter(Const(0, 1), step)
    value = named(name, range(count), remark, resets=True)
    is_last_step = section.wire(wraps or f"{name}_wraps", step & (value == (count - 1 if last is None else last)))
    section.load(value, Mux(is_last_step, 0, value + 1), step)
    return Counter(value, is_last_step)
