"""From a design's integers to its graph."""

from fwl_design.design.record import Design
from fwl_design.errors import InputError
from fwl_design.fixed.adder_graph import AdderGraph
from fwl_design.graph.builder import Builder
from fwl_design.graph.nodes import OUTPUT, Graph, Rate
from fwl_design.record import updated
from fwl_design.structures.coefficients import Fir, Iir, Lwd, structure_name
from fwl_design.structures.fir import graph as fir
from fwl_design.structures.iir import graph as iir
from fwl_design.structures.lwd import graph as lwd


def drawn(design: Design, use_dsp: bool = False) -> Builder:
    data = design.data
    builder = Builder(data.input_bits, use_dsp, {fir.BLOCK: design.adder_graph, **design.adder_graphs}, design.formats)
    match design.coefficients:
        case Fir() as coefficients:
            total = fir.draw(builder, coefficients)
        case Iir() as coefficients:
            total = iir.draw(builder, coefficients, design.form or "sos")
        case Lwd() as coefficients:
            total = lwd.draw(builder, coefficients)
    builder.quantize(OUTPUT, total, data.output_fraction_bits, data.rounding, data.output_bits, data.overflow)
    return builder


def graph_of(design: Design) -> Graph:
    return drawn(design).graph(Rate(design.hardware.interpolate, design.hardware.decimate))


def without_feedback(design: Design) -> Design | None:
    """For comparison: the same design without its error feedback. None if it has none."""
    cascade = design.coefficients
    if not isinstance(cascade, Iir) or not any(section.error_feedback for section in cascade.sections):
        return None
    plain = tuple(updated(section, error_feedback=None) for section in cascade.sections)
    return updated(design, coefficients=updated(cascade, sections=plain))


def blocks_of(design: Design) -> dict[str, tuple[list[int], AdderGraph]]:
    """Each multiplier block's odd constants and adder graph."""
    builder = drawn(design)
    return {name: (values, builder.adder_graph(name)) for name, values in builder.blocks.items()}


def check_consistent(design: Design) -> None:
    """Raises InputError if the parts of a stored design do not fit each other."""
    coefficients = design.coefficients
    if structure_name(coefficients) != design.structure:
        raise InputError(f'the coefficients are not those of structure "{design.structure}"')
    if isinstance(coefficients, Iir) and design.form != "sos" and (not design.form or len(coefficients.sections) > 1):
        raise InputError("form does not fit the sections")
    if sorted(states := drawn(design).states) != sorted(design.formats):
        raise InputError(f"formats must list exactly these states: {', '.join(states) or 'none'}")
