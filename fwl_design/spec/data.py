"""The spec's [data] table: the words of the samples."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, StrictInt, model_validator

from fwl_design import limits
from fwl_design.fixed.rounding import OutputRounding, Overflow
from fwl_design.fixed.sample_word import SampleFormat, SampleWord
from fwl_design.record import Record
from fwl_design.spec.tables import FractionBits

InputBits: TypeAlias = Annotated[StrictInt, Field(ge=1, le=limits.INPUT_BITS)]
OutputBits: TypeAlias = Annotated[StrictInt, Field(ge=2, le=limits.OUTPUT_BITS)]

_USUAL_BITS = 16


class Data(Record):
    """[data]: the samples' formats."""

    input_bits: InputBits = _USUAL_BITS
    input_format: SampleFormat = "signed"
    output_bits: OutputBits | Literal["full"] | None = None
    output_fraction_bits: FractionBits | None = None
    rounding: OutputRounding = "half-even"
    overflow: Overflow = "saturate"
    state_fraction_bits: FractionBits | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_one_bit_for_pdm(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and keys.get("input_format") == "pdm":
            return {"input_bits": 1, **keys}
        return keys

    @model_validator(mode="after")
    def _check(self) -> Self:
        SampleWord(self.input_bits, self.input_format).check()
        return self


def output_width(data: Data) -> int:
    """The output's bits, with the default filled in. For a "full" output it is that default."""
    if isinstance(data.output_bits, int):
        return data.output_bits
    return _USUAL_BITS if data.input_format == "pdm" else data.input_bits


def coefficient_precision(data: Data) -> float:
    """The share of its peak by which a given filter's response may move: one LSB of a full-scale signal.

    That is the input's LSB. The one bit of PDM says nothing of its precision, so there it is the output's.
    """
    bits = output_width(data) if data.input_format == "pdm" else data.input_bits
    return 2.0 ** (1 - bits)
