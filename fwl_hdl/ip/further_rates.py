"""A chain's further rates in words, for the IP folder's README, the report and the closing summary."""

from math import ceil

from fwl_design.design import Design, stages_of
from fwl_design.design.rate_table import RateTable, hardware_at, stages_at
from fwl_design.design.rates.levelling import gain_spread_db
from fwl_design.response.measure import margin_db
from fwl_design.spec.lanes import chain_clocks
from fwl_design.structures.description import Table
from fwl_design.wording import counted, in_hertz, listed
from fwl_hdl.lowering import switch_clocks

_MOST_LISTED = 12


def _rounded_up(bound: float) -> str:
    """A bound with three decimals, that is still a bound."""
    return f"{ceil(bound * 1000) / 1000:.10g}"


def _has_mask(design: Design, table: RateTable) -> bool:
    """Whether the errors in the table are shares of a mask."""
    return design.result.meets_spec is not None and all(row.error is not None for row in table.rows)


def rate_rows(design: Design) -> dict[str, str]:
    """The rates that a core takes and what holds at all of them, by label. Any other design has no rows."""
    table = design.rates
    if table is None:
        return {}
    rates = [row.rate for row in table.rows]
    choices = listed(rates, "or")
    if len(rates) > _MOST_LISTED:
        choices = f"any of {len(rates)} rates from {rates[0]} to {rates[-1]}"
    spread = gain_spread_db(stages_of(design), table)
    clauses = [f"gains within {_rounded_up(spread)} dB" if spread else "exactly the same gain"]
    if _has_mask(design, table):
        worst = max(row.error or 0 for row in table.rows)
        clauses.append(f"the core's mask met with {margin_db(worst):.2f} dB to spare")
    clauses.append(f"within {_rounded_up(max(row.error_bound_lsb for row in table.rows))} LSB of the ideal filter")
    return {"Rates": f"{table.key} by {choices}; at each, {listed(clauses, 'and')}"}


def switch_rows(design: Design) -> dict[str, str]:
    """How long a change of rate may take."""
    if design.rates is None:
        return {}
    wait = counted(switch_clocks(design), "clock")
    return {"New rate": f"inputs wait for the old rate's outputs: at most {wait}, while the receiver is ready"}


def table_of_rates(design: Design) -> Table | None:
    """A row for each rate, with the claims of the core's own design there. None without further rates."""
    table = design.rates
    if table is None:
        return None
    stages = stages_of(design)
    rows: list[dict[str, object]] = []
    for row in table.rows:
        columns: dict[str, object] = {table.key.capitalize(): row.rate}
        if "sample_rate" in design.spec.model_fields_set:
            side = "Output" if table.key == "decimate" else "Input"
            columns[f"{side} rate"] = in_hertz(design.spec.sample_rate / row.rate)
        columns["Clocks for an input"] = ceil(chain_clocks(hardware_at(design.hardware, table, row)))
        columns["CIC length"] = stages_at(stages, table, row)[table.cic_index(len(stages))].coefficients.length
        if _has_mask(design, table):
            columns["Share of the mask used"] = f"{row.error:.1%}"
        columns["Error bound"] = f"{_rounded_up(row.error_bound_lsb)} LSB"
        rows.append(columns)
    return Table(list(rows[0]), [list(columns.values()) for columns in rows])
