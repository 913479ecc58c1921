"""A spec and its finished design: making the one from the other, and storing it."""

from fwl_design.design.record import Design, as_json, coefficient_bits, graphs_of, overall_transfer, stages_of
from fwl_design.design.spec import Spec

__all__ = ["Design", "Spec", "as_json", "coefficient_bits", "graphs_of", "overall_transfer", "stages_of"]
