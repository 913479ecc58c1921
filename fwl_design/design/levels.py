"""A design's gain from input to output, how much of the output's range it uses, and warnings about both."""

from dataclasses import dataclass
from math import floor, log2

from fwl_design.design.record import Design
from fwl_design.structures.coefficients import Fir, peak_of

_LOST_LEVEL = 0.75  # An interpolator whose level stays under this has lost it.
_FEWEST_IDLE_BITS = 4  # Fewer may well be headroom that was meant.


@dataclass(frozen=True)
class Levels:
    """For a sine at the frequency where the response peaks."""

    gain: float  # In output LSBs for each input LSB. The zeros of an interpolator lower it.
    range_used: float  # The share of the output's range that a full-scale input reaches.


def levels_of(design: Design) -> Levels:
    data = design.data
    gain = peak_of(design.coefficients) / design.hardware.interpolate * 2.0**data.output_fraction_bits
    return Levels(gain, gain * 2.0 ** (data.input_bits - data.output_bits))


def _gain_cure(design: Design) -> str:
    """The key that multiplies this filter's gain by its interpolation, or by the power of two below that."""
    factor, spec = design.hardware.interpolate, design.spec
    shift = floor(log2(factor))
    if spec.coefficients is None and design.structure != "lwd" and not spec.design.free_gain:
        gain = max(1 if band.gain is None and band.attenuation_db is None else band.gain or 0 for band in spec.band)
        return f"set gain = {factor * gain:g} in the passband"
    given = spec.coefficients
    if isinstance(design.coefficients, Fir) and given and given.taps and all(type(tap) is int for tap in given.taps):
        key = f"design.fraction_bits = {design.coefficients.taps.fraction_bits - shift}"
    else:
        key = f"data.output_fraction_bits = {design.data.output_fraction_bits + shift}"
    return f"it needs gain = {factor}; {key} gives {2**shift}"


def level_warnings(design: Design, needed_bits: int) -> list[str]:
    """`needed_bits` is the width that the output needs for the worst input."""
    data, levels, factor = design.data, levels_of(design), design.hardware.interpolate
    warnings = []
    level = levels.gain * 2.0**-data.output_fraction_bits
    if factor > 1 and max(level, levels.range_used) < _LOST_LEVEL and level * factor < 1 / _LOST_LEVEL:
        warnings.append(
            f"Warning: the zeros of interpolate = {factor} leave the output at {level:.3g} of the input's level. "
            f"To keep the level, {_gain_cure(design)}."
        )
    idle = data.output_bits - needed_bits
    if idle >= max(_FEWEST_IDLE_BITS, data.output_bits / 4):
        warnings.append(
            f"Warning: no input reaches the top {idle} of the output's {data.output_bits} bits. "
            f"To use them for precision, set data.output_fraction_bits = {data.output_fraction_bits + idle}; "
            f"or to drop them, data.output_bits = {max(needed_bits, 2)}."
        )
    return warnings
