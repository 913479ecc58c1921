"""One band of a mask or of an approximation."""

import re
from decimal import Decimal
from typing import Annotated, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from fwl_design import limits
from fwl_design.record import Record

Real: TypeAlias = Annotated[float, Field(strict=True)]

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


class Band(Record):
    """A range of frequencies with either a limit or a weight. docs/spec.md explains the keys."""

    edges: tuple[Frequency, Frequency]
    gain: Annotated[Real, Field(ge=0, le=1e6)] | None = None
    ripple_db: Annotated[Real, Field(ge=1e-9, le=40)] | None = None
    attenuation_db: Annotated[Real, Field(gt=0, le=limits.ATTENUATION_DB)] | None = None
    deviation: Annotated[Real, Field(ge=1e-11, le=1e6)] | None = None
    phase_error_deg: Annotated[Real, Field(ge=1e-6, le=90)] | None = None
    weight: Annotated[Real, Field(ge=1e-9, le=1e12)] | None = None
    delay: Annotated[Real, Field(ge=0, le=limits.GIVEN_TAPS)] | None = None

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
        if self.ripple_db is not None and self.gain == 0:
            raise ValueError("ripple_db needs a gain above 0; for a stopband use attenuation_db")
        if self.attenuation_db is not None and self.gain:
            raise ValueError("attenuation_db marks a stopband, whose gain is 0; remove gain, or use ripple_db")
        if self.phase_error_deg is not None and (self.gain == 0 or given[0] not in ("ripple_db", "deviation")):
            raise ValueError("phase_error_deg goes beside a passband's ripple_db or deviation")
        if self.delay is not None and self.weight is None:
            raise ValueError("delay belongs to an approximation; give the bands weights, or remove it")
        if self.gain and self.gain < 1e-9:
            raise ValueError(f"gain {self.gain:g} is under the limit of 1e-9; use 0")
        return self


def gain_of(band: Band) -> float:
    """The band's gain. Left out, it is 0 beside attenuation_db, and otherwise 1."""
    if band.gain is not None:
        return band.gain
    return 1.0 if band.attenuation_db is None else 0.0
