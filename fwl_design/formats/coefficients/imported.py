"""The filter that a coefficient file holds."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

Row: TypeAlias = Sequence[int | float]


@dataclass(frozen=True)
class Imported:
    """A filter from a file, as keys of the spec."""

    keys: dict[str, Any]  # For [coefficients]; or, under "prototype", a list of those tables.
    remark: str = ""  # How it was read, where there was more than one way.
    options: dict[str, Any] = field(default_factory=dict)  # For [design], from a file that states its word.
    choice: str = ""  # Which of the file's filters this is.
    word_bits: int | None = None  # Of integer taps that stand for real values, which another word may hold too.


def flat(rows: Sequence[Row]) -> list[int | float]:
    """The values of a table, row after row."""
    return [value for row in rows for value in row]


def taps(values: Row, remark: str = "") -> Imported:
    """An FIR filter. If all its taps are whole numbers they become integers, whatever type held them."""
    are_whole = all(abs(value) < 2**63 and value == int(value) for value in values)
    kind = int if are_whole else float
    return Imported({"taps": [kind(value) for value in values]}, remark)


def fixed_point_taps(integers: Row, word_bits: int, fraction_bits: int, remark: str) -> Imported:
    """An FIR filter from a file that states the format of its integers."""
    return replace(taps(integers, remark), options={"fraction_bits": fraction_bits}, word_bits=word_bits)


def sections(rows: Sequence[Row], remark: str = "scipy's signs", gain: float = 1) -> Imported:
    """A cascade of rows b0, b1, b2, a0, a1, a2, after one for the gain. Those that do nothing are dropped."""
    gain_row = [gain, 0, 0, 1, 0, 0]
    needed = [row for row in [gain_row, *map(list, rows)] if not _does_nothing(row)]
    return Imported({"sos": needed or [gain_row]}, remark)


def negated_sections(rows: Sequence[Row]) -> Imported:
    """A cascade of rows b0, b1, b2, a1, a2 whose feedback is added, and not subtracted as scipy's is."""
    return sections([[*row[:3], 1, -row[3], -row[4]] for row in rows], "the feedback negated")


def _does_nothing(section: Row) -> bool:
    return section[:3] == section[3:] and not any(section[1:3])
