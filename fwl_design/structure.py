"""From a design's integers to its graph."""

from fwl_design.design import Design
from fwl_design.fir import structure as fir
from fwl_design.fixed.adder_graph import AdderGraph
from fwl_design.graph.builder import Builder
from fwl_design.graph.nodes import OUTPUT, Graph


def _drawn(design: Design) -> Builder:
    data = design.data
    builder = Builder(data.input_bits, False, {fir.BLOCK: design.adder_graph})
    total = fir.draw(builder, design.coefficients)
    builder.quantize(OUTPUT, total, data.output_fraction_bits, data.rounding, data.output_bits, data.overflow)
    return builder


def graph_of(design: Design) -> Graph:
    return _drawn(design).graph()


def blocks_of(design: Design) -> dict[str, tuple[list[int], AdderGraph]]:
    """Each multiplier block's odd constants and adder graph."""
    builder = _drawn(design)
    return {name: (values, builder.adder_graph(name)) for name, values in builder.blocks.items()}


def check_consistent(design: Design) -> None:
    """Raises InputError if the parts of a stored design do not fit each other."""
    graph_of(design)
