"""Coefficients as CMSIS-DSP's Q15 and Q31 filters take them."""

from dataclasses import dataclass, field

from fwl_design.design import Design
from fwl_design.errors import InputError
from fwl_design.response.measure import measure, shortfall
from fwl_design.spec.target import Target
from fwl_design.structures.coefficients import Fir, Iir
from fwl_design.structures.iir.cmsis_stages import Stages, stages_of

_HELIUM_BITS = 128  # Its FIR functions read the taps in whole vectors of this size.
_MOST_MOVE = 0.02  # Of the peak. A response that rounding moves more is no longer the design's.


@dataclass(frozen=True)
class Header:
    comments: list[str]
    macros: dict[str, int]
    rows: list[list[int]]
    stated: dict[str, int] = field(default_factory=dict)  # What a reader needs to undo the padding and the shift.


def _too_fine(bits: int, fraction_bits: int) -> InputError:
    cure = f"design it with coefficient_bits = {bits} and fraction_bits = {fraction_bits}"
    wider = ", or use cmsis-q31" if bits == 16 else ""
    return InputError(f"Q{bits - 1} cannot hold these coefficients exactly; {cure}{wider}")


def _fir(name: str, fir: Fir, bits: int) -> Header:
    taps = fir.taps
    if taps.bits > bits:
        raise _too_fine(bits, bits - 1)
    shift = min(max(bits - 1 - taps.fraction_bits, 0), bits - taps.bits)
    # The zeros are the oldest taps, so they add no delay, and the array's own length serves on every core.
    padding = -len(taps.values) % (_HELIUM_BITS // bits)
    values = [0] * padding + [value << shift for value in reversed(taps.values)]
    excess = taps.fraction_bits + shift - bits + 1
    gain = f"Their gain is 2^{excess} times the design's." if excess else "Their gain is the design's."
    return Header(
        comments=[f"{name}: taps for arm_fir_init_q{bits - 1}, in reverse order and padded for Helium. {gain}"],
        macros={"NUM_TAPS": len(values)},
        rows=[values[start : start + 10] for start in range(0, len(values), 10)],
        stated={"taps": len(taps.values), "shifted_left": shift},
    )


def _rounding_comments(design: Design, stages: Stages) -> list[str]:
    """What rounding the numerators has cost, measured on the exported integers."""
    if not stages.moved:
        return []
    comments = [f"Rounded to keep each stage within its word: the response moves by {stages.moved:.2g} of its peak."]
    if design.result.meets_spec:
        target = Target.of(design.spec)
        measured = measure(target, stages.transfer)
        if not measured.meets:
            comments.append(f"Warning: these stages miss the mask; {shortfall(target, measured)}. Try cmsis-q31.")
    return comments


def _biquads(design: Design, iir: Iir, bits: int) -> Header:
    stages = stages_of(iir, bits)
    if stages is None and any(section.a.bits > bits or section.a.fraction_bits > bits - 2 for section in iir.sections):
        raise _too_fine(bits, bits - 2)
    if stages is None or stages.moved > _MOST_MOVE:
        cure = "use cmsis-q31" if bits == 16 else "bring the filter's gain nearer to 1, or use c-header"
        raise InputError(f"Q{bits - 1} cannot hold the numerators at levels that keep each stage in its word; {cure}")
    comment = (
        f"{design.name}: stages for arm_biquad_cascade_df1_init_q{bits - 1}. "
        f"Each value is divided by 2^{stages.post_shift}, and the feedback is negated."
    )
    return Header(
        comments=[comment, *_rounding_comments(design, stages)],
        macros={"NUM_STAGES": len(stages.rows), "POST_SHIFT": stages.post_shift},
        rows=[[b0, 0, *rest] if bits == 16 else [b0, *rest] for b0, *rest in stages.rows],
    )


def header_of(design: Design, bits: int) -> Header:
    coefficients = design.coefficients
    if isinstance(coefficients, Fir):
        return _fir(design.name, coefficients, bits)
    if isinstance(coefficients, Iir) and all(len(s.b.values) <= 3 >= len(s.a.values) for s in coefficients.sections):
        return _biquads(design, coefficients, bits)
    raise InputError(
        f"CMSIS-DSP holds FIR taps and second-order sections, and {design.name} is neither; use csv or c-header"
    )
