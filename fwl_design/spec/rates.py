"""The rates that follow from a spec, and the keys of [hardware] that follow from those."""

from math import floor, prod
from typing import Any

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.record import updated
from fwl_design.spec.lanes import fewest_lanes, port_lanes
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.stage import check_one_filter
from fwl_design.spec.tables import MOST_CLOCKS
from fwl_design.wording import in_hertz

_LEEWAY = 1e-9  # A clock that was meant to be a multiple of the rate may miss it by a rounding error.
_FACTORS = ("interpolate", "decimate")


def input_rate(spec: FilterSpec) -> float:
    """The samples of one channel that enter in a second."""
    return spec.sample_rate / spec.hardware.interpolate


def output_rate(spec: FilterSpec) -> float:
    """The samples of one channel that leave in a second."""
    return spec.sample_rate / spec.hardware.decimate


def _factors_of_stages(spec: FilterSpec) -> dict[str, int]:
    """The whole chain's change of rate, as keys of [hardware]. Raises InputError if that table gives another."""
    try:
        check_one_filter(spec.stage)
    except ValueError as error:
        raise InputError(str(error)) from None
    factors = {key: prod(getattr(stage, key) for stage in spec.stage) for key in _FACTORS}
    for key, factor in factors.items():
        stated = getattr(spec.hardware, key)
        if key in spec.hardware.model_fields_set and stated != factor:
            raise InputError(f"hardware.{key} is {stated}, but the stages {key} by {factor}; correct one, or remove it")
        if factor > limits.CHAIN_RATE_CHANGE:
            raise InputError(f"the stages {key} by {factor:,}, over the limit of {limits.CHAIN_RATE_CHANGE:,}")
    return {key: factor for key, factor in factors.items() if factor > 1}


def outruns(needed: float, clock: float) -> bool:
    """Whether so many clocks a second are more than this clock gives."""
    return needed > clock * (1 + _LEEWAY)


def _more_lanes(spec: FilterSpec, clock: float) -> str:
    """A further cure for a clock that is too slow, if some count of lanes is one."""
    lanes = fewest_lanes(spec.hardware, spec.sample_rate * spec.hardware.channels / clock * (1 - _LEEWAY))
    return f", or set samples_per_clock = {lanes}" if lanes else ""


def check_clock(spec: FilterSpec, is_chain: bool) -> None:
    """Raises ValueError if `hardware.clock` cannot carry the samples. A single filter spends a clock on each zero."""
    hardware = spec.hardware
    if hardware.clock is None:
        return
    rates = {"input": input_rate(spec), "output": output_rate(spec)}
    lanes = dict(zip(rates, port_lanes(hardware), strict=True))
    side = max(rates, key=lambda side: rates[side] / lanes[side])
    of_channels = f" in each of {hardware.channels} channels" if hardware.channels > 1 else ""
    needed = rates[side] * hardware.channels / lanes[side]
    if outruns(needed, hardware.clock):
        fewer = ", or use a core for fewer channels" if hardware.channels > 1 else ""
        pace = "one sample" if lanes[side] == 1 else f"{lanes[side]} samples"
        raise ValueError(
            f"hardware.clock: {in_hertz(hardware.clock)} cannot carry an {side} of {in_hertz(rates[side])}"
            f"{of_channels}, at {pace} a clock; raise the clock to {in_hertz(needed)}{fewer}"
            f"{_more_lanes(spec, hardware.clock)}"
        )
    needed = spec.sample_rate * hardware.channels / hardware.samples_per_clock
    if not is_chain and outruns(needed, hardware.clock):
        raise ValueError(
            f"hardware.clock: {in_hertz(hardware.clock)} cannot carry one filter at {in_hertz(spec.sample_rate)}"
            f'{of_channels}; use structure = "chain", or raise the clock to {in_hertz(needed)}'
            f"{_more_lanes(spec, hardware.clock)}"
        )


def _clocks_per_sample(spec: FilterSpec, interpolate: int) -> int:
    """The whole clocks for each input beat. It is 1 for a clock that is too slow, which `check_clock` refuses."""
    hardware = spec.hardware
    assert hardware.clock is not None
    if "sample_rate" not in spec.model_fields_set:
        raise InputError('hardware.clock needs the rate of the samples; set sample_rate, as in "48 kHz"')
    lanes = port_lanes(updated(hardware, interpolate=interpolate)).inputs
    ratio = hardware.clock * lanes * interpolate / (spec.sample_rate * hardware.channels)
    clocks = min(max(floor(ratio * (1 + _LEEWAY)), 1), MOST_CLOCKS)
    if "clocks_per_sample" in hardware.model_fields_set and hardware.clocks_per_sample != clocks:
        raise InputError(
            f"hardware.clock gives clocks_per_sample = {clocks}, not {hardware.clocks_per_sample}; keep one of the keys"
        )
    return clocks


def implied_hardware(spec: FilterSpec) -> dict[str, Any]:
    """The keys of [hardware] that follow from the stages and from the clock."""
    keys = _factors_of_stages(spec) if spec.stage else {}
    if spec.hardware.clock is not None:
        keys["clocks_per_sample"] = _clocks_per_sample(spec, keys.get("interpolate", spec.hardware.interpolate))
    return keys
