"""Which filter a table of numbers, or a set of named arrays, stands for."""

import re
from collections.abc import Mapping, Sequence
from math import prod

import numpy as np

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.formats.coefficients.found import Found, Row, ambiguous, negated, polynomials, sections, taps

LAYOUTS = {
    "taps": "FIR taps, row after row",
    "sos": "a section b0, b1, b2, a0, a1, a2 in each row",
    "ba-rows": "b in the first row and a in the second",
    "ba-columns": "b in the first column and a in the second",
    "biquads": "b0, b1, b2, a1, a2 in each row, with scipy's signs",
    "biquads-negated": "b0, b1, b2, a1, a2 in each row, with the feedback negated",
}
_ROLES = {
    "b": r"(\w*_)?(b|num|numerator)(_\w*)?",
    "a": r"(\w*_)?(a|den|denominator)(_\w*)?",
    "sos": r"\w*sos\w*",
    "gain": r"(\w*_)?(g|k|gain|scale|scale_?values)",
    "taps": r"(\w*_)?(h|taps|coefs?|coeffs?|coefficients)",
}


def role_of(name: str) -> str | None:
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, name, re.I)), None)


def flat(rows: Sequence[Row]) -> list[int | float]:
    return [value for row in rows for value in row]


def _is_denominator(a: Row) -> bool:
    """Roughly stable, with a 1 or an integer power of two in front."""
    is_scaled_one = a[0] >= 1 and a[0] == int(a[0]) and int(a[0]).bit_count() == 1
    if not is_scaled_one or len(a) > limits.IIR_ORDER + 1 or max(map(abs, a)) > 1e30:
        return False
    return bool(np.abs(np.roots(np.array(a, dtype=float))).max(initial=0) < 1.001)


def _likely(rows: Sequence[Row]) -> list[str]:
    widths, found = {len(row) for row in rows}, []
    if len(rows) == 1 or widths == {1}:
        values = flat(rows)
        may_be_section = widths == {6} and values[3] == 1 and values != values[::-1] and _is_denominator(values[3:])
        return ["taps", "sos"] if may_be_section else ["taps"]
    if len(rows) == 2 and widths == {2}:
        return ["ba-rows", "ba-columns"]
    if widths == {6} and (all(row[3] == 1 for row in rows) or all(_is_denominator(row[3:]) for row in rows)):
        found.append("sos")
    if len(rows) == 2 and rows[1][0] == 1 and (_is_denominator(rows[1]) or not (found or widths == {5})):
        found.append("ba-rows")
    if len(rows[0]) == 2 == max(widths) and rows[0][1] == 1:
        found.append("ba-columns")
    if widths == {5} and not found:
        return ["biquads", "biquads-negated", "taps"]
    is_wrapped = len({len(row) for row in rows[:-1]}) == 1 and len(rows[-1]) < len(rows[0]) > 2
    if is_wrapped and not found:
        return ["taps"]
    return found or [layout for layout in LAYOUTS if _fits(rows, layout)] + [""]


def _fits(rows: Sequence[Row], layout: str) -> bool:
    widths = {len(row) for row in rows}
    needs = {
        "sos": widths == {6},
        "ba-rows": len(rows) == 2,
        "ba-columns": max(widths) == 2 == len(rows[0]),
        "taps": True,
    }
    return needs.get(layout, widths == {5})


def from_matrix(rows: Sequence[Row], layout: str | None) -> Found:
    if not (rows := [row for row in rows if len(row)]):
        raise InputError("holds no coefficients")
    if layout not in LAYOUTS:
        layout, *others = _likely(rows)
        if others == [""]:
            raise InputError(
                f"is a table of {len(rows)} rows and {len(rows[0])} columns. "
                f'Keep one column, or set format = "taps" for {LAYOUTS["taps"]}'
            )
        if others:
            raise ambiguous({key: LAYOUTS[key] for key in (layout, *others) if key})
    if (size := {"sos": 6, "biquads": 5, "biquads-negated": 5}.get(layout)) and len(values := flat(rows)) % size == 0:
        rows = [values[k : k + size] for k in range(0, len(values), size)] if len(rows) in (1, len(values)) else rows
    if not _fits(rows, layout):
        raise InputError(f'does not have the shape for format = "{layout}": {LAYOUTS[layout]}')
    match layout:
        case "taps":
            return taps(flat(rows))
        case "sos":
            return sections(rows)
        case "ba-rows":
            return polynomials(*rows)
        case "ba-columns":
            return polynomials([row[0] for row in rows], [row[1] for row in rows if len(row) > 1])
    return negated(rows) if layout == "biquads-negated" else sections([[*row[:3], 1, *row[3:]] for row in rows])


def from_named(arrays: Mapping[str, Sequence[Row]], layout: str | None) -> Found:
    roles: dict[str | None, list[Sequence[Row]]] = {}
    for name, rows in arrays.items():
        roles.setdefault(role_of(name), []).append(rows)
    one = {role: every[0] for role, every in roles.items() if role and len(every) == 1}
    vectors = [rows for rows in arrays.values() if len(flat(rows)) > 1]
    threes = [rows for rows in vectors if len(rows) > 1 and {len(row) for row in rows} == {3}]
    gain = prod(flat(one.get("gain", [])))
    if len(threes) == 2 and len(threes[0]) == len(threes[1]):
        # As in MATLAB's C headers, where arrays get renamed: the numerators come first.
        tops, bottoms = (one["b"], one["a"]) if one.get("b") in threes and one.get("a") in threes else threes
        return sections([[*top, *bottom] for top, bottom in zip(tops, bottoms, strict=True)], gain=gain)
    if "sos" in one:
        return sections(from_matrix(one["sos"], "sos").keys["sos"], gain=gain)
    if "b" in one and "a" in one:
        return polynomials([gain * value for value in flat(one["b"])], flat(one["a"]))
    if len(vectors) > 1 or not arrays or gain != 1 or "a" in roles:
        names = ", ".join(name[:20] for name in list(arrays)[:8]) or "none"
        raise InputError(f"its arrays ({names}) do not make one filter; keep one, or name them b and a, or sos and g")
    rows = (vectors or list(arrays.values()))[0]
    return from_matrix(rows, layout or ("taps" if rows in (one.get("taps"), one.get("b")) and len(rows) == 1 else None))
