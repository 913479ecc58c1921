"""The road from a design to the plan of its hardware."""

from fwl_design.design import Design
from fwl_hdl.elaborate.core import engine_of
from fwl_hdl.engine import Cost


def cost_of(design: Design) -> Cost:
    """What a design's core takes, counted before synthesis."""
    return engine_of(design).cost
