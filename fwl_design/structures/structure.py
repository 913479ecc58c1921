"""What every structure provides, and a stage: one filter of some structure, with its words and its change of rate."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import accumulate
from operator import mul
from typing import Annotated, Any, Generic, Self, TypeVar

from pydantic import Field, SerializerFunctionWrapHandler, StrictInt, model_serializer, model_validator

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.fixed.adder_graph import AdderGraph
from fwl_design.fixed.rounding import OutputRounding, Overflow, Rounding, worst_error
from fwl_design.fixed.sample_word import SampleFormat, SampleWord
from fwl_design.fixed.word import Fixed, StoredFractionBits
from fwl_design.graph.builder import Builder, Wire
from fwl_design.graph.cuts import NO_CUTS, Cuts
from fwl_design.graph.nodes import OUTPUT, SAME_RATE, Graph, Loaded, Range, Rate, StateFormat
from fwl_design.record import Record
from fwl_design.search.budget import Budget
from fwl_design.spec.data import InputBits
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import Form, Given
from fwl_design.structures.coefficients import Coefficients, transfer_of
from fwl_design.structures.description import Biquads, BranchDiagram, Listing, Table, table_of_words
from fwl_design.structures.guard import Guard, Window, Workload
from fwl_design.structures.outcome import Outcome
from fwl_design.structures.reloading import Reloading, Room

Integers = TypeVar("Integers", bound=Coefficients)


class Structure(ABC, Generic[Integers]):
    """One kind of filter. It must search, draw its graph and give its title; all else has a default.

    Every command imports every structure, so a structure imports its searches only when it runs them.
    """

    name: str  # The value of `structure` in a spec and in design.json.
    record: type[Integers]  # Its keys tell it from the other structures' records.
    keys: tuple[str, ...] = ()  # The keys of [design] that it takes, of those that not every structure does.

    is_recursive = False  # It rounds states inside its graph. Otherwise it has no state but its past inputs.
    has_linear_phase = False  # Whenever it is designed from bands.
    has_unit_gain = False  # Its passband cannot be given another gain.
    meets_masks = False  # It can be designed for any mask, so `fwl explore` and "auto" try it.
    stands_alone = True  # Otherwise it is only ever a stage of a chain.
    guards = False  # It has `design_guard`, so `design.stages` may list it.
    fits_windows = False  # It has `fit_window`, so it can be the slowest stage of a chain.
    proof_scope = ""  # Words that limit "proved optimal", if a proof does not cover every filter of its size.
    sole_block: str | None = None  # The multiplier block that design.json stores as `adder_graph`.
    reloading: Reloading[Integers] | None = None  # If its core can take new coefficients.

    # From a spec to integers.

    def check_spec(self, spec: FilterSpec) -> None:
        """Raises ValueError for a spec that it cannot follow. Other structures' `keys` have already been refused."""

    @abstractmethod
    def search(self, spec: FilterSpec, budget: Budget) -> Outcome:
        """Finds integers for the spec's bands."""

    def takes(self, given: Given) -> bool:
        """Whether the values in [coefficients] are a filter of this structure."""
        return False

    def quantize(self, spec: FilterSpec, budget: Budget) -> Outcome:
        """Finds integers for the values in [coefficients]."""
        raise InputError(f'coefficients: structure = "{self.name}" takes none; remove them')

    # As a stage of a chain that is planned from a mask.

    def guard_workload(self, guard: Guard) -> Workload | None:
        """About what `design_guard` would give, from formulas that take microseconds. None if it cannot serve."""
        return None

    def design_guard(self, guard: Guard, budget: Budget) -> Integers | None:
        """The cheapest integers found that meet the guard. None if none were. Quick effort must take under a second."""
        return None

    def fit_window(self, window: Window, budget: Budget) -> Integers | None:
        """The cheapest integers found whose amplitude lies within the window. None if none were."""
        return None

    def scaled(self, coefficients: Integers, exponent: int) -> Integers | None:
        """The same filter times 2^exponent, if that only moves a binary point."""
        return None

    # From integers to a graph.

    @abstractmethod
    def draw(self, builder: Builder, stage: Stage[Integers]) -> Wire:
        """Draws the filter, and returns its output before the final rounding."""

    def cuts_to_try(self, stage: Stage[Integers]) -> list[Cuts]:
        """Ways to drop low bits, of which the one with the smallest core is kept. The first suits parallel adders.

        In a loop they may count on the error bound to end limit cycles.
        """
        return [NO_CUTS]

    def check_stage(self, stage: Stage[Integers]) -> None:
        """Raises InputError if the parts of a stored stage do not fit each other."""

    # Other views of the same filter.

    def taps(self, coefficients: Integers) -> Fixed | None:
        """The weights, if the filter is one sum of its latest inputs. Every export format can hold those."""
        return None

    def biquads(self, coefficients: Integers) -> Biquads | None:
        """The sections, if the filter is a cascade of biquads."""
        return None

    def without_feedback(self, coefficients: Integers) -> Integers | None:
        """The same filter without its error feedback, if it has any."""
        return None

    def without_integrators(self, coefficients: Integers) -> Integers:
        """The same filter without its poles at z = 1. The states before those keep their names and their values."""
        return coefficients

    # For people and for other tools.

    @abstractmethod
    def title(self, stage: Stage[Integers]) -> str:
        """The kind and the size of the filter, such as "FIR filter, 61 taps"."""

    def coefficient_table(self, coefficients: Integers) -> Table:
        """The report's table of coefficients."""
        return table_of_words({key: value for key, value in coefficients if isinstance(value, Fixed)})

    def diagram(self, coefficients: Integers) -> BranchDiagram | None:
        """The report's block diagram, if it needs one."""
        return None

    def adder_wording(self, coefficients: Integers, csd_adders: int) -> tuple[str, str]:
        """Words for where its multiplier blocks' adders are, and for how many plain CSD would take."""
        return "in multipliers", f"{csd_adders:,}"

    def listing(self, stage: Stage[Integers]) -> Listing:
        """The coefficients for a CSV file or a C header. A filter that has `taps` is not asked."""
        raise InputError(f'structure = "{self.name}" has no coefficients to export')

    # For sweeps.

    def next_size(self, spec: FilterSpec, order: int) -> dict[str, int | None] | None:
        """The keys of [design] for a somewhat larger filter than one of this order, if that is worth trying."""
        return None

    def least_adders(self, spec: FilterSpec) -> float:
        """A quick low estimate of the adders that the mask needs. It lets "auto" skip a search that cannot win."""
        return 0


class DataFormat(Record):
    """The words of the input and the output, with every default filled in."""

    input_bits: InputBits
    input_format: SampleFormat = "signed"
    output_bits: Annotated[StrictInt, Field(ge=2, le=limits.STORED_SAMPLE_BITS)]
    output_fraction_bits: StoredFractionBits
    rounding: OutputRounding
    overflow: Overflow

    @model_validator(mode="after")
    def _check(self) -> Self:
        input_word(self).check()
        return self

    @model_serializer(mode="wrap")
    def _without_the_usual_format(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Format 1 has no `input_format`, and a board knows its design by a checksum of these keys."""
        keys: dict[str, Any] = serialize(self)
        if self.input_format == "signed":
            keys.pop("input_format", None)
        return keys


def input_word(data: DataFormat) -> SampleWord:
    """The word that the input's port and its sample files carry."""
    return SampleWord(data.input_bits, data.input_format)


@dataclass(frozen=True)
class Stage(Generic[Integers]):
    """One filter of a design, with all that decides its graph."""

    structure: Structure[Integers]
    coefficients: Integers
    data: DataFormat
    rate: Rate = SAME_RATE
    form: Form | None = None
    formats: Mapping[str, StateFormat] = field(default_factory=dict)  # The word of each state.
    adder_graphs: Mapping[str, AdderGraph] = field(default_factory=dict)  # A block without one gets plain CSD.
    cuts: Cuts = NO_CUTS
    room: Room | None = None  # If its core takes new coefficients.

    @property
    def title(self) -> str:
        return self.structure.title(self)

    @property
    def taps(self) -> Fixed | None:
        return self.structure.taps(self.coefficients)

    @property
    def has_integrator(self) -> bool:
        return transfer_of(self.coefficients).integrators > 0

    @property
    def output_rounding(self) -> Rounding:
        """A faithful output just drops its low bits, which takes no logic, unless there are errors before it."""
        if self.data.rounding != "faithful":
            return self.data.rounding
        return "half-up" if self.structure.is_recursive or self.cuts.tap_drops else "floor"

    def _builder(self, use_dsp: bool) -> Builder:
        input_range = Range(*input_word(self.data).value_range)
        return Builder(input_range, use_dsp, self.adder_graphs, self.formats, self.cuts)

    def _draw_output(self, builder: Builder, total: Wire) -> None:
        data = self.data
        builder.quantize(
            OUTPUT, total, data.output_fraction_bits, self.output_rounding, data.output_bits, data.overflow
        )

    def drawn(self, use_dsp: bool = False) -> Builder:
        """The builder in which the stage has been drawn, which also knows its states and multiplier blocks."""
        builder = self._builder(use_dsp)
        self._draw_output(builder, self.structure.draw(builder, self))
        return builder

    def graph(self, use_dsp: bool = False) -> Graph:
        """The stage's graph. With `use_dsp` it has multipliers in place of adder graphs, and the same output."""
        return self.drawn(use_dsp).graph(self.rate)

    def rounding_error(self) -> float:
        """The most that the output's own rounding moves it, in its LSBs."""
        return worst_error(self.graph().quantizer(OUTPUT).drop, self.output_rounding)

    def loaded(self) -> list[Loaded]:
        """The coefficients of a reloadable stage, in the order of its packet."""
        assert self.room and self.structure.reloading
        return self.structure.reloading.loaded(self.coefficients, self.room)

    def core_graph(self, use_dsp: bool = False) -> Graph:
        """The graph of the stage's core. It gives the bits of `graph`, and a reloadable one serves every setting."""
        if self.room is None or self.structure.reloading is None:
            return self.graph(use_dsp)
        builder = self._builder(use_dsp=True)
        self._draw_output(builder, self.structure.reloading.draw(builder, self.room, self.loaded()))
        return builder.graph(self.rate)

    def blocks(self) -> dict[str, tuple[list[int], AdderGraph]]:
        """The odd constants and the adder graph of each multiplier block."""
        builder = self.drawn()
        return {name: (constants, builder.adder_graph(name)) for name, constants in builder.blocks.items()}

    def without_feedback(self) -> Stage[Integers] | None:
        """The same stage without its error feedback, for comparison. None if it has none."""
        plain = self.structure.without_feedback(self.coefficients)
        return None if plain is None else replace(self, coefficients=plain)

    def without_integrators(self) -> Stage[Integers]:
        """A stable stage with the same states before the integrators, whose bounds can be worked out."""
        return replace(self, coefficients=self.structure.without_integrators(self.coefficients))


AnyStructure = Structure[Any]
AnyStage = Stage[Any]


def bare_stage(structure: AnyStructure, coefficients: Coefficients, rate: Rate = SAME_RATE) -> AnyStage:
    """A stage whose words are still to be chosen. Until then it has the narrowest."""
    data = DataFormat(input_bits=2, output_bits=2, output_fraction_bits=0, rounding="floor", overflow="wrap")
    return Stage(structure, coefficients, data, rate)


def relative_rates(stages: Sequence[AnyStage]) -> list[Fraction]:
    """The rate at a chain's input, and at each stage's output, over the input's. So index k is what stage k gets."""
    changes = [Fraction(stage.rate.interpolate, stage.rate.decimate) for stage in stages]
    return list(accumulate(changes, mul, initial=Fraction(1)))


def link_input(bits: int) -> dict[str, Any]:
    """The keys of a DataFormat for a stage that reads another's output."""
    return {"input_bits": bits, "input_format": "signed"}


def final_rounding(rounding: OutputRounding) -> Rounding:
    """How a chain's last stage rounds. There are errors before it, so a faithful one goes to the nearest."""
    return "half-up" if rounding == "faithful" else rounding
