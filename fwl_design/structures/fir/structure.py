"""The FIR structure, as the registry lists it."""

from fwl_design.errors import InputError
from fwl_design.fixed.word import Fixed, shifted
from fwl_design.graph.builder import Builder, Wire
from fwl_design.graph.cuts import NO_CUTS, Cuts
from fwl_design.search.budget import Budget
from fwl_design.spec import rules
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import Given, is_one_sum
from fwl_design.spec.target import Target
from fwl_design.structures.fir import graph
from fwl_design.structures.fir.coefficients import Fir
from fwl_design.structures.fir.faithful import tap_drops
from fwl_design.structures.fir.guard import guarding_taps, workload
from fwl_design.structures.fir.phases import check_phase
from fwl_design.structures.fir.reloading import FirReloading
from fwl_design.structures.guard import Guard, Window, Workload
from fwl_design.structures.outcome import Outcome
from fwl_design.structures.structure import Stage, Structure
from fwl_design.wording import counted

# Adders for each tap of the estimated length, with room for zero taps and for an error in the estimate.
_LEAST_ADDERS_A_TAP = 0.7


class FirStructure(Structure[Fir]):
    """A weighted sum of the latest inputs."""

    name = "fir"
    record = Fir
    keys = ("taps", "symmetry", "phase", "half_band")
    has_linear_phase = True
    meets_masks = True
    reloading = FirReloading()
    guards = True
    fits_windows = True
    sole_block = graph.BLOCK

    def check_spec(self, spec: FilterSpec) -> None:
        if spec.data.state_fraction_bits is not None:
            raise ValueError("data.state_fraction_bits does not apply to an FIR filter, whose sum is exact; remove it")
        if spec.design.criterion == "wmls":
            raise ValueError('design.criterion: "wmls" is for IIR filters; for an FIR filter use "least-squares"')
        rules.check_fewest_adders(spec, methods=("auto",))
        if spec.coefficients is None and not spec.prototype:
            check_phase(spec)

    def search(self, spec: FilterSpec, budget: Budget) -> Outcome:
        from fwl_design.structures.fir.search import search

        return search(spec, budget)

    def takes(self, given: Given) -> bool:
        return is_one_sum(given)

    def quantize(self, spec: FilterSpec, budget: Budget) -> Outcome:
        from fwl_design.structures.fir.given import quantize

        return quantize(spec, budget)

    def guard_workload(self, guard: Guard) -> Workload | None:
        return workload(guard)

    def design_guard(self, guard: Guard, budget: Budget) -> Fir | None:
        taps = guarding_taps(guard, budget)
        return Fir(taps=taps) if taps else None

    def fit_window(self, window: Window, budget: Budget) -> Fir | None:
        from fwl_design.structures.fir.window import fitted_taps

        taps = fitted_taps(window, budget)
        return Fir(taps=taps) if taps else None

    def scaled(self, coefficients: Fir, exponent: int) -> Fir:
        return Fir(taps=shifted(coefficients.taps, exponent))

    def draw(self, builder: Builder, stage: Stage[Fir]) -> Wire:
        return graph.draw(builder, stage.coefficients)

    def cuts_to_try(self, stage: Stage[Fir]) -> list[Cuts]:
        taps = stage.coefficients.taps
        output_drop = taps.fraction_bits - stage.data.output_fraction_bits
        if stage.data.rounding != "faithful" or output_drop <= 0:
            return [NO_CUTS]
        drops = tap_drops(taps.values, output_drop)
        return [Cuts(tap_drops=drops), NO_CUTS] if any(drops) else [NO_CUTS]

    def check_stage(self, stage: Stage[Fir]) -> None:
        if len(stage.cuts.tap_drops) not in (0, len(stage.coefficients.taps.values)):
            raise InputError("cuts.tap_drops must have one number for each tap")

    def taps(self, coefficients: Fir) -> Fixed:
        return coefficients.taps

    def title(self, stage: Stage[Fir]) -> str:
        return f"FIR filter, {counted(len(stage.coefficients.taps.values), 'tap')}"

    def next_size(self, spec: FilterSpec, order: int) -> dict[str, int | None] | None:
        if spec.design.minimize == "adders":
            return None  # That search has already tried longer filters.
        # About a sixth more, in steps of 4, which keep a half-band filter's form.
        more_taps = 4 * (order // 24 + 1)
        return {"taps": order + 1 + more_taps, "order": None}

    def least_adders(self, spec: FilterSpec) -> float:
        from fwl_design.structures.fir.lengths import estimated_free_length

        return estimated_free_length(Target.of(spec), spec.design) * _LEAST_ADDERS_A_TAP
