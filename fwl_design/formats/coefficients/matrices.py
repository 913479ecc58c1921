"""Which filter a table of numbers stands for."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.formats.coefficients.choices import BESIDE_FILE, ambiguous, chosen, numbered_choices
from fwl_design.formats.coefficients.imported import (
    Imported,
    Row,
    flat,
    negated_sections,
    sections,
    taps,
)
from fwl_design.formats.numbers import is_mirrored

# The values of `format` that say how a table is laid out, each with its meaning.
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
# The layouts in which a denominator lacks its leading 1, each with the sign that gives scipy's a.
_SIGNS_WITHOUT_A0 = {"ba-from-a1": 1, "biquads": 1, "ba-from-a1-negated": -1, "biquads-negated": -1}
_MOST_POLE_RADIUS = 1.001  # Printing few digits may have moved a pole just outside the unit circle.
_LARGEST_IN_DENOMINATOR = 1e30


def layouts(*keys: str) -> dict[str, str]:
    """These layouts, each with its meaning."""
    return {key: LAYOUTS[key] for key in keys}


def is_scaled_one(value: float) -> bool:
    """Whether a value is 1, or 1 in fixed point: a power of two."""
    return value >= 1 and value == int(value) and int(value).bit_count() == 1


def is_denominator(a: Row) -> bool:
    """Whether a polynomial has a 1 in front, and is roughly stable."""
    if not is_scaled_one(a[0]) or len(a) > limits.IIR_ORDER + 1 or max(map(abs, a)) > _LARGEST_IN_DENOMINATOR:
        return False
    poles = np.roots(np.array(a, dtype=float))
    return bool(np.abs(poles).max(initial=0) < _MOST_POLE_RADIUS)


def polynomials(b: Row, a: Row, layout: str | None = None, lacks_a0: bool = False) -> Imported:
    """The filter with this numerator and denominator.

    Many programs leave a's leading 1 out, and some of those negate the rest. Only the user can say which.
    """
    if layout in _SIGNS_WITHOUT_A0:
        sign = _SIGNS_WITHOUT_A0[layout]
        remark = "a0 added" if sign > 0 else "a0 added and the feedback negated"
        return Imported({"b": list(b), "a": [1, *(sign * value for value in a)]}, remark)
    reason = "its denominator seems to lack its leading a0 = 1"
    if lacks_a0:
        raise ambiguous(layouts("ba-from-a1", "ba-from-a1-negated"), reason)
    is_one_short = len(a) == len(b) - 1 and not is_scaled_one(a[0])
    if layout not in LAYOUTS and (is_one_short or a[0] < 0 or (len(a) == 1 and a[0] < 1)):
        raise ambiguous(layouts("ba", "ba-from-a1", "ba-from-a1-negated"), reason)
    if list(a) == [1]:
        return taps(b)
    return Imported({"b": list(b), "a": list(a)}, "scipy's signs")


def from_matrix(rows: Sequence[Row], layout: str | None, select: str | int | None = None) -> Imported:
    """The filter in a table. `layout` is the spec's `format`; if that is no layout, the table must show its own."""
    rows = [row for row in rows if len(row)]
    if not rows:
        raise InputError("holds no coefficients")
    if select is not None and len(rows) > 1 and len(rows[0]) > 1:
        noun, sets = _sets(rows)
        return from_sets(sets, noun, layout, select)
    if layout is None or layout not in LAYOUTS:
        layout = _layout_of(rows)
    values = flat(rows)
    section_size = _SECTION_SIZES.get(layout)
    is_one_list = len(rows) in (1, len(values))
    if section_size and is_one_list and len(values) % section_size == 0:
        rows = [values[start : start + section_size] for start in range(0, len(values), section_size)]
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
            return negated_sections(rows)
        case "ba-columns":
            return polynomials([row[0] for row in rows], [row[1] for row in rows if len(row) > 1], layout)
    return polynomials(rows[0], rows[1], layout)


def from_sets(sets: Sequence[Row], noun: str, layout: str | None, select: str | int | None) -> Imported:
    """The filter in the list that `select` numbers. Messages call each list a `noun`."""
    readers = [partial(from_matrix, [values], layout) for values in sets]
    return chosen(numbered_choices(readers), select, noun)


def _layout_of(rows: Sequence[Row]) -> str:
    """The one layout that a table suggests. If it suggests none or several, the error says what to set."""
    likely = _likely_layouts(rows)
    if len(likely) == 1:
        return likely[0]
    if likely:
        message = str(ambiguous(layouts(*likely)))
    else:
        fitting = [layout for layout in ("taps", "sos", "ba-rows", "ba-columns") if _fits(rows, layout)]
        message = str(ambiguous(layouts(*fitting), f"is a table of {len(rows)} rows and {len(rows[0])} columns"))
    if len(rows) > 1:
        noun, sets = _sets(rows)
        message += f"; or select = a number from 1 to {len(sets)}, for the taps in one {noun}"
    raise InputError(message)


def _likely_layouts(rows: Sequence[Row]) -> list[str]:
    """The layouts that the table's shape and values suggest."""
    widths = {len(row) for row in rows}
    if len(rows) == 1 or widths == {1}:
        values = flat(rows)
        may_be_section = widths == {6} and values[3] == 1 and values != values[::-1] and is_denominator(values[3:])
        return ["taps", "sos"] if may_be_section else ["taps"]
    if len(rows) == 2 and widths == {2}:
        return ["ba-rows", "ba-columns"]
    recursive = _likely_recursive_layouts(rows, widths)
    if recursive:
        return recursive
    if widths == {5}:
        return ["biquads", "biquads-negated", "taps"]
    if not _is_wrapped_list(rows):
        return []
    may_lack_a0 = len(rows) == 2 and len(rows[1]) == len(rows[0]) - 1 and is_mirrored(rows[0])
    if may_lack_a0 and not is_mirrored(flat(rows)):
        return ["taps", "ba-from-a1", "ba-from-a1-negated"]
    return [] if all(map(is_mirrored, rows)) else ["taps"]


def _likely_recursive_layouts(rows: Sequence[Row], widths: set[int]) -> list[str]:
    """The layouts under which a denominator would start with its 1."""
    likely = []
    if widths == {6} and (all(row[3] == 1 for row in rows) or all(is_denominator(row[3:]) for row in rows)):
        likely.append("sos")
    if len(rows) == 2:
        second = rows[1]
        may_be_denominator = second[0] == 1 and (len(second) == 1 or not is_mirrored(second))
        has_no_other_reading = not likely and widths != {5}
        if may_be_denominator and (is_denominator(second) or has_no_other_reading):
            likely.append("ba-rows")
    has_two_columns = len(rows[0]) == 2 and max(widths) == 2
    if has_two_columns and rows[0][1] == 1 and not is_mirrored([row[-1] for row in rows]):
        likely.append("ba-columns")
    return likely


def _is_wrapped_list(rows: Sequence[Row]) -> bool:
    """Whether the rows are like the lines of one long list: all of one length, but for a shorter last one."""
    full_widths = {len(row) for row in rows[:-1]}
    width = len(rows[0])
    return len(full_widths) == 1 and width > 2 and len(rows[-1]) < width


def _fits(rows: Sequence[Row], layout: str) -> bool:
    widths = {len(row) for row in rows}
    if layout in _SECTION_SIZES:
        return widths == {_SECTION_SIZES[layout]}
    if layout == "ba-columns":
        return len(rows[0]) == 2 and max(widths) == 2
    return layout == "taps" or len(rows) == 2


def _sets(rows: Sequence[Row]) -> tuple[str, Sequence[Row]]:
    """The rows or the columns, whichever are longer, and which that is. A table of FIR filters has them so."""
    is_ragged = len({len(row) for row in rows}) > 1
    if is_ragged or len(rows) < len(rows[0]):
        return "row", rows
    return "column", list(zip(*rows, strict=True))
