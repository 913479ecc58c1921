"""The lattice wave digital structure, as the registry lists it."""

from fwl_design import limits
from fwl_design.fixed import csd
from fwl_design.graph.builder import Builder, Wire
from fwl_design.graph.cuts import Cuts
from fwl_design.search.budget import Budget
from fwl_design.spec import rules
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import Given, is_one_sum
from fwl_design.spec.target import Target
from fwl_design.structures.all_pass.adaptors import adaptor_table, adaptors_in, cuts_of_adaptors
from fwl_design.structures.coefficients import transfer_of
from fwl_design.structures.description import BranchDiagram, Listing, Table
from fwl_design.structures.guard import Guard, Workload
from fwl_design.structures.lwd import graph
from fwl_design.structures.lwd.coefficients import Lwd
from fwl_design.structures.lwd.listing import branch_diagram, section_listing
from fwl_design.structures.lwd.workload import workload
from fwl_design.structures.outcome import Outcome
from fwl_design.structures.structure import Stage, Structure


class LwdStructure(Structure[Lwd]):
    """The mean of two all-pass branches, each a cascade of wave digital adaptors."""

    name = "lwd"
    record = Lwd
    keys = ("half_band", "scaling", "max_pole_radius")
    is_recursive = True
    has_unit_gain = True
    meets_masks = True
    guards = True
    proof_scope = "within its box"

    def check_spec(self, spec: FilterSpec) -> None:
        rules.refuse_telescoping(spec)
        rules.check_fewest_adders(spec, methods=("auto", "exact"))
        rules.check_order(spec, limits.LWD_ORDER)
        if spec.band and spec.coefficients is None and Target.of(spec).is_shaped:
            raise ValueError('structure: an LWD filter\'s passband is flat; for a shaped band use "fir" or "iir"')

    def search(self, spec: FilterSpec, budget: Budget) -> Outcome:
        from fwl_design.structures.lwd.search import search

        return search(spec, budget)

    def takes(self, given: Given) -> bool:
        return not is_one_sum(given) and not given.cic

    def quantize(self, spec: FilterSpec, budget: Budget) -> Outcome:
        from fwl_design.structures.lwd.given import quantize

        return quantize(spec, budget)

    def guard_workload(self, guard: Guard) -> Workload | None:
        return workload(guard)

    def design_guard(self, guard: Guard, budget: Budget) -> Lwd | None:
        from fwl_design.structures.lwd.guard import design_guard

        return design_guard(guard, budget)

    def draw(self, builder: Builder, stage: Stage[Lwd]) -> Wire:
        return graph.draw(builder, stage.coefficients)

    def cuts_to_try(self, stage: Stage[Lwd]) -> list[Cuts]:
        return cuts_of_adaptors(stage)

    def title(self, stage: Stage[Lwd]) -> str:
        return f"Lattice wave digital filter, order {transfer_of(stage.coefficients).order}"

    def coefficient_table(self, coefficients: Lwd) -> Table:
        return adaptor_table(graph.section_names(coefficients))

    def diagram(self, coefficients: Lwd) -> BranchDiagram:
        return branch_diagram(coefficients)

    def adder_wording(self, coefficients: Lwd, csd_adders: int) -> tuple[str, str]:
        on_gamma = sum(csd.adders(gamma) for _, gamma, _ in adaptors_in(graph.section_names(coefficients)))
        return "on α", f"{csd_adders} on α, {on_gamma} on γ"

    def listing(self, stage: Stage[Lwd]) -> Listing:
        return section_listing(stage.coefficients)

    def next_size(self, spec: FilterSpec, order: int) -> dict[str, int | None]:
        # A band-pass or band-stop filter has twice the order of its prototype, whose order must stay odd.
        is_band_filter = order % 2 == 0
        return {"order": order + (4 if is_band_filter else 2)}
