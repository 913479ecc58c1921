"""The plain data in which a structure describes a filter. The report and the exports decide how it looks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fwl_design.fixed import csd
from fwl_design.fixed.word import Fixed


class Table(NamedTuple):
    """A table of the report. In one without heads, each row starts with its label."""

    heads: list[str]
    rows: list[list[object]]


def table_of_words(words: Mapping[str, Fixed]) -> Table:
    """A table with a row for each value of each named vector."""
    rows: list[list[object]] = []
    for name, word in words.items():
        for index, (value, real) in enumerate(zip(word.values, word.real, strict=True)):
            digits = csd.spelled(value, word.fraction_bits)
            rows.append([f"{name}[{index}]", value, word.fraction_bits, f"{real:.10g}", digits])
    return Table(["Coefficient", "Integer", "Fraction bits", "Value", "CSD"], rows)


@dataclass(frozen=True)
class BranchDiagram:
    """Two rows of boxes that share an input. The output is half of their sum, or of their difference."""

    upper: list[str]  # The text in each box.
    lower: list[str]
    sign: int  # Of the lower row.


@dataclass(frozen=True)
class Biquads:
    """A filter as scale · Π B / A, where each B and A has at most three values."""

    scale: Fixed
    sections: list[tuple[Fixed, Fixed]]


@dataclass(frozen=True)
class CsvTable:
    """The coefficients as rows of a CSV file."""

    remark: str  # A sentence that says what the numbers mean.
    rows: Sequence[Sequence[object]]
    heading: str | None = None


@dataclass(frozen=True)
class CArray:
    """A constant array in a C header."""

    name: str  # It follows the design's name.
    rows: Sequence[Sequence[object]]  # One for each line of the file.
    is_matrix: bool = False  # Otherwise the rows join into one vector.
    is_real: bool = False  # Otherwise it holds integers of the coefficients' word length.


@dataclass(frozen=True)
class Listing:
    """A filter's coefficients, laid out for other tools."""

    stated: dict[str, object]  # The keys with which fwl reads the exported file back as the same filter.
    csv: CsvTable
    c_remark: str
    c_arrays: list[CArray]
