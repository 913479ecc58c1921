"""An FIR filter's graph."""

from fwl_design.coefficients import Fir
from fwl_design.graph.builder import Builder, Wire

BLOCK = "x"


def draw(builder: Builder, fir: Fir) -> Wire:
    """The exact sum, in transposed form."""
    total = builder.convolve(BLOCK, builder.input, fir.taps)
    assert total is not None
    return total
