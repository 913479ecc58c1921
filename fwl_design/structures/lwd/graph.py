"""An LWD filter's graph."""

from fwl_design.fixed.word import Fixed
from fwl_design.graph.builder import Builder, Wire
from fwl_design.structures.all_pass.adaptors import deepest_loop, draw_branch
from fwl_design.structures.coefficients import words_of
from fwl_design.structures.lwd.coefficients import Lwd

BRANCHES = "branches"


def section_names(lwd: Lwd) -> list[dict[str, Fixed]]:
    """Each branch's sections, by the names that their nodes start with."""
    return [
        {f"a{side}s{number}": word for number, word in enumerate(branch, 1)}
        for side, branch in enumerate(lwd.branches, 1)
    ]


def draw(builder: Builder, lwd: Lwd) -> Wire:
    """Draws the filter, and returns its output before the final rounding."""
    deepest = deepest_loop(words_of(lwd))
    first, second = (
        draw_branch(builder, builder.input, side, sections, deepest)
        for side, sections in enumerate(section_names(lwd), 1)
    )
    with builder.part("the sum of the branches"):
        total = builder.add(BRANCHES, first, second.signed(lwd.sign))
    return total.shifted(-1)
