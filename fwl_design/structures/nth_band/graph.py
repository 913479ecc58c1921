"""An Nth-band filter's graph, at the higher rate."""

from fwl_design.fixed.word import Fixed, fixed
from fwl_design.graph.builder import Builder, Wire
from fwl_design.structures.all_pass.adaptors import deepest_loop, draw_branch
from fwl_design.structures.nth_band.coefficients import NthBand, sections_of


def section_names(nth_band: NthBand) -> list[dict[str, Fixed]]:
    """Each branch's sections, by the names that their nodes start with. Branch n has the delay z^−n."""
    return [
        {f"a{delay}s{number}": word for number, word in enumerate(branch, 1)}
        for delay, branch in enumerate(nth_band.all_passes)
    ]


def _in_powers_of(factor: int, section: Fixed) -> Fixed:
    """The section in z^factor: each further γ of 0 is one more delay in its loop."""
    return fixed([*section.values, *[0] * (factor - 1)], section.fraction_bits)


def draw(builder: Builder, nth_band: NthBand) -> Wire:
    """Draws the filter, and returns its output before the final rounding."""
    factor = len(nth_band.all_passes)
    deepest = deepest_loop(sections_of(nth_band))
    outputs = []
    for delay, sections in enumerate(section_names(nth_band)):
        stretched = {name: _in_powers_of(factor, section) for name, section in sections.items()}
        outputs.append(draw_branch(builder, builder.input.delayed(delay), delay, stretched, deepest))
    with builder.part("the scaled sum of the branches"):
        total = builder.total("branches", outputs)
        return builder.times("scale", total, nth_band.sum_scale.values[0], nth_band.sum_scale.fraction_bits)
