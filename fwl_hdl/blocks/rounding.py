"""Rounding and saturation, as logic in a section of a block."""

from amaranth import Cat, Const, Mux, Value, signed

from fwl_design.fixed.rounding import Rounding
from fwl_design.fixed.word import signed_range
from fwl_hdl.blocks.block import Section

_WHEN_IT_ROUNDS_UP = {
    "half-up": "from a half on",
    "half-even": "past a half, or at a half if odd",
    "toward-zero": "when negative",
}


def low_bits(value: Value, count: int) -> Value:
    """This many low bits of a signed value, which is extended first if it has too few."""
    return Cat(value, value[-1].replicate(max(count - len(value), 0)))[:count]


def rounds_up(section: Section, name: str, value: Value, drop: int, rounding: Rounding) -> Value | None:
    """A wire that is high where rounding adds 1 to the value without its low bits. None if it never does."""
    if drop == 0 or rounding == "floor":
        return None
    bits = low_bits(value, drop + 1)
    dropped = bits[:drop]
    is_odd = bits[drop]
    if rounding == "toward-zero":
        condition = value[-1] & dropped.any()
    elif rounding == "half-up":
        condition = dropped[-1]
    elif drop == 1:
        condition = dropped[-1] & is_odd
    else:
        condition = dropped[-1] & (dropped[:-1].any() | is_odd)
    return section.wire(f"{name}_carry", condition, remark=f"Round up {_WHEN_IT_ROUNDS_UP[rounding]}")


def rounded(section: Section, name: str, value: Value, drop: int, rounding: Rounding) -> Value:
    """A signed value without `drop` low bits. Any wire that this takes has a name that starts with `name`."""
    kept = value.shift_right(drop) if drop else value
    up = rounds_up(section, name, value, drop, rounding)
    return kept if up is None else kept + up


def remainder(section: Section, name: str, value: Value, drop: int, rounding: Rounding) -> Value:
    """What `rounded` takes away: the dropped bits, less one LSB of the result if that was rounded up."""
    up = rounds_up(section, name, value, drop, rounding)
    return Cat(low_bits(value, drop), Const(0, 1) if up is None else up).as_signed()


def saturated(section: Section, name: str, value: Value, bits: int) -> Value:
    """A signed value, limited to the range of this many bits."""
    if len(value) <= bits:
        return value
    low, high = signed_range(bits)
    head = value[bits - 1 :]
    fits = section.wire(f"{name}_fits", head.all() | (head == 0), remark="The top bits all equal the sign")
    return Mux(fits, value[:bits].as_signed(), Mux(value[-1], Const(low, signed(bits)), Const(high, signed(bits))))
