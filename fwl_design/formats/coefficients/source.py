"""A coefficient file's text, and what the spec says about how to read it."""

import re
from dataclasses import dataclass

_HEAD_CHARACTERS = 2000  # fwl's own comment stands within these.


@dataclass(frozen=True)
class Source:
    """`format`, `word_bits` and `select` are the keys of the spec's [coefficients]."""

    text: str
    format: str | None = None
    word_bits: int | None = None
    select: str | int | None = None
    suffix: str = ""
    sample_rate: float | None = None  # The spec's, if it gives one.

    def stated(self, key: str) -> str | None:
        """A key's value in the comment with which fwl starts its own exports."""
        statement = re.search(rf"(?:^|\W)fwl:.*\b{key} = (-?\w{{1,12}})", self.text[:_HEAD_CHARACTERS], re.I)
        return statement[1].lower() if statement else None

    def stated_number(self, key: str) -> int | None:
        """Like `stated`, for a value that is an integer."""
        text = self.stated(key)
        return int(text) if text and text.lstrip("-").isdigit() else None

    @property
    def bits(self) -> int | None:
        """The width of a word, if the spec or fwl's own comment gives it."""
        return self.word_bits or self.stated_number("coefficient_bits")
