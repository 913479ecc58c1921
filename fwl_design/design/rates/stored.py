"""Whether a stored design's table of rates fits its stages. It may have been edited or damaged."""

from collections.abc import Sequence
from itertools import pairwise

from fwl_design import limits
from fwl_design.design.rate_table import RateTable, hardware_at, rate_of, stages_at
from fwl_design.design.rates.levelling import GAIN_SPREAD_DB, gain_spread_db
from fwl_design.design.record import Design, stages_of
from fwl_design.errors import InputError
from fwl_design.graph.cuts import Cuts
from fwl_design.graph.nodes import SAME_RATE
from fwl_design.spec.further_rates import all_rates, rate_key
from fwl_design.structures.structure import AnyStage

_LEEWAY = 1e-6  # In dB, for another machine's floating point.


def _check_kinds(stages: Sequence[AnyStage], table: RateTable) -> None:
    """Checks that the stages which the table sets are what it takes them for."""
    count = len(stages)
    if count < 1 + table.droop_stages + table.has_gain_stage:
        raise InputError("rates: the chain lacks a stage that the table sets")
    if stages[table.cic_index(count)].graph().integrator_comb is None:
        raise InputError("rates: the fastest stage is no CIC filter")
    for index in table.tap_indices(count):
        length = 1 if index in table.gain_indices(count) else 3
        stage = stages[index]
        if not stage.taps or len(stage.taps.values) != length or stage.rate != SAME_RATE or stage.cuts != Cuts():
            raise InputError(f"rates: stage {index + 1} must be an exact FIR filter of length {length}, at one rate")
        if length > 1 and not 0 < stage.taps.fraction_bits <= limits.COEFFICIENT_BITS:
            raise InputError(f"rates: stage {index + 1} has too few or too many fraction bits")
        if length > 1 and any(row.droop >> stage.taps.fraction_bits for row in table.rows):
            raise InputError("rates: a droop is not below 1")


def _check_rows(stages: Sequence[AnyStage], table: RateTable) -> None:
    cic = stages[table.cic_index(len(stages))]
    factor = rate_of([cic])
    fixed_factor = rate_of(stages) // factor
    if cic.coefficients.length % factor or any(row.rate % fixed_factor for row in table.rows):
        raise InputError("rates: the CIC filter cannot give every rate")
    if cic.coefficients.length * table.rows[-1].rate // rate_of(stages) > limits.CIC_LENGTH:
        raise InputError("rates: the CIC filter would be too long")
    if any(lower.fraction_bits > higher.fraction_bits for lower, higher in pairwise(table.rows)):
        raise InputError("rates: fraction_bits must never fall")
    if table.cuts != Cuts(register_drops=table.cuts.register_drops):
        raise InputError("rates: a CIC filter's only cuts are register_drops")
    highest = stages_at(stages, table, table.rows[-1])[table.cic_index(len(stages))]
    highest.structure.check_stage(highest)


def check_rate_table(design: Design) -> None:
    """Raises InputError unless a design has a table exactly if its spec has further rates, and is one of its rows."""
    table = design.rates
    if (table.key if table else None) != rate_key(design.spec):
        raise InputError("rates does not fit the spec")
    if table is None:
        return
    stages = stages_of(design)
    rate = getattr(design.hardware, table.key)
    if [row.rate for row in table.rows] != all_rates(design.spec) or rate != getattr(design.spec.hardware, table.key):
        raise InputError("rates: the rows are not those of the spec, in rising order")
    if rate != rate_of(stages):
        raise InputError(f"rates: the stages must only {table.key}")
    _check_kinds(stages, table)
    _check_rows(stages, table)
    row = table.row(rate)
    if stages_at(stages, table, row) != list(stages) or hardware_at(design.hardware, table, row) != design.hardware:
        raise InputError(f"rates: the row for {rate} does not give the design's own stages and clocks")
    if gain_spread_db(stages, table) > GAIN_SPREAD_DB + _LEEWAY:
        raise InputError("rates: the gain is not the same at each")
