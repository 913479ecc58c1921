"""What a user can say about a sample file, where its content does not."""

import re
from dataclasses import dataclass
from math import isfinite
from numbers import Integral, Real

from fwl_design.errors import InputError


def _short(name: str) -> str:
    """A logic analyser's top/x[15:0] is x."""
    return re.sub(r".*[/|]|\s*\[[\d:.]*\]$", "", name.lower())


@dataclass(frozen=True)
class Reading:
    radix: int | None = None
    column: str | None = None  # Names, or numbers from 1, with commas between them.
    scale: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.column, str | Integral | None):
            raise InputError(f'column: got {type(self.column).__name__}; give names or numbers, as in "left,right"')
        if not isinstance(self.radix, Real | None) or self.radix not in (None, 2, 10, 16):
            raise InputError(f"radix: got {self.radix!r}; give 2, 10 or 16")
        if self.scale is not None and not (isinstance(self.scale, int | float) and isfinite(self.scale) and self.scale):
            raise InputError(f"scale: got {self.scale!r}; give a number that is not 0")

    def columns(self, count: int, names: list[str], channels: int) -> list[int]:
        """Those that hold the samples: one with the channels interleaved, or one for each."""
        if self.column is None:
            chosen = list(range(count))
        else:
            short = [_short(name) for name in names]
            known = {name: k for k, name in enumerate(short) if short.count(name) == 1}
            known |= {str(k + 1): k for k in range(count)} | {name.lower(): k for k, name in enumerate(names)}
            wanted = [part.strip().lower() for part in str(self.column).split(",")]
            if missing := [part for part in wanted if part not in known]:
                raise InputError(f"has no column {missing[0]!r}; its columns are {', '.join(names) or f'1 to {count}'}")
            chosen = [known[part] for part in wanted]
        if len(chosen) not in (1, channels):
            raise InputError(
                f"has {len(chosen)} columns or channels, and the design has {channels}; "
                f"pick {'one' if channels == 1 else 'them'} with --column, or set hardware.channels"
            )
        return chosen
