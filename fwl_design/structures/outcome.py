"""What a structure's search hands back, before formats are chosen and claims are measured."""

from dataclasses import dataclass

from fwl_design.record import Record
from fwl_design.structures.coefficients import Coefficients


class Baseline(Record):
    """Plain rounding of the real-valued filter with the same length or order."""

    coefficients: Coefficients | None = None  # At the design's word length; None if nothing usable is left.
    error: float | None = None
    bits: int | None = None  # The fewest with which it meets the mask.


@dataclass(frozen=True)
class Outcome:
    coefficients: Coefficients
    optimal: bool = False
    lower_bound: float | None = None
    baseline: Baseline | None = None
    notes: tuple[str, ...] = ()
