"""A design's rates in words: what follows from its clock, and each stage of a chain."""

from math import floor

from fwl_design.design import Design, stages_of
from fwl_design.spec.lanes import port_lanes
from fwl_design.spec.rates import input_rate, output_rate
from fwl_design.structures.coefficients import bits_of
from fwl_design.structures.structure import AnyStage
from fwl_design.wording import counted, in_hertz


def _stage_text(stage: AnyStage) -> str:
    """The kind and the size of a stage, and the word of its coefficients if it has any."""
    taps = stage.taps
    if taps and len(taps.values) == 1 and not stage.rate.text:
        return f"A gain of {taps.real[0]:.9g}"
    if not taps and not stage.structure.is_recursive:
        return stage.title
    text = f"{stage.title}, of {bits_of(stage.coefficients)} bits"
    middle = len(taps.values) // 2 if taps else 0
    is_half_band = taps and middle > 2 and taps.values[middle] and not any(taps.values[middle + 2 :: 2])
    return f"{text} (half-band)" if is_half_band else text


def clock_rows(design: Design) -> dict[str, str]:
    """What follows from `hardware.clock`, if it was given."""
    hardware = design.hardware
    if hardware.clock is None:
        return {}
    inputs = input_rate(design.spec)
    of_channels = f" in each of {hardware.channels} channels" if hardware.channels > 1 else ""
    text = (
        f"{in_hertz(hardware.clock)} gives clocks_per_sample = {hardware.clocks_per_sample:,} "
        f"for an input of {in_hertz(inputs)}{of_channels}"
    )
    if hardware.interpolate != hardware.decimate:
        outputs = output_rate(design.spec)
        lanes = port_lanes(hardware).outputs
        clocks = floor(hardware.clock * lanes / outputs / hardware.channels * (1 + 1e-9))
        unit = "output" if lanes == 1 else "beat of outputs"
        text += f", and {counted(clocks, 'clock')} for each {unit}, at {in_hertz(outputs)}"
    return {"Clock": text}


def stage_rows(design: Design) -> dict[str, str]:
    """Each stage of a chain, with its change of rate and its words. A design that is no chain has no rows."""
    rows = {}
    rate = input_rate(design.spec)
    for number, stage in enumerate(stages_of(design) if design.stages else (), 1):
        rate *= stage.rate.interpolate / stage.rate.decimate
        clauses = [_stage_text(stage)]
        if stage.rate.text:
            has_rate = "sample_rate" in design.spec.model_fields_set
            clauses.append(f"{stage.rate.text} to {in_hertz(rate)}" if has_rate else stage.rate.text)
        if design.rates and number - 1 in design.rates.tap_indices(len(design.stages)):
            clauses.append("set by the rate")
        clauses.append(f"{stage.data.output_bits} bits out")
        rows[f"Stage {number}"] = "; ".join(clauses)
    return rows
