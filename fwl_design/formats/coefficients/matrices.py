"""Which filter a table of numbers stands for."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.formats.coefficients.found import (
    BESIDE_FILE,
    Choice,
    Found,
    Row,
    ambiguous,
    chosen,
    negated,
    sections,
    taps,
)
from fwl_design.formats.numbers import is_mirrored

LAYOUTS = {
    "taps": "FIR taps, row after row",
    "sos": "a section b0, b1, b2, a0, a1, a2 in each row",
    "ba-rows": "b in the first row and a in the second",
    "ba-columns": "b in the first column and a in the second",
    "biquads": "b0, b1, b2, a1, a2 in each row, with scipy's signs",
    "biquads-negated": "b0, b1, b2, a1, a2 in each row, with the feedback negated",
    "ba": "a that starts with a0",
    "ba-from-a1": "a that starts with a1, with scipy's signs",
    "ba-from-a1-negated": "a that starts with a1, with the feedback negated",
}
_SECTION_SIZES = {"sos": 6, "biquads": 5, "biquads-negated": 5}
_WITHOUT_A0 = {"ba-from-a1": 1, "biquads": 1, "ba-from-a1-negated": -1, "biquads-negated": -1}  # The sign of a.


def layouts(*keys: str) -> dict[str, str]:
    return {key: LAYOUTS[key] for key in keys}


def flat(rows: Sequence[Row]) -> list[int | float]:
    return [value for row in rows for value in row]


def is_scaled_one(value: float) -> bool:
    """1, or 1 in fixed point."""
    return value >= 1 and value == int(value) and int(value).bit_count() == 1


def is_denominator(a: Row) -> bool:
    """Roughly stable, with a 1 in front."""
    if not is_scaled_one(a[0]) or len(a) > limits.IIR_ORDER + 1 or max(map(abs, a)) > 1e30:
        return False
    return bool(np.abs(np.roots(np.array(a, dtype=float))).max(initial=0) < 1.001)


def polynomials(b: Row, a: Row, layout: str | None = None, lacks_a0: bool = False) -> Found:
    """Many programs leave a's leading 1 out, and some of those negate the rest. Only the user can say which."""
    if layout in _WITHOUT_A0:
        sign = _WITHOUT_A0[layout]
        remark = "a0 added" if sign > 0 else "a0 added and the feedback negated"
        return Found({"b": list(b), "a": [1, *(sign * value for value in a)]}, remark)
    is_one_short = len(a) == len(b) - 1 and not is_scaled_one(a[0])
    if lacks_a0 or (layout not in LAYOUTS and (is_one_short or a[0] < 0 or (len(a) == 1 and a[0] < 1))):
        choices = layouts(*([] if lacks_a0 else ["ba"]), "ba-from-a1", "ba-from-a1-negated")
        raise ambiguous(choices, "its denominator seems to lack its leading a0 = 1")
    return taps(b) if list(a) == [1] else Found({"b": list(b), "a": list(a)}, "scipy's signs")


def _likely(rows: Sequence[Row]) -> list[str]:
    """The layouts that the table's shape and values suggest."""
    widths = {len(row) for row in rows}
    if len(rows) == 1 or widths == {1}:
        values = flat(rows)
        may_be_section = widths == {6} and values[3] == 1 and values != values[::-1] and is_denominator(values[3:])
        return ["taps", "sos"] if may_be_section else ["taps"]
    if len(rows) == 2 and widths == {2}:
        return ["ba-rows", "ba-columns"]
    likely = []
    if widths == {6} and (all(row[3] == 1 for row in rows) or all(is_denominator(row[3:]) for row in rows)):
        likely.append("sos")
    may_be_b_and_a = len(rows) == 2 and rows[1][0] == 1 and (len(rows[1]) == 1 or not is_mirrored(rows[1]))
    if may_be_b_and_a and (is_denominator(rows[1]) or not (likely or widths == {5})):
        likely.append("ba-rows")
    if len(rows[0]) == 2 == max(widths) and rows[0][1] == 1 and not is_mirrored([row[-1] for row in rows]):
        likely.append("ba-columns")
    if likely:
        return likely
    if widths == {5}:
        return ["biquads", "biquads-negated", "taps"]
    is_wrapped = len({len(row) for row in rows[:-1]}) == 1 and len(rows[-1]) < len(rows[0]) > 2
    may_lack_a0 = len(rows) == 2 and len(rows[1]) == len(rows[0]) - 1 and is_mirrored(rows[0])
    if is_wrapped and may_lack_a0 and not is_mirrored(flat(rows)):
        return ["taps", "ba-from-a1", "ba-from-a1-negated"]
    return ["taps"] if is_wrapped and not all(map(is_mirrored, rows)) else []


def _fits(rows: Sequence[Row], layout: str) -> bool:
    widths = {len(row) for row in rows}
    if layout in _SECTION_SIZES:
        return widths == {_SECTION_SIZES[layout]}
    if layout == "ba-columns":
        return max(widths) == 2 == len(rows[0])
    return layout == "taps" or len(rows) == 2


def _sets(rows: Sequence[Row]) -> tuple[str, Sequence[Row]]:
    """A table of several FIR filters has each along its longer side."""
    if len(rows) < len(rows[0]) or len({len(row) for row in rows}) > 1:
        return "row", rows
    return "column", list(zip(*rows, strict=True))


def _layout_of(rows: Sequence[Row]) -> str:
    likely = _likely(rows)
    if len(likely) == 1:
        return likely[0]
    noun, sets = _sets(rows)
    one_set = f"; or select = a number from 1 to {len(sets)}, for the taps in one {noun}" if len(rows) > 1 else ""
    reason = (
        "can be read in more than one way" if likely else f"is a table of {len(rows)} rows and {len(rows[0])} columns"
    )
    fitting = likely or [layout for layout in ("taps", "sos", "ba-rows", "ba-columns") if _fits(rows, layout)]
    raise InputError(f"{ambiguous(layouts(*fitting), reason)}{one_set}")


def from_sets(sets: Sequence[Row], noun: str, layout: str | None, select: str | int) -> Found:
    choices = [Choice(number, (), partial(from_matrix, [row], layout)) for number, row in enumerate(sets, 1)]
    return chosen(choices, select, noun)


def from_matrix(rows: Sequence[Row], layout: str | None, select: str | int | None = None) -> Found:
    """`layout` is the spec's `format`, which need not be one of the layouts."""
    rows = [row for row in rows if len(row)]
    if not rows:
        raise InputError("holds no coefficients")
    if select is not None and len(rows) > 1 and len(rows[0]) > 1:
        noun, sets = _sets(rows)
        return from_sets(sets, noun, layout, select)
    is_given = layout in LAYOUTS
    layout = layout if layout and is_given else _layout_of(rows)
    values = flat(rows)
    size = _SECTION_SIZES.get(layout)
    if size and len(values) % size == 0 and len(rows) in (1, len(values)):
        rows = [values[start : start + size] for start in range(0, len(values), size)]
    if not _fits(rows, layout):
        raise InputError(f'does not have the shape for format = "{layout}": {LAYOUTS[layout]}. {BESIDE_FILE} another')
    match layout:
        case "taps":
            return taps(values)
        case "sos":
            return sections(rows)
        case "biquads":
            return sections([[*row[:3], 1, *row[3:]] for row in rows])
        case "biquads-negated":
            return negated(rows)
        case "ba-columns":
            return polynomials([row[0] for row in rows], [row[1] for row in rows if len(row) > 1], layout)
    return polynomials(rows[0], rows[1], layout)
