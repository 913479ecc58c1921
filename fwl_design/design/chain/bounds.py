"""What a chain's words guarantee for every input. Values count in LSBs of the chain's input, unless said otherwise."""

from collections.abc import Sequence
from math import floor

import numpy as np

from fwl_design.design.chain.reach import NOTHING, Path, Reach, Span, path_of, reach_through
from fwl_design.fixed.rounding import error_range
from fwl_design.graph.integrator_comb import losses, remaining_factors
from fwl_design.graph.nodes import OUTPUT, Range
from fwl_design.graph.ranges import ranges, rounded_range
from fwl_design.graph.truncation import truncation_error
from fwl_design.response.multirate import running_means
from fwl_design.structures.structure import AnyStage, input_word


def binary_points(stages: Sequence[AnyStage]) -> list[int]:
    """The fraction bits of the chain's input, which are 0, and of each stage's output."""
    points = [0]
    for stage in stages:
        points.append(points[-1] + stage.data.output_fraction_bits)
    return points


def section_reaches(stage: AnyStage, later: Sequence[Path]) -> list[Reach]:
    """For each section of a CIC decimator, the reach of one LSB of its exact sum, for each LSB of the stage's input."""
    cic = stage.graph().integrator_comb
    assert cic is not None
    gain = float(path_of(stage).response.sum())
    reaches = []
    for section in range(2 * cic.order):
        running_sums, combs = remaining_factors(cic.order, section)
        response = running_means(
            np.full(1, gain * float(cic.length) ** (running_sums - cic.order)), cic.length, running_sums
        )
        for _ in range(combs):
            response = np.pad(response, (0, cic.length)) - np.pad(response, (cic.length, 0))
        reaches.append(reach_through([Path(response, stage.rate), *later]))
    return reaches


def pruning_error(drops: tuple[int, ...], reaches: Sequence[Reach]) -> Span:
    """What the low bits that a CIC filter's sections drop do to the output that `reaches` lead to."""
    error = NOTHING
    for loss, reach in zip(losses(drops), reaches, strict=True):
        error = error.plus(reach.of(Span(-loss, 0)))
    return error


def _own_error(stage: AnyStage, is_rounded: bool) -> Span:
    """The error that a stage adds to its output, in that output's LSBs. A CIC filter's pruning is not in it."""
    graph = stage.graph()
    if stage.formats:
        from fwl_design.graph.word_lengths import worst_case  # It is slow to import.

        inner = worst_case(graph).inner_error
    else:
        inner = truncation_error(graph)
    output = graph.quantizer(OUTPUT)
    return Span(-inner, inner).plus(Span(*error_range(output.drop, output.rounding)) if is_rounded else NOTHING)


def inner_error(stages: Sequence[AnyStage]) -> Span:
    """The distance from the ideal chain just before the last stage's rounding, in the LSBs of that stage's output."""
    paths = [path_of(stage) for stage in stages]
    points = binary_points(stages)
    error = NOTHING
    for index, stage in enumerate(stages):
        later = paths[index + 1 :]
        own = _own_error(stage, is_rounded=bool(later))
        if own != NOTHING:
            error = error.plus(reach_through(later).of(own).times(2.0 ** -points[index + 1]))
        if any(stage.cuts.register_drops):
            pruned = pruning_error(stage.cuts.register_drops, section_reaches(stage, later))
            error = error.plus(pruned.times(2.0 ** -points[index]))
    return error.times(2.0 ** points[-1])


def error_bound(stages: Sequence[AnyStage]) -> float:
    """The most that the output can lie from the ideal chain's, in its LSBs."""
    return inner_error(stages).magnitude + stages[-1].rounding_error()


def output_range(stages: Sequence[AnyStage]) -> Range:
    """The integers that the last of these stages can give, before they are fitted into its word."""
    inputs = Span(*input_word(stages[0].data).value_range)
    ideal = reach_through([path_of(stage) for stage in stages]).of(inputs).times(2.0 ** binary_points(stages)[-1])
    unrounded = ideal.plus(inner_error(stages))
    graph = stages[-1].graph()
    output = graph.quantizer(OUTPUT)
    least_error, greatest_error = error_range(output.drop, output.rounding)
    by_words = rounded_range(output, ranges(graph)[output.operand.node])
    low = -floor(-unrounded.low - least_error)
    high = floor(unrounded.high + greatest_error)
    return Range(max(low, by_words.low), min(high, by_words.high))
