"""Coefficients as CMSIS-DSP's Q15 and Q31 filters take them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from fwl_design.design import Design, stages_of
from fwl_design.design.record import chain_transfer
from fwl_design.errors import InputError
from fwl_design.export.biquads import ScaledBiquads, scaled_biquads
from fwl_design.fixed.word import Fixed
from fwl_design.response.measure import measure, shortfall
from fwl_design.response.multirate import Product
from fwl_design.response.transfer import Transfer
from fwl_design.spec.target import Target
from fwl_design.structures.description import Biquads
from fwl_design.structures.structure import AnyStage

_HELIUM_BITS = 128  # Its FIR functions read the taps in whole vectors of this size.
_MOST_MOVE = 0.02  # Of the peak. A response that rounding moves more is no longer the design's.
_VALUES_A_LINE = 10


@dataclass(frozen=True)
class Header:
    """The contents of a header file for CMSIS-DSP."""

    comments: list[str]
    macros: dict[str, int]
    rows: list[list[int]]  # The array of coefficients, line by line.
    stated: dict[str, int] = field(default_factory=dict)  # What a reader needs to undo the padding and the shift.


def in_lines(values: Sequence[int]) -> list[list[int]]:
    """A long array, cut into the lines of a source file."""
    return [list(values[start : start + _VALUES_A_LINE]) for start in range(0, len(values), _VALUES_A_LINE)]


def _too_fine(bits: int, fraction_bits: int) -> InputError:
    cure = f"design it with coefficient_bits = {bits} and fraction_bits = {fraction_bits}"
    if bits == 16:
        cure += ", or use cmsis-q31"
    return InputError(f"Q{bits - 1} cannot hold these coefficients exactly; {cure}")


def _fir_header(name: str, taps: Fixed, bits: int) -> Header:
    if taps.bits > bits:
        raise _too_fine(bits, bits - 1)
    shift_to_q_format = bits - 1 - taps.fraction_bits
    shift = min(max(shift_to_q_format, 0), bits - taps.bits)
    # The zeros are the oldest taps, so they add no delay, and the array's own length serves on every core.
    padding = -len(taps.values) % (_HELIUM_BITS // bits)
    values = [0] * padding + [value << shift for value in reversed(taps.values)]
    excess = shift - shift_to_q_format
    gain = f"Their gain is 2^{excess} times the design's." if excess else "Their gain is the design's."
    return Header(
        comments=[f"{name}: taps for arm_fir_init_q{bits - 1}, in reverse order and padded for Helium. {gain}"],
        macros={"NUM_TAPS": len(values)},
        rows=in_lines(values),
        stated={"taps": len(taps.values), "shifted_left": shift},
    )


def _with_rounded_stage(design: Design, stage: AnyStage, rounded: Transfer) -> Transfer:
    """The design's whole response, with another in place of this stage's."""
    if not design.stages:
        return rounded
    stages = stages_of(design)
    factors = [
        (rounded if other.coefficients is stage.coefficients else transfer, power)
        for other, (transfer, power) in zip(stages, chain_transfer(stages).factors, strict=True)
    ]
    return Product((), tuple(factors))


def _rounding_comments(design: Design, stage: AnyStage, scaled: ScaledBiquads) -> list[str]:
    """What rounding the numerators has cost, measured on the exported integers."""
    if not scaled.moved:
        return []
    comments = [f"Rounded to keep each stage within its word: the response moves by {scaled.moved:.2g} of its peak."]
    if design.result.meets_spec:
        target = Target.of(design.spec)
        measured = measure(target, _with_rounded_stage(design, stage, scaled.transfer))
        if not measured.meets:
            comments.append(f"Warning: these stages miss the mask; {shortfall(target, measured)}. Try cmsis-q31.")
    return comments


def _biquad_header(design: Design, stage: AnyStage, biquads: Biquads, bits: int) -> Header:
    scaled = scaled_biquads(biquads, bits)
    if scaled is None and any(a.bits > bits or a.fraction_bits > bits - 2 for _, a in biquads.sections):
        raise _too_fine(bits, bits - 2)
    if scaled is None or scaled.moved > _MOST_MOVE:
        cure = "use cmsis-q31" if bits == 16 else "bring the filter's gain nearer to 1, or use c-header"
        raise InputError(f"Q{bits - 1} cannot hold the numerators at levels that keep each stage in its word; {cure}")
    comment = (
        f"{design.name}: stages for arm_biquad_cascade_df1_init_q{bits - 1}. "
        f"Each value is divided by 2^{scaled.post_shift}, and the feedback is negated."
    )
    rows = scaled.rows
    if bits == 16:
        rows = [[b0, 0, *others] for b0, *others in rows]  # The Q15 function wants a zero after b0.
    return Header(
        comments=[comment, *_rounding_comments(design, stage, scaled)],
        macros={"NUM_STAGES": len(rows), "POST_SHIFT": scaled.post_shift},
        rows=rows,
    )


def header_of(design: Design, stage: AnyStage, bits: int) -> Header:
    """The header for one stage of a design, in words of 16 or 32 bits."""
    if stage.taps:
        return _fir_header(design.name, stage.taps, bits)
    if stage.has_integrator:
        raise InputError(
            f"{design.name} has an integrator, and CMSIS-DSP's stages would round it and not clamp it as fwl does; "
            "use c-header"
        )
    if biquads := stage.structure.biquads(stage.coefficients):
        return _biquad_header(design, stage, biquads, bits)
    raise InputError(
        f"CMSIS-DSP holds FIR taps and second-order sections, and {design.name} is neither; use csv or c-header"
    )
