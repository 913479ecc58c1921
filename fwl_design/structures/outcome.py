"""What a structure's search hands back, before formats are chosen and claims are measured."""

from dataclasses import dataclass

from fwl_design.structures.coefficients import Coefficients

OPTIMAL_WITHIN = 0.9991  # Of a peak error: `optimal` promises that none is lower by 0.1%.


@dataclass(frozen=True)
class Baseline:
    """What plain rounding makes of the real-valued filter with the same length or order."""

    coefficients: Coefficients | None = None  # At the design's word length; None if nothing usable is left.
    error: float | None = None
    bits: int | None = None  # The fewest with which it meets the mask.


@dataclass(frozen=True)
class Outcome:
    """The integers that a search chose, and what it knows about them."""

    coefficients: Coefficients
    optimal: bool = False  # True only where the search has proved it.
    lower_bound: float | None = None  # An error that no filter of this size goes below.
    baseline: Baseline | None = None
    notes: tuple[str, ...] = ()
