"""A design in words, for the IP folder's README, the report and the closing summary."""

from math import ceil, log10

from fwl_design.design import Design
from fwl_design.design.levels import levels_of
from fwl_design.design.stages import blocks_of
from fwl_design.fixed import csd
from fwl_design.fixed.adder_graph import csd_adders
from fwl_design.spec.tables import Hardware
from fwl_design.structures.coefficients import Fir, Lwd, bits_of, peak_of, transfer_of, words_of
from fwl_design.structures.lwd.graph import adaptors
from fwl_hdl.engine import Cost


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def share(fraction: float) -> str:
    return f"{100 * fraction:.3g}%" if fraction < 9.99 else f"{fraction:.3g} times all"


def title(design: Design) -> str:
    coefficients, order = design.coefficients, transfer_of(design.coefficients).order
    if isinstance(coefficients, Fir):
        return f"FIR filter, {counted(order + 1, 'tap')}"
    if isinstance(coefficients, Lwd):
        return f"Lattice wave digital filter, order {order}"
    form = {"direct1": "direct form I", "direct2": "direct form II"}.get(design.form or "")
    return f"IIR filter, order {order} in {form or counted(len(coefficients.sections), 'section')}"


def multiplier_adders(design: Design) -> tuple[int, int]:
    """Those in the design's multiplier blocks, and those that plain CSD would spend there."""
    blocks = blocks_of(design)
    return sum(len(graph) for _, graph in blocks.values()), sum(csd_adders(values) for values, _ in blocks.values())


def arithmetic(design: Design, cost: Cost) -> str:
    if design.hardware.multiplier == "dsp":
        return f"{counted(cost.multipliers, 'multiplier')} and {counted(cost.adders, 'adder')}"
    ours, plain = multiplier_adders(design)
    least = "the fewest for these constants; " * (0 < ours == design.result.adder_lower_bound)
    if isinstance(design.coefficients, Lwd):
        on_gamma = sum(csd.adders(gamma) for _, gamma, _ in adaptors(design.coefficients))
        return f"{counted(cost.adders, 'adder')}, {ours} of them on α ({least}plain CSD: {plain} on α, {on_gamma} on γ)"
    return f"{counted(cost.adders, 'adder')}, {ours:,} of them in multipliers ({least}plain CSD: {plain:,})"


def _delay(design: Design) -> str | None:
    if not isinstance(design.coefficients, Fir):
        return None
    taps = design.coefficients.taps.values
    used = [index for index, tap in enumerate(taps) if tap]
    span = taps[used[0] : used[-1] + 1]
    if span[::-1] in (span, tuple(-tap for tap in span)):
        return f"{(used[0] + used[-1]) / 2:g} samples at every frequency (linear phase), besides the latency"
    return None


def error_bound(design: Design) -> str:
    """Rounded up, since it is a bound."""
    return f"{ceil(design.result.error_bound_lsb * 1000) / 1000:.10g}"


def _noise(design: Design) -> str | None:
    gain, without = design.result.noise_gain, design.result.noise_gain_without_feedback
    if gain is None:
        return None
    return f"{gain:.4g}" + (f" with error feedback, {without:.4g} without" if without != gain else "")


def formats(design: Design) -> dict[str, str]:
    data, result = design.data, design.result
    peak = peak_of(design.coefficients)
    clipping = {"saturate": "saturates", "wrap": "wraps"}[data.overflow]
    points = " or ".join(map(str, sorted({word.fraction_bits for word in words_of(design.coefficients)})))
    rows = {
        "Input": f"signed, {data.input_bits} bits",
        "Output": f"signed, {data.output_bits} bits, with {data.output_fraction_bits} below the input's LSB",
        "Coefficients": f"signed, {bits_of(design.coefficients)} bits, with {points} fraction bits",
        "Gain": f"y = 2^{data.output_fraction_bits} · (H ∗ x); |H| peaks at {peak:.5g} ({20 * log10(peak):+.3f} dB)",
        "Level": f"a full-scale sine at that peak uses {share(levels_of(design).range_used)} of the output's range",
        "Free gain": f"the spec is judged on H / {design.gain:.8g}" if design.gain != 1 else None,
        "Group delay": _delay(design),
        "Rounding": f"{data.rounding}; within {error_bound(design)} LSB of the ideal filter, clipping aside",
        "Overflow": f"the output {clipping} on the largest inputs"
        if result.output_can_overflow
        else "never at the output",
        "Silence": "the output returns to exactly 0 after the input does"
        if result.returns_to_zero
        else "not guaranteed",
        "Inner nodes": "no input can overflow one" if result.overflow_free else "may saturate on large inputs",
        "Noise gain": _noise(design),
    }
    return {key: text for key, text in rows.items() if text}


def _stream(hardware: Hardware) -> dict[str, str]:
    rows = {
        "Channels": (hardware.channels, "interleaved; channel 0 comes first after reset, and TLAST marks the last"),
        "Interpolation": (hardware.interpolate, "by zeros after each input, with no added gain"),
        "Decimation": (hardware.decimate, "keeping each channel's first output"),
    }
    return {key: f"{count}, {text}" for key, (count, text) in rows.items() if count > 1}


def timing(design: Design, cost: Cost) -> dict[str, str]:
    return {
        "Architecture": cost.architecture,
        "Throughput": "one input a clock" if cost.clocks == 1 else f"one input in {cost.clocks:,} clocks, on average",
        **_stream(design.hardware),
        "Latency": f"{counted(cost.latency, 'clock')} from the first input's handshake to its output's, without stalls",
        "Arithmetic": arithmetic(design, cost),
        "Registers": f"{counted(cost.register_bits, 'bit')} in the datapath"
        + f", and {cost.memory_bits:,} of RAM and ROM" * bool(cost.memory_bits),
        "Longest path": f"{counted(cost.longest_path, 'adder')} between registers",
    }
