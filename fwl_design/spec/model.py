"""The spec as a whole."""

from typing import Annotated, Any, Self, TypeAlias

from pydantic import AfterValidator, Field, StrictStr, model_validator

from fwl_design import limits
from fwl_design.record import Record
from fwl_design.spec import rules
from fwl_design.spec.band import Band, Frequency
from fwl_design.spec.messages import explained, plain
from fwl_design.spec.names import checked_name
from fwl_design.spec.tables import Data, Given, Hardware, Options, Structure

Name: TypeAlias = Annotated[StrictStr, AfterValidator(checked_name)]


class Spec(Record):
    """A filter specification. The arguments are the keys of a spec file; tables and bands are dicts.

    Raises InputError, which names the key and the cure.
    """

    name: Name = "filter"
    structure: Structure | None = None
    sample_rate: Annotated[Frequency, Field(ge=1e-12, le=1e15)] = 1.0
    band: Annotated[tuple[Band, ...], Field(max_length=limits.BANDS)] = ()
    coefficients: Given | None = None
    design: Options = Options()
    data: Data = Data()
    hardware: Hardware = Hardware()

    def __init__(self, /, **keys: Any) -> None:
        with explained(Spec):
            super().__init__(**plain(keys))

    @model_validator(mode="after")
    def _check(self) -> Self:
        rules.check(self)
        return self


def changed(spec: Spec, **tables: Any) -> Spec:
    """A copy in which the given keys are replaced, and the given tables are updated."""
    keys = spec.model_dump(exclude_unset=True)
    for key, value in tables.items():
        merge = isinstance(value, dict) and key != "coefficients"
        keys[key] = {**keys.get(key, {}), **value} if merge else value
    return Spec(**keys)
