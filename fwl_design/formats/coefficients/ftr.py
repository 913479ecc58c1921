"""The AD9361's .ftr files. A row has a tap for the transmitter, and one for the receiver if they differ."""

import re
from functools import partial

from fwl_design.errors import InputError
from fwl_design.formats.cells import cell_at, without_comment
from fwl_design.formats.coefficients.choices import Choice, chosen
from fwl_design.formats.coefficients.imported import (
    Imported,
    Row,
    taps,
)
from fwl_design.formats.coefficients.source import Source
from fwl_design.formats.numbers import number

_SETTING = re.compile(r"(?mi)^[ \t]*(TX|RX|RTX|RRX|BWTX|BWRX)[ \t]+\d.*")


def is_ftr(source: Source) -> bool:
    return bool(re.search(r"(?mi)^[ \t]*[TR]X[ \t]+\d+[ \t]+GAIN\b", source.text))


def read_ftr(source: Source) -> Imported:
    """The selected side's taps. If both sides have the same, there is nothing to select."""
    rows = _rows(source.text)
    if not rows:
        raise InputError("holds no coefficients")
    transmitter = [row[0] for row in rows]
    receiver = [row[-1] for row in rows]
    remark = "its GAIN and change of rate are not applied"
    if source.select is None and transmitter == receiver:
        return taps(transmitter, remark)
    choices = [
        Choice(1, ("TX",), partial(taps, transmitter, remark)),
        Choice(2, ("RX",), partial(taps, receiver, remark)),
    ]
    return chosen(choices, source.select)


def _rows(text: str) -> list[Row]:
    rows: list[Row] = []
    for line_number, line in enumerate(_SETTING.sub("", text).splitlines(), 1):
        cells = re.findall(r"[^\s,;\"]+", without_comment(line))
        if not cells or (not rows and not re.match(r"[-+]?\d", cells[0])):
            continue  # Blank, or a title.
        if len(cells) > 2 or (rows and len(cells) != len(rows[0])):
            raise InputError(f"line {line_number}: has {len(cells)} cells; give each row TX alone, or TX and RX")
        row_number = len(rows) + 1
        rows.append([number(cell, cell_at(line_number, row_number, column)) for column, cell in enumerate(cells, 1)])
    return rows
