"""The stages of a chain that is given by hand, or of a lone CIC filter."""

from dataclasses import replace

from fwl_design.design.exact_dc import check_dc
from fwl_design.design.original import quantized
from fwl_design.design.spec import Spec, stage_specs
from fwl_design.errors import InputError, SpecNotMetError
from fwl_design.graph.nodes import Rate
from fwl_design.search.budget import Budget
from fwl_design.structures.registry import sole_structure_of, structure_named
from fwl_design.structures.structure import AnyStage, bare_stage


def _stage(spec: Spec, budget: Budget) -> tuple[AnyStage, tuple[str, ...]]:
    structure = structure_named(sole_structure_of(spec))
    outcome = quantized(structure, spec, budget)
    check_dc(outcome.coefficients, spec)
    stage = bare_stage(structure, outcome.coefficients, Rate(spec.hardware.interpolate, spec.hardware.decimate))
    if stage.has_integrator:
        raise InputError("it has an integrator, whose error no chain can bound; make it a design of its own")
    return replace(stage, form=spec.design.form if "form" in structure.keys else None), outcome.notes


def given_stages(spec: Spec, budget: Budget) -> tuple[list[AnyStage], list[str]]:
    """Each stage with its integers, and what the user should know of how those were found."""
    stages = []
    notes = []
    for number, own_spec in enumerate(stage_specs(spec) or [spec], 1):
        try:
            stage, own_notes = _stage(own_spec, budget)
        except (InputError, SpecNotMetError) as error:
            raise type(error)(f"stage {number}: {error}") from None
        stages.append(stage)
        notes += [f"Stage {number}: {note}" for note in own_notes]
    return stages, notes
