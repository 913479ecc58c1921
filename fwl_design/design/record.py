"""A finished design: all that is needed to make the same model and the same hardware again."""

import json
import re
import reprlib
from os import PathLike
from typing import Annotated, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, SerializeAsAny, StrictBool, StrictInt

from fwl_design.arrays import Array
from fwl_design.design.spec import Spec
from fwl_design.errors import InputError
from fwl_design.fixed.adder_graph import AdderGraph
from fwl_design.formats.output import write_text
from fwl_design.formats.text import as_path
from fwl_design.graph.cuts import NO_CUTS, Cuts
from fwl_design.graph.model import Model
from fwl_design.graph.nodes import Graph, Rate, StateFormat
from fwl_design.record import Record
from fwl_design.response.transfer import Transfer
from fwl_design.spec.messages import checked_choice
from fwl_design.spec.model import Name
from fwl_design.spec.tables import Form, Hardware
from fwl_design.structures.coefficients import Coefficients, bits_of, peak_of, transfer_of
from fwl_design.structures.registry import structure_named, structure_names, structure_with_keys
from fwl_design.structures.structure import AnyStage, DataFormat, Stage, input_word

FORMAT = 2

# Only the JSON encoder's own line breaks can match, since those in text are escaped.
_LIST_OF_NUMBERS = re.compile(r"\[\n([-+\d.e,\s]*)\]")


def _known_structure(name: object) -> str:
    return checked_choice(name, structure_names())


def _in_their_record(value: object) -> object:
    """Coefficients from a file, in the record of the structure that their keys belong to."""
    if isinstance(value, dict):
        return structure_with_keys(set(value)).record.model_validate(value)
    return value


AnyCoefficients: TypeAlias = Annotated[SerializeAsAny[Coefficients], BeforeValidator(_in_their_record)]


class StoredBaseline(Record):
    """What plain rounding makes of the real-valued filter with the same length or order."""

    coefficients: AnyCoefficients | None = None  # At the design's word length; None if nothing usable is left.
    error: float | None = None
    bits: int | None = None  # The fewest with which it meets the mask.


class Result(Record):
    """The design's claims, each measured or proved on its final integers. docs/design-file.md defines them."""

    meets_spec: StrictBool | None
    error: float | None
    optimal: StrictBool
    error_bound_lsb: float | None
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

    format: Literal[1, 2] = 2
    name: Name
    structure: Annotated[str, BeforeValidator(_known_structure)]
    form: Form | None = None
    coefficients: AnyCoefficients
    gain: Annotated[float, Field(gt=0)]
    data: DataFormat
    hardware: Hardware
    cuts: Cuts = NO_CUTS
    formats: dict[str, StateFormat] = Field(default_factory=dict)
    adder_graph: AdderGraph = ()
    adder_graphs: dict[str, AdderGraph] = Field(default_factory=dict)
    result: Result
    baseline: StoredBaseline | None = None
    spec: Spec

    def run(self, samples: ArrayLike) -> Array:
        """The bit-true output for samples that are the input port's words, starting from reset."""
        return self.model().run(samples)

    def model(self) -> Model:
        """A bit-true model that keeps its state from one block of samples to the next."""
        return Model(graphs_of(self), self.hardware.channels, input_word(self.data))

    def response(self, frequencies: ArrayLike) -> Array:
        """The complex response of the integer coefficients, at frequencies in the units of the sample rate."""
        try:
            points = np.asarray(frequencies, dtype=float)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"frequencies must be real numbers, not {reprlib.repr(frequencies)}") from None
        transfer = overall_transfer(self)
        w = 2 * np.pi * points / self.spec.sample_rate
        if not transfer.integrators:
            return transfer(w)
        is_at_pole = w == 0
        return np.where(is_at_pole, np.inf, transfer(np.where(is_at_pole, np.pi, w)))

    def save(self, path: str | PathLike[str]) -> None:
        """Writes design.json. An earlier file is replaced only by a whole new one."""
        write_text(as_path(path, "the path of a file to write"), as_json(self))


def stages_of(design: Design) -> tuple[AnyStage, ...]:
    """The design's filters, in the order of the data. A design holds one, in its own keys."""
    structure = structure_named(design.structure)
    adder_graphs = design.adder_graphs
    if structure.sole_block:
        adder_graphs = {structure.sole_block: design.adder_graph, **adder_graphs}
    stage = Stage(
        structure=structure,
        coefficients=design.coefficients,
        data=design.data,
        rate=Rate(design.hardware.interpolate, design.hardware.decimate),
        form=design.form,
        formats=design.formats,
        adder_graphs=adder_graphs,
        cuts=design.cuts,
    )
    return (stage,)


def graphs_of(design: Design, use_dsp: bool = False) -> tuple[Graph, ...]:
    """The graph of each stage. With `use_dsp` they have multipliers in place of adder graphs."""
    return tuple(stage.graph(use_dsp) for stage in stages_of(design))


def overall_transfer(design: Design) -> Transfer:
    """The transfer function from the design's input to its output, on which its spec is judged."""
    return transfer_of(design.coefficients)


def overall_peak(design: Design) -> float:
    """The highest magnitude of `overall_transfer`. With an integrator it is infinite."""
    return peak_of(design.coefficients)


def has_proved_ranges(design: Design) -> bool:
    """Whether no state but an integrator's can saturate, so that the ranges proved for the others always hold."""
    return not any(word.saturates for word in design.formats.values())


def coefficient_bits(design: Design) -> int:
    """The longest word of any stage's coefficients."""
    return max(bits_of(stage.coefficients) for stage in stages_of(design))


def as_json(design: Design) -> str:
    """The text of design.json, with each list of numbers on one line."""
    keys = design.model_dump(mode="json", exclude={"spec"})
    if design.format == 1:
        del keys["cuts"]
    keys["spec"] = design.spec.model_dump(mode="json", exclude_unset=True)
    text = json.dumps(keys, indent=2)
    return _LIST_OF_NUMBERS.sub(lambda match: f"[{' '.join(match[1].split())}]", text) + "\n"
