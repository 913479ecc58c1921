"""Phrases that messages and descriptions share."""


def counted(count: int, noun: str) -> str:
    """The count with its noun, such as "1 tap" or "1,024 taps"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
