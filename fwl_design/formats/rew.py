"""Impulse responses as Room EQ Wizard (REW) exports them in text, which serve as taps or as samples."""

import re

from fwl_design.errors import InputError
from fwl_design.formats.names import words_of
from fwl_design.formats.numbers import number

_DATA_START = re.compile(r"(?mi)^[ \t\"]*\*[ \t]*data start\b.*\n?")


def is_impulse_response(text: str) -> bool:
    return bool(_DATA_START.search(text))


def impulse_response(text: str) -> tuple[list[int | float], float | None]:
    """The samples, and their rate if it is stated. The labelled values above `* Data start` are not samples."""
    start = _DATA_START.search(text)
    if not start:
        raise InputError("has no line `* Data start`, as REW writes above an impulse response")
    head = text[: start.start()]
    stated = {
        word: number(value, f"{label[:40]}: ")
        for value, label in re.findall(r"(?m)^[ \t]*([-+.\d]\S*)[ \t]*//[ \t]*(.*)", head)
        for word in {"length", "interval"} & set(words_of(label))
    }
    lines = enumerate(text[start.end() :].splitlines(), head.count("\n") + 2)
    cells = [(line_number, line.strip(' \t",;')) for line_number, line in lines]
    samples = [number(cell, f"line {line_number}: ") for line_number, cell in cells if cell and cell[0] not in "*#"]
    if stated.get("length", len(samples)) != len(samples):
        raise InputError(f"says its length is {stated['length']}, but holds {len(samples)} samples; it may be cut off")
    return samples, 1 / stated["interval"] if stated.get("interval") else None
