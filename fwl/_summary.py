"""The closing summary: a few lines for people, and the same facts for machines."""

from math import log10
from typing import Any

from fwl_boards.synthesis import Synthesis
from fwl_design.design import Design
from fwl_design.design.levels import levels_of
from fwl_design.response.measure import measure, reached
from fwl_design.spec.target import Target
from fwl_design.structures.coefficients import bits_of, transfer_of
from fwl_hdl.ip import facts
from fwl_hdl.lowering import cost_of
from fwl_sim import verilator
from fwl_sim.compare import Comparison
from fwl_sim.verify import Verification

_BANDS_SHOWN = 3


def _spec_row(design: Design) -> str:
    result = design.result
    if result.error is None:
        return "no bands to meet: the coefficients were given"
    proof = f"; proved optimal{' within its box' * (design.structure == 'lwd')}" if result.optimal else ""
    if not result.optimal and result.lower_bound:
        gap = 1 - result.lower_bound / result.error
        proof = f"; no filter is below {result.lower_bound:.6g} (gap {gap:.1%})"
    if result.meets_spec is None:
        return f"{design.spec.design.criterion} error {result.error:.6g}{proof}"
    target = Target.of(design.spec)
    measured = measure(target, transfer_of(design.coefficients), design.gain)
    tightest = sorted(sorted(range(len(target.bands)), key=lambda k: -measured.shares[k])[:_BANDS_SHOWN])
    bands = ", ".join(reached(target, measured, index)[0] for index in tightest)
    margin = -20 * log10(max(result.error, 1e-15))
    verdict = f"met with {margin:.2f} dB to spare" if result.meets_spec else "NOT met"
    return f"{verdict}, using {result.error:.1%} of the limit ({bands}){proof}"


def _bits_row(design: Design) -> str:
    text, baseline = f"{bits_of(design.coefficients)}", design.baseline
    if baseline and baseline.bits:
        return f"{text}; plain rounding needs {baseline.bits}"
    if baseline and baseline.error is not None:
        return f"{text}; plain rounding has error {baseline.error:.6g}"
    return text


def _error_row(design: Design) -> str:
    bound = f"within {facts.error_bound(design)} LSB of the ideal filter"
    return f"{bound}; no input overflows a node" if design.result.overflow_free else f"{bound}, until a node saturates"


def _gain_row(design: Design) -> str:
    levels = levels_of(design)
    gain = f"{levels.gain:.4g} ({20 * log10(levels.gain):+.2f} dB) from input to output, at its peak"
    return f"{gain}; a full-scale sine uses {facts.share(levels.range_used)} of the output's range"


def design_rows(design: Design) -> dict[str, str]:
    cost = cost_of(design)
    return {
        "Spec": _spec_row(design),
        "Bits": _bits_row(design),
        "Gain": _gain_row(design),
        **({"Error": _error_row(design)} if design.structure != "fir" else {}),
        "Cost": facts.arithmetic(design, cost),
        "Latency": facts.counted(cost.latency, "clock"),
    }


def verification_row(result: Verification) -> str:
    text = f"{result.samples:,} samples bit-true in {result.simulator}"
    if result.verilog_simulated:
        return text
    reason = verilator.missing()
    return f"{text}. The Verilog itself was not simulated{f': {reason}' if reason else ''}."


def as_text(design: Design, rows: dict[str, str]) -> str:
    lines = [f"{design.name}: {facts.title(design)}", *(f"  {key:<9} {text}" for key, text in rows.items())]
    return "\n".join([*lines, *design.result.notes])


def as_keys(design: Design) -> dict[str, Any]:
    cost = cost_of(design)
    levels = levels_of(design)
    return {
        "name": design.name,
        "structure": design.structure,
        "order": transfer_of(design.coefficients).order,
        "bits": bits_of(design.coefficients),
        "rounding_bits": design.baseline.bits if design.baseline else None,
        "gain": design.gain,
        "peak_gain": levels.gain,
        "output_range_used": levels.range_used,
        "adders": cost.adders,
        "multipliers": cost.multipliers,
        "latency": cost.latency,
        **design.result.model_dump(mode="json"),
    }


def synthesis_text(result: Synthesis) -> str:
    counts = zip(
        (result.luts, result.flip_flops, result.dsp_blocks, result.block_rams),
        ("LUT", "flip-flop", "DSP block", "block RAM"),
        strict=True,
    )
    clock = f"{result.clock_mhz:g} MHz" if result.clock_mhz else "not routed, so no clock rate"
    cells = f"{facts.counted(result.logic_cells, 'logic cell')}; " if result.logic_cells is not None else ""
    return f"{result.device}: {cells}{', '.join(facts.counted(*pair) for pair in counts)}; {clock}"


def comparison_text(result: Comparison) -> str:
    verdict = "Bit-true" if result.bit_true else "Mismatch"
    lines = [
        f"{verdict}: {result.compared:,} samples compared, "
        f"of {result.model_samples:,} from the model and {result.captured_samples:,} captured"
    ]
    if result.windows > 1:
        lines.append(
            f"  Windows        {result.windows}, each placed by itself; the lines below are of window {result.window}"
        )
    if not result.aligned:
        lines.append(
            "  Latency        not found: they look alike at none, so they are compared at 0. Is it this input?"
        )
    elif result.latency >= 0:
        lines.append(f"  Latency        {facts.counted(result.latency, 'sample')}")
    else:
        lines.append(f"  Latency        none seen: the capture starts at the model's output {-result.latency:,}")
    if not result.bit_true:
        lines += [
            f"  First          output {result.first_mismatch}: "
            f"the model gives {result.expected}, the capture has {result.captured}",
            f"  Count          {facts.counted(result.mismatches, 'sample')} wrong",
            f"  Largest error  {result.largest_error:,} LSB",
            f"  Likely cause   {result.cause or 'none of the usual ones explains every sample'}",
            f"  Plot           {result.plot}",
        ]
    return "\n".join(lines)
