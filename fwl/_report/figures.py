"""Plots as inline SVG, in one style."""

import io
import re
from collections.abc import Callable
from typing import Any

from markupsafe import Markup

OURS, PLAIN, LIMIT, OTHER = "#1565c0", "#e08a1e", "#c62828", "#2e7d32"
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
    """`draw` fills a matplotlib figure. The user's own matplotlib settings and backend play no part."""
    import matplotlib.style
    from matplotlib.figure import Figure

    with matplotlib.style.context(["default", _STYLE]):
        figure, file = Figure(figsize=(9, height), layout="constrained"), io.BytesIO()
        draw(figure)
        figure.savefig(file, format=kind, dpi=110, metadata={"Date": None} if kind == "svg" else None)
    return file.getvalue()


def inline(draw: Callable[[Any], None], height: float) -> Markup:
    text = drawn(draw, height).decode()
    text = re.sub(r"<metadata>.*?</metadata>", "", text[text.index("<svg") :], flags=re.S)
    return Markup(re.sub(r' xmlns(:\w+)?="[^"]*"', "", text, count=2))
