"""Plots as inline SVG, in one style."""

import io
import re
from collections.abc import Callable
from typing import Any

from markupsafe import Markup

OURS = "#1565c0"  # The design.
PLAIN = "#e08a1e"  # What it is compared with.
LIMIT = "#c62828"
GUIDE = "#999999"
SERIES = (OURS, PLAIN, "#2e7d32", "#6a1b9a", "#00838f")  # For several things of one kind.

_WIDTH = 9  # Inches, as are all heights.
_STYLE = {
    "font.size": 9,
    "svg.fonttype": "none",
    "svg.hashsalt": "fwl",
    "axes.grid": True,
    "grid.color": "#e6e6e6",
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
}


def drawn(draw: Callable[[Any], None], height: float, kind: str = "svg") -> bytes:
    """The file of a figure that `draw` fills. The user's own matplotlib settings and backend play no part."""
    import matplotlib.style
    from matplotlib.figure import Figure

    with matplotlib.style.context(["default", _STYLE]):
        figure = Figure(figsize=(_WIDTH, height), layout="constrained")
        draw(figure)
        file = io.BytesIO()
        figure.savefig(file, format=kind, dpi=110, metadata={"Date": None} if kind == "svg" else None)
    return file.getvalue()


def inline(draw: Callable[[Any], None], height: float) -> Markup:
    """The figure as an SVG element, without the prologue, metadata and namespaces that name other files."""
    text = drawn(draw, height).decode()
    text = text[text.index("<svg") :]
    text = re.sub(r"<metadata>.*?</metadata>", "", text, flags=re.S)
    return Markup(re.sub(r' xmlns(:\w+)?="[^"]*"', "", text, count=2))
