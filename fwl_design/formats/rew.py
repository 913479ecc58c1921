"""Impulse responses as Room EQ Wizard (REW) exports them in text, which serve as taps or as samples."""

import re

from fwl_design.errors import InputError
from fwl_design.formats.names import words_of
from fwl_design.formats.numbers import number

_DATA_START = re.compile(r"(?mi)^[ \t\"]*\*[ \t]*data start\b.*\n?")
_LABELLED_VALUE = re.compile(r"(?m)^[ \t]*([-+.\d]\S*)[ \t]*//[ \t]*(.*)")


def is_impulse_response(text: str) -> bool:
    return bool(_DATA_START.search(text))


def impulse_response(text: str) -> tuple[list[int | float], float | None]:
    """The samples, and their rate if it is stated. The labelled values above `* Data start` are not samples."""
    start = _DATA_START.search(text)
    if not start:
        raise InputError("has no line `* Data start`, as REW writes above an impulse response")
    head = text[: start.start()]
    stated = _stated_values(head)
    samples = []
    first_line_number = head.count("\n") + 2
    for line_number, line in enumerate(text[start.end() :].splitlines(), first_line_number):
        cell = line.strip(' \t",;')
        if cell and not cell.startswith(("*", "#")):
            samples.append(number(cell, f"line {line_number}: "))
    if stated.get("length", len(samples)) != len(samples):
        raise InputError(f"says its length is {stated['length']}, but holds {len(samples)} samples; it may be cut off")
    interval = stated.get("interval")
    return samples, 1 / interval if interval else None


def _stated_values(head: str) -> dict[str, int | float]:
    """The "length" and the sample "interval", as far as the lines above the data give them."""
    stated = {}
    for value, label in _LABELLED_VALUE.findall(head):
        for word in {"length", "interval"} & set(words_of(label)):
            stated[word] = number(value, f"{label[:40]}: ")
    return stated
