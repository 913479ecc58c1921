"""Block diagrams. Each `draw_` function fills a matplotlib figure."""

from typing import Any, TypeAlias

from fwl._report.figures import LIMIT, OURS
from fwl_design.fixed.adder_graph import Adder, AdderGraph, depths
from fwl_design.structures.description import BranchDiagram

_Places: TypeAlias = dict[int, tuple[float, float]]  # The centre of each multiple's box.

BOX = {"boxstyle": "round,pad=0.4", "facecolor": "#eaf2fb", "edgecolor": OURS}
_SMALL_BOX = BOX | {"boxstyle": "round,pad=0.25"}
_CIRCLE = BOX | {"boxstyle": "circle"}
_CENTRED = {"ha": "center", "va": "center"}
WIRE = {"color": "#5b6675", "linewidth": 1, "zorder": 1}
_INCHES_A_ROW = 0.3
_BEND = 0.03  # Of a wire between neighbouring columns.


def draw_branches(diagram: BranchDiagram, figure: Any) -> None:
    """Two branches between a fork and an adder. Boxes stand at x = 1, 2, … and at y = ±1."""
    axes = figure.add_subplot()
    fork = 0.4
    join = max(len(diagram.upper), len(diagram.lower)) + 0.6
    axes.plot([0, fork, fork, join, join, fork, fork], [0, 0, 1, 1, -1, -1, 0], **WIRE)
    axes.plot([join, join + 0.6], [0, 0], **WIRE)
    for height, boxes in ((1, diagram.upper), (-1, diagram.lower)):
        for column, text in enumerate(boxes, 1):
            axes.text(column, height, text, bbox=BOX, **_CENTRED)
    axes.text(join, 0, "+" if diagram.sign > 0 else "−", bbox=_CIRCLE, **_CENTRED)
    axes.text(join + 0.3, 0, "½", bbox=BOX, **_CENTRED)
    axes.text(-0.05, 0, "x", **_CENTRED)
    axes.text(join + 0.65, 0, "y", **_CENTRED)
    axes.set(ylim=(-1.7, 1.7))
    axes.set_axis_off()


def _columns(graph: AdderGraph) -> list[list[int]]:
    """The multiples at each depth."""
    depth = depths(graph)
    columns: list[list[int]] = [[] for _ in range(max(depth.values()) + 1)]
    for value in sorted(depth):
        columns[depth[value]].append(value)
    return columns


def _row_count(graph: AdderGraph) -> int:
    return max(map(len, _columns(graph)))


def adders_height(graphs: dict[str, AdderGraph]) -> float:
    """The inches that `draw_adders` needs."""
    return sum(_row_count(graph) + 1 for graph in graphs.values()) * _INCHES_A_ROW + 0.5


def _places(graph: AdderGraph, top: float) -> _Places:
    """Spreads each column's boxes evenly over the graph's height."""
    rows = _row_count(graph)
    places: _Places = {}
    for x, column in enumerate(_columns(graph)):
        for index, value in enumerate(column):
            places[value] = (x, top - (index + 0.5) * rows / len(column))
    return places


def _draw_wires(axes: Any, adder: Adder, places: _Places) -> None:
    """The two wires bend apart, so that both show even if they come from one box."""
    end = places[adder.value]
    for operand, bend in ((adder.left, -_BEND), (adder.right, _BEND)):
        start = places[abs(operand)]
        if end[0] - start[0] > 1:
            bend *= 3  # Around the column in between.
        line = {
            "arrowstyle": "-",
            "color": LIMIT if operand < 0 else WIRE["color"],
            "linewidth": 0.6,
            "connectionstyle": f"arc3,rad={bend}",
        }
        axes.annotate("", end, start, arrowprops=line, zorder=1)


def draw_adders(graphs: dict[str, AdderGraph], figure: Any) -> None:
    """The adder graphs one below another, with a column for each depth. A subtracted operand is red."""
    axes = figure.add_subplot()
    top = 0
    for name, graph in graphs.items():
        places = _places(graph, top)
        for adder in graph:
            _draw_wires(axes, adder, places)
        for value, (x, y) in places.items():
            axes.text(x, y, name if value == 1 else value, bbox=_SMALL_BOX, **_CENTRED)
        top -= _row_count(graph) + 1
    column_count = max(len(_columns(graph)) for graph in graphs.values())
    axes.set(xlim=(-0.3, column_count - 0.7), ylim=(top + 0.5, 0.5))
    axes.set_axis_off()
