"""The spec's tables, each with the checks that need no other table."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, StrictBool, StrictInt, model_validator

from fwl_design import limits
from fwl_design.fixed.rounding import Overflow, Rounding
from fwl_design.record import Record
from fwl_design.spec.band import Real

Effort: TypeAlias = Literal["quick", "normal", "thorough"]
Structure: TypeAlias = Literal["fir"]
CoefficientBits: TypeAlias = Annotated[StrictInt, Field(ge=2, le=limits.COEFFICIENT_BITS)]
FractionBits: TypeAlias = Annotated[StrictInt, Field(ge=-limits.FRACTION_BITS, le=limits.FRACTION_BITS)]
InputBits: TypeAlias = Annotated[StrictInt, Field(ge=2, le=limits.INPUT_BITS)]
OutputBits: TypeAlias = Annotated[StrictInt, Field(ge=2, le=limits.OUTPUT_BITS)]
Numbers: TypeAlias = Annotated[tuple[StrictInt | Real, ...], Field(min_length=1, max_length=limits.GIVEN_TAPS)]


class Given(Record):
    """[coefficients]: a filter designed elsewhere."""

    taps: Numbers | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.taps is None:
            raise ValueError("give taps")
        if not any(self.taps):
            raise ValueError("every tap is zero")
        if not 1e-20 < max(map(abs, self.taps)) <= 2**63:
            raise ValueError("the largest tap is outside the limits of 1e-20 and 2^63; scale the taps")
        return self


class Options(Record):
    """[design]: what is left out is searched for."""

    taps: Annotated[StrictInt, Field(ge=1, le=limits.DESIGNED_TAPS)] | None = None
    order: Annotated[StrictInt, Field(ge=0, lt=limits.DESIGNED_TAPS)] | None = None
    coefficient_bits: CoefficientBits | None = None
    coefficient_limit: Annotated[StrictInt, Field(ge=1, le=2 ** (limits.COEFFICIENT_BITS - 1))] | None = None
    fraction_bits: FractionBits | None = None
    max_terms: Annotated[StrictInt, Field(ge=1, le=limits.COEFFICIENT_BITS)] | None = None
    minimize: Literal["bits", "error"] | None = None
    criterion: Literal["minimax", "least-squares"] = "minimax"
    method: Literal["auto", "round", "telescope", "telescope2", "exact"] = "auto"
    free_gain: StrictBool = False
    symmetry: Literal["even", "odd"] = "even"
    half_band: StrictBool = False
    effort: Effort = "normal"
    time_limit: Annotated[Real, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.coefficient_bits is not None and self.coefficient_limit is not None:
            raise ValueError("coefficient_bits and coefficient_limit say the same thing; keep one")
        if self.taps is not None and self.order not in (None, self.taps - 1):
            raise ValueError(f"{self.taps} taps make order {self.taps - 1}, not {self.order}; keep one of the keys")
        return self


class Data(Record):
    """[data]: the samples' formats."""

    input_bits: InputBits = 16
    output_bits: OutputBits | Literal["full"] | None = None
    output_fraction_bits: FractionBits | None = None
    rounding: Rounding = "half-even"
    overflow: Overflow = "saturate"


class Hardware(Record):
    """[hardware]: the architecture of the core."""

    multiplier: Literal["shift-add"] = "shift-add"
    pipeline: Annotated[StrictInt, Field(ge=1, le=10_000)] | Literal["auto"] = "auto"
