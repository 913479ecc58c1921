"""The error of a convolution whose products lose their low bits."""

from fractions import Fraction

from fwl_design.graph.equations import equations, truncated_taps
from fwl_design.graph.nodes import Graph


def truncation_error(graph: Graph) -> float:
    """The most that the sum can be off before the output's own rounding, in the output's LSBs. 0 if it is exact."""
    system = equations(graph)
    # A floor takes away up to this much. Its weight says whether that lowers the sum or raises it.
    losses = [tap.weight * (1 - Fraction(1, 1 << tap.drop)) for tap in truncated_taps(system) or ()]
    lowered = sum(loss for loss in losses if loss > 0)
    raised = -sum(loss for loss in losses if loss < 0)
    return float(Fraction(max(lowered, raised), 1 << system[-1].quantizer.drop))
