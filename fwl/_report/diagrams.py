"""Block diagrams."""

from typing import Any

from fwl._report.figures import LIMIT, OURS
from fwl_design.fixed.adder_graph import AdderGraph, depths
from fwl_design.structures.coefficients import Lwd
from fwl_design.structures.lwd.graph import section_names

_BOX = {"boxstyle": "round,pad=0.4", "facecolor": "#eaf2fb", "edgecolor": OURS}
_CENTRED = {"ha": "center", "va": "center"}
_WIRE = {"color": "#5b6675", "linewidth": 1, "zorder": 1}


def draw_branches(lwd: Lwd, figure: Any) -> None:
    axes, end = figure.add_subplot(), max(map(len, lwd.branches)) + 0.6
    axes.plot([0, 0.4, 0.4, end, end, 0.4, 0.4], [0, 0, 1, 1, -1, -1, 0], **_WIRE)
    axes.plot([end, end + 0.6], [0, 0], **_WIRE)
    for height, sections in zip((1, -1), section_names(lwd), strict=True):
        for place, (name, word) in enumerate(sections.items(), 1):
            labels = ["γ0"] if len(word.values) == 1 else ["γA", "γB"]
            lines = [f"{label} = {v}/{1 << word.fraction_bits}" for label, v in zip(labels, word.values, strict=True)]
            axes.text(place, height, "\n".join([f"All-pass {name}", *lines]), bbox=_BOX, **_CENTRED)
    axes.text(end, 0, "+" if lwd.sign > 0 else "−", bbox=_BOX | {"boxstyle": "circle"}, **_CENTRED)
    axes.text(end + 0.3, 0, "½", bbox=_BOX, **_CENTRED)
    axes.text(-0.05, 0, "x", **_CENTRED)
    axes.text(end + 0.65, 0, "y", **_CENTRED)
    axes.set(ylim=(-1.7, 1.7))
    axes.set_axis_off()


def _columns(graph: AdderGraph) -> list[list[int]]:
    depth = depths(graph)
    return [sorted(value for value in depth if depth[value] == level) for level in range(max(depth.values()) + 1)]


def adder_rows(graphs: dict[str, AdderGraph]) -> int:
    return sum(max(map(len, _columns(graph))) + 1 for graph in graphs.values())


def draw_adders(graphs: dict[str, AdderGraph], figure: Any) -> None:
    """One column for each depth. A subtracted operand is red."""
    axes, top = figure.add_subplot(), 0
    for name, graph in graphs.items():
        columns = _columns(graph)
        rows = max(map(len, columns))
        place = {
            v: (x, top - (k + 0.5) * rows / len(column))
            for x, column in enumerate(columns)
            for k, v in enumerate(column)
        }
        for adder in graph:
            for side, operand in enumerate((adder.left, adder.right)):
                bend = 0.06 * (side - 0.5) * (1 + 2 * (place[adder.value][0] - place[abs(operand)][0] > 1))
                line = {"arrowstyle": "-", "color": LIMIT if operand < 0 else _WIRE["color"], "linewidth": 0.6}
                axes.annotate(
                    "",
                    place[adder.value],
                    place[abs(operand)],
                    arrowprops=line | {"connectionstyle": f"arc3,rad={bend}"},
                    zorder=1,
                )
        for value, (x, y) in place.items():
            axes.text(x, y, name if value == 1 else value, bbox=_BOX | {"boxstyle": "round,pad=0.25"}, **_CENTRED)
        top -= rows + 1
    axes.set(xlim=(-0.3, max(len(_columns(graph)) for graph in graphs.values()) - 0.7), ylim=(top + 0.5, 0.5))
    axes.set_axis_off()
