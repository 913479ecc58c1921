"""How long a search may go on, and how it reports."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

from fwl_design.spec.tables import Effort

Progress: TypeAlias = Callable[[str], None]
Amount = TypeVar("Amount")


def silent(_: str) -> None:
    """Progress for callers who want none."""


def _one_block(sample_bits: int, coefficient_bits: int) -> int:
    return 1


@dataclass
class Budget:
    """What a search may spend.

    Effort counts work, so it cuts every run at the same place. Only the clock and Ctrl-C make runs differ.
    """

    effort: Effort = "normal"
    time_limit: float | None = None
    report: Progress = silent
    blocks_in_a_product: Callable[[int, int], int] = _one_block  # The target's DSP blocks, by the operands' bits.
    interrupted: bool = False
    cut_short: bool = False
    notes: list[str] = field(default_factory=list)  # For the design, on what went wrong in its search.
    _start: float = field(default_factory=time.monotonic)

    def pick(self, quick: Amount, normal: Amount, thorough: Amount) -> Amount:
        """The one of these amounts that belongs to the effort."""
        return {"quick": quick, "normal": normal, "thorough": thorough}[self.effort]

    @property
    def seconds_left(self) -> float:
        return float("inf") if self.time_limit is None else self.time_limit - (time.monotonic() - self._start)

    def stopped(self) -> bool:
        """Whether to stop now. Ask only where a yes skips work, since the design then says that it was cut short."""
        self.cut_short = self.cut_short or self.interrupted or self.seconds_left <= 0
        return self.cut_short
