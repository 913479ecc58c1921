"""A design in words, for the IP folder's README, the report and the closing summary."""

from math import ceil, log10

from fwl_design.design import Design, coefficient_bits, overall_transfer, stages_of
from fwl_design.design.levels import levels_of
from fwl_design.design.record import has_proved_ranges, overall_peak
from fwl_design.fixed.adder_graph import csd_adders
from fwl_design.spec.stage import powers
from fwl_design.spec.tables import Hardware
from fwl_design.structures.coefficients import transfer_of, words_of
from fwl_design.structures.structure import AnyStage, input_word
from fwl_design.wording import counted
from fwl_hdl.ip.further_rates import rate_rows, switch_rows
from fwl_hdl.ip.lanes import beat_rows, input_unit, latency_text
from fwl_hdl.ip.rates import clock_rows, stage_rows
from fwl_hdl.ip.settings import coefficient_rows
from fwl_hdl.lowering import planned_stages
from fwl_hdl.schedule.cost import Cost

_OVERFLOW_VERBS = {"saturate": "saturates", "wrap": "wraps"}


def share(fraction: float) -> str:
    """A fraction as a percentage, or as a factor once that would have four digits."""
    return f"{100 * fraction:.3g}%" if fraction < 9.99 else f"{fraction:.3g} times all"


def title(design: Design) -> str:
    """The kind and the size of the filter, or the structures of a chain."""
    stages = stages_of(design)
    if len(stages) == 1:
        return stages[0].title
    return f"Chain of {len(stages)} stages: {', '.join(stage.structure.name.upper() for stage in stages)}"


def multiplier_adders(stage: AnyStage) -> tuple[int, int]:
    """The adders in a stage's multiplier blocks, and the adders that plain CSD would spend there."""
    blocks = stage.blocks().values()
    shared = sum(len(graph) for _, graph in blocks)
    plain = sum(csd_adders(constants) for constants, _ in blocks)
    return shared, plain


def _multipliers(cost: Cost) -> str:
    """How many multipliers there are, and the bits of their samples and coefficients."""
    text = counted(cost.multipliers, "multiplier")
    if not cost.multiplier_widths:
        return text
    spans = []
    for widths in zip(*cost.multiplier_widths, strict=True):
        spans.append(f"{max(widths)}" if min(widths) == max(widths) else f"{min(widths)}–{max(widths)}")
    return f"{text} of {' × '.join(spans)} bits"


def size(design: Design, cost: Cost) -> str:
    """The estimate of what the core takes on its target."""
    if cost.target.has_logic_cells:
        resources = [counted(cost.logic_cells, "logic cell")]
    else:
        resources = [counted(cost.luts, "LUT"), counted(cost.flip_flops, "flip-flop")]
    resources += [counted(cost.dsp_blocks, "DSP block"), counted(cost.block_rams, "block RAM")]
    family = cost.target.name
    if design.hardware.target != family:
        family += f' (for target = "{design.hardware.target}")'
    return f"about {cost.size:,} on {family}: {', '.join(resources)}"


def arithmetic(design: Design, cost: Cost) -> str:
    """The core's multipliers and adders, and how its adder graphs compare with plain CSD."""
    adders = counted(cost.adders, "adder")
    if design.hardware.multiplier == "dsp":
        return f"{_multipliers(cost)} and {adders}"
    if design.stages or design.hardware.samples_per_clock > 1:
        return adders
    if any(stage.plan.datapath is None for stage in planned_stages(design)):
        return f"{adders}, shared in time"
    (stage,) = stages_of(design)
    shared, plain = multiplier_adders(stage)
    proof = "the fewest for these constants; " if 0 < shared == design.result.adder_lower_bound else ""
    place, plain_count = stage.structure.adder_wording(stage.coefficients, plain)
    return f"{adders}, {shared:,} of them {place} ({proof}plain CSD: {plain_count})"


def _constant_delay(stage: AnyStage) -> float | None:
    """The group delay in samples, if symmetric taps make it the same at every frequency."""
    if stage.taps is None:
        return transfer_of(stage.coefficients).order / 2 if stage.structure.has_linear_phase else None
    taps = stage.taps.values
    used = [index for index, tap in enumerate(taps) if tap]
    span = taps[used[0] : used[-1] + 1]
    negated = tuple(-tap for tap in span)
    return (used[0] + used[-1]) / 2 if span[::-1] in (span, negated) else None


def _group_delay(design: Design) -> str | None:
    stages = stages_of(design)
    total = 0.0
    for stage, power in zip(stages, powers([stage.rate for stage in stages]), strict=True):
        delay = _constant_delay(stage)
        if delay is None:
            return None
        total += delay * power
    samples = f"{total:.10g} samples"
    if design.stages:
        samples = f"{total / design.hardware.interpolate:.10g} input samples"
    return f"{samples} at every frequency (linear phase), besides the latency"


def error_bound(design: Design) -> str:
    """A clause with the bound on the output's error, which is rounded up so that it stays a bound."""
    bound = design.result.error_bound_lsb
    if bound is None:
        return "no error bound, since it has an integrator"
    return f"within {ceil(bound * 1000) / 1000:.10g} LSB of the ideal filter"


def integral_gain(design: Design) -> str:
    """A clause on the gain of a filter with an integrator."""
    transfer = overall_transfer(design)
    power = f"^{transfer.integrators}" if transfer.integrators > 1 else ""
    return f"infinite at DC, where H tends to {transfer.integral_gain:.6g} / (1 - z^-1){power}"


def _noise_gain(design: Design) -> str | None:
    gain = design.result.noise_gain
    without_feedback = design.result.noise_gain_without_feedback
    if gain is None:
        return None
    if without_feedback == gain:
        return f"{gain:.4g}"
    return f"{gain:.4g} with error feedback, {without_feedback:.4g} without"


def _coefficient_format(design: Design) -> str:
    binary_points = {word.fraction_bits for stage in stages_of(design) for word in words_of(stage.coefficients)}
    fraction_bits = " or ".join(map(str, sorted(binary_points)))
    return f"signed, {coefficient_bits(design)} bits, with {fraction_bits} fraction bits"


def _input_format(design: Design) -> str:
    word = input_word(design.data)
    if word.is_signed:
        return f"signed, {word.bits} bits"
    kind = "PDM, 1 bit" if word.format == "pdm" else f"offset binary, {word.bits} bits"
    return f"{kind}: {word.meaning}. A reset fills the filter's past with the value 0"


def _silence(design: Design) -> str | None:
    word = input_word(design.data)
    if word.format == "pdm":
        return None  # It has no word for 0.
    if not design.result.returns_to_zero:
        return "not guaranteed"
    when = "after the input does" if word.is_signed else f"once the input stays at {word.full_scale}"
    return f"the output returns to exactly 0 {when}"


def _gain_rows(design: Design) -> dict[str, str]:
    output = f"y = 2^{design.data.output_fraction_bits} · (H ∗ x)"
    levels = levels_of(design)
    if levels is None:
        return {"Gain": f"{output}; |H| is {integral_gain(design)}"}
    peak = overall_peak(design)
    return {
        "Gain": f"{output}; |H| peaks at {peak:.5g} ({20 * log10(peak):+.3f} dB)",
        "Level": f"a full-scale sine at that peak uses {share(levels.range_used)} of the output's range",
    }


def _limit_rows(design: Design) -> dict[str, str | None]:
    """What is guaranteed of the output and of the inner nodes."""
    data = design.data
    result = design.result
    if overall_transfer(design).integrators:
        inner = "only an integrator can saturate" if has_proved_ranges(design) else "may saturate on large inputs"
        return {
            "Rounding": f"{data.rounding}; {error_bound(design)}",
            "Overflow": "an integrator is clamped to the output's range, and does not wind up",
            "Silence": "an integrator neither leaks nor creeps while the input's value is 0",
            "Inner nodes": inner,
        }
    overflow = f"the output {_OVERFLOW_VERBS[data.overflow]} on the largest inputs"
    return {
        "Rounding": f"{data.rounding}; {error_bound(design)}, clipping aside",
        "Overflow": overflow if result.output_can_overflow else "never at the output",
        "Silence": _silence(design),
        "Inner nodes": "no input can overflow one" if result.overflow_free else "may saturate on large inputs",
    }


def formats(design: Design) -> dict[str, str]:
    """The words of the input, the output and the coefficients, and what is guaranteed of them, by label."""
    data = design.data
    rows = {
        "Input": _input_format(design),
        "Output": f"signed, {data.output_bits} bits, with {data.output_fraction_bits} below the input's LSB",
        **(stage_rows(design) or coefficient_rows(design) or {"Coefficients": _coefficient_format(design)}),
        **rate_rows(design),
        **_gain_rows(design),
        "Free gain": f"the spec is judged on H / {design.gain:.8g}" if design.gain != 1 else None,
        "Group delay": _group_delay(design),
        **_limit_rows(design),
        "Noise gain": _noise_gain(design),
    }
    return {label: text for label, text in rows.items() if text}


def _stream(hardware: Hardware) -> dict[str, str]:
    rows = {}
    if hardware.channels > 1:
        order = "channel 0 comes first after reset, and TLAST marks the last"
        rows["Channels"] = f"{hardware.channels}, interleaved; {order}"
    if hardware.interpolate > 1:
        rows["Interpolation"] = f"{hardware.interpolate}, by zeros after each input, with no added gain"
    if hardware.decimate > 1:
        rows["Decimation"] = f"{hardware.decimate}, keeping each channel's first output"
    return rows


def timing(design: Design, cost: Cost) -> dict[str, str]:
    """The core's architecture, speed and size, by label."""
    registers = f"{counted(cost.register_bits, 'bit')} in the datapath"
    if cost.memory_bits:
        registers += f", and {cost.memory_bits:,} of RAM and ROM"
    pace = "a clock" if cost.clocks == 1 else f"in {cost.clocks:,} clocks, on average"
    return {
        "Architecture": cost.architecture,
        "Throughput": f"one {input_unit(design)} {pace}",
        **beat_rows(design),
        **clock_rows(design),
        **_stream(design.hardware),
        "Latency": f"{latency_text(design)} from the first input's handshake to its output's, without stalls",
        **switch_rows(design),
        "Size": size(design, cost),
        "Arithmetic": arithmetic(design, cost),
        "Registers": registers,
        "Longest path": f"{counted(cost.longest_path, 'adder')} between registers",
    }
