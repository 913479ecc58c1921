"""Block diagrams."""

from typing import Any

from fwl._report.figures import OURS
from fwl_design.coefficients import Lwd
from fwl_design.lwd.structure import section_names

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
