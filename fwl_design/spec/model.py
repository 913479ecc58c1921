"""The keys of a spec, as searches read them."""

from typing import Annotated, TypeAlias

from pydantic import AfterValidator, Field, StrictStr

from fwl_design import limits
from fwl_design.record import Record
from fwl_design.spec.band import Band, Frequency
from fwl_design.spec.data import Data
from fwl_design.spec.names import checked_name
from fwl_design.spec.prototype import Prototype
from fwl_design.spec.reload import Reload
from fwl_design.spec.stage import GivenStage
from fwl_design.spec.tables import Given, Hardware, Options

Name: TypeAlias = Annotated[StrictStr, AfterValidator(checked_name)]


class FilterSpec(Record):
    """What is asked of one filter, with each table checked alone.

    The public `Spec` adds the checks that span tables. It lives above the structures, since it asks them.
    """

    name: Name = "filter"
    structure: str | None = None
    sample_rate: Annotated[Frequency, Field(ge=1e-12, le=1e15)] = 1.0
    band: Annotated[tuple[Band, ...], Field(max_length=limits.BANDS)] = ()
    prototype: Annotated[tuple[Prototype, ...], Field(max_length=limits.PROTOTYPES)] = ()
    coefficients: Given | None = None
    stage: Annotated[tuple[GivenStage, ...], Field(max_length=limits.STAGES)] = ()
    design: Options = Options()
    data: Data = Data()
    hardware: Hardware = Hardware()
    reload: Reload | None = None
