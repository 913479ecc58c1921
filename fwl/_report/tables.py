"""The report's tables."""

from math import log10
from typing import NamedTuple

from fwl_design.design import Design
from fwl_design.design.stages import graph_of
from fwl_design.fixed import csd
from fwl_design.fixed.adder_graph import AdderGraph, depths
from fwl_design.fixed.word import Fixed
from fwl_design.graph.nodes import Add, Input, Multiply, Quantize, Residue
from fwl_design.graph.ranges import ranges, widths
from fwl_design.response.measure import measure, reached
from fwl_design.spec.target import Target
from fwl_design.structures.coefficients import Fir, Iir, Lwd, transfer_of
from fwl_design.structures.lwd.graph import adaptor_of, adaptors

_KINDS = {Input: "input", Add: "adder", Multiply: "multiplier", Quantize: "quantizer", Residue: "dropped bits"}


class Table(NamedTuple):
    heads: list[str]
    rows: list[list[object]]


def pairs(rows: dict[str, str]) -> Table:
    return Table([], [list(row) for row in rows.items()])


def bands(design: Design) -> Table:
    target, rows = Target.of(design.spec), list[list[object]]()
    measured = measure(target, transfer_of(design.coefficients), design.gain)
    for index, band in enumerate(target.bands):
        low, high = design.spec.band[band.number - 1].edges
        row: list[object] = [band.number, f"{low:.10g} to {high:.10g}", f"{band.gain:g}"]
        if target.is_mask:
            rows.append([*row, *reversed(reached(target, measured, index)), f"{measured.shares[index]:.1%}"])
        else:
            rows.append([*row, f"{1 / band.tolerance:g}", f"{measured.shares[index]:.6g}"])
    last = ["Limit", "Reached", "Share used"] if target.is_mask else ["Weight", "Weighted error"]
    return Table(["Band", "Edges", "Gain", *last], rows)


def _adaptors(lwd: Lwd) -> Table:
    rows: list[list[object]] = []
    for name, gamma, bits in adaptors(lwd):
        kind, alpha = adaptor_of(gamma, bits)
        own = [kind, csd.spelled(alpha, bits), csd.adders(alpha)] if gamma else ["wires", "", 0]
        rows.append([name, f"{gamma}/{1 << bits}", csd.spelled(gamma, bits), csd.adders(gamma), *own])
    return Table(["Adaptor", "γ", "γ in CSD", "Adders on γ", "Type", "α in CSD", "Adders on α"], rows)


def _vectors(coefficients: Fir | Iir) -> dict[str, Fixed]:
    if isinstance(coefficients, Fir):
        return {"taps": coefficients.taps}
    vectors = {"scale": coefficients.scale}
    for number, section in enumerate(coefficients.sections, 1):
        vectors |= {f"s{number}.{key}": word for key, word in section if word}
    return vectors


def coefficients(design: Design) -> Table:
    if isinstance(design.coefficients, Lwd):
        return _adaptors(design.coefficients)
    rows: list[list[object]] = [
        [f"{name}[{index}]", value, word.fraction_bits, f"{real:.10g}", csd.spelled(value, word.fraction_bits)]
        for name, word in _vectors(design.coefficients).items()
        for index, (value, real) in enumerate(zip(word.values, word.real, strict=True))
    ]
    return Table(["Coefficient", "Integer", "Fraction bits", "Value", "CSD"], rows)


def adders(graphs: dict[str, AdderGraph]) -> Table:
    def term(value: int, shift: int) -> str:
        return f"{'−' if value < 0 else '+'} {abs(value)}{f' · 2^{shift}' * bool(shift)}"

    rows: list[list[object]] = []
    for name, graph in graphs.items():
        depth = depths(graph)
        for value, left, left_shift, right, right_shift, drop in graph:
            total = f"{term(left, left_shift)} {term(right, right_shift)}".removeprefix("+ ")
            rows.append([f"{name}_times{value}", f"({total}) / 2^{drop}" if drop else total, depth[value]])
    return Table(["Adder", "Made as", "Depth"], rows)


def headroom(design: Design) -> Table:
    rows: list[list[object]] = []
    for name, word in design.formats.items():
        reach, room = word.peak / 2 ** (design.data.input_bits - 1), 2.0 ** (word.bits - 1 - word.fraction_bits)
        spare = f"{20 * log10(room / max(word.peak, 1e-300)):.1f} dB" + ": may saturate" * word.saturates
        rows.append([name, word.bits, word.fraction_bits, f"{reach:.4g}", spare])
    return Table(["State", "Bits", "Fraction bits", "Worst case / full scale", "Headroom"], rows)


def nodes(design: Design) -> Table:
    graph = graph_of(design)
    width = widths(graph, ranges(graph))
    return Table(
        ["Signal", "Kind", "Bits"], [[name, _KINDS[type(node)], width[name]] for name, node in graph.nodes.items()]
    )
