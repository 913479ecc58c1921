"""Variables as MATLAB prints them, or as Octave saves them in text."""

import re

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.arrays import from_arrays
from fwl_design.formats.coefficients.imported import (
    Imported,
    Row,
    flat,
)
from fwl_design.formats.coefficients.named import NamedArray
from fwl_design.formats.coefficients.source import Source
from fwl_design.formats.memory.words import refuse_stray_numbers
from fwl_design.formats.numbers import number, numbers

# The line above a variable's values: MATLAB's `b =`, or Octave's `# name: b`.
_PRINTED_NAME = re.compile(r"(?m)^(?:[ \t]*(\w+) =|# name: (\w+))[ \t]*$")


def is_console(source: Source) -> bool:
    return bool(_PRINTED_NAME.search(source.text)) and not re.search(r"[\[{]|:=", source.text)


def read_console(source: Source) -> Imported:
    """The filter among the variables."""
    title, *parts = _PRINTED_NAME.split(source.text)
    refuse_stray_numbers(title, "printed variables")
    variables = zip(parts[::3], parts[1::3], parts[2::3], strict=True)
    arrays = [_variable(matlab_name or octave_name, body) for matlab_name, octave_name, body in variables]
    return from_arrays(arrays, source)


def _variable(name: str, body: str) -> NamedArray:
    """The values under one name. MATLAB prints a wide matrix in blocks of columns, under a common factor."""
    body = re.sub(r"(?m)^[ \t]*(#|>>).*", "", body)
    common_factor = re.match(r"\s*(\S+)[ \t]*\*", body)
    if common_factor:
        body = body[common_factor.end() :]
    try:
        scale = number(common_factor[1]) if common_factor else 1
        blocks = [_rows(text) for text in re.split(r"(?m)^[ \t]*Columns? \d.*", body)]
    except InputError as error:
        return NamedArray(name, fault=f"{name}: {error}")
    blocks = [block for block in blocks if block]
    if len(set(map(len, blocks))) != 1:
        return NamedArray(name, fault=f"{name}: its columns have different lengths; the text may be cut off")
    rows = [flat(parts_of_row) for parts_of_row in zip(*blocks, strict=True)]
    return NamedArray(name, [[scale * value for value in row] for row in rows])


def _rows(text: str) -> list[Row]:
    return [numbers(line.split()) for line in text.splitlines() if line.strip()]
