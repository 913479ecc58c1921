"""Reading the file that [coefficients] names. Its values take its place, so that a design needs no other file."""

from __future__ import annotations

from math import ldexp
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.spec.messages import explained
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.stage import powers
from fwl_design.spec.tables import WORD_KEYS, Hardware

if TYPE_CHECKING:
    from fwl_design.formats.coefficients.imported import Imported

_READING_KEYS = ("file", "format", "word_bits", "select")
_VALUE_KEYS = {"taps", "sos", "b", "a", "branches", "cic"}


def _sample_rate(keys: dict[str, Any]) -> float | None:
    """The spec's sample rate as a number, if it gives one."""
    if "sample_rate" not in keys:
        return None
    with explained(FilterSpec):
        return FilterSpec(sample_rate=keys["sample_rate"]).sample_rate


def _read_file(given: dict[str, Any], sample_rate: float | None) -> Imported:
    from fwl_design.formats.coefficients.read import FORMATS, read_coefficients  # Most specs need no reader.

    format = given.get("format")
    if format is not None and format not in FORMATS:
        raise InputError(f"coefficients.format: got {format!r}; give one of {', '.join(FORMATS)}")
    bits = given.get("word_bits")
    if bits is not None and (type(bits) is not int or not 1 <= bits <= limits.INPUT_BITS):
        raise InputError(f"coefficients.word_bits: got {bits!r}; give a whole number from 1 to {limits.INPUT_BITS}")
    select = given.get("select")
    if select is not None and type(select) not in (str, int):
        raise InputError(f"coefficients.select: got {select!r}; give a name in quotes, or a number from 1")
    return read_coefficients(Path(given["file"]), format, bits, select, sample_rate)


def _in_its_word(contents: Imported, options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The file's keys for [coefficients] and for [design].

    A fixed-point file keeps its word, unless the spec's `options` ask for another.
    """
    stated = dict(contents.options)
    if "coefficient_limit" in options:
        stated.pop("coefficient_bits", None)
    if contents.word_bits is None:
        return contents.keys, stated
    file_word = {"coefficient_bits": contents.word_bits, **stated}
    keeps_word = all(options[key] == file_word.get(key) for key in (*WORD_KEYS, "tolerance_db") if key in options)
    if "taps" not in contents.keys:
        return contents.keys, file_word if keeps_word else {}
    if keeps_word:
        return contents.keys, stated
    # Integer taps would be kept exactly, so they become real values.
    real_taps = [ldexp(tap, -stated["fraction_bits"]) for tap in contents.keys["taps"]]
    return {"taps": real_taps}, {}


def _with_prototypes(keys: dict[str, Any], contents: Imported, first_keys: dict[str, Any]) -> dict[str, Any]:
    """The spec's keys, with an equaliser file's filters ahead of its own prototypes, in place of [coefficients]."""
    first, *others = contents.keys["prototype"]
    own = keys.get("prototype", [])
    without_file = {key: value for key, value in keys.items() if key != "coefficients"}
    if not isinstance(own, list):
        return without_file
    return without_file | {"prototype": [first | {"source": contents.remark} | first_keys, *others, *own]}


def with_file_read(keys: dict[str, Any]) -> dict[str, Any]:
    """A spec's keys, with the values in place of `coefficients.file`. Faulty keys are left for validation to name."""
    given = keys.get("coefficients")
    options = keys.get("design", {})
    if not isinstance(given, dict) or not isinstance(given.get("file"), str) or not isinstance(options, dict):
        return keys
    other_keys = {key: value for key, value in given.items() if key not in _READING_KEYS}
    if other_keys.keys() & _VALUE_KEYS:
        return keys
    contents = _read_file(given, _sample_rate(keys))
    if "prototype" in contents.keys:
        return _with_prototypes(keys, contents, other_keys)
    values, stated = _in_its_word(contents, options)
    return keys | {"coefficients": values | {"source": contents.remark} | other_keys, "design": stated | options}


def _stage_rates(keys: dict[str, Any]) -> list[float | None]:
    """The rate of each stage's filter, if the spec gives a sample rate."""
    sample_rate = _sample_rate(keys)
    rates = []
    for number, stage in enumerate(keys["stage"], 1):
        try:
            with explained(Hardware):
                rates.append(Hardware(decimate=stage.get("decimate", 1), interpolate=stage.get("interpolate", 1)))
        except InputError as error:
            raise InputError(f"stage {number}: {error}") from None
    return [sample_rate and sample_rate / power for power in powers(rates)]


def with_stage_files_read(keys: dict[str, Any]) -> dict[str, Any]:
    """A spec's keys, with the values in place of each stage's `coefficients.file`."""
    stages = keys.get("stage")
    are_tables = isinstance(stages, list) and all(isinstance(stage, dict) for stage in stages)
    if not stages or not are_tables or len(stages) > limits.STAGES:
        return keys
    read = []
    for number, (stage, rate) in enumerate(zip(stages, _stage_rates(keys), strict=True), 1):
        own_rate = {} if rate is None else {"sample_rate": rate}
        try:
            stage_keys = with_file_read(stage | own_rate)
        except InputError as error:
            raise InputError(f"stage {number}: {error}") from None
        read.append({key: value for key, value in stage_keys.items() if key in stage or key not in own_rate})
    return keys | {"stage": read}
