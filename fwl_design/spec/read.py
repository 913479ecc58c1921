"""A spec from its TOML file, or from a bare coefficient file."""

import re
import tomllib
from pathlib import Path
from typing import Any

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.formats.text import check_file, read_text
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.names import name_from

_SPEC_LINE = re.compile(
    r"(?mi)^[ \t]*(\[{1,2}[ \t]*(band|design|coefficients|data|hardware)\s*\]"
    r"|(band|sample_rate|structure)\s*=|coefficients\s*(\.|=\s*\{))"
)
_JSON_SPEC_KEY = re.compile(r'"(band"\s*:\s*\[\s*\{|coefficients"\s*:\s*\{\s*"(taps"\s*:\s*\{|scale|branches|file))')
_CASE_MATTERS = ("name", "file", "source", "select")


def _mended(text: str) -> str:
    """Slips that have only one meaning. The lines keep their numbers."""
    lines, is_title = [], True
    for line in text.split("\n"):
        code, mark, comment = (line, "", "") if '"' in line or "'" in line else line.partition("#")
        is_title = is_title and not re.search(rf"(?i)[=\[]|^\s*({'|'.join(FilterSpec.model_fields)})\b", code)
        code = re.sub(r'(?i)("[^"]*"|\'[^\']*\')|\b(true|false)\b', lambda found: found[1] or found[2].lower(), code)
        if re.fullmatch(r"[^{}]*=[^{}]*[,;]\s*", code) and code.count("[") == code.count("]"):
            code = code.rstrip(",; \t")
        code = re.sub(
            r"^([^=]*=\s*-?(?:0,\d+|\d+,(?:\d{1,2}|\d{4,}))\s*)$", lambda found: found[1].replace(",", "."), code
        )
        code = re.sub(
            r"\[[-+\d\s.,eE]*;[-+\d\s.,;eE]*\]",
            lambda found: re.sub(r"(?<=\d),(?=\d)", ".", found[0]).replace(";", ","),
            code,
        )
        lines.append("" if is_title else code + mark + comment)
    return "\n".join(lines)


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError):
        pass
    try:
        return tomllib.loads(_mended(text))
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        hints = {
            r"=\s*\d+,\d{3}\b": "write numbers without a comma",
            r"(?i)=[^\"]*hz\b": 'put units in quotes, as in "9.6 kHz"',
            r'"[^"]*\\': "write paths with /",
        }
        hint = next((f"; {hint}" for pattern, hint in hints.items() if re.search(pattern, line)), "")
        raise InputError(f"not valid TOML: {error}{f': {line[:60]!r}' * bool(line)}{hint}") from None


def _in_lower_case(value: Any, key: str = "") -> Any:
    if isinstance(value, dict):
        if len({each.lower() for each in value}) < len(value):
            raise InputError(f"{key or 'the file'} gives a key twice, in different letter case; keep one")
        return {each.lower(): _in_lower_case(item, each.lower()) for each, item in value.items()}
    if isinstance(value, list):
        return [_in_lower_case(item, key) for item in value]
    return value.lower() if isinstance(value, str) and key not in (*_CASE_MATTERS, "edges", "sample_rate") else value


def _is_spec(path: Path) -> bool:
    """Or a spec or a design in JSON, which are refused as such."""
    if path.suffix.lower() == ".toml":
        return True
    check_file(path, limits.COEFFICIENT_BYTES)
    try:
        text = read_text(path, limits.COEFFICIENT_BYTES)
    except InputError:
        return False  # It is not text.
    return bool(_SPEC_LINE.search(text) or (text.lstrip().startswith("{") and _JSON_SPEC_KEY.search(text)))


def read_keys(path: Path) -> dict[str, Any]:
    """The arguments of the spec that a file stands for."""
    if not _is_spec(path):
        return {"name": name_from(path.stem), "coefficients": {"file": path}}
    text = read_text(path, limits.SPEC_BYTES)
    if text.lstrip().startswith("{"):
        raise InputError("this is JSON, not a TOML spec; for a saved design use `fwl generate`")
    keys = {"name": name_from(path.stem), **_in_lower_case(_parsed(text))}
    if isinstance(given := keys.get("coefficients"), dict) and isinstance(file := given.get("file"), str) and file:
        given["file"] = path.parent / (file if (path.parent / file).exists() else file.replace("\\", "/"))
    return keys
