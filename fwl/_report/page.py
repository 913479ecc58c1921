"""Assembling the page, and bringing its evidence up to date."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from markupsafe import Markup

from fwl import _summary
from fwl._report import diagrams, tables
from fwl._report.figures import inline
from fwl._report.recursive_plots import draw_noise, draw_poles_and_phase
from fwl._report.response_plots import draw_response
from fwl_design.design import Design
from fwl_design.design.stages import blocks_of
from fwl_design.errors import InputError
from fwl_design.formats.output import rewrite_own
from fwl_design.structures.coefficients import Lwd
from fwl_hdl.ip import facts
from fwl_hdl.lowering import cost_of
from fwl_hdl.targets import TARGETS
from fwl_hdl.templating import render


@dataclass(frozen=True)
class Section:
    heading: str
    parts: list[Markup | tables.Table | str]  # Figures, tables and paragraphs.


def _recursive_sections(design: Design) -> list[Section]:
    noise = "Round-off noise from the inner nodes, beside that of rounding once to the output's LSB."
    return [
        Section("Poles, zeros and phase", [inline(partial(draw_poles_and_phase, design), 4.2)]),
        Section("Headroom and noise", [tables.headroom(design), noise, inline(partial(draw_noise, design), 3)]),
    ]


def _structure(design: Design) -> list[Markup]:
    return (
        [inline(partial(diagrams.draw_branches, design.coefficients), 2.8)]
        if isinstance(design.coefficients, Lwd)
        else []
    )


def _adder_graphs(design: Design) -> list[Markup | tables.Table | str]:
    graphs = {name: graph for name, (_, graph) in blocks_of(design).items() if graph}
    if design.hardware.multiplier == "dsp" or not graphs:
        return []
    ours, plain = facts.multiplier_adders(design)
    text = f"The adder graph makes each odd multiple with one adder: {ours:,} in all, where plain CSD takes {plain:,}."
    height = diagrams.adder_rows(graphs) * 0.3 + 0.5
    return [
        text,
        *([inline(partial(diagrams.draw_adders, graphs), height)] if height < 14 else []),
        tables.adders(graphs),
    ]


def _sections(design: Design) -> list[Section]:
    bands = [tables.bands(design)] if design.spec.band else []
    return [
        Section("Response", [inline(partial(draw_response, design), 5.6), *bands]),
        *(_recursive_sections(design) if design.structure != "fir" else []),
        Section("Coefficients", [*_structure(design), tables.coefficients(design)]),
        Section("Formats", [tables.pairs(facts.formats(design)), tables.nodes(design)]),
        Section("Cost", [tables.pairs(facts.timing(design, cost_of(design))), *_adder_graphs(design)]),
    ]


def _evidence(part: str, key: str, **values: object) -> Markup:
    return Markup(f"<!-- {key} -->\n{render('fwl._report', f'{part}.html', key=key, **values)}<!-- end of {key} -->")


def report(design: Design) -> str:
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
            rewrite_own(folder, "report.html", pattern.sub(lambda _: _evidence(part, key, **values), text))
