"""The spec as a whole."""

from typing import TYPE_CHECKING, Annotated, TypeAlias

from pydantic import AfterValidator, Field, StrictStr

from fwl_design import limits
from fwl_design.record import Record
from fwl_design.spec.band import Band, Frequency
from fwl_design.spec.names import checked_name
from fwl_design.spec.tables import Data, Given, Hardware, Options, Structure

if TYPE_CHECKING:
    pass

Name: TypeAlias = Annotated[StrictStr, AfterValidator(checked_name)]


class FilterSpec(Record):
    """The keys that describe one filter, each checked alone. A search reads this; `Spec` adds the other checks."""

    name: Name = "filter"
    structure: Structure | None = None
    sample_rate: Annotated[Frequency, Field(ge=1e-12, le=1e15)] = 1.0
    band: Annotated[tuple[Band, ...], Field(max_length=limits.BANDS)] = ()
    coefficients: Given | None = None
    design: Options = Options()
    data: Data = Data()
    hardware: Hardware = Hardware()
