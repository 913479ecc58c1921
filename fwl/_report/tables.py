"""The report's tables. Each structure makes its own table of coefficients."""

from math import log10

from fwl_design.design import Design
from fwl_design.fixed.adder_graph import Adder, AdderGraph, depths
from fwl_design.graph.nodes import Add, Input, IntegratorComb, Multiply, MultiplyLoaded, Quantize, Residue
from fwl_design.graph.ranges import ranges, widths
from fwl_design.response.measure import Measurement, reached
from fwl_design.spec.target import Target
from fwl_design.structures.description import Table
from fwl_design.structures.structure import AnyStage

_KINDS = {
    Input: "input",
    Add: "adder",
    Multiply: "multiplier",
    MultiplyLoaded: "multiplier, with a loaded coefficient",
    Quantize: "quantizer",
    Residue: "dropped bits",
    IntegratorComb: "integrators and combs",
}


def pairs(rows: dict[str, str]) -> Table:
    """A table of labels and texts."""
    return Table([], [[label, text] for label, text in rows.items()])


def bands(design: Design, measured: Measurement) -> Table:
    """What each band asks for, and what the design reaches in it."""
    target = Target.of(design.spec)
    rows = []
    for index, band in enumerate(target.bands):
        low, high = design.spec.band[band.number - 1].edges
        gain = f"{band.least_gain:.4g} to {band.gain:.4g}" if band.is_shaped else f"{band.gain:g}"
        edges = f"{low:.10g} to {high:.10g}"
        if band.stretches is not None:
            edges += ", aliases only"
        row: list[object] = [band.number, edges, gain]
        if target.is_mask:
            got, asked = reached(target, measured, index)
            row += [asked, got, f"{measured.shares[index]:.1%}"]
        else:
            row += [f"{1 / band.tolerance:g}", f"{measured.shares[index]:.6g}"]
        rows.append(row)
    last_heads = ["Limit", "Reached", "Share used"] if target.is_mask else ["Weight", "Weighted error"]
    return Table(["Band", "Edges", "Gain", *last_heads], rows)


def _signed_term(value: int, shift: int) -> str:
    sign = "−" if value < 0 else "+"
    return f"{sign} {abs(value)} · 2^{shift}" if shift else f"{sign} {abs(value)}"


def _formula(adder: Adder) -> str:
    left = _signed_term(adder.left, adder.left_shift).removeprefix("+ ")
    total = f"{left} {_signed_term(adder.right, adder.right_shift)}"
    return f"({total}) / 2^{adder.drop}" if adder.drop else total


def adders(graphs: dict[str, AdderGraph]) -> Table:
    """How each adder of each multiplier block makes its multiple."""
    rows: list[list[object]] = []
    for name, graph in graphs.items():
        depth = depths(graph)
        rows += [[f"{name}_times{adder.value}", _formula(adder), depth[adder.value]] for adder in graph]
    return Table(["Adder", "Made as", "Depth"], rows)


def headroom(stage: AnyStage) -> Table:
    """Each state's word beside its worst case."""
    full_scale = 2 ** (stage.data.input_bits - 1)
    rows: list[list[object]] = []
    for name, word in stage.formats.items():
        largest_held = 2.0 ** (word.bits - 1 - word.fraction_bits)
        spare = f"{20 * log10(largest_held / max(word.peak, 1e-300)):.1f} dB"
        if word.saturates:
            spare += ": may saturate"
        rows.append([name, word.bits, word.fraction_bits, f"{word.peak / full_scale:.4g}", spare])
    return Table(["State", "Bits", "Fraction bits", "Worst case / full scale", "Headroom"], rows)


def nodes(stage: AnyStage) -> Table:
    """The kind and the width of each node in the stage's graph."""
    graph = stage.core_graph()
    width = widths(graph, ranges(graph))
    rows: list[list[object]] = [[name, _KINDS[type(node)], width[name]] for name, node in graph.nodes.items()]
    return Table(["Signal", "Kind", "Bits"], rows)
