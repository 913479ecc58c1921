"""A design's gain from input to output, how much of the output's range it uses, and warnings about both."""

from dataclasses import dataclass
from math import ceil, floor, log2

import numpy as np

from fwl_design.design.record import Design, overall_peak, overall_transfer
from fwl_design.spec.band import gain_line, gain_of
from fwl_design.spec.model import FilterSpec
from fwl_design.structures.coefficients import transfer_of
from fwl_design.structures.structure import AnyStage, DataFormat

_LOST_LEVEL = 0.75  # An interpolator whose level stays under this has lost it.
_FEWEST_IDLE_BITS = 4  # Fewer may well be headroom that was meant.
_KICK_SAMPLES = 1024
_KICK_LEEWAY = 0.01  # For a gain that has been rounded up.


@dataclass(frozen=True)
class Levels:
    """What becomes of a sine at the frequency where the response peaks."""

    gain: float  # In output LSBs for each input LSB. The zeros of an interpolator lower it.
    range_used: float  # The share of the output's range that a full-scale input reaches.


def _levels(peak: float, interpolate: int, data: DataFormat) -> Levels:
    gain = peak / interpolate * 2.0**data.output_fraction_bits
    return Levels(gain, range_used=gain * 2.0 ** (data.input_bits - data.output_bits))


def levels_of(design: Design) -> Levels | None:
    """The design's levels. None if it has an integrator, whose gain has no peak."""
    if overall_transfer(design).integrators:
        return None
    return _levels(overall_peak(design), design.hardware.interpolate, design.data)


def _gain_cure(spec: FilterSpec, data: DataFormat, stage: AnyStage | None) -> str:
    """The key that multiplies this filter's gain by its interpolation, or by the power of two below that."""
    factor = spec.hardware.interpolate
    given = spec.coefficients
    has_unit_gain = stage is not None and stage.structure.has_unit_gain
    can_set_gain = given is None and not spec.stage and not has_unit_gain and not spec.design.free_gain
    if can_set_gain and not spec.prototype:
        low, high = (factor * gain for gain in gain_line(max(spec.band, key=gain_of)))
        return f"set gain = {f'{low:g}' if low == high else f'[{low:g}, {high:g}]'} in the passband"
    if can_set_gain and not spec.prototype[0].source:  # Those from a file have no table to edit.
        return f"set gain = {factor * spec.prototype[0].gain:g} in [[prototype]]"
    shift = floor(log2(factor))
    if stage and stage.taps and given and given.taps and all(type(tap) is int for tap in given.taps):
        key = f"design.fraction_bits = {stage.taps.fraction_bits - shift}"
    else:
        key = f"data.output_fraction_bits = {data.output_fraction_bits + shift}"
    return f"it needs gain = {factor}; {key} gives {2**shift}"


def level_warnings(
    spec: FilterSpec, data: DataFormat, peak: float, needed_bits: int, stage: AnyStage | None = None
) -> list[str]:
    """Warnings about an output that is smaller than the user will expect. The worst input takes `needed_bits`.

    `peak` is the highest |H|, and `stage` is the filter if there is only one.
    """
    factor = spec.hardware.interpolate
    levels = _levels(peak, factor, data)
    warnings = []

    level = levels.gain * 2.0**-data.output_fraction_bits
    is_low = max(level, levels.range_used) < _LOST_LEVEL
    has_no_gain = level * factor < 1 / _LOST_LEVEL
    if factor > 1 and is_low and has_no_gain:
        warnings.append(
            f"Warning: the zeros of interpolate = {factor} leave the output at {level:.3g} of the input's level. "
            f"To keep the level, {_gain_cure(spec, data, stage)}."
        )

    # A reloadable core's output has bits for its other settings too.
    idle_bits = 0 if stage and stage.room else data.output_bits - needed_bits
    if idle_bits >= max(_FEWEST_IDLE_BITS, data.output_bits / 4):
        warnings.append(
            f"Warning: no input reaches the top {idle_bits} of the output's {data.output_bits} bits. "
            f"To use them for precision, set data.output_fraction_bits = {data.output_fraction_bits + idle_bits}; "
            f"or to drop them, data.output_bits = {max(needed_bits, 2)}."
        )
    return warnings


def kick_warnings(stage: AnyStage) -> list[str]:
    """A warning if a controller's proportional or derivative part can reach its integrator's clamp by itself."""
    transfer = transfer_of(stage.coefficients)
    if transfer.integrators > 1:
        return []
    step_response = np.cumsum(transfer.impulse_response(_KICK_SAMPLES))
    ramp = transfer.integral_gain * np.arange(1, len(step_response) + 1)
    # A low-pass makes the response lag behind the ramp, which is no kick.
    kick = min(np.abs(step_response - ramp).max(), np.abs(step_response).max())
    range_used = _levels(kick, stage.rate.interpolate, stage.data).range_used
    if range_used <= 1 + _KICK_LEEWAY:
        return []
    needed_bits = stage.data.output_bits + ceil(log2(range_used / (1 + _KICK_LEEWAY)))
    return [
        f"Warning: a step of {1 / range_used:.0%} of the input's full scale reaches the clamp at once. What is cut off "
        "then stays as an offset of the other sign, until the loop takes it out. "
        f"If such steps occur, set data.output_bits = {needed_bits}, and saturate after the core."
    ]
