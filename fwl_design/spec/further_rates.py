"""A chain's further rates, from `reload.decimate` or `reload.interpolate`: their checks, and the spec at each.

A *rate* is the chain's whole factor. `sample_rate` is the same at each, so it is the lower rate that changes.
"""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

from fwl_design import limits
from fwl_design.spec.aliases import rate_factor
from fwl_design.spec.band import Band
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import GivenCic
from fwl_design.wording import listed

RateKey: TypeAlias = Literal["decimate", "interpolate"]

_LEEWAY = 1e-9  # An edge that was meant to reach the Nyquist frequency may miss it by a rounding error.


def rate_key(spec: FilterSpec) -> RateKey | None:
    """The key of [reload] that lists further rates, if any does."""
    if spec.reload and spec.reload.decimate:
        return "decimate"
    return "interpolate" if spec.reload and spec.reload.interpolate else None


def all_rates(spec: FilterSpec) -> list[int]:
    """The spec's own rate and its further ones, in rising order."""
    assert spec.reload
    return sorted({rate_factor(spec), *spec.reload.decimate, *spec.reload.interpolate})


def fastest_index(key: RateKey, stages: int) -> int:
    """The index of the stage that runs at the chain's higher rate."""
    return 0 if key == "decimate" else stages - 1


def _given_cic(spec: FilterSpec, key: RateKey) -> tuple[GivenCic | None, int]:
    """The fastest stage of a chain that is given, if that is a CIC filter; and its factor."""
    if not spec.stage:
        return (spec.coefficients.cic if spec.coefficients else None), rate_factor(spec)
    stage = spec.stage[fastest_index(key, len(spec.stage))]
    return (stage.coefficients.cic if stage.coefficients else None), getattr(stage, key)


def _check_given(spec: FilterSpec, key: RateKey) -> None:
    cic, factor = _given_cic(spec, key)
    place = "first" if key == "decimate" else "last"
    if cic is None or cic.length % factor:
        raise ValueError(
            f"reload.{key}: only a CIC filter can change its factor. Make the {place} stage one, with a length that is "
            f"a multiple of its own {key}"
        )
    fixed_factor = rate_factor(spec) // factor
    for rate in all_rates(spec):
        if rate % fixed_factor:
            lower = rate - rate % fixed_factor
            nearest = " or ".join(str(other) for other in (lower, lower + fixed_factor) if other > fixed_factor)
            raise ValueError(
                f"reload.{key}: the stages beside the CIC filter {key} by {fixed_factor}, which does not divide "
                f"{rate}; list multiples of {fixed_factor}, such as {nearest or 2 * fixed_factor}"
            )
        length = cic.length // factor * rate // fixed_factor
        if not 2 <= length <= limits.CIC_LENGTH:
            raise ValueError(
                f"reload.{key}: at {rate} the CIC filter would have a length of {length:,}, and it must have from 2 to "
                f"{limits.CIC_LENGTH:,}; remove that rate"
            )
    if len(spec.stage) == limits.STAGES:
        raise ValueError(f"reload.{key} adds a stage for the gain; give at most {limits.STAGES - 1} [[stage]] tables")


def check_rates(spec: FilterSpec) -> None:
    """Checks the further rates of a chain, if it has any. Raises ValueError."""
    key = rate_key(spec)
    if key is None or spec.reload is None:
        return
    hardware = spec.hardware
    other = "interpolate" if key == "decimate" else "decimate"
    if getattr(spec.reload, other):
        raise ValueError("reload: a core either decimates or interpolates; keep one of the two lists")
    if getattr(hardware, key) == 1:
        cure = f"use reload.{other}" if getattr(hardware, other) > 1 else f"set hardware.{key} to the rate at power-up"
        raise ValueError(f"reload.{key}: this chain does not {key}; {cure}")
    if getattr(hardware, other) > 1:
        raise ValueError(
            f"reload.{key}: a chain that both interpolates and decimates has one ratio; "
            f"remove hardware.{other}, and do that in a second core"
        )
    if all_rates(spec)[0] == 1:
        raise ValueError(f"reload.{key}: 1 is no change of rate; list rates from 2 up, and bypass the core for 1")
    if len(all_rates(spec)) == 1:
        raise ValueError(f"reload.{key} lists only the design's own rate; add another, or remove it")
    for number, band in enumerate(spec.band, 1):
        if band.compensate_cic:
            raise ValueError(f"band {number}: compensate_cic cannot scale with reload.{key}; give the droop as a curve")
    if spec.stage or (spec.coefficients and spec.coefficients.cic):
        _check_given(spec, key)
    elif "cic" not in spec.design.stages:
        raise ValueError(f'reload.{key}: only a CIC stage can change its factor; add "cic" to design.stages')


def _band_at(band: Band, spec: FilterSpec, rate: int, sample_rate: float) -> dict[str, Any] | None:
    """The keys of a band at another rate. None if it then lies above the Nyquist frequency."""
    own = rate_factor(spec)
    unit = sample_rate / spec.sample_rate
    nyquist = sample_rate / 2
    low, high = (edge * own / rate * unit for edge in band.edges)
    if low >= nyquist:
        return None
    stays_at_nyquist = band.attenuation_db is not None and band.edges[1] * unit >= nyquist * (1 - _LEEWAY)
    keys = band.model_dump(exclude_unset=True)
    keys["edges"] = [low, nyquist if stays_at_nyquist else min(high, nyquist)]
    if band.curve:
        keys["curve"] = [[frequency * own / rate * unit, decibels] for frequency, decibels in band.curve]
    if rate_key(spec) == "interpolate" and band.attenuation_db is None:
        # The stuffed zeros lower the level by the rate, so the same level takes a gain in proportion.
        gain = 1.0 if band.gain is None else band.gain
        keys["gain"] = [end * rate / own for end in gain] if isinstance(gain, tuple) else gain * rate / own
        if band.deviation:
            keys["deviation"] = band.deviation * rate / own
    return keys


def lost_band_notes(spec: FilterSpec, rates: Sequence[int]) -> list[str]:
    """A note on each band that scales past the Nyquist frequency at some of these rates, and so limits nothing."""
    notes = []
    for number, band in enumerate(spec.band, 1):
        if lost_at := [rate for rate in rates if _band_at(band, spec, rate, spec.sample_rate) is None]:
            where = f"{rate_key(spec)} = {listed(lost_at, 'and')}"
            notes.append(f"At {where}, band {number} lies above the Nyquist frequency, so it sets no limit there.")
    return notes


def _scale_prototype(keys: dict[str, Any], ratio: float) -> None:
    """Moves a prototype's frequencies with its stage's rate, so that it stays the same filter."""
    for name in ("frequency", "symbol_rate"):
        if keys.get(name):
            keys[name] *= ratio
    if keys.get("cutoff"):
        keys["cutoff"] = [cutoff * ratio for cutoff in keys["cutoff"]]
    if keys.get("time_constant"):
        keys["time_constant"] /= ratio


def _scale_given(keys: dict[str, Any], key: RateKey, own: int, rate: int, unit: float) -> None:
    """Gives the CIC filter of a chain that is given the length and the factor for another rate."""
    stages = keys.get("stage")
    fastest = stages[fastest_index(key, len(stages))] if stages else keys
    cic = fastest["coefficients"]["cic"]
    cic["length"] = cic["length"] * rate // own
    if stages:
        fastest[key] = fastest.get(key, 1) * rate // own
        for prototype in (prototype for stage in stages for prototype in stage.get("prototype", ())):
            _scale_prototype(prototype, own / rate * unit)


def keys_at_rate(spec: FilterSpec, rate: int, sample_rate: float | None = None) -> dict[str, Any]:
    """The keys of the same spec with one of its further rates for its own, and with another sample rate if given.

    The bands scale with the lower rate.
    """
    key = rate_key(spec)
    assert key
    keys = spec.model_dump(exclude_unset=True)
    sample_rate = sample_rate or spec.sample_rate
    if (rate, sample_rate) == (rate_factor(spec), spec.sample_rate):
        return keys
    if sample_rate != spec.sample_rate:
        keys["sample_rate"] = sample_rate
    keys["hardware"][key] = rate
    if spec.hardware.clock is not None:
        del keys["hardware"]["clocks_per_sample"]  # It follows from the clock again.
    keys["reload"][key] = [other for other in all_rates(spec) if other != rate]
    if spec.band:
        keys["band"] = [scaled for band in spec.band if (scaled := _band_at(band, spec, rate, sample_rate))]
    if spec.stage or spec.coefficients:
        _scale_given(keys, key, rate_factor(spec), rate, sample_rate / spec.sample_rate)
    return keys
