"""The designs of a core that takes new coefficients: its own, which sizes it, and each further setting."""

from dataclasses import replace

from fwl_design.design.exact_dc import check_dc
from fwl_design.design.finish import Finished, first_stage, measured_design, with_full_output
from fwl_design.design.inner_words import Guarantees
from fwl_design.design.original import original_filter
from fwl_design.design.record import Design, stages_of
from fwl_design.design.reload.clock import sample_rate_notes
from fwl_design.design.reload.packet import coefficient_packet
from fwl_design.design.reload.states import state_word, with_proved_states
from fwl_design.design.spec import Spec
from fwl_design.graph.nodes import StateFormat
from fwl_design.graph.ranges import unclipped_bits
from fwl_design.record import updated
from fwl_design.search.budget import Budget
from fwl_design.structures.outcome import Outcome
from fwl_design.structures.reloading import Room
from fwl_design.structures.structure import AnyStage, AnyStructure


def _with_real_values(spec: Spec) -> tuple[Spec, list[str]]:
    """The spec with its prototypes as given coefficients, and notes on where those come from."""
    if not spec.prototype and not spec.coefficients:
        return spec, []
    original = original_filter(spec)
    return updated(spec, coefficients=original.given), original.notes


def _noted(outcome: Outcome, notes: list[str], spec: Spec) -> Outcome:
    check_dc(outcome.coefficients, spec)
    return replace(outcome, notes=(*notes, *outcome.notes))


def search_first_setting(spec: Spec, structure: AnyStructure, budget: Budget) -> tuple[Room, Outcome]:
    """The sizes of the core that a spec asks for, and the integers of its own filter."""
    assert structure.reloading
    real, notes = _with_real_values(spec)
    room, outcome = structure.reloading.first_setting(real, budget)
    return room, _noted(outcome, notes, spec)


def search_setting(core: Design, spec: Spec, budget: Budget) -> Outcome:
    """The integers of a spec's filter, for the core of another design."""
    (stage,) = stages_of(core)
    assert stage.room and stage.structure.reloading
    real, notes = _with_real_values(spec)
    notes += sample_rate_notes(core, spec)
    return _noted(stage.structure.reloading.setting(real, stage.room, budget), notes, spec)


def _proved(spec: Spec, stage: AnyStage, word: StateFormat | None, outcome: Outcome) -> Design:
    """The design of a stage with all the words of its core, with the claims that hold in those."""
    guarantees = Guarantees(output_bits=unclipped_bits(stage.graph()))
    if word:
        stage, guarantees = with_proved_states(stage, word, holds_error=spec.data.state_fraction_bits is None)
    design = measured_design(spec, Finished(stage, guarantees, adder_lower_bound=None), outcome)
    return updated(design, reload=stage.room, config=coefficient_packet(stage))


def core_design(spec: Spec, structure: AnyStructure, room: Room, outcome: Outcome) -> Design:
    """The design of a new core, with the outcome as its setting at power-up."""
    stage = replace(first_stage(spec, structure, outcome.coefficients), room=room)
    word = state_word(stage, spec.data) if structure.is_recursive else None
    if spec.data.output_bits == "full":
        sized = replace(stage, formats=dict.fromkeys(stage.drawn().states, word)) if word else stage
        stage = with_full_output(stage, unclipped_bits(sized.core_graph()))
    return _proved(spec, stage, word, outcome)


def setting_design(core: Design, spec: Spec, outcome: Outcome) -> Design:
    """The design of the outcome, as a further setting of a core."""
    (stage,) = stages_of(core)
    word = next(iter(stage.formats.values()), None)
    return _proved(spec, replace(stage, coefficients=outcome.coefficients), word, outcome)
