"""Text and CSV files: plain tables, GNU Radio's labelled rows, miniDSP's biquads, and MATLAB's .fcf."""

import re
import struct
from math import prod

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.found import Found, Row, Source, ambiguous, negated, polynomials, sections, taps
from fwl_design.formats.coefficients.matrices import LAYOUTS, flat, from_matrix, from_named, role_of
from fwl_design.formats.numbers import is_number, number, numbers, twos_complement, unsigned
from fwl_design.formats.table import cells, shape_of, without_comment

_LABELLED = re.compile(r"(?mi)^[ \t]*\"?(taps|b|a|h|num|den)\"?[ \t]*[,;:=\t ][ \t]*(\"?[-+(.\d].*)")
_FCF_LABEL = re.compile(r"(?mi)^[ \t]*([a-z][a-z ]*):[ \t]*")
_PRINTED_NAME = re.compile(r"(?m)^(?:[ \t]*(\w+) =|# name: (\w+))[ \t]*$")
_SECTION_COLUMNS = ["b0", "b1", "b2", "a0", "a1", "a2"]


def _may_have_numbered_header(rows: list[list[str]]) -> bool:
    """pandas names columns 0, 1, 2 and so on. Such a row stands out above real values, or above symmetric taps."""
    rest = [cell.lstrip("-") for row in rows[1:] for cell in row]
    if len(rest) < 2 or rows[0] != [str(place) for place in range(len(rows[0]))]:
        return False
    is_symmetric = len(rows[0]) == 1 and len(rest) > 2 and rest == rest[::-1] and set(rest[0]) - set("0.,")
    return bool(is_symmetric) or all(re.search(r"[.,e]", cell) for cell in rest)


def plain(source: Source) -> Found:
    lines = source.text.splitlines()
    shape = shape_of(lines)
    if not any(map(str.strip, lines[: shape.start])) and _may_have_numbered_header(shape.rows):
        raise InputError(
            f"line {shape.start + 1}: may be a header of column numbers, as pandas writes; "
            "if it is, delete it, and if not, write its 0 as 0.0"
        )
    numbered = [
        (k, cells(without_comment(line), shape.separator)) for k, line in enumerate(lines, 1) if k > shape.start
    ]
    numbered = [(k, row) for k, row in numbered if any(row)]
    is_data = (
        source.format not in (None, "csv", "taps")
        or source.stated("structure")
        or role_of("".join(shape.names[:1])) == "b"
    )
    columns = shape.numeric if is_data else shape.values
    names = [shape.names[place].lower() for place in columns] if shape.names else []
    is_pair = [role_of(name) for name in names] in (["b", "a"], ["a", "b"])
    rows = []
    for k, row in numbered:
        # The index is read too, which stops at a row such as a total.
        read = {
            place: number(row[place] or "0" * is_pair, f"line {k}: ") for place in shape.numeric if place < len(row)
        }
        if columns[0] not in read or (len(row) > shape.numeric[-1] + 1 and is_number(row[-1])):
            raise InputError(f"line {k}: has {len(row)} cells, unlike the other rows; correct it, or start it with #")
        rows.append([read[place] for place in columns if place in read])
    if len(numbered[0][1]) <= shape.numeric[-1] + 1:
        for k, row in numbered:
            numbers(row[shape.numeric[-1] + 1 :], f"line {k}: ")  # Text after the numbers may change their meaning.
    numbers([row[place] for _, row in numbered for place in columns if place < len(row) and row[place]])
    if source.stated("structure") == "lwd":
        sides = [[row[1:] for row in rows if row[0] == side] for side in (1, 2)]
        return Found({"branches": sides, "sign": source.stated_number("sign")})
    if sorted(names) == sorted(_SECTION_COLUMNS) and all(len(row) == 6 for row in rows):
        return sections([[row[names.index(name)] for name in _SECTION_COLUMNS] for row in rows])
    if sorted(names) == sorted(set(_SECTION_COLUMNS) - {"a0"}) and not source.format:
        raise ambiguous({key: LAYOUTS[key] for key in ("biquads", "biquads-negated")})
    if is_pair:
        return from_named({name: [[row[k] for row in rows if k < len(row)]] for k, name in enumerate(names)}, None)
    return from_matrix(rows, source.format)


def has_labelled_rows(text: str) -> bool:
    """A lone `taps,5` above a column of numbers is only a title."""
    rows = _LABELLED.findall(text)
    return bool(rows) and not any(is_number(line.strip(" \t,;")) for line in text.splitlines())


def labelled_rows(source: Source) -> Found:
    arrays: dict[str, list[Row]] = {}
    for label, line in _LABELLED.findall(source.text):
        if label.lower() in arrays:
            raise InputError(f"has more than one row named {label}; keep one filter in a file")
        arrays[label.lower()] = [numbers(shape_of([re.sub(r"[()]", "", line)]).rows[0], f"row {label}: ")]
    count = re.search(r"(?mi)^ntaps[,;\t ]+(\d{1,9})\b", source.text)
    if count and "taps" in arrays and int(count[1]) != len(arrays["taps"][0]):
        raise InputError(f"says ntaps is {count[1]}, but holds {len(arrays['taps'][0])} taps; it may be cut off")
    return from_named(arrays, source.format)


def is_console(text: str) -> bool:
    return bool(_PRINTED_NAME.search(text)) and not re.search(r"[\[{]", text)


def console(source: Source) -> Found:
    """Variables as MATLAB prints them, or as Octave saves them."""
    arrays: dict[str, list[Row]] = {}
    _, *parts = _PRINTED_NAME.split(source.text)
    for printed, saved, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        where, body = f"{printed or saved}: ", re.sub(r"(?m)^[ \t]*(#|>>).*", "", body)
        factor = re.match(r"\s*(\S+)[ \t]*\*", body)
        scale = number(factor[1], where) if factor else 1
        blocks = [
            [[scale * value for value in numbers(line.split(), where)] for line in block.splitlines() if line.strip()]
            for block in re.split(r"(?m)^[ \t]*Columns? \d.*", body[factor.end() if factor else 0 :])
            if block.strip()
        ]
        if len(set(map(len, blocks))) != 1:
            raise InputError(f"{where}its columns have different lengths; the text may be cut off")
        arrays[printed or saved] = [flat(pieces) for pieces in zip(*blocks, strict=True)]
    return from_named(arrays, source.format)


def is_minidsp(text: str) -> bool:
    return bool(re.search(r"(?mi)^[^\w\n]{0,8}biquad ?\d+\b", text) and re.search(r"\bb0\s*=", text, re.I))


def minidsp(source: Source) -> Found:
    rows = []
    for index, block in enumerate(re.split(r"(?i)\bbiquad ?\d+\b", source.text)[1:], 1):
        pairs = re.findall(r"\b([ab][012])\s*=\s*([^\s,;\"]+(?:,\d[\de+-]*)?)", block.lower())
        values = {key: number(text, f"biquad {index}: ") for key, text in pairs}
        if values.pop("a0", 1) != 1 or len(values) != 5 or len(pairs) > 6:
            raise InputError(f"biquad {index} must give each of b0, b1, b2, a1 and a2 once; the file may be cut off")
        rows.append([values[key] for key in ("b0", "b1", "b2", "a1", "a2")])
    return negated(rows)


def is_fcf(text: str) -> bool:
    return bool(re.search(r"(?mi)^[ \t]*(numerator|sos matrix):", text))


def _fcf_value(text: str, label: str, header: str) -> int | float:
    written = re.search(r"coefficient format: *(hex|bin)", header)
    if not written:
        return number(text, f"{label}: ")
    word = unsigned(text, 16 if written[1] == "hex" else 2, f"{label}: ")
    kind = "numerator" if label == "sos matrix" else label
    if fixed := re.search(rf"{kind} *: *([su])(\d\d?),(-?\d\d?)", header):
        if label == "sos matrix" and fixed[0].split(":")[1] not in "".join(re.findall(r"denominator *:(.*)", header)):
            raise InputError("has fixed-point sections in two formats; export it from MATLAB in decimal")
        return (twos_complement(word, max(int(fixed[2]), 1)) if fixed[1] == "s" else word) * 2.0 ** -int(fixed[3])
    size = len(text) // (2 if written[1] == "hex" else 8)
    if size not in (4, 8) or word >> 8 * size:
        raise InputError(
            f"{label}: {text[:40]} is no IEEE value, and no fixed-point format is stated; export it in decimal"
        )
    return float(struct.unpack(">d" if size == 8 else ">f", word.to_bytes(size))[0])


def fcf(source: Source) -> Found:
    header = "\n".join(re.findall(r"%.*", source.text.lower()))
    _, *parts = _FCF_LABEL.split(re.sub(r"(?mi)%.*|^[ \t]*(-{3,}|section #\d+)[ \t]*$", "", source.text))
    found: dict[str, list[list[Row]]] = {}
    for label, body in zip((part.lower().strip() for part in parts[::2]), parts[1::2], strict=True):
        if label not in ("numerator", "denominator", "sos matrix", "scale values", "gain", "output gain"):
            if not found:
                continue  # A title.
            raise InputError(
                f"has {label[:40]!r}, which fwl cannot read; export a direct form or second-order sections"
            )
        lines = [line.replace(";", " ").split() for line in body.splitlines()]
        found.setdefault(label, []).append(
            [[_fcf_value(text.rstrip(","), label, header) for text in line] for line in lines if line]
        )
    gain = prod(
        value for key in ("scale values", "gain", "output gain") for rows in found.get(key, []) for value in flat(rows)
    )
    tops, bottoms = ([flat(rows) for rows in found.get(key, [])] for key in ("numerator", "denominator"))
    if len(found.get("sos matrix", [])) == 1 and not tops:
        return sections(from_matrix(found["sos matrix"][0], "sos").keys["sos"], "the scale values multiplied in", gain)
    if len(tops) == 1 and len(bottoms) <= 1:
        length = re.search(r"filter length *: *(\d{1,9})", header)
        if length and not bottoms and int(length[1]) != len(tops[0]):
            raise InputError(f"says its length is {length[1]}, but holds {len(tops[0])} taps; it may be cut off")
        scaled = [gain * value for value in tops[0]]
        return polynomials(scaled, bottoms[0]) if bottoms else taps(scaled)
    if not tops or len(tops) != len(bottoms) or max(map(len, tops + bottoms)) > 3:
        raise InputError("holds several stages that are not second-order sections; export one filter")
    return sections(
        [[*top, 0, 0, 0][:3] + [*bottom, 0, 0, 0][:3] for top, bottom in zip(tops, bottoms, strict=True)], gain=gain
    )
