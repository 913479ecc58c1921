"""The block diagram of a chain, from top to bottom. Stage n stands at y = −n, and the wires lie between."""

from fractions import Fraction
from textwrap import fill
from typing import Any

from fwl._report.diagrams import BOX, WIRE
from fwl_design.design import Design, stages_of
from fwl_design.structures.coefficients import bits_of
from fwl_design.structures.structure import AnyStage, relative_rates
from fwl_design.wording import counted, in_hertz
from fwl_hdl.lowering import PlannedStage, planned_stages

_INCHES_A_STAGE = 1.0
_MIDDLE = 0.22  # Of the boxes, as a share of the width.
_BRACKET = 0.53
_HALF_BOX = 0.24
_CHARACTERS_A_LINE = 60
_WORD_NAMES = {"signed": "", "offset-binary": ", offset binary", "pdm": ", PDM"}


def chain_height(design: Design) -> float:
    """The inches that `draw_chain` needs."""
    return _INCHES_A_STAGE * (len(design.stages) + 0.6)


def _rate_text(design: Design, over_input: Fraction) -> str:
    """A rate in hertz; or, if the spec gives none, by the input's."""
    if "sample_rate" in design.spec.model_fields_set and design.spec.sample_rate > 2:
        return in_hertz(float(design.spec.sample_rate * over_input / design.hardware.interpolate))
    text = "input rate"
    if over_input.numerator > 1:
        text += f" × {over_input.numerator:,}"
    return f"{text} / {over_input.denominator:,}" if over_input.denominator > 1 else text


def wire_texts(design: Design) -> list[str]:
    """The rate and the word of the input, and of each stage's output."""
    stages = stages_of(design)
    input_rate, *output_rates = relative_rates(stages)
    word = counted(design.data.input_bits, "bit") + _WORD_NAMES[design.data.input_format]
    texts = [f"{_rate_text(design, input_rate)}, {word}"]
    point = 0
    for stage, over_input in zip(stages, output_rates, strict=True):
        point += stage.data.output_fraction_bits
        word = counted(stage.data.output_bits, "bit")
        if point:
            word += f" with {counted(point, 'fraction bit')}"
        texts.append(f"{_rate_text(design, over_input)}, {word}")
    return texts


def _box_text(number: int, stage: AnyStage) -> str:
    clauses = []
    if stage.rate.interpolate > 1:
        clauses.append(f"↑ {stage.rate.interpolate:,}")
    if stage.rate.decimate > 1:
        clauses.append(f"↓ {stage.rate.decimate:,}")
    has_coefficients = stage.taps is not None or stage.structure.is_recursive
    clauses.append(
        f"coefficients of {counted(bits_of(stage.coefficients), 'bit')}" if has_coefficients else "no coefficients"
    )
    return f"{number}. {stage.title}\n{', '.join(clauses)}"


def _cost_text(planned: PlannedStage) -> str:
    cost = planned.cost
    resources = [counted(cost.luts, "LUT"), counted(cost.flip_flops, "flip-flop")]
    if cost.target.has_logic_cells:
        resources = [counted(cost.logic_cells, "logic cell")]
    if cost.dsp_blocks:
        resources.append(counted(cost.dsp_blocks, "DSP block"))
    if cost.block_rams:
        resources.append(counted(cost.block_rams, "block RAM"))
    heading = "Shared, size" if len(planned.numbers) > 1 else "Size"
    lines = [f"{heading} {cost.size:,} ({', '.join(resources)})", cost.architecture]
    return "\n".join(fill(line, _CHARACTERS_A_LINE) for line in lines)


def draw_chain(design: Design, figure: Any) -> None:
    """Fills a matplotlib figure with the stages, the words between them, and a bracket for each block of the core."""
    axes = figure.add_subplot()
    for number, text in enumerate(wire_texts(design)):
        arrow = {"arrowstyle": "->", "color": WIRE["color"], "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", (_MIDDLE, -number - 1 + _HALF_BOX), (_MIDDLE, -number - _HALF_BOX), arrowprops=arrow)
        axes.text(_MIDDLE + 0.012, -number - 0.5, text, va="center")
    for number, stage in enumerate(stages_of(design), 1):
        axes.text(_MIDDLE, -number, _box_text(number, stage), bbox=BOX, ha="center", va="center")
    for planned in planned_stages(design):
        top = -planned.numbers[0] + _HALF_BOX
        bottom = -planned.numbers[-1] - _HALF_BOX
        axes.plot([_BRACKET - 0.008, _BRACKET, _BRACKET, _BRACKET - 0.008], [top, top, bottom, bottom], **WIRE)
        axes.text(_BRACKET + 0.012, (top + bottom) / 2, _cost_text(planned), va="center")
    axes.set(xlim=(0, 1), ylim=(-len(design.stages) - 0.8, -0.2))
    axes.set_axis_off()
