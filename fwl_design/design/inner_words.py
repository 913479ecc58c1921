"""Choosing the words of a stage's states and cut products, and what those guarantee."""

from dataclasses import dataclass, replace
from math import ceil, pi

from fwl_design.fixed.word import signed_bits
from fwl_design.graph.cuts import Cuts
from fwl_design.graph.error_budget import cheapest_graph
from fwl_design.graph.ranges import unclipped_bits
from fwl_design.graph.truncation import truncation_error
from fwl_design.graph.word_lengths import Bounds, choose_formats, sized_formats, trial_formats
from fwl_design.record import updated
from fwl_design.spec.model import FilterSpec
from fwl_design.structures.coefficients import transfer_of
from fwl_design.structures.structure import AnyStage

# A limit cycle before an integrator can flip an output that rests near a rounding step. Each bit halves the chance.
_GUARD_BITS = 4


@dataclass(frozen=True)
class Guarantees:
    """What a stage's words guarantee for every input."""

    output_bits: int  # The width that the output needs.
    inner_error: float | None = 0.0  # In the output's LSBs, before its own rounding. None if there is no bound.
    saturating: tuple[str, ...] = ()  # The states that a large input can saturate.
    returns_to_zero: bool = True
    noise_gain: float | None = None
    noise_gain_without_feedback: float | None = None


def _state_bounds(stage: AnyStage, spec: FilterSpec) -> Bounds:
    return choose_formats(
        lambda formats: replace(stage, formats=formats).drawn(),
        spec.data.state_fraction_bits,
        spec.design.scaling,
        transfer_of(stage.coefficients).grid(0, pi),
    )


def _with_cheapest_points(stage: AnyStage) -> AnyStage:
    """The stage with the binary points that take least logic, and without the cuts that would drop nothing."""
    builder = stage.drawn()
    groups = {name: builder.cuttable.get(name, name) for name in builder.states}
    graph = cheapest_graph(lambda points: replace(stage, formats=trial_formats(points)).graph(), groups)
    products = tuple(name for name in stage.cuts.products if graph.quantizer(name).drop)
    formats = trial_formats({name: graph.fraction_bits[name] for name in groups})
    return replace(stage, cuts=updated(stage.cuts, products=products), formats=formats)


def _with_states(stage: AnyStage, spec: FilterSpec) -> tuple[AnyStage, Guarantees]:
    """The stage with a word for each of its states, and what those words guarantee."""
    if not stage.structure.is_recursive:
        graph = stage.graph()
        return stage, Guarantees(output_bits=unclipped_bits(graph), inner_error=truncation_error(graph))
    if stage.cuts.products:
        stage = _with_cheapest_points(stage)
        bounds = sized_formats(stage.drawn(), spec.design.scaling, transfer_of(stage.coefficients).grid(0, pi))
    else:
        bounds = _state_bounds(stage, spec)
    plain = stage.without_feedback()
    plain_bounds = _state_bounds(plain, spec) if plain else bounds
    stage = replace(stage, formats=bounds.formats)
    saturating = tuple(name for name, word in bounds.formats.items() if word.saturates)
    # Once a state saturates, the filter is not linear, and only the states' own words bound the output.
    output_bits = unclipped_bits(stage.graph()) if saturating else signed_bits(ceil(bounds.output_peak))
    return stage, Guarantees(
        output_bits=output_bits,
        inner_error=bounds.inner_error,
        saturating=saturating,
        returns_to_zero=not saturating and bounds.inner_error < 0.5 and stage.data.rounding != "floor",
        noise_gain=bounds.noise_gain,
        noise_gain_without_feedback=plain_bounds.noise_gain,
    )


def _before_integrators(stage: AnyStage, spec: FilterSpec) -> tuple[AnyStage, Guarantees]:
    """The stage with a word for each state before its integrators, whose own words follow from the output's."""
    stable = stage.without_integrators()
    if plain := stable.without_feedback():
        guard_bits = _GUARD_BITS if spec.data.state_fraction_bits is None else 0
        # The error feedback and the integrators cancel, so the errors reach the output as they would without both.
        points = {name: word.fraction_bits + guard_bits for name, word in _state_bounds(plain, spec).formats.items()}
        builder = replace(stable, formats=trial_formats(points)).drawn()
        bounds = sized_formats(builder, spec.design.scaling, transfer_of(stable.coefficients).grid(0, pi))
        stage = replace(stage, formats={name: bounds.formats[name] for name in stage.drawn().states})
    return stage, Guarantees(
        output_bits=stage.data.output_bits + 1,  # A constant input passes any width.
        inner_error=None,
        saturating=tuple(name for name, word in stage.formats.items() if word.saturates),
        returns_to_zero=False,
    )


def with_words(stage: AnyStage, cuts: Cuts, spec: FilterSpec) -> tuple[AnyStage, Guarantees]:
    """The stage with these cuts, as far as the spec allows them, and with all its words; and what those guarantee."""
    if stage.has_integrator:
        return _before_integrators(replace(stage, cuts=cuts), spec)
    has_own_words = spec.data.state_fraction_bits is not None or spec.design.scaling != "l1"
    if has_own_words:
        cuts = updated(cuts, products=())
    cut_stage, guarantees = _with_states(replace(stage, cuts=cuts), spec)
    if guarantees.returns_to_zero or cuts.state_rounding is None:
        return cut_stage, guarantees
    # The error bound does not end the limit cycles, so the structure's own rounding must.
    return _with_states(replace(stage, cuts=Cuts(waves=cuts.waves)), spec)
