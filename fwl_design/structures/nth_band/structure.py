"""The recursive Nth-band structure, as the registry lists it."""

from fwl_design.errors import InputError
from fwl_design.fixed.word import shifted
from fwl_design.graph.builder import Builder, Wire
from fwl_design.graph.cuts import Cuts
from fwl_design.record import updated
from fwl_design.search.budget import Budget
from fwl_design.spec.model import FilterSpec
from fwl_design.structures.all_pass.adaptors import cuts_of_adaptors
from fwl_design.structures.description import Listing, Table
from fwl_design.structures.guard import Guard, Workload
from fwl_design.structures.nth_band import graph, listing
from fwl_design.structures.nth_band.coefficients import NthBand, sections_of
from fwl_design.structures.nth_band.workload import workload
from fwl_design.structures.outcome import Outcome
from fwl_design.structures.structure import Stage, Structure
from fwl_design.wording import counted

_ONLY_IN_A_CHAIN = (
    'structure: an "nth-band" filter stops only what a change of rate folds onto its passband, so it is a stage of a '
    'chain; use structure = "chain" with design.stages = ["nth-band"]'
)


class NthBandStructure(Structure[NthBand]):
    """The scaled sum of N all-pass branches in z^N, each one sample later than the one before."""

    name = "nth-band"
    record = NthBand
    is_recursive = True
    stands_alone = False
    guards = True

    def search(self, spec: FilterSpec, budget: Budget) -> Outcome:
        raise InputError(_ONLY_IN_A_CHAIN)

    def quantize(self, spec: FilterSpec, budget: Budget) -> Outcome:
        raise InputError(_ONLY_IN_A_CHAIN)

    def guard_workload(self, guard: Guard) -> Workload | None:
        return workload(guard)

    def design_guard(self, guard: Guard, budget: Budget) -> NthBand | None:
        from fwl_design.structures.nth_band.guard import design_guard

        return design_guard(guard, budget)

    def scaled(self, coefficients: NthBand, exponent: int) -> NthBand:
        return updated(coefficients, sum_scale=shifted(coefficients.sum_scale, exponent))

    def draw(self, builder: Builder, stage: Stage[NthBand]) -> Wire:
        return graph.draw(builder, stage.coefficients)

    def cuts_to_try(self, stage: Stage[NthBand]) -> list[Cuts]:
        return cuts_of_adaptors(stage)

    def title(self, stage: Stage[NthBand]) -> str:
        adaptors = counted(sum(any(section.values) for section in sections_of(stage.coefficients)), "adaptor")
        return f"Recursive Nth-band filter, {len(stage.coefficients.all_passes)} branches, {adaptors}"

    def coefficient_table(self, coefficients: NthBand) -> Table:
        return listing.coefficient_table(coefficients)

    def listing(self, stage: Stage[NthBand]) -> Listing:
        return listing.section_listing(stage.coefficients)
