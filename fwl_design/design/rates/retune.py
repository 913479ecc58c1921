"""`fwl retune` for a chain: the design at another of its core's rates. Nothing is searched."""

from math import isclose, prod
from typing import Any

from fwl_design.design.chain.finish import chain_design, measured_against
from fwl_design.design.rate_table import RateTable, hardware_at, stages_at
from fwl_design.design.record import Design, stages_of
from fwl_design.design.reload.clock import sample_rate_notes
from fwl_design.design.reload.inheritance import check_same_table
from fwl_design.design.spec import Spec
from fwl_design.errors import InputError, SpecNotMetError
from fwl_design.record import updated
from fwl_design.spec.band import gain_of
from fwl_design.spec.curve_file import with_curves_read
from fwl_design.spec.further_rates import keys_at_rate, lost_band_notes, rate_key
from fwl_design.spec.given_file import with_file_read, with_stage_files_read
from fwl_design.spec.messages import explained, plain
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.rules import check_bands
from fwl_design.structures.registry import AUTO, CHAIN
from fwl_design.wording import listed

_PLANNED_KEYS = ("stages", "coefficient_bits")  # Of [design]. The core's stages were chosen by them.
_FILTER_KEYS = ("prototype", "coefficients", "stage")


def _asked_rate(core: Design, table: RateTable, asked: FilterSpec) -> int:
    """The rate that a spec asks for, which is the core's if it names none. Raises SpecNotMetError for any other."""
    names_a_rate = asked.stage or asked.hardware.model_fields_set & {"interpolate", "decimate"}
    if rate_key(asked) and not names_a_rate:
        raise InputError(
            f"reload.{table.key} is built into the core; to pick one of its rates, give hardware.{table.key}"
        )
    factors = core.hardware.model_dump(include={"interpolate", "decimate"})
    for key in factors:
        if key in asked.hardware.model_fields_set:
            factors[key] = getattr(asked.hardware, key)
        elif asked.stage:
            factors[key] = prod(getattr(stage, key) for stage in asked.stage)
    rate: int = factors.pop(table.key)
    ((other_key, other_factor),) = factors.items()
    rates = [row.rate for row in table.rows]
    choices = f"hardware.{table.key} = {listed(rates, 'or')}"
    if other_factor > 1:
        raise SpecNotMetError(f"The core does not {other_key}. It takes {choices}.")
    if rate not in rates:
        raise SpecNotMetError(
            f"The core cannot {table.key} by {rate}. It takes {choices}. "
            f"For {rate}, add it to reload.{table.key}, and design the core again."
        )
    return rate


def _inherited_spec(core: Design, table: RateTable, rate: int, sample_rate: float | None) -> Spec:
    """The core's own spec at a rate, and in the units of another sample rate if one is given."""
    keys = keys_at_rate(core.spec, rate, sample_rate)
    if sample_rate not in (None, core.spec.sample_rate):
        keys["hardware"].pop("clock", None)  # The core has its clocks for a sample, whatever their rate is.
    keys["hardware"]["clocks_per_sample"] = table.row(rate).clocks_per_sample
    return Spec(**keys)


def _check_same_core(core: Design, table: RateTable, inherited: Spec, asked: FilterSpec) -> None:
    """Raises an error if the keys that were given would change anything but the rate."""
    given = asked.model_dump(exclude_unset=True)
    has_other_filter = any(key in given and getattr(asked, key) != getattr(inherited, key) for key in _FILTER_KEYS)
    if has_other_filter or asked.structure not in (None, AUTO, CHAIN):
        raise SpecNotMetError(
            f"The core's stages are built in, and only its rate can change. Give just hardware.{table.key}, and any "
            "bands to judge it by; or design another core."
        )
    for key in _PLANNED_KEYS:
        if key in given.get("design", {}) and getattr(asked.design, key) != getattr(inherited.design, key):
            raise InputError(f"design.{key} is built into the core; remove it, or design another core")
    at_rate = updated(core, spec=inherited, hardware=inherited.hardware)
    check_same_table(at_rate, "data", given.get("data", {}))
    hardware = given.get("hardware", {})
    if hardware.get("clock") == core.hardware.clock:
        hardware.pop("clock", None)  # At another sample rate, the inherited spec has none.
    check_same_table(at_rate, "hardware", hardware)
    reload = given.get("reload", {})
    if set(reload.get(table.key, ())) <= {row.rate for row in table.rows}:
        reload.pop(table.key, None)
    check_same_table(at_rate, "reload", reload)


def _with_bands(inherited: Spec, asked: FilterSpec) -> Spec:
    """Raises SpecNotMetError for bands that no chain can have at this rate."""
    bands = asked.model_dump(exclude_unset=True)["band"]
    try:
        return Spec(**inherited.model_dump(exclude_unset=True) | {"band": bands})
    except InputError as error:
        raise SpecNotMetError(f"These bands do not suit the rate: {error}") from None


def _rates_that_meet(core: Design, table: RateTable, asked: FilterSpec) -> list[int]:
    """The core's rates at which it meets the bands that were given."""
    rates = []
    for row in table.rows:
        try:
            spec = _with_bands(_inherited_spec(core, table, row.rate, asked.sample_rate), asked)
            measured_against(spec, stages_at(stages_of(core), table, row))
        except (InputError, SpecNotMetError):
            continue
        rates.append(row.rate)
    return rates


def _cure(core: Design, table: RateTable, inherited: Spec, asked: FilterSpec) -> str:
    """What would do, where the bands that were given are missed."""
    if asked.band and (rates := _rates_that_meet(core, table, asked)):
        return f"The core meets these bands with hardware.{table.key} = {listed(rates, 'or')}."
    own_gain = max(map(gain_of, inherited.band), default=0)
    if own_gain and asked.band and not isclose(max(map(gain_of, asked.band)), own_gain):
        return f"The core's stages are built in, and at this rate they have gain = {own_gain:.9g}. Give that."
    edges = [f"{band.edges[0]:.9g} to {band.edges[1]:.9g}" for band in inherited.band]
    own = f" Leave the bands out for its own, which at this rate are {listed(edges, 'and')}." if edges else ""
    return f"The core's stages are built in.{own} Other bands need a core of their own."


def _asked_spec(core: Design, given: dict[str, Any]) -> FilterSpec:
    """The keys that were given, each checked alone, in the core's units unless they name others."""
    with explained(FilterSpec):
        keys = with_curves_read(with_stage_files_read(with_file_read(plain(given))))
        keys.setdefault("sample_rate", core.spec.sample_rate)
        asked = FilterSpec(**keys)
    try:
        if asked.band:
            check_bands(asked)
    except ValueError as error:
        raise InputError(str(error)) from None
    return asked


def at_another_rate(core: Design, given: dict[str, Any]) -> Design:
    """The design for a spec's keys on a core with further rates, with its own claims. What they omit is the core's.

    Raises SpecNotMetError, with what would do, if the core lacks the rate or misses the bands there.
    """
    table = core.rates
    assert table
    asked = _asked_spec(core, given)
    rate = _asked_rate(core, table, asked)
    inherited = _inherited_spec(core, table, rate, asked.sample_rate)
    _check_same_core(core, table, inherited, asked)
    if "free_gain" in asked.design.model_fields_set:
        inherited = updated(inherited, design=updated(inherited.design, free_gain=asked.design.free_gain))
    stages = stages_at(stages_of(core), table, table.row(rate))
    try:
        spec = _with_bands(inherited, asked) if asked.band else inherited
        measured = measured_against(spec, stages)
    except SpecNotMetError as error:
        cure = _cure(core, table, inherited, asked)
        raise SpecNotMetError(f"At {table.key} = {rate}: {error}.\n{cure}") from None
    notes = sample_rate_notes(core, spec) + ([] if asked.band else lost_band_notes(core.spec, [rate]))
    design = chain_design(spec, stages, measured, notes, core.result.adder_lower_bound)
    hardware = updated(hardware_at(core.hardware, table, table.row(rate)), clock=spec.hardware.clock)
    return updated(design, name=core.name, data=core.data, hardware=hardware, rates=table, config=(rate,))
