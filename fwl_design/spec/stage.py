"""[[stage]]: one filter of a chain that is given by hand; and how the stages' changes of rate combine."""

from collections.abc import Sequence
from math import gcd, prod
from typing import Annotated, Protocol, Self

from pydantic import Field, field_validator, model_validator

from fwl_design import limits
from fwl_design.record import Record
from fwl_design.spec.prototype import Prototype
from fwl_design.spec.tables import Factor, Given, Options


class GivenStage(Record):
    """Its prototypes' frequencies are in the spec's units, and its `design` says how its values are quantized."""

    coefficients: Given | None = None
    prototype: Annotated[tuple[Prototype, ...], Field(max_length=limits.PROTOTYPES)] = ()
    design: Options = Options()
    decimate: Factor = 1
    interpolate: Factor = 1

    @field_validator("prototype", mode="before")
    @classmethod
    def _as_a_list(cls, prototype: object) -> object:
        return [prototype] if isinstance(prototype, dict) else prototype

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.coefficients is None) == (not self.prototype):
            raise ValueError(
                "give either coefficients, as in coefficients.cic = { order = 3, length = 8 }, or a prototype"
            )
        return self


class RateChange(Protocol):
    @property
    def interpolate(self) -> int: ...

    @property
    def decimate(self) -> int: ...


def powers(rates: Sequence[RateChange]) -> list[int]:
    """The power of z at which each stage stands in the one filter that does the whole chain's work.

    That filter's rate is so many times the stage's own (the noble identities: Vaidyanathan 1993, section 4.2).
    """
    ups = [rate.interpolate for rate in rates]
    downs = [rate.decimate for rate in rates]
    return [prod(ups[index + 1 :]) * prod(downs[:index]) for index in range(len(rates))]


def check_one_filter(rates: Sequence[RateChange]) -> None:
    """Raises ValueError unless the stages equal one filter: a decimation must commute with each later interpolation."""
    for first, earlier in enumerate(rates, 1):
        for second, later in enumerate(rates[first:], first + 1):
            if gcd(earlier.decimate, later.interpolate) > 1:
                raise ValueError(
                    f"stage {first} decimates by {earlier.decimate} and stage {second} then interpolates by "
                    f"{later.interpolate}. Those share a factor, so no one filter equals the chain; "
                    "interpolate first, or make two designs"
                )
