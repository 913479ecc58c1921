"""The IIR structure, as the registry lists it."""

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.graph.builder import Builder, Wire
from fwl_design.graph.cuts import Cuts
from fwl_design.record import updated
from fwl_design.search.budget import Budget
from fwl_design.spec import rules
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import Given, is_one_sum
from fwl_design.structures.coefficients import transfer_of
from fwl_design.structures.description import Biquads, Listing, Table, table_of_words
from fwl_design.structures.iir import graph
from fwl_design.structures.iir.coefficients import INTEGRATOR, ONE, Iir
from fwl_design.structures.iir.listing import cascade_listing, direct_form_listing
from fwl_design.structures.iir.reloading import IirReloading
from fwl_design.structures.outcome import Outcome
from fwl_design.structures.structure import Stage, Structure
from fwl_design.wording import counted

_DIRECT_FORMS = {"direct1": "direct form I", "direct2": "direct form II"}


class IirStructure(Structure[Iir]):
    """A cascade of second-order sections, or one direct form."""

    name = "iir"
    record = Iir
    keys = ("scaling", "max_pole_radius", "form", "scale_fraction_bits", "error_feedback")
    is_recursive = True
    meets_masks = True
    reloading = IirReloading()

    def check_spec(self, spec: FilterSpec) -> None:
        options = spec.design
        rules.refuse_telescoping(spec)
        if options.method == "exact" and (options.criterion != "wmls" or options.form == "sos"):
            raise ValueError(
                'design.method: an IIR filter is only proved optimal for "wmls" in a direct form; use "auto"'
            )
        rules.check_fewest_adders(spec, methods=("auto",))
        rules.check_order(spec, limits.IIR_ORDER)
        if spec.coefficients is None and any(band.phase_error_deg for band in spec.band):
            raise ValueError('band phase_error_deg: an IIR mask has no phase limit; use structure = "lwd" or "fir"')

    def search(self, spec: FilterSpec, budget: Budget) -> Outcome:
        from fwl_design.structures.iir.search import search

        return search(spec, budget)

    def takes(self, given: Given) -> bool:
        return not given.branches and not given.cic and not is_one_sum(given)

    def quantize(self, spec: FilterSpec, budget: Budget) -> Outcome:
        from fwl_design.structures.iir import given, integrators
        from fwl_design.structures.iir.unit_poles import has_integrator

        assert spec.coefficients is not None
        if has_integrator(spec.coefficients):
            return integrators.quantize(spec, budget)
        return given.quantize(spec, budget)

    def draw(self, builder: Builder, stage: Stage[Iir]) -> Wire:
        return graph.draw(builder, stage.coefficients, stage.form or "sos", stage.data)

    def cuts_to_try(self, stage: Stage[Iir]) -> list[Cuts]:
        exact_sums = Cuts(state_rounding="floor")
        if stage.has_integrator or any(section.error_feedback for section in stage.coefficients.sections):
            return [exact_sums]  # Both need all the bits of their sums.
        return [Cuts(state_rounding="floor", products=tuple(stage.drawn().cuttable)), exact_sums]

    def check_stage(self, stage: Stage[Iir]) -> None:
        if stage.form is None or (stage.form != "sos" and len(stage.coefficients.sections) > 1):
            raise InputError("form does not fit the sections")
        if stage.has_integrator and (stage.form != "sos" or stage.data.overflow != "saturate"):
            raise InputError("form or data.overflow does not fit an integrator")

    def biquads(self, coefficients: Iir) -> Biquads | None:
        sections = [(section.b, section.a) for section in coefficients.sections]
        if any(len(b.values) > 3 or len(a.values) > 3 for b, a in sections):
            return None
        return Biquads(coefficients.scale, sections)

    def without_feedback(self, coefficients: Iir) -> Iir | None:
        if not any(section.error_feedback for section in coefficients.sections):
            return None
        sections = tuple(updated(section, error_feedback=None) for section in coefficients.sections)
        return updated(coefficients, sections=sections)

    def without_integrators(self, coefficients: Iir) -> Iir:
        sections = [
            updated(section, a=ONE) if section.a == INTEGRATOR else section for section in coefficients.sections
        ]
        return updated(coefficients, sections=tuple(sections))

    def title(self, stage: Stage[Iir]) -> str:
        iir = stage.coefficients
        form = _DIRECT_FORMS.get(stage.form or "sos", counted(len(iir.sections), "section"))
        if stage.room:  # The title heads the RTL, which is the same for all settings.
            return f"IIR filter, up to order {2 * stage.room.size} in {form}"
        transfer = transfer_of(iir)
        integrators = f", with {counted(transfer.integrators, 'integrator')}" if transfer.integrators else ""
        return f"IIR filter, order {transfer.order} in {form}{integrators}"

    def coefficient_table(self, coefficients: Iir) -> Table:
        words = {"scale": coefficients.scale}
        for number, section in enumerate(coefficients.sections, 1):
            words |= {f"s{number}.{key}": word for key, word in section if word}
        return table_of_words(words)

    def listing(self, stage: Stage[Iir]) -> Listing:
        if stage.form == "sos":
            return cascade_listing(stage.coefficients)
        return direct_form_listing(stage.coefficients, stage.form)

    def next_size(self, spec: FilterSpec, order: int) -> dict[str, int | None]:
        return {"order": order + 2}
