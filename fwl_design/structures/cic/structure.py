"""The CIC structure, as the registry lists it."""

from math import log2

from fwl_design.errors import InputError
from fwl_design.graph.builder import Builder, Wire
from fwl_design.graph.integrator_comb import integrator_comb
from fwl_design.record import updated
from fwl_design.search.budget import Budget
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import Given
from fwl_design.structures.cic.coefficients import Cic, scaled_cic
from fwl_design.structures.cic.guard import least_order
from fwl_design.structures.description import Table
from fwl_design.structures.guard import Guard, Workload
from fwl_design.structures.outcome import Outcome
from fwl_design.structures.structure import Stage, Structure

_NODE = "sums"


class CicStructure(Structure[Cic]):
    """Running sums in a cascade, as integrators at the higher rate and combs at the lower. It is always in a chain."""

    name = "cic"
    record = Cic
    has_linear_phase = True
    stands_alone = False
    guards = True

    def search(self, spec: FilterSpec, budget: Budget) -> Outcome:
        raise InputError('structure: for a mask, use "chain"')

    def takes(self, given: Given) -> bool:
        return given.cic is not None

    def quantize(self, spec: FilterSpec, budget: Budget) -> Outcome:
        assert spec.coefficients and spec.coefficients.cic
        given = spec.coefficients.cic
        return Outcome(scaled_cic(given.order, given.length, spec.hardware.interpolate))

    def guard_workload(self, guard: Guard) -> Workload | None:
        order = least_order(guard)
        if order is None:
            return None
        return Workload(0, 0, words=2 * order, wide_adders=2 * order, growth_bits=order * log2(guard.factor) / 2)

    def design_guard(self, guard: Guard, budget: Budget) -> Cic | None:
        order = least_order(guard)
        return None if order is None else scaled_cic(order, guard.factor, guard.rate.interpolate)

    def scaled(self, coefficients: Cic, exponent: int) -> Cic:
        return updated(coefficients, fraction_bits=coefficients.fraction_bits - exponent)

    def draw(self, builder: Builder, stage: Stage[Cic]) -> Wire:
        cic = stage.coefficients
        drops = builder.cuts.register_drops or (0,) * (2 * cic.order)
        builder.place(_NODE, integrator_comb(cic.order, cic.length, drops, builder.input_range, stage.rate))
        return Wire(_NODE, cic.fraction_bits - drops[-1])

    def check_stage(self, stage: Stage[Cic]) -> None:
        drops = stage.cuts.register_drops
        if drops and stage.rate.interpolate > 1:
            raise InputError("cuts.register_drops must be empty in an interpolator")
        if len(drops) not in (0, 2 * stage.coefficients.order) or list(drops) != sorted(drops):
            raise InputError("cuts.register_drops must have a number for each integrator and comb, and never fall")

    def title(self, stage: Stage[Cic]) -> str:
        return f"CIC filter, order {stage.coefficients.order}, length {stage.coefficients.length:,}"

    def coefficient_table(self, coefficients: Cic) -> Table:
        scale = f"2^{-coefficients.fraction_bits}"
        return Table([], [["Order", coefficients.order], ["Length", coefficients.length], ["Scale", scale]])
