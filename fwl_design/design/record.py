"""A finished design: all that is needed to make the same model and the same Verilog again."""

from __future__ import annotations

import json
import re
import reprlib
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, StrictBool, StrictInt

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.design.spec import Spec
from fwl_design.errors import InputError
from fwl_design.fixed.adder_graph import AdderGraph
from fwl_design.fixed.rounding import Overflow, Rounding
from fwl_design.fixed.word import StoredFractionBits
from fwl_design.formats.output import write_text
from fwl_design.formats.text import as_path
from fwl_design.graph.nodes import StateFormat
from fwl_design.record import Record
from fwl_design.spec.model import Name
from fwl_design.spec.tables import Form, Hardware, InputBits
from fwl_design.structures.coefficients import Coefficients, Kind, transfer_of
from fwl_design.structures.outcome import Baseline

if TYPE_CHECKING:
    from fwl_design.graph.model import Model

FORMAT = 1


class DataFormat(Record):
    """The samples' formats, with every default filled in."""

    input_bits: InputBits
    output_bits: Annotated[StrictInt, Field(ge=2, le=limits.STORED_SAMPLE_BITS)]
    output_fraction_bits: StoredFractionBits
    rounding: Rounding
    overflow: Overflow


class Result(Record):
    """The design's claims, each measured or proved on its final integers. docs/design-file.md defines them."""

    meets_spec: StrictBool | None
    error: float | None
    optimal: StrictBool
    error_bound_lsb: float
    overflow_free: StrictBool
    lower_bound: float | None = None
    adder_lower_bound: StrictInt | None = None
    output_can_overflow: StrictBool = False
    returns_to_zero: StrictBool = True
    noise_gain: float | None = None
    noise_gain_without_feedback: float | None = None
    notes: tuple[str, ...] = ()


class Design(Record):
    """A fixed-point filter, from `fwl.design` or `fwl.load`. Its attributes are the keys of design.json."""

    format: Literal[1] = 1
    name: Name
    structure: Kind
    form: Form | None = None
    coefficients: Coefficients
    gain: Annotated[float, Field(gt=0)]
    data: DataFormat
    hardware: Hardware
    formats: dict[str, StateFormat] = Field(default_factory=dict)
    adder_graph: AdderGraph = ()
    adder_graphs: dict[str, AdderGraph] = Field(default_factory=dict)
    result: Result
    baseline: Baseline | None = None
    spec: Spec

    def run(self, samples: ArrayLike) -> Array:
        """The bit-true output for integer samples, starting from reset."""
        return self.model().run(samples)

    def model(self) -> Model:
        """A bit-true model that keeps its state from one block of samples to the next."""
        from fwl_design.design.stages import graph_of
        from fwl_design.graph.model import Model

        return Model([graph_of(self)], self.hardware.channels)

    def response(self, frequencies: ArrayLike) -> Array:
        """The complex response of the integer coefficients, at frequencies in the units of the sample rate."""
        try:
            points = np.asarray(frequencies, dtype=float)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"frequencies must be real numbers, not {reprlib.repr(frequencies)}") from None
        return transfer_of(self.coefficients)(2 * np.pi * points / self.spec.sample_rate)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes design.json. An earlier file is replaced only by a whole new one."""
        write_text(as_path(path, "the path of a file to write"), as_json(self))


def as_json(design: Design) -> str:
    keys = design.model_dump(mode="json", exclude={"spec"})
    keys["spec"] = design.spec.model_dump(mode="json", exclude_unset=True)
    text = json.dumps(keys, indent=2)
    # One line for each list of numbers. Only the encoder's own line breaks can match: those in text are escaped.
    return re.sub(r"\[\n[-+\d.e,\s]*\]", lambda found: "[" + " ".join(found[0][1:-1].split()) + "]", text) + "\n"
