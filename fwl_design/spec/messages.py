"""Validation failures as sentences that name the key and the cure."""

import difflib
import re
import reprlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from fwl_design.errors import InputError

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
    "type": "structure",
    "range": "edges",
}


def plain(value: Any) -> Any:
    """numpy values, paths and records as the types that TOML has."""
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
        *others, last = map(repr, choices)
        raise ValueError(f"got {reprlib.repr(value)}; give {', '.join(others)} or {last}")
    return value


@contextmanager
def explained(root: type[BaseModel]) -> Iterator[None]:
    """Turns pydantic's error for this model into an InputError."""
    try:
        yield
    except ValidationError as error:
        raise InputError(_describe(error.errors(), root)) from None


def _records_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation, *annotation.__subclasses__()]
    return [record for inner in get_args(annotation) for record in _records_in(inner)]


def _tables(model: type[BaseModel], path: str = "") -> dict[str, list[str]]:
    """The keys of each table, by its dotted path."""
    found = {path: list(model.model_fields)}
    for key, field in model.model_fields.items():
        for inner in _records_in(field.annotation):
            for inner_path, keys in _tables(inner, f"{path}.{key}".lstrip(".")).items():
                found.setdefault(inner_path, []).extend(keys)
    return found


def _location(fault: ErrorDetails, known: set[str]) -> list[str | int]:
    """Without the steps that pydantic adds for the members of a union."""
    steps = list(fault["loc"])
    own = [steps.pop()] if fault["type"] == "extra_forbidden" else []
    return [step for step in steps if isinstance(step, int) or step in known] + own


def _spelled(location: list[str | int]) -> str:
    text = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in location).lstrip(".")
    text = re.sub(r"band\[(\d+)\]\.?", lambda found: f"band {int(found[1]) + 1}: ", text).rstrip(": ")
    return text if text.isprintable() else repr(text)


def _unknown_key(location: list[str | int], tables: dict[str, list[str]]) -> str:
    here = ".".join(step for step in location[:-1] if isinstance(step, str))
    key = str(location[-1]).lower().replace("-", "_")
    key = _SYNONYMS.get(key, key)
    homes = [f"[{path}]".replace("[band]", "[[band]]") for path, keys in tables.items() if key in keys]
    if key not in tables.get(here, []) and homes:
        places = " or ".join("the top of the file, before any table" if home == "[]" else home for home in homes)
        return f"unknown key here; {key} belongs in {places}"
    if close := difflib.get_close_matches(key, tables.get(here, []), n=1, cutoff=0.55):
        return f"unknown key; did you mean {close[0]}?"
    return f"unknown key; the keys here are {', '.join(tables.get(here, []))}"


def _complaint(faults: list[ErrorDetails]) -> str:
    """For one key. A union gives a fault for each member: one that got past its type check says most."""
    specific = [f for f in faults if f["type"] not in _WANTED and f["type"] != "literal_error"]
    if not specific:
        wanted = [_WANTED.get(f["type"]) or f["ctx"]["expected"] for f in faults]
        if any(f["type"] in ("float_type", "finite_number") for f in faults):
            wanted = [text for text in wanted if text != _WANTED["int_type"]]
        return f"got {reprlib.repr(faults[0]['input'])}; give {' or '.join(dict.fromkeys(wanted))}"
    fault = specific[0]
    got, context = reprlib.repr(fault["input"]), fault.get("ctx", {})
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


def _describe(faults: list[ErrorDetails], root: type[BaseModel]) -> str:
    tables = _tables(root)
    known = {key for keys in tables.values() for key in keys}
    by_key: dict[tuple[str | int, ...], list[ErrorDetails]] = {}
    for fault in faults:
        by_key.setdefault(tuple(_location(fault, known)), []).append(fault)
    lines = []
    for location, group in by_key.items():
        if any(other[: len(location)] == location and other != location for other in by_key):
            continue  # A fault further in is the cause.
        if group[0]["type"] == "extra_forbidden":
            complaint = _unknown_key(list(location), tables)
        elif location == ("band",) and group[0]["type"] == "tuple_type":
            complaint = "start each band with [[band]], in double brackets"
        else:
            complaint = _complaint(group)
        lines.append(f"{_spelled(list(location))}: {complaint}" if location else complaint)
        if len(lines) == _MOST_FAULTS:
            break
    return "\n".join(lines)
