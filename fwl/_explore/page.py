"""A sweep as a table and a plot. `target` is the FPGA family that it was synthesized for, if any."""

import csv
import io
from dataclasses import asdict
from functools import partial
from itertools import cycle
from typing import Any

from fwl._explore.points import Point
from fwl._report.figures import SERIES, inline
from fwl_design.structures.description import Table
from fwl_design.structures.registry import CHAIN, filter_names
from fwl_hdl.templating import render

_PLOTTED = {"delay": "Passband delay (samples)", "phase_error_deg": "Phase error (°)", "margin_db": "Margin (dB)"}
_BEATEN_COLOUR = "#c4c9d0"


def _cost_label(target: str | None) -> str:
    return f"Size on {target}" if target else "Size (estimate)"


def table(points: list[Point], target: str | None) -> Table:
    """A row for each point. A column that no point has a value for is left out."""
    heads = {
        "label": "Design",
        "size": _cost_label(target),
        "luts": "LUTs",
        "multipliers": "DSP blocks" if target else "Multipliers",
        "clock_mhz": "MHz",
        "delay": "Delay",
        "phase_error_deg": "Phase (°)",
        "margin_db": "Margin (dB)",
    }
    shown = [key for key in heads if any(getattr(point, key) is not None for point in points)]
    rows = [[getattr(point, key) for key in shown] for point in points]
    return Table([heads[key] for key in shown], rows)


def as_text(content: Table) -> str:
    """The table for a terminal, with its labels on the left and its figures aligned on the right."""
    rows = [content.heads] + [[str(cell) for cell in row] for row in content.rows]
    label_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = []
    for label, *figures in rows:
        cells = [figure.rjust(width) for figure, width in zip(figures, widths, strict=True)]
        lines.append("  ".join([label.ljust(label_width), *cells]))
    return "\n".join(lines)


def as_csv(front: list[Point], others: list[Point]) -> str:
    """The text of explore.csv."""
    rows = [asdict(point) | {"on_front": point in front} for point in front + others]
    # Programs may read the columns by position, so a new one goes last.
    columns = [*(key for key in rows[0] if key not in ("folder", "size")), "size"]
    file = io.StringIO()
    writer = csv.DictWriter(file, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return file.getvalue()


def _style(structure: str, multiplier: str) -> dict[str, Any]:
    """Each structure has a colour. Designs on DSP blocks are open squares, and the others are dots."""
    colour = dict(zip([*filter_names(), CHAIN], cycle(SERIES)))[structure]
    style = {"s": 28, "edgecolors": colour}
    if multiplier == "dsp":
        return style | {"marker": "s", "facecolors": "none", "label": f"{structure.upper()} on DSP blocks"}
    return style | {"marker": "o", "facecolors": colour, "label": structure.upper()}


def _scatter(axes: Any, points: list[Point], key: str, **style: Any) -> None:
    axes.scatter([point.size for point in points], [getattr(point, key) for point in points], **style)


def _draw(front: list[Point], others: list[Point], target: str | None, figure: Any) -> None:
    groups: dict[tuple[str, str], list[Point]] = {}
    for point in front:
        groups.setdefault((point.structure, point.multiplier), []).append(point)
    for axes, (key, label) in zip(figure.subplots(1, len(_PLOTTED)), _PLOTTED.items(), strict=True):
        _scatter(axes, others, key, s=12, color=_BEATEN_COLOUR, label="Beaten")
        for structure, multiplier in sorted(groups):
            _scatter(axes, groups[structure, multiplier], key, **_style(structure, multiplier))
        axes.set(xlabel=_cost_label(target), ylabel=label, xlim=(0, None))
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=7, columnspacing=1, handletextpad=0.1)


def as_html(name: str, front: list[Point], others: list[Point], failures: list[str], target: str | None) -> str:
    """The text of explore.html."""
    return render(
        "fwl._report",
        "explore.html",
        name=name,
        title="the designs that no other beats",
        plot=inline(partial(_draw, front, others, target), height=3.4),
        failures=failures,
        front=table(front, target),
        others=table(others, target),
    )
