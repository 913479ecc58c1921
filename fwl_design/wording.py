"""Phrases that messages and descriptions share."""

from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    """The count with its noun, such as "1 tap" or "1,024 taps"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(items: Sequence[object], conjunction: str) -> str:
    """Such as "100, 200 or 500"."""
    *others, last = map(str, items)
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def origin_note(source: str) -> str:
    """A sentence on where a filter was read from. The user's text is kept to one printable line."""
    return "".join(character if character.isprintable() else " " for character in f"From {source}.")


def in_hertz(frequency: float) -> str:
    """A frequency with the unit that suits it, such as "122.88 MHz"."""
    for unit, hertz in (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3)):
        if frequency >= hertz:
            return f"{frequency / hertz:.9g} {unit}"
    return f"{frequency:.9g} Hz"
