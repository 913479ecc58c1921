"""From a spec with further rates to its design, with every claim measured or proved at each rate."""

from collections.abc import Mapping, Sequence
from math import gcd

from fwl_design.design.chain.bounds import error_bound
from fwl_design.design.chain.finish import chain_design, measured_against, with_quick_adder_graph
from fwl_design.design.chain.given import given_stages
from fwl_design.design.chain.planner import Planner
from fwl_design.design.finish import SizeOf
from fwl_design.design.rate_table import rate_of
from fwl_design.design.rates.levelling import gains_to, level_of, ripple_of
from fwl_design.design.rates.planner import RatesPlanner
from fwl_design.design.rates.specs import specs_at_rates
from fwl_design.design.rates.varied import Front, Varied, cic_at, with_words
from fwl_design.design.record import Design
from fwl_design.design.spec import Spec
from fwl_design.errors import InputError, SpecNotMetError
from fwl_design.record import updated
from fwl_design.response.measure import Measurement
from fwl_design.search.budget import Budget
from fwl_design.spec.aliases import rate_factor
from fwl_design.spec.further_rates import RateKey, all_rates, lost_band_notes
from fwl_design.spec.reload import Reload
from fwl_design.spec.target import Target

_FACTORS_TRIED = 3  # For rates that would do.


def _given(spec: Spec, key: RateKey, budget: Budget) -> tuple[Varied, list[str]]:
    """A chain that is given, with a stage that keeps its own gain at the other rates."""
    specs = specs_at_rates(spec)
    stages, notes = given_stages(spec, budget)
    cic, *fixed = stages if key == "decimate" else stages[::-1]
    cics = [cic_at(cic, key, rate // rate_of(fixed)) for rate in specs]
    ripple = ripple_of(Target.of(spec) if spec.band else None)
    gains = gains_to(level_of(cic), [level_of(other) for other in cics], ripple)
    return Front(specs, cics, None, gains).around(fixed), notes


def _rates_that_would_do(spec: Spec, key: RateKey, budget: Budget, size_of: SizeOf) -> list[int] | None:
    """Further rates near those asked, with a larger common factor, for which a chain was found."""
    own = rate_factor(spec)
    rates = all_rates(spec)
    factors = [factor for factor in range(gcd(*rates) + 1, own + 1) if own % factor == 0]
    trials = [sorted({max(round(rate / factor), 1) * factor for rate in rates} - {own}) for factor in factors]
    # The lowest rate is the hardest, so each list is also tried without it.
    lists = [further for trial in trials[:_FACTORS_TRIED] for further in (trial, trial[1:]) if further]
    for further in lists:
        try:
            specs = specs_at_rates(updated(spec, reload=Reload.model_validate({key: further})))
        except InputError:
            continue
        if RatesPlanner(specs, key, budget, size_of).finds_any():
            return further
    return None


def _failure(spec: Spec, key: RateKey, budget: Budget, size_of: SizeOf) -> Exception:
    """Why no chain was found: the mask is out of reach at the spec's own rate too, or the rates do not go together."""
    alone = Planner(spec, budget, size_of)
    if not alone.finds_any():
        return alone.failure()
    common = gcd(*all_rates(spec))
    cure = "List rates with a larger common factor"
    if further := _rates_that_would_do(spec, key, budget, size_of):
        cure = f"reload.{key} = {further} would do. Or list other rates with a large common factor"
    return SpecNotMetError(
        f"reload.{key}: no chain was found that meets the mask at every rate. Only the CIC stage changes its factor, "
        f"so the sharper stages beside it can {key} by at most {common}, which is the rates' common factor. "
        f"{cure}, or narrow the passband, or relax the limits."
    )


def _planned(spec: Spec, key: RateKey, budget: Budget, size_of: SizeOf) -> tuple[Varied, list[str]]:
    try:
        chain, notes = RatesPlanner(specs_at_rates(spec), key, budget, size_of).smallest()
    except SpecNotMetError:
        if budget.stopped():
            raise
        raise _failure(spec, key, budget, size_of) from None
    assert chain.rates
    return Varied(chain.stages, chain.rates), notes


def varied_stages(spec: Spec, key: RateKey, budget: Budget, size_of: SizeOf) -> tuple[Varied, list[str]]:
    """The integers of a chain with further rates, and what the user should know of how they were found."""
    return _given(spec, key, budget) if spec.stage or spec.coefficients else _planned(spec, key, budget, size_of)


def _measured_at_each(chain: Varied, specs: Mapping[int, Spec], own: int) -> dict[int, Measurement | None]:
    measurements = {}
    misses = {}
    for rate, spec in specs.items():
        try:
            measurements[rate] = measured_against(spec, chain.at(rate))
        except SpecNotMetError as error:
            misses[rate] = error
    if misses:
        rate = own if own in misses else min(misses)
        cure = "Change the stages, or the bands."
        if own in measurements:
            cure = f"They meet it at {', '.join(map(str, measurements))}; list only those, or change the stages."
        raise SpecNotMetError(f"At {chain.table.key} = {rate}: {misses[rate]}. {cure}")
    return measurements


def finish_varied(spec: Spec, bare: Varied, notes: Sequence[str], budget: Budget, size_of: SizeOf) -> Design:
    """The design at the spec's own rate. Raises SpecNotMetError if the stages miss the mask at any rate."""
    own = rate_factor(spec)
    specs = specs_at_rates(spec)
    measurements = _measured_at_each(bare, specs, own)
    stages, table = with_words(bare, specs, size_of)
    least_adders = 0
    for index, stage in enumerate(stages):
        if index not in table.tap_indices(len(stages)):
            stages[index], adders = with_quick_adder_graph(stage, budget)
            least_adders += int(adders)
    chain = Varied(stages, table)

    rows = []
    for row in table.rows:
        measured = measurements[row.rate]
        bound = error_bound(chain.at(row.rate))
        rows.append(updated(row, error=measured.error if measured else None, error_bound_lsb=bound))
    table = updated(table, rows=tuple(rows))

    size_of.chain(chain.at(own), spec.hardware, table)  # It refuses stages that the clocks cannot carry.
    design = chain_design(
        spec, chain.at(own), measurements[own], [*notes, *lost_band_notes(spec, list(specs))], least_adders
    )
    return updated(design, rates=table, config=(own,))
