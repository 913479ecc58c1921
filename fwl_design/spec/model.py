"""The spec as a whole."""

from pathlib import Path
from typing import Annotated, Any, Self, TypeAlias

from pydantic import AfterValidator, Field, StrictStr, model_validator

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.record import Record
from fwl_design.spec import rules
from fwl_design.spec.band import Band, Frequency
from fwl_design.spec.messages import explained, plain
from fwl_design.spec.names import checked_name
from fwl_design.spec.tables import Data, Given, Hardware, Options, Structure

Name: TypeAlias = Annotated[StrictStr, AfterValidator(checked_name)]


def _with_file_read(keys: dict[str, Any]) -> dict[str, Any]:
    """The values stand in for `coefficients.file`, so that a design holds no path and needs no other file."""
    given, options = keys.get("coefficients"), keys.get("design", {})
    if not isinstance(given, dict) or not isinstance(given.get("file"), str) or not isinstance(options, dict):
        return keys
    from fwl_design.formats.coefficients.read import FORMATS, read_coefficients

    rest = {key: value for key, value in given.items() if key not in ("file", "format", "word_bits")}
    if rest.keys() & {"taps", "sos", "b", "a", "branches"}:
        return keys
    format, bits = given.get("format"), given.get("word_bits")
    if format is not None and format not in FORMATS:
        raise InputError(f"coefficients.format: got {format!r}; give one of {', '.join(FORMATS)}")
    if bits is not None and (type(bits) is not int or bits < 1):
        raise InputError(f"coefficients.word_bits: got {bits!r}; give a whole number above 0")
    found = read_coefficients(Path(given["file"]), format, bits)
    stated = {
        key: value
        for key, value in found.options.items()
        if key != "coefficient_bits" or "coefficient_limit" not in options
    }
    return keys | {"coefficients": found.keys | {"source": found.remark} | rest, "design": stated | options}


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
            super().__init__(**_with_file_read(plain(keys)))

    @model_validator(mode="after")
    def _check(self) -> Self:
        rules.check(self)
        return self
