"""The README's picture, as the report draws it."""

from functools import partial

import fwl
from common import ROOT
from fwl._report.figures import drawn
from fwl._report.response_plots import draw_response


def response() -> str:
    design = fwl.design(ROOT / "examples/lowpass.toml")
    (ROOT / "docs/response.png").write_bytes(drawn(partial(draw_response, design), 4.6, "png"))
    return "![The 12-bit design meets the mask, where plain rounding to 12 bits misses it](response.png)\n"
