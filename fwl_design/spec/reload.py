"""The spec's [reload] table: what a core can be given while it runs."""

from typing import Annotated, Self, TypeAlias

from pydantic import Field, StrictBool, StrictInt, model_validator

from fwl_design import limits
from fwl_design.record import Record
from fwl_design.spec.band import Real
from fwl_design.spec.tables import Factor

MaxGain: TypeAlias = Annotated[Real, Field(ge=1 / limits.RELOAD_GAIN, le=limits.RELOAD_GAIN)]
MaxPoleRadius: TypeAlias = Annotated[Real, Field(gt=0, le=limits.POLE_RADIUS)]
_Rates: TypeAlias = Annotated[tuple[Factor, ...], Field(max_length=limits.RELOAD_RATES)]

FIR_KEYS = ("taps", "symmetric")
CASCADE_KEYS = ("sections", "max_pole_radius")


class Reload(Record):
    """[reload]: new coefficients for a single filter, or further rates for a chain."""

    coefficients: StrictBool = False
    taps: Annotated[StrictInt, Field(ge=1, le=limits.RELOAD_TAPS)] | None = None
    symmetric: StrictBool = True
    sections: Annotated[StrictInt, Field(ge=1, le=limits.IIR_ORDER)] | None = None
    max_gain: MaxGain | None = None
    max_pole_radius: MaxPoleRadius | None = None
    decimate: _Rates = ()
    interpolate: _Rates = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if empty := [
            key for key in ("decimate", "interpolate") if key in self.model_fields_set and not getattr(self, key)
        ]:
            raise ValueError(f"{empty[0]} lists no rate; add one, or remove it")
        has_rates = bool(self.decimate or self.interpolate)
        if self.coefficients and has_rates:
            raise ValueError("a core takes either new coefficients or further rates; keep one of them")
        if not self.coefficients and (sizes := given_keys(self, (*FIR_KEYS, *CASCADE_KEYS, "max_gain"))):
            raise ValueError(f"{sizes[0]} sizes a core for new coefficients; add coefficients = true, or remove it")
        return self


def given_keys(table: Reload, keys: tuple[str, ...]) -> list[str]:
    """Those of the keys that do not have their default."""
    return [key for key in keys if getattr(table, key) != Reload.model_fields[key].default]
