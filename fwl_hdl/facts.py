"""A design in words, for the IP folder's README, the report and the closing summary."""

from math import log10

from fwl_design.coefficients import bits_of, transfer_of, words_of
from fwl_design.design import Design
from fwl_design.fixed.adder_graph import csd_adders
from fwl_design.structure import blocks_of
from fwl_hdl.engine import Cost


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def title(design: Design) -> str:
    return f"FIR filter, {counted(len(design.coefficients.taps.values), 'tap')}"


def multiplier_adders(design: Design) -> tuple[int, int]:
    """Those in the design's multiplier blocks, and those that plain CSD would spend there."""
    blocks = blocks_of(design)
    return sum(len(graph) for _, graph in blocks.values()), sum(csd_adders(values) for values, _ in blocks.values())


def arithmetic(design: Design, cost: Cost) -> str:
    if cost.multipliers:
        return f"{counted(cost.multipliers, 'multiplier')} and {counted(cost.adders, 'adder')}"
    ours, plain = multiplier_adders(design)
    return f"{counted(cost.adders, 'adder')}, {ours:,} of them in multipliers (plain CSD: {plain:,})"


def _delay(design: Design) -> str | None:
    taps = design.coefficients.taps.values
    used = [index for index, tap in enumerate(taps) if tap]
    span = taps[used[0] : used[-1] + 1]
    if span[::-1] in (span, tuple(-tap for tap in span)):
        return f"{(used[0] + used[-1]) / 2:g} samples at every frequency (linear phase), besides the latency"
    return None


def formats(design: Design) -> dict[str, str]:
    data, result = design.data, design.result
    peak = transfer_of(design.coefficients).peak()
    clipping = {"saturate": "saturates", "wrap": "wraps"}[data.overflow]
    points = " or ".join(map(str, sorted({word.fraction_bits for word in words_of(design.coefficients).values()})))
    rows = {
        "Input": f"signed, {data.input_bits} bits",
        "Output": f"signed, {data.output_bits} bits, with {data.output_fraction_bits} below the input's LSB",
        "Coefficients": f"signed, {bits_of(design.coefficients)} bits, with {points} fraction bits",
        "Gain": f"y = 2^{data.output_fraction_bits} · (H ∗ x); |H| peaks at {peak:.5g} ({20 * log10(peak):+.3f} dB)",
        "Free gain": f"the spec is judged on H / {design.gain:.8g}" if design.gain != 1 else None,
        "Group delay": _delay(design),
        "Rounding": f"{data.rounding}; within {result.error_bound_lsb:.3g} LSB of the ideal filter, clipping aside",
        "Overflow": f"the output {clipping} on the largest inputs"
        if result.output_can_overflow
        else "never at the output",
        "Inner nodes": "no input can overflow one" if result.overflow_free else "may saturate on large inputs",
    }
    return {key: text for key, text in rows.items() if text}


def timing(design: Design, cost: Cost) -> dict[str, str]:
    return {
        "Architecture": cost.architecture,
        "Throughput": "one input a clock",
        "Latency": f"{counted(cost.latency, 'clock')} from an input's handshake to its output's, without stalls",
        "Arithmetic": arithmetic(design, cost),
        "Registers": f"{counted(cost.register_bits, 'bit')} in the datapath",
        "Longest path": f"{counted(cost.longest_path, 'adder')} between registers",
    }
