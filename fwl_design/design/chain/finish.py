"""From a chain's integers to a design: its words, its adder graphs, and the claims measured on the result."""

from collections.abc import Sequence
from dataclasses import replace
from math import floor

from fwl_design.design.chain.bounds import inner_error, output_range
from fwl_design.design.chain.words import overall_format, with_chain_words
from fwl_design.design.finish import SizeOf, overshoot_warnings, with_adder_graphs
from fwl_design.design.levels import level_warnings
from fwl_design.design.record import Design, Result, chain_transfer, overall_peak, stored_stages
from fwl_design.design.spec import Spec
from fwl_design.errors import SpecNotMetError
from fwl_design.record import updated
from fwl_design.response.measure import Measurement, measure, shortfall
from fwl_design.search.budget import Budget
from fwl_design.spec.lanes import chain_clocks
from fwl_design.spec.tables import Hardware
from fwl_design.spec.target import Target
from fwl_design.structures.registry import CHAIN
from fwl_design.structures.structure import AnyStage, relative_rates


def _hardware_of_stage(stages: Sequence[AnyStage], index: int, hardware: Hardware) -> Hardware:
    """The hardware for one stage alone, with the clocks that its inputs have in the chain."""
    clocks = chain_clocks(hardware) / relative_rates(stages)[index]
    rate = stages[index].rate
    return updated(
        hardware,
        clocks_per_sample=max(floor(clocks), 1),
        samples_per_clock=1,  # A recursive stage's lanes are copies of what it has for one.
        interpolate=rate.interpolate,
        decimate=rate.decimate,
    )


def worded(
    stages: Sequence[AnyStage], spec: Spec, size_of: SizeOf, lower_rates: Sequence[Sequence[AnyStage]] = ()
) -> list[AnyStage]:
    """The stages with all their words. Each recursive one drops its low bits in the way that makes it smallest."""

    def smallest(index: int, options: list[AnyStage]) -> AnyStage:
        if all(option.cuts == options[0].cuts for option in options):
            return options[0]
        hardware = _hardware_of_stage(stages, index, spec.hardware)
        return min(options, key=lambda option: size_of.stage(option, hardware))

    return with_chain_words(stages, spec, smallest, lower_rates)


def _result(stages: Sequence[AnyStage], needed_bits: int) -> Result:
    """The claims that follow from the words."""
    last = stages[-1]
    error = inner_error(stages).magnitude
    return Result(
        meets_spec=None,
        error=None,
        optimal=False,
        error_bound_lsb=error + last.rounding_error(),
        overflow_free=True,
        output_can_overflow=needed_bits > last.data.output_bits,
        # Without any inner error, the output is exactly 0 by then. Otherwise it is rounded to the nearest.
        returns_to_zero=error < 0.5,
    )


def _notes_on_rounding(spec: Spec) -> list[str]:
    if spec.data.rounding not in ("floor", "toward-zero") or spec.data.output_bits == "full":
        return []
    return [
        f'rounding = "{spec.data.rounding}" errs by nearly a whole LSB, so nothing before it drops a bit. '
        'With "half-even" or "faithful" the core would be smaller.'
    ]


def measured_against(spec: Spec, stages: Sequence[AnyStage]) -> Measurement | None:
    """The stages against the spec's bands, if it has any. Raises SpecNotMetError if they miss its mask."""
    if not spec.band:
        return None
    target = Target.of(spec)
    measured = measure(target, chain_transfer(stages))
    if measured.is_mask and not measured.meets:
        raise SpecNotMetError(f"The stages miss the mask: {shortfall(target, measured)}")
    return measured


def with_quick_adder_graph(stage: AnyStage, budget: Budget) -> tuple[AnyStage, int]:
    """A stage of a chain with its adder graphs, and a lower bound on their adders. Most are folded, and use none."""
    return with_adder_graphs(stage, None, replace(budget, effort="quick"))


def chain_design(
    spec: Spec, stages: Sequence[AnyStage], measured: Measurement | None, notes: Sequence[str], least_adders: int | None
) -> Design:
    """The design of stages that have their words, with its claims."""
    needed_bits = output_range(stages).bits
    result = updated(_result(stages, needed_bits), adder_lower_bound=least_adders)
    if measured:
        result = updated(result, meets_spec=measured.meets if measured.is_mask else None, error=measured.error)
    design = Design(
        name=spec.name,
        structure=CHAIN,
        stages=stored_stages(stages),
        gain=measured.gain if measured else 1.0,
        data=overall_format(stages, spec.data),
        hardware=spec.hardware,
        result=result,
        spec=spec,
    )
    warnings = overshoot_warnings(spec, measured, has_taps=False)
    warnings += level_warnings(spec, design.data, overall_peak(design), needed_bits)
    return updated(design, result=updated(result, notes=(*notes, *_notes_on_rounding(spec), *warnings)))


def finish_chain(spec: Spec, bare: Sequence[AnyStage], notes: Sequence[str], budget: Budget, size_of: SizeOf) -> Design:
    """The design of stages that have their integers and rates. Raises SpecNotMetError if they miss the spec's mask."""
    try:
        measured = measured_against(spec, bare)
    except SpecNotMetError as error:
        raise SpecNotMetError(f"{error}. Change them, or the bands.") from None
    solved = [with_quick_adder_graph(stage, budget) for stage in worded(bare, spec, size_of)]
    stages = [stage for stage, _ in solved]
    size_of.chain(stages, spec.hardware, None)  # It refuses stages that the clocks cannot carry.
    return chain_design(spec, stages, measured, notes, int(sum(least_adders for _, least_adders in solved)))
