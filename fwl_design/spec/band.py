"""One band of a mask or of an approximation."""

import re
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Self, TypeAlias

from pydantic import BeforeValidator, Field, StrictBool, StrictInt, field_validator, model_validator

from fwl_design import limits
from fwl_design.record import Record

Real: TypeAlias = Annotated[float, Field(strict=True)]

MOST_CURVE_POINTS = 20_000
LEAST_GAIN = 1e-9
MOST_GAIN = 1e6

_EDGE_LEEWAY = 1e-9  # A curve that was meant to reach an edge may miss it by a rounding error.
_PREFIXES = {"": 0, "k": 3, "m": 6, "g": 9}  # Powers of ten.
_FREQUENCY = re.compile(r"\s*(\d*[.,]?\d+(?:e[-+]?\d{1,2})?)\s*([kmg]?)(?:hz|s/s|sps)?\s*", re.I | re.A)
_THOUSANDS_COMMA = re.compile(r"\s*[1-9]\d{0,2},\d{3}(?!\d)")


def _in_hertz(value: object) -> object:
    """Text such as "9.6 kHz" as a number. Text that could mean two things is refused."""
    if not isinstance(value, str):
        return value
    match = _FREQUENCY.fullmatch(value[:60])
    may_mean_milli = value.strip().endswith(("mHz", "m"))
    if not match or may_mean_milli or _THOUSANDS_COMMA.match(value):
        raise ValueError(f'got {value[:40]!r}; give a number, or text such as "9.6 kHz" in Hz, kHz, MHz or GHz')
    number, prefix = match.groups()
    return float(Decimal(number.replace(",", ".")).scaleb(_PREFIXES[prefix.lower()]))


Frequency: TypeAlias = Annotated[Real, BeforeValidator(_in_hertz)]
Gain: TypeAlias = Annotated[Real, Field(ge=0, le=MOST_GAIN)]
Decibels: TypeAlias = Annotated[Real, Field(ge=-limits.ATTENUATION_DB, le=limits.ATTENUATION_DB)]
Curve: TypeAlias = Annotated[tuple[tuple[Frequency, Decibels], ...], Field(max_length=MOST_CURVE_POINTS)]


class Droop(Record):
    """band.compensate_cic: a CIC filter that runs at `factor` times this filter's rate."""

    order: Annotated[StrictInt, Field(ge=1, le=16)]
    factor: Annotated[StrictInt, Field(ge=2, le=2**24)]


class Band(Record):
    """A range of frequencies with either a limit or a weight. docs/spec.md explains the keys."""

    edges: tuple[Frequency, Frequency]
    gain: Gain | tuple[Gain, Gain] | None = None
    curve: Curve | None = None  # A Spec reads a file's name, and keeps only its points.
    compensate_cic: Droop | None = None
    ripple_db: Annotated[Real, Field(ge=1e-9, le=40)] | None = None
    attenuation_db: Annotated[Real, Field(gt=0, le=limits.ATTENUATION_DB)] | None = None
    deviation: Annotated[Real, Field(ge=1e-11, le=1e6)] | None = None
    phase_error_deg: Annotated[Real, Field(ge=1e-6, le=90)] | None = None
    weight: Annotated[Real, Field(ge=1e-9, le=1e12)] | None = None
    delay: Annotated[Real, Field(ge=0, le=limits.GIVEN_TAPS)] | None = None
    aliases_only: StrictBool = False

    @field_validator("gain", mode="before")
    @classmethod
    def _check_line(cls, gain: object) -> object:
        if isinstance(gain, list | tuple) and len(gain) != 2:
            raise ValueError("give one number, or [low, high] for the two edges; for more points use curve")
        return gain

    @field_validator("curve", mode="before")
    @classmethod
    def _check_points(cls, curve: object) -> object:
        if not isinstance(curve, list | tuple):
            return curve
        are_pairs = all(isinstance(point, list | tuple) and len(point) == 2 for point in curve)
        if len(curve) < 2 or not are_pairs:
            raise ValueError("give two or more points, as in [[0, 0], [1000, -3]]: each a frequency and a gain in dB")
        return curve

    @model_validator(mode="after")
    def _check(self) -> Self:
        low, high = self.edges
        if not 0 <= low < high:
            raise ValueError(f"edges [{low:g}, {high:g}] must be two rising frequencies from 0 up")
        kinds = ("ripple_db", "attenuation_db", "deviation", "weight")
        given = [key for key in kinds if getattr(self, key) is not None]
        if len(given) != 1:
            has = " and ".join(given) or "no limit"
            raise ValueError(f"has {has}; give exactly one of ripple_db, attenuation_db, deviation or weight")
        if self.delay is not None and self.weight is None:
            raise ValueError("delay belongs to an approximation; give the bands weights, or remove it")
        if self.aliases_only and self.attenuation_db is None:
            raise ValueError("aliases_only belongs to a stopband, beside attenuation_db; remove it")
        _check_gain(self)
        if self.curve is not None:
            _check_curve(self.curve, low, high)
        return self


def _check_gain(band: Band) -> None:
    least, largest = sorted(gain_line(band))
    if band.ripple_db is not None and largest == 0:
        raise ValueError("ripple_db needs a gain above 0; for a stopband use attenuation_db")
    if band.ripple_db is not None and least == 0:
        raise ValueError(
            "ripple_db is relative to the gain, which reaches 0 here; use deviation, or move that edge to where the "
            "gain is above 0"
        )
    if band.attenuation_db is not None and largest:
        raise ValueError("attenuation_db marks a stopband, whose gain is 0; remove gain, or use ripple_db")
    if band.phase_error_deg is not None and (least == 0 or band.weight is not None):
        raise ValueError("phase_error_deg goes beside a passband's ripple_db or deviation, with a gain above 0")
    for key in ("curve", "compensate_cic"):
        if getattr(band, key) is not None and largest == 0:
            raise ValueError(
                f"{key} shapes the gain, and a stopband's is 0; move it to a passband, or split the stopband into "
                "bands that each have their own limit"
            )
    for gain in (least, largest):
        if 0 < gain < LEAST_GAIN:
            raise ValueError(f"gain {gain:g} is under the limit of {LEAST_GAIN:g}; use 0")


def _check_curve(curve: Curve, low: float, high: float) -> None:
    frequencies = [frequency for frequency, _ in curve]
    for number, (earlier, later) in enumerate(pairwise(frequencies), 2):
        if later <= earlier:
            raise ValueError(
                f"curve: point {number} is at {later:.12g}, not above the {earlier:.12g} before it; "
                "give each frequency once, in rising order"
            )
    first = frequencies[0]
    last = frequencies[-1]
    if first > low * (1 + _EDGE_LEEWAY) or last < high * (1 - _EDGE_LEEWAY):
        raise ValueError(
            f"curve runs from {first:.12g} to {last:.12g} and does not cover the band, from {low:.12g} to {high:.12g}; "
            "add a point at each edge, or move the edges inside the curve"
        )


def gain_line(band: Band) -> tuple[float, float]:
    """The key `gain` at each edge. Left out, it is 0 beside attenuation_db, and otherwise 1."""
    if isinstance(band.gain, tuple):
        return band.gain
    if band.gain is not None:
        return band.gain, band.gain
    return (1.0, 1.0) if band.attenuation_db is None else (0.0, 0.0)


def gain_of(band: Band) -> float:
    """The band's largest `gain`, which a curve and a CIC filter's droop then shape."""
    return max(gain_line(band))
