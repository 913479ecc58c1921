"""Assembling the report's page, and bringing its evidence up to date."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeAlias

from markupsafe import Markup

from fwl import _summary
from fwl._report import diagrams, tables
from fwl._report.figures import inline
from fwl._report.recursive_plots import draw_noise, draw_poles_and_phase
from fwl._report.response_plots import draw_response
from fwl_design.design import Design, stages_of
from fwl_design.errors import InputError
from fwl_design.formats.output import rewrite_own
from fwl_design.structures.description import Table
from fwl_design.structures.structure import AnyStage
from fwl_hdl.ip import facts
from fwl_hdl.lowering import cost_of
from fwl_hdl.targets import TARGETS
from fwl_hdl.templating import render

Part: TypeAlias = Markup | Table | str  # A figure, a table or a paragraph.

_TALLEST_DIAGRAM = 14  # Inches. A larger adder graph is only listed.


@dataclass(frozen=True)
class Section:
    """A heading of the report, and what stands under it."""

    heading: str
    parts: list[Part]


def _response(design: Design) -> Section:
    parts: list[Part] = [inline(partial(draw_response, design), height=5.6)]
    if design.spec.band:
        parts.append(tables.bands(design))
    return Section("Response", parts)


def _headroom_and_noise(design: Design, stage: AnyStage) -> list[Part]:
    return [
        tables.headroom(stage),
        "Round-off noise from the inner nodes, beside that of rounding once to the output's LSB.",
        inline(partial(draw_noise, design, stage), height=3),
    ]


def _coefficients(stage: AnyStage) -> list[Part]:
    table = stage.structure.coefficient_table(stage.coefficients)
    diagram = stage.structure.diagram(stage.coefficients)
    if diagram is None:
        return [table]
    return [inline(partial(diagrams.draw_branches, diagram), height=2.8), table]


def _adder_graphs(stage: AnyStage) -> list[Part]:
    graphs = {name: graph for name, (_, graph) in stage.blocks().items() if graph}
    if not graphs:
        return []
    shared, plain = facts.multiplier_adders(stage)
    parts: list[Part] = [
        f"The adder graph makes each odd multiple with one adder: {shared:,} in all, where plain CSD takes {plain:,}."
    ]
    height = diagrams.adders_height(graphs)
    if height < _TALLEST_DIAGRAM:
        parts.append(inline(partial(diagrams.draw_adders, graphs), height))
    return [*parts, tables.adders(graphs)]


def _sections(design: Design) -> list[Section]:
    noise = Section("Headroom and noise", [])
    coefficients = Section("Coefficients", [])
    formats = Section("Formats", [tables.pairs(facts.formats(design))])
    cost = Section("Cost", [tables.pairs(facts.timing(design, cost_of(design)))])
    for stage in stages_of(design):
        if stage.formats:
            noise.parts.extend(_headroom_and_noise(design, stage))
        coefficients.parts.extend(_coefficients(stage))
        formats.parts.append(tables.nodes(stage))
        if design.hardware.multiplier != "dsp":
            cost.parts.extend(_adder_graphs(stage))

    sections = [_response(design)]
    if any(stage.structure.is_recursive for stage in stages_of(design)):
        sections.append(Section("Poles, zeros and phase", [inline(partial(draw_poles_and_phase, design), height=4.2)]))
    if noise.parts:
        sections.append(noise)
    return [*sections, coefficients, formats, cost]


def _evidence(part: str, key: str, **values: object) -> Markup:
    """The template named `part`, between marks that let `update` find it again by its key."""
    html = render("fwl._report", f"{part}.html", key=key, **values)
    return Markup(f"<!-- {key} -->\n{html}<!-- end of {key} -->")


def report(design: Design) -> str:
    """The text of report.html, which has no evidence from simulation or synthesis yet."""
    return render(
        "fwl._report",
        "report.html",
        name=design.name,
        title=facts.title(design),
        summary=tables.pairs(_summary.design_rows(design)),
        notes=design.result.notes,
        sections=_sections(design),
        verification=_evidence("verification", "verification", result=None, failure=None),
        synthesis=[_evidence("synthesis", target, result=None) for target in TARGETS],
    )


def update(folder: Path, part: str, key: str, **values: object) -> None:
    """Replaces one marked part of the folder's report. A report that is gone or read-only is no reason to fail."""
    with suppress(OSError, UnicodeError, InputError):
        text = (folder / "report.html").read_text(encoding="utf-8")
        pattern = re.compile(f"<!-- {key} -->.*?<!-- end of {key} -->", re.S)
        if pattern.search(text):
            evidence = _evidence(part, key, **values)
            rewrite_own(folder, "report.html", pattern.sub(lambda _: evidence, text))
