"""What a coefficient file holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from fwl_design.errors import InputError

Row: TypeAlias = Sequence[int | float]


@dataclass(frozen=True)
class Found:
    keys: dict[str, Any]  # For [coefficients].
    remark: str = ""  # How it was read, where there was more than one way.
    options: dict[str, Any] = field(default_factory=dict)  # For [design], from a file that states its word.


@dataclass(frozen=True)
class Source:
    text: str
    format: str | None
    word_bits: int | None

    def stated(self, key: str) -> str | None:
        """In the comment with which fwl starts its own exports."""
        found = re.search(rf"(?:^|\W)fwl:.*\b{key} = (-?\w{{1,12}})", self.text[:2000], re.I)
        return found[1].lower() if found else None

    def stated_number(self, key: str) -> int | None:
        text = self.stated(key)
        return int(text) if text and text.lstrip("-").isdigit() else None

    @property
    def bits(self) -> int | None:
        return self.word_bits or self.stated_number("coefficient_bits")


def ambiguous(readings: dict[str, str]) -> InputError:
    """From what each `format` would read."""
    choices = "; ".join(f'format = "{key}" for {meaning}' for key, meaning in readings.items())
    return InputError(f"can be read in more than one way. Beside `file` in the spec's [coefficients], set {choices}")


def taps(values: Row, remark: str = "") -> Found:
    """Whole numbers are integers, whatever type held them."""
    is_whole = all(abs(value) < 2**63 and value == int(value) for value in values)
    return Found({"taps": [int(value) if is_whole else float(value) for value in values]}, remark)


def sections(rows: Sequence[Row], remark: str = "scipy's signs", gain: float = 1) -> Found:
    """Those that do nothing are dropped."""
    rows = [[gain, 0, 0, 1, 0, 0], *map(list, rows)]
    return Found({"sos": [row for row in rows if row[:3] != row[3:] or any(row[1:3])] or rows[:1]}, remark)


def negated(rows: Sequence[Row]) -> Found:
    """From b0, b1, b2, a1, a2 with the feedback added, not subtracted."""
    return sections([[*row[:3], 1, -row[3], -row[4]] for row in rows], "the feedback negated")


def polynomials(b: Row, a: Row) -> Found:
    return taps(b) if list(a) == [1] else Found({"b": list(b), "a": list(a)}, "scipy's signs")
