"""Validation failures as sentences that name the key and the cure."""

import difflib
import re
import reprlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any, TypeAlias, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from fwl_design.errors import InputError
from fwl_design.wording import listed

_Location: TypeAlias = tuple[str | int, ...]  # The keys and indices that lead to a value.

_MOST_FAULTS = 5
_WANTED = {
    "int_type": "a whole number, without quotes or a decimal point",
    "float_type": "a number, without quotes",
    "finite_number": "a finite number",
    "bool_type": "true or false, without quotes",
    "string_type": "text in quotes",
    "tuple_type": "a list in square brackets",
    "dict_type": "a table",
    "model_type": "a table",
}
_SYNONYMS = {
    "fs": "sample_rate",
    "bits": "coefficient_bits",
    "length": "taps",
    "numtaps": "taps",
    "range": "edges",
    "rolloff": "roll_off",
    "alpha": "roll_off",
    "beta": "roll_off",
    "excess_bandwidth": "roll_off",
    "baud": "symbol_rate",
    "baud_rate": "symbol_rate",
    "fc": "cutoff",
    "wn": "cutoff",
    "f0": "frequency",
    "btype": "type",
    "ftype": "kind",
    "family": "kind",
    "rp": "ripple_db",
    "rs": "attenuation_db",
    "tau": "time_constant",
}
_PULSE_RATE = (
    "give symbol_rate in [[prototype]], as sample_rate over the samples in a symbol; "
    "and for a core that takes one input a symbol, interpolate in [hardware]"
)
_PULSE_LENGTH = "give taps in [[prototype]]: the symbols times the samples in a symbol, plus 1"
# For keys of other tools that are no other name for one of ours.
_ADVICE = {
    "type": 'structure, at the top of the file, picks "fir", "iir" or "lwd"; type belongs in [[prototype]]',
    "samples_per_symbol": _PULSE_RATE,
    "sps": _PULSE_RATE,
    "span": _PULSE_LENGTH,
    "symbols": _PULSE_LENGTH,
    "kd": "[[prototype]] has only kp and ki; give a PID controller as b and a in [coefficients]",
    "differential_delay": "a CIC filter's length is the factor times its differential delay",
    "bandwidth": "give q in [[prototype]], as the frequency over the bandwidth; or two cutoffs",
}
_LISTS_OF_TABLES = ("band", "prototype", "stage")


def plain(value: Any) -> Any:
    """The value with its numpy values, paths and records turned into the types that TOML has."""
    if isinstance(value, BaseModel):
        return value.model_dump(exclude_unset=True)
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, PurePath):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def checked_choice(value: object, choices: list[str]) -> str:
    """The value, if it is one of the choices. Otherwise raises the ValueError that lists them."""
    if not isinstance(value, str) or value not in choices:
        cure = listed([repr(choice) for choice in choices], "or")
        raise ValueError(f"got {reprlib.repr(value)}; give {cure}")
    return value


@contextmanager
def explained(root: type[BaseModel]) -> Iterator[None]:
    """Turns pydantic's error for this model into an InputError."""
    try:
        yield
    except ValidationError as error:
        raise InputError(_describe(error.errors(), root)) from None


def _records_in(annotation: Any) -> list[type[BaseModel]]:
    """Every kind of record that a field with this type can hold."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation, *annotation.__subclasses__()]
    return [record for inner in get_args(annotation) for record in _records_in(inner)]


def _tables(model: type[BaseModel], path: str = "") -> dict[str, list[str]]:
    """The keys of each table, by its dotted path."""
    tables = {path: list(model.model_fields)}
    for key, field in model.model_fields.items():
        for inner in _records_in(field.annotation):
            for inner_path, keys in _tables(inner, f"{path}.{key}".lstrip(".")).items():
                tables.setdefault(inner_path, []).extend(keys)
    return tables


def _location(fault: ErrorDetails, known_keys: set[str]) -> _Location:
    """Where a fault is, without the steps that pydantic adds for the members of a union."""
    steps = list(fault["loc"])
    unknown_key = [steps.pop()] if fault["type"] == "extra_forbidden" else []
    known_steps = [step for step in steps if isinstance(step, int) or step in known_keys]
    return (*known_steps, *unknown_key)


def _spelled(location: _Location) -> str:
    """A location as the user would write it. Bands, prototypes and stages count from 1."""
    text = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in location).lstrip(".")
    numbered = rf"({'|'.join(_LISTS_OF_TABLES)})\[(\d+)\]\.?"
    text = re.sub(numbered, lambda match: f"{match[1]} {int(match[2]) + 1}: ", text).rstrip(": ")
    text = text.replace("cutoff[0]", "cutoff")  # A lone frequency is read as a list of one.
    return text if text.isprintable() else repr(text)


def _heading(path: str) -> str:
    if not path:
        return "the top of the file, before any table"
    return f"[[{path}]]" if path in _LISTS_OF_TABLES else f"[{path}]"


def _unknown_key(location: _Location, tables: dict[str, list[str]]) -> str:
    """Where an unknown key belongs, or which key was meant."""
    table = ".".join(step for step in location[:-1] if isinstance(step, str))
    keys_here = tables.get(table, [])
    key = str(location[-1]).lower().replace("-", "_")
    if key in _ADVICE:
        return f"unknown key; {_ADVICE[key]}"
    if key not in keys_here:
        key = _SYNONYMS.get(key, key)
    if table == "stage" and key not in keys_here and key in tables["stage.coefficients"]:
        return f"unknown key here; write coefficients.{key}"
    homes = [_heading(path) for path, keys in tables.items() if key in keys and not path.startswith("stage.")]
    if homes and key not in keys_here:
        return f"unknown key here; {key} belongs in {' or '.join(homes)}"
    if close := difflib.get_close_matches(key, keys_here, n=1, cutoff=0.55):
        return f"unknown key; did you mean {close[0]}?"
    return f"unknown key; the keys here are {', '.join(keys_here)}"


def _wrong_type(faults: list[ErrorDetails]) -> str:
    wanted = [_WANTED.get(fault["type"]) or fault["ctx"]["expected"] for fault in faults]
    takes_any_number = any(fault["type"] in ("float_type", "finite_number") for fault in faults)
    if takes_any_number:
        wanted = [text for text in wanted if text != _WANTED["int_type"]]
    return f"got {reprlib.repr(faults[0]['input'])}; give {' or '.join(dict.fromkeys(wanted))}"


def _wrong_value(fault: ErrorDetails) -> str:
    got = reprlib.repr(fault["input"])
    context = fault.get("ctx", {})
    match fault["type"]:
        case "value_error":
            return str(context["error"])
        case "missing":
            return "is missing"
        case "greater_than":
            return f"got {got}; it must be above {context['gt']:g}"
        case "greater_than_equal":
            return f"got {got}; it must be at least {context['ge']:g}"
        case "less_than":
            return f"{got} is over the limit; it must be below {context['lt']:g}"
        case "less_than_equal":
            return f"{got} is over the limit of {context['le']:g}"
        case "too_long":
            return f"has {context['actual_length']} entries, over the limit of {context['max_length']}"
        case "too_short":
            return f"needs at least {context['min_length']} entries"
    return f"got {got}; {fault['msg'].lower()}"


def _complaint(location: _Location, faults: list[ErrorDetails], tables: dict[str, list[str]]) -> str:
    """What is wrong with one key. A union gives a fault for each member: one that got past its type check says most."""
    if faults[0]["type"] == "extra_forbidden":
        return _unknown_key(location, tables)
    if len(location) == 1 and location[0] in _LISTS_OF_TABLES and faults[0]["type"] == "tuple_type":
        return f"start each {location[0]} with [[{location[0]}]], in double brackets"
    for fault in faults:
        if fault["type"] not in _WANTED and fault["type"] != "literal_error":
            return _wrong_value(fault)
    return _wrong_type(faults)


def _describe(faults: list[ErrorDetails], root: type[BaseModel]) -> str:
    """A line for each of the first few faulty keys."""
    tables = _tables(root)
    known_keys = {key for keys in tables.values() for key in keys}
    by_location: dict[_Location, list[ErrorDetails]] = {}
    for fault in faults:
        by_location.setdefault(_location(fault, known_keys), []).append(fault)
    lines = []
    for location, group in by_location.items():
        if any(other[: len(location)] == location and other != location for other in by_location):
            continue  # A fault further in is the cause.
        complaint = _complaint(location, group, tables)
        lines.append(f"{_spelled(location)}: {complaint}" if location else complaint)
        if len(lines) == _MOST_FAULTS:
            break
    return "\n".join(lines)
