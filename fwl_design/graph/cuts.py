"""Where a filter drops low bits, besides its states and its output."""

from typing import Annotated

from pydantic import Field, StrictBool, StrictInt, StrictStr

from fwl_design import limits
from fwl_design.fixed.rounding import Rounding
from fwl_design.record import Record


class Cuts(Record):
    """They decide the output's bits, so a design stores them."""

    # Both waves that an LWD adaptor reflects are rounded, and all to one binary point, so one memory can hold them.
    waves: StrictBool = False
    state_rounding: Rounding | None = None  # None leaves it to the structure.
    products: tuple[StrictStr, ...] = ()  # Those of a recursive filter that lose their low bits. Each has a word.
    # For each tap of an FIR filter, the low bits that are dropped from |tap| · x. Empty if the sum is exact.
    tap_drops: tuple[Annotated[StrictInt, Field(ge=0, le=limits.STORED_SAMPLE_BITS)], ...] = ()
    # For each integrator and comb of a CIC decimator, the low bits of the exact sum that it lacks. Empty if none.
    register_drops: tuple[Annotated[StrictInt, Field(ge=0, le=limits.STORED_SAMPLE_BITS)], ...] = ()


NO_CUTS = Cuts()
