"""The spec as a whole."""

from math import ldexp
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pydantic import model_validator

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.formats.text import naming
from fwl_design.spec import rules
from fwl_design.spec.messages import explained, plain
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.read import read_keys

if TYPE_CHECKING:
    from fwl_design.formats.coefficients.found import Found


_READING_KEYS = ("file", "format", "word_bits", "select")
_WORD_KEYS = ("coefficient_bits", "coefficient_limit", "fraction_bits", "max_terms", "max_adder_depth")


def _read_file(given: dict[str, Any]) -> "Found":
    from fwl_design.formats.coefficients.read import FORMATS, read_coefficients

    file, format, bits, select = (given.get(key) for key in _READING_KEYS)
    if format is not None and format not in FORMATS:
        raise InputError(f"coefficients.format: got {format!r}; give one of {', '.join(FORMATS)}")
    if bits is not None and (type(bits) is not int or not 1 <= bits <= limits.INPUT_BITS):
        raise InputError(f"coefficients.word_bits: got {bits!r}; give a whole number from 1 to {limits.INPUT_BITS}")
    if select is not None and type(select) not in (str, int):
        raise InputError(f"coefficients.select: got {select!r}; give a name in quotes, or a number from 1")
    return read_coefficients(Path(str(file)), format, bits, select)


def _in_its_word(found: "Found", options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keys for [coefficients] and [design]. A fixed-point file keeps its word, unless the spec asks for another."""
    stated = dict(found.options)
    if "coefficient_limit" in options:
        stated.pop("coefficient_bits", None)
    if found.word_bits is None:
        return found.keys, stated
    own = {"coefficient_bits": found.word_bits, **stated}
    keeps_word = all(options[key] == own.get(key) for key in _WORD_KEYS if key in options)
    if "taps" not in found.keys:
        return found.keys, own if keeps_word else {}
    if keeps_word:
        return found.keys, stated
    return {"taps": [ldexp(tap, -stated["fraction_bits"]) for tap in found.keys["taps"]]}, {}


def _with_file_read(keys: dict[str, Any]) -> dict[str, Any]:
    """The values stand in for `coefficients.file`, so that a design holds no path and needs no other file."""
    given, options = keys.get("coefficients"), keys.get("design", {})
    if not isinstance(given, dict) or not isinstance(given.get("file"), str) or not isinstance(options, dict):
        return keys
    rest = {key: value for key, value in given.items() if key not in _READING_KEYS}
    if rest.keys() & {"taps", "sos", "b", "a", "branches"}:
        return keys
    found = _read_file(given)
    values, stated = _in_its_word(found, options)
    return keys | {"coefficients": values | {"source": found.remark} | rest, "design": stated | options}


class Spec(FilterSpec):
    """A filter specification. The arguments are the keys of a spec file; tables and bands are dicts.

    Raises InputError, which names the key and the cure.
    """

    def __init__(self, /, **keys: Any) -> None:
        with explained(Spec):
            super().__init__(**_with_file_read(plain(keys)))

    @model_validator(mode="after")
    def _check(self) -> Self:
        rules.check(self)
        return self


def read_spec(path: Path) -> Spec:
    """The spec in a TOML file, or the spec that quantizes the filter in a coefficient file."""
    with naming(path):
        return Spec(**read_keys(path))
