"""What a coefficient file holds, and what the spec says about how to read it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from fwl_design.errors import InputError

Row: TypeAlias = Sequence[int | float]

BESIDE_FILE = "Beside `file` in the spec's [coefficients], set"
_MOST_LISTED = 8


@dataclass(frozen=True)
class Found:
    keys: dict[str, Any]  # For [coefficients].
    remark: str = ""  # How it was read, where there was more than one way.
    options: dict[str, Any] = field(default_factory=dict)  # For [design], from a file that states its word.
    choice: str = ""  # Which of the file's filters this is.
    word_bits: int | None = None  # Of integer taps that stand for real values, which another word may hold too.


@dataclass(frozen=True)
class Source:
    text: str
    format: str | None = None
    word_bits: int | None = None
    select: str | int | None = None
    suffix: str = ""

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


def ambiguous(readings: dict[str, str], reason: str = "can be read in more than one way") -> InputError:
    """From what each `format` would read."""
    choices = "; ".join(f'format = "{key}" for {meaning}' for key, meaning in readings.items())
    return InputError(f"{reason}. {BESIDE_FILE} {choices}")


@dataclass(frozen=True)
class Choice:
    """One of a file's filters. It is read only once it is chosen, so a fault in another does no harm."""

    number: int
    names: tuple[str, ...]
    read: Callable[[], Found]


def listed(choices: Sequence[Choice]) -> str:
    """The values that `select` may take."""
    values = [f'{each.number} or "{each.names[0][:40]}"' if each.names else str(each.number) for each in choices]
    return "; ".join(values[:_MOST_LISTED]) + ("; …" if len(values) > _MOST_LISTED else "")


def chosen(choices: Sequence[Choice], select: str | int | None, noun: str = "filter") -> Found:
    """The filter that `select` names or numbers. Without it, there must be only one."""
    if select is None:
        if len(choices) > 1:
            raise InputError(f"holds {len(choices)} {noun}s. {BESIDE_FILE} select to one of: {listed(choices)}")
        return choices[0].read()
    key = str(select).strip()
    matches = [each for each in choices if key in each.names and isinstance(select, str)]
    matches = matches or [each for each in choices if key == str(each.number)]
    matches = matches or [each for each in choices if key.lower() in map(str.lower, each.names)]
    if len(matches) != 1:
        fault = "several are called" if matches else "none is"
        raise InputError(f"of its {noun}s, {fault} {select!r}; set select to one of: {listed(choices)}")
    (match,) = matches
    return replace(match.read(), choice=match.names[0][:40] if match.names else f"{noun} {match.number}")


def taps(values: Row, remark: str = "") -> Found:
    """Whole numbers are integers, whatever type held them."""
    is_whole = all(abs(value) < 2**63 and value == int(value) for value in values)
    return Found({"taps": [int(value) if is_whole else float(value) for value in values]}, remark)


def fixed_point_taps(integers: Row, word_bits: int, fraction_bits: int, remark: str) -> Found:
    return replace(taps(integers, remark), options={"fraction_bits": fraction_bits}, word_bits=word_bits)


def sections(rows: Sequence[Row], remark: str = "scipy's signs", gain: float = 1) -> Found:
    """Those that do nothing are dropped."""
    rows = [[gain, 0, 0, 1, 0, 0], *map(list, rows)]
    return Found({"sos": [row for row in rows if row[:3] != row[3:] or any(row[1:3])] or rows[:1]}, remark)


def negated(rows: Sequence[Row]) -> Found:
    """From b0, b1, b2, a1, a2 with the feedback added, not subtracted."""
    return sections([[*row[:3], 1, -row[3], -row[4]] for row in rows], "the feedback negated")
