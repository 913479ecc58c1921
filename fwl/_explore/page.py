"""A sweep as a table and a plot."""

import csv
import io
from dataclasses import asdict
from functools import partial
from typing import Any

from fwl._explore.points import Point
from fwl._report.figures import OTHER, OURS, PLAIN, inline
from fwl._report.tables import Table
from fwl_hdl.templating import render

_COLOURS = {"fir": OURS, "iir": PLAIN, "lwd": OTHER}
_MARKERS = {"shift-add": "o", "dsp": "s"}
_AXES = {"delay": "Passband delay (samples)", "phase_error_deg": "Phase error (°)", "margin_db": "Margin (dB)"}


def _cost_label(target: str | None) -> str:
    return f"LUTs on {target}" if target else "LUTs (estimate)"


def table(points: list[Point], target: str | None) -> Table:
    heads = [
        "Design",
        _cost_label(target),
        "DSP blocks" if target else "Multipliers",
        "MHz",
        "Delay",
        "Phase (°)",
        "Margin (dB)",
    ]
    rows = [[p.label, p.luts, p.multipliers, p.clock_mhz, p.delay, p.phase_error_deg, p.margin_db] for p in points]
    shown = [k for k in range(len(heads)) if any(row[k] is not None for row in rows)]
    return Table([heads[k] for k in shown], [[row[k] for k in shown] for row in rows])


def as_text(content: Table) -> str:
    rows = [content.heads, *(list(map(str, row)) for row in content.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(cell.rjust(w) if k else cell.ljust(w) for k, (cell, w) in enumerate(zip(row, widths, strict=True)))
        for row in rows
    )


def as_csv(front: list[Point], others: list[Point]) -> str:
    rows = [asdict(point) | {"on_front": point in front} for point in front + others]
    writer = csv.DictWriter(
        file := io.StringIO(), [key for key in rows[0] if key != "folder"], extrasaction="ignore", lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows(rows)
    return file.getvalue()


def _draw(front: list[Point], others: list[Point], target: str | None, figure: Any) -> None:
    for axes, (key, label) in zip(figure.subplots(1, 3), _AXES.items(), strict=True):
        axes.scatter([p.luts for p in others], [getattr(p, key) for p in others], s=12, color="#c4c9d0", label="Beaten")
        for structure, multiplier in sorted({(p.structure, p.multiplier) for p in front}):
            own = [p for p in front if (p.structure, p.multiplier) == (structure, multiplier)]
            style = {
                "edgecolors": _COLOURS[structure],
                "facecolors": "none" if multiplier == "dsp" else _COLOURS[structure],
            }
            name = structure.upper() + " on DSP blocks" * (multiplier == "dsp")
            axes.scatter(
                [p.luts for p in own],
                [getattr(p, key) for p in own],
                s=28,
                marker=_MARKERS[multiplier],
                label=name,
                **style,
            )
        axes.set(xlabel=_cost_label(target), ylabel=label, xlim=(0, None))
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper center", ncols=7, columnspacing=1, handletextpad=0.1
    )


def as_html(name: str, front: list[Point], others: list[Point], failures: list[str], target: str | None) -> str:
    plot = inline(partial(_draw, front, others, target), 3.4)
    tables = {"front": table(front, target), "others": table(others, target)}
    return render(
        "fwl._report",
        "explore.html",
        name=name,
        title="the designs that no other beats",
        plot=plot,
        failures=failures,
        **tables,
    )
