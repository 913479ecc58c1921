"""A spec's keys from its TOML file, or from a bare coefficient file."""

import re
import tomllib
from pathlib import Path
from typing import Any

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.formats.text import check_file, read_text
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.names import name_from

# What marks a file with another extension as a spec: a table's heading, or a key that no coefficient file has.
_SPEC_LINE = re.compile(
    r"(?mi)^[ \t]*(\[{1,2}[ \t]*(band|prototype|stage|design|coefficients|data|hardware|reload)\s*\]"
    r"|(band|prototype|sample_rate|structure)\s*=|coefficients\s*(\.|=\s*\{))"
)
_JSON_SPEC_KEY = re.compile(r'"(band"\s*:\s*\[\s*\{|coefficients"\s*:\s*\{\s*"(taps"\s*:\s*\{|scale|branches|file))')
_CASE_MATTERS = (
    "name",
    "file",
    "source",
    "select",
    "curve",
    "edges",
    "sample_rate",
    "cutoff",
    "frequency",
    "symbol_rate",
    "clock",
)

# For mending slips.
_CODE = re.compile(rf"(?i)[=\[]|^\s*({'|'.join(FilterSpec.model_fields)})\b")
_STRING_OR_BOOLEAN = re.compile(r'(?i)("[^"]*"|\'[^\']*\')|\b(true|false)\b')
_ENDS_IN_SEPARATOR = re.compile(r"[^{}]*=[^{}]*[,;]\s*")
_DECIMAL_COMMA = re.compile(r"[^=]*=\s*-?(?:0,\d+|\d+,(?:\d{1,2}|\d{4,}))\s*")  # 1,000 could mean either.
_LIST_WITH_SEMICOLONS = re.compile(r"\[[-+\d\s.,eE]*;[-+\d\s.,;eE]*\]")

# For slips that cannot be mended.
_HINTS = {
    r"=\s*\d+,\d{3}\b": "write numbers without a comma",
    r"[=\[,]\s*-?\.\d": "write a digit before the decimal point, as in 0.5",
    r"(?i)=[^\"]*hz\b": 'put units in quotes, as in "9.6 kHz"',
    r'"[^"]*\\': "write paths with /",
}


def _list_with_commas(match: re.Match[str]) -> str:
    """Turns [0,1; 0,2] into [0.1, 0.2]."""
    return re.sub(r"(?<=\d),(?=\d)", ".", match[0]).replace(";", ",")


def _mended_code(code: str) -> str:
    """One line with its booleans in lower case, without a separator at its end, and with decimal points."""
    code = _STRING_OR_BOOLEAN.sub(lambda match: match[1] or match[2].lower(), code)
    if _ENDS_IN_SEPARATOR.fullmatch(code) and code.count("[") == code.count("]"):
        code = code.rstrip(",; \t")
    if _DECIMAL_COMMA.fullmatch(code):
        code = code.replace(",", ".")
    return _LIST_WITH_SEMICOLONS.sub(_list_with_commas, code)


def _mended(text: str) -> str:
    """The text without a title, and without the slips that have only one meaning. The lines keep their numbers."""
    lines = []
    is_title = True
    for line in text.split("\n"):
        has_quotes = '"' in line or "'" in line  # A # may then be inside a string.
        code = line if has_quotes else line.partition("#")[0]
        comment = line[len(code) :]
        if _CODE.search(code):
            is_title = False
        lines.append("" if is_title else _mended_code(code) + comment)
    return "\n".join(lines)


def _syntax_error(text: str, error: Exception) -> InputError:
    message = f"not valid TOML: {error}"
    place = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    if line:
        message += f": {line[:60]!r}"
    for pattern, hint in _HINTS.items():
        if re.search(pattern, line):
            return InputError(f"{message}; {hint}")
    return InputError(message)


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError):
        pass
    try:
        return tomllib.loads(_mended(text))
    except (ValueError, RecursionError) as error:
        raise _syntax_error(text, error) from None


def _in_lower_case(value: Any, key: str = "") -> Any:
    """The value of this key, with all keys and words in lower case."""
    if isinstance(value, dict):
        table = {name.lower(): item for name, item in value.items()}
        if len(table) < len(value):
            raise InputError(f"{key or 'the file'} gives a key twice, in different letter case; keep one")
        return {name: _in_lower_case(item, name) for name, item in table.items()}
    if isinstance(value, list):
        return [_in_lower_case(item, key) for item in value]
    if isinstance(value, str) and key not in _CASE_MATTERS:
        return value.lower()
    return value


def _is_json(text: str) -> bool:
    return text.lstrip().startswith("{")


def _is_spec(path: Path) -> bool:
    """Whether a file is meant as a spec. A spec or a design in JSON counts, so that it is refused as such."""
    if path.suffix.lower() == ".toml":
        return True
    check_file(path, limits.COEFFICIENT_BYTES)
    try:
        text = read_text(path, limits.COEFFICIENT_BYTES)
    except InputError:
        return False  # It is not text.
    return bool(_SPEC_LINE.search(text) or (_is_json(text) and _JSON_SPEC_KEY.search(text)))


def _resolve_path(table: object, key: str, folder: Path) -> None:
    """Turns the name of a file under this key into its path. The spec may have been written on Windows."""
    if isinstance(table, dict) and isinstance(file := table.get(key), str) and file:
        table[key] = folder / file if (folder / file).exists() else folder / file.replace("\\", "/")


def read_keys(path: Path) -> dict[str, Any]:
    """The arguments of the spec that a file stands for."""
    name = name_from(path.stem)
    if not _is_spec(path):
        return {"name": name, "coefficients": {"file": path}}
    text = read_text(path, limits.SPEC_BYTES)
    if _is_json(text):
        raise InputError("this is JSON, not a TOML spec; for a saved design use `fwl generate`")
    keys = {"name": name, **_in_lower_case(_parsed(text))}
    _resolve_path(keys.get("coefficients"), "file", path.parent)
    bands = keys.get("band")
    for band in bands if isinstance(bands, list) else ():
        _resolve_path(band, "curve", path.parent)
    stages = keys.get("stage")
    for stage in stages if isinstance(stages, list) else ():
        _resolve_path(stage.get("coefficients") if isinstance(stage, dict) else None, "file", path.parent)
    return keys
