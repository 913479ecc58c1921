"""Text in which a label starts each row: GNU Radio's CSV, lists such as `b0 = 0.25`, miniDSP biquads, AD9361 .ftr."""

import re
from functools import partial

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.arrays import from_arrays
from fwl_design.formats.coefficients.found import Choice, Found, Source, chosen, negated, taps
from fwl_design.formats.coefficients.matrices import LAYOUTS
from fwl_design.formats.coefficients.named import NamedArray
from fwl_design.formats.memory import refuse_stray_numbers
from fwl_design.formats.names import counts_taps, role_of
from fwl_design.formats.numbers import is_line_of_numbers, is_number, number
from fwl_design.formats.table import cell_at, row_of, without_comment

_SEPARATOR = r'"?[ \t]*[,;:=\t ][ \t]*'
_NUMBERED = re.compile(
    rf'[ \t]*"?([^\W\d]\w{{0,40}}?[ _]?(?:\d+|[\[(][ \t]*\d+[ \t]*[\])])){_SEPARATOR}"?([^\s";]+?)[fF]?[",; \t]*'
)
_LABELLED = re.compile(rf'[ \t]*"?([^\W\d]\w{{0,40}}(?: [^\W\d]+){{0,3}}){_SEPARATOR}("?[-+(.\d].*)')
_BIQUAD = re.compile(r"(?mi)^[^\w\n]{0,8}biquad ?(\d{1,6})\b")
_BIQUAD_VALUE = re.compile(r"(?i)\b([ab][012])\s*=\s*([^\s,;\"]+(?:,\d[\de+-]*)?)")
_FTR_KEYWORD = re.compile(r"(?mi)^[ \t]*(TX|RX|RTX|RRX|BWTX|BWRX)[ \t]+\d.*")


def _labelled(line: str, line_number: int) -> NamedArray | None:
    numbered = _NUMBERED.fullmatch(line)
    found = numbered if numbered and (is_number(numbered[2]) or " " not in numbered[1]) else _LABELLED.fullmatch(line)
    if not found:
        return None
    label, text = found.groups()
    try:
        cells = [text] if found is numbered else row_of(re.sub(r"[()]", "", text))
        values = [number(cell, f"line {line_number} (row {label}, column {k}): ") for k, cell in enumerate(cells, 1)]
        return NamedArray(label, [values])
    except InputError as error:
        return NamedArray(label, fault=str(error)) if role_of(label) in ("b", "a", "taps") else None


def _labelled_rows(text: str) -> list[NamedArray]:
    lines = enumerate(map(without_comment, text.splitlines()), 1)
    return [array for line_number, line in lines if (array := _labelled(line, line_number))]


def has_labelled_rows(source: Source) -> bool:
    """A lone `taps,5` above a column of numbers is only a title."""
    if any(is_line_of_numbers(without_comment(line)) for line in source.text.splitlines()):
        return False
    rows = [row for row in _labelled_rows(source.text) if row.role in ("b", "a", "taps")]
    plain = [row for row in rows if not re.search(r"\d", row.name)]
    return bool(plain) or sum(row.is_scalar for row in rows) > 1


def labelled_rows(source: Source) -> Found:
    refuse_stray_numbers("\n".join(map(without_comment, source.text.splitlines())), "labelled rows")
    if re.search(r"(?m)^\w+:[ \t]*\n[ \t]+[-\w]", source.text) and source.format not in LAYOUTS:
        raise InputError("seems to be YAML, which fwl does not read; copy the coefficients to a file of their own")
    arrays = _labelled_rows(source.text)
    if re.search(r"(?mi)^[^\w\n]*restype\b", source.text):
        # GNU Radio's other rows say what the filter was designed for, its gain among them.
        arrays = [array for array in arrays if array.name.lower() in ("taps", "b", "a", "ntaps")]
    found = from_arrays(arrays, source)
    counts = [array.values[0] for array in arrays if array.is_scalar and counts_taps(array.name)]
    if len(counts) == 1 and "taps" in found.keys and counts[0] != len(found.keys["taps"]):
        raise InputError(f"counts {counts[0]} taps, but holds {len(found.keys['taps'])}; it may be cut off")
    return found


def is_minidsp(source: Source) -> bool:
    return bool(_BIQUAD.search(source.text) and re.search(r"(?i)\bb0\s*=", source.text))


def _biquad(number_: str, block: str) -> list[int | float]:
    pairs = [(key.lower(), text) for key, text in _BIQUAD_VALUE.findall(block)]
    values = {key: number(text, f"biquad {number_}: {key}: ") for key, text in pairs}
    is_repeated = len(values) < len(pairs)
    if values.pop("a0", 1) != 1 or len(values) != 5 or is_repeated:
        raise InputError(f"biquad {number_} must give each of b0, b1, b2, a1 and a2 once; the file may be cut off")
    rest = _BIQUAD_VALUE.sub("", block)
    if stray := re.search(r"(?m)\w+[ \t]*=[ \t]*[-+.\d]\S*|^[ \t]*[-+]?\.?\d[\d.e,; \t-]*$", rest):
        raise InputError(f"biquad {number_}: {stray[0][:40]!r} is no part of a biquad; remove it")
    return [values[key] for key in ("b0", "b1", "b2", "a1", "a2")]


def minidsp(source: Source) -> Found:
    """Where the biquads' numbers start again, so does another channel's filter."""
    _, *parts = _BIQUAD.split(re.sub(r"(?mi)(#|//)(?![ \t]*biquad ?\d+\W*$).*", "", source.text))
    filters: list[dict[int, list[int | float]]] = [{}]
    for label, block in zip(parts[::2], parts[1::2], strict=True):
        if int(label) in filters[-1]:
            filters.append({})
        filters[-1][int(label)] = _biquad(label, block)
    if not filters[0]:
        raise InputError("holds no biquad; each starts with a line such as `biquad1,`")
    choices = [Choice(k, (), partial(negated, list(rows.values()))) for k, rows in enumerate(filters, 1)]
    return chosen(choices, source.select)


def is_ftr(source: Source) -> bool:
    return bool(re.search(r"(?mi)^[ \t]*[TR]X[ \t]+\d+[ \t]+GAIN\b", source.text))


def ftr(source: Source) -> Found:
    """A row has a tap for the transmitter, and one for the receiver if they differ."""
    rows: list[list[int | float]] = []
    for line_number, line in enumerate(_FTR_KEYWORD.sub("", source.text).splitlines(), 1):
        cells = re.findall(r"[^\s,;\"]+", without_comment(line))
        if not cells or (not rows and not re.match(r"[-+]?\d", cells[0])):
            continue  # Blank, or a title.
        if len(cells) > 2 or (rows and len(cells) != len(rows[0])):
            raise InputError(f"line {line_number}: has {len(cells)} cells; give each row TX alone, or TX and RX")
        rows.append([number(cell, cell_at(line_number, len(rows) + 1, k)) for k, cell in enumerate(cells, 1)])
    if not rows:
        raise InputError("holds no coefficients")
    columns = {"TX": [row[0] for row in rows], "RX": [row[-1] for row in rows]}
    remark = "its GAIN and change of rate are not applied"
    if source.select is None and columns["TX"] == columns["RX"]:
        return taps(columns["TX"], remark)
    choices = [Choice(k, (name,), partial(taps, columns[name], remark)) for k, name in enumerate(columns, 1)]
    return chosen(choices, source.select)
