"""What a user can say about a sample file, where its content does not."""

import re
from dataclasses import dataclass
from math import isfinite
from numbers import Integral, Real

from fwl_design.errors import InputError


def _short(name: str) -> str:
    """A column's name without its path and its bits: a logic analyser's top/x[15:0] is x."""
    return re.sub(r".*[/|]|\s*\[[\d:.]*\]$", "", name.lower())


@dataclass(frozen=True)
class Reading:
    """The options `--radix`, `--column` and `--scale`. A capture has other flags for the first two, and no scale."""

    radix: int | None = None
    column: str | None = None  # Names, or numbers from 1, with commas between them.
    scale: float | None = None
    is_capture: bool = False
    lanes: int = 1  # The design's, for a capture that has a column for each.

    def __post_init__(self) -> None:
        if not isinstance(self.column, str | Integral | None):
            raise InputError(f'column: got {type(self.column).__name__}; give names or numbers, as in "left,right"')
        if not isinstance(self.radix, Real | None) or self.radix not in (None, 2, 10, 16):
            raise InputError(f"radix: got {self.radix!r}; give 2, 10 or 16")
        is_usable_scale = isinstance(self.scale, int | float) and isfinite(self.scale) and self.scale != 0
        if self.scale is not None and not is_usable_scale:
            raise InputError(f"scale: got {self.scale!r}; give a number that is not 0")

    @property
    def radix_flag(self) -> str:
        return "--captured-radix" if self.is_capture else "--radix"

    @property
    def column_flag(self) -> str:
        return "--data" if self.is_capture else "--column"

    def columns(self, count: int, names: list[str], channels: int) -> list[int]:
        """Which of `count` columns hold the samples: one with the channels interleaved, or one for each, or lane."""
        chosen = list(range(count)) if self.column is None else self._named_columns(count, names)
        if len(chosen) not in (1, channels, self.lanes):
            lanes = f" in beats of {self.lanes}" if self.lanes > 1 else ""
            raise InputError(
                f"has {len(chosen)} columns or channels, and the design has {channels}{lanes}; "
                f"pick {'one' if channels == 1 else 'them'} with {self.column_flag}, or set hardware.channels"
            )
        return chosen

    def _named_columns(self, count: int, names: list[str]) -> list[int]:
        """The columns that the user has listed. A whole name counts above a number, and that above a short name."""
        short_names = [_short(name) for name in names]
        known = {name: column for column, name in enumerate(short_names) if short_names.count(name) == 1}
        known |= {str(column + 1): column for column in range(count)}
        known |= {name.lower(): column for column, name in enumerate(names)}
        wanted = [part.strip().lower() for part in str(self.column).split(",")]
        for name in wanted:
            if name not in known:
                choices = ", ".join(names) or f"1 to {count}"
                raise InputError(f"has no column {name!r}; its columns are {choices}")
        return [known[name] for name in wanted]
