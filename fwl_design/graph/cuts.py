"""Where a filter drops low bits, besides its states and its output."""

from pydantic import StrictBool

from fwl_design.fixed.rounding import Rounding
from fwl_design.record import Record


class Cuts(Record):
    """They decide the output's bits, so a design stores them. The word of each is among the design's `formats`."""

    # Both waves that an LWD adaptor reflects are rounded, and all to one binary point, so one memory can hold them.
    waves: StrictBool = False
    state_rounding: Rounding | None = None  # None leaves it to the structure.


NO_CUTS = Cuts()
