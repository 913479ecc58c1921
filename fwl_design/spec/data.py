"""The spec's [data] table: the words of the samples."""

from typing import Annotated, Literal, TypeAlias

from pydantic import Field, StrictInt

from fwl_design import limits
from fwl_design.fixed.rounding import OutputRounding, Overflow
from fwl_design.record import Record
from fwl_design.spec.tables import FractionBits

InputBits: TypeAlias = Annotated[StrictInt, Field(ge=2, le=limits.INPUT_BITS)]
OutputBits: TypeAlias = Annotated[StrictInt, Field(ge=2, le=limits.OUTPUT_BITS)]


class Data(Record):
    """[data]: the samples' formats."""

    input_bits: InputBits = 16
    output_bits: OutputBits | Literal["full"] | None = None
    output_fraction_bits: FractionBits | None = None
    rounding: OutputRounding = "half-even"
    overflow: Overflow = "saturate"
    state_fraction_bits: FractionBits | None = None
