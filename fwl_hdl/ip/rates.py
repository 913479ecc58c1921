"""A design's rates in words: what follows from its clock, and each stage of a chain."""

from math import floor

from fwl_design.design import Design, stages_of
from fwl_design.spec.rates import input_rate, output_rate
from fwl_design.structures.coefficients import bits_of
from fwl_design.wording import counted, in_hertz


def _rate_text(design: Design, rate: float) -> str:
    """A rate in hertz. Without a sample rate in the spec, it is a multiple of the input's."""
    if "sample_rate" in design.spec.model_fields_set:
        return in_hertz(rate)
    return f"{rate / input_rate(design.spec):.6g} of the input's rate"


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
        clocks = floor(hardware.clock / outputs / hardware.channels * (1 + 1e-9))
        text += f", and {counted(clocks, 'clock')} for each output, at {in_hertz(outputs)}"
    return {"Clock": text}


def stage_rows(design: Design) -> dict[str, str]:
    """Each stage of a chain, with its change of rate and its words. A design that is no chain has no rows."""
    rows = {}
    rate = input_rate(design.spec)
    for number, stage in enumerate(stages_of(design) if design.stages else (), 1):
        rate *= stage.rate.interpolate / stage.rate.decimate
        clauses = [stage.title]
        if stage.taps or stage.structure.is_recursive:
            clauses[0] += f", of {bits_of(stage.coefficients)} bits"
        if stage.rate.text:
            clauses.append(f"{stage.rate.text} to {_rate_text(design, rate)}")
        clauses.append(f"{stage.data.output_bits} bits out")
        rows[f"Stage {number}"] = "; ".join(clauses)
    return rows
