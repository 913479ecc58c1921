"""What changes with the rate in a chain that has further rates. design.json stores it as `rates`.

The fastest stage is a CIC filter, whose factor changes. Its input is shifted up by the fraction bits that it lacks
against the highest rate, so that its registers have the same binary points at each. Short FIR stages take their
taps from the table: those beside the CIC filter even out its droop, and one at the slowest end its gain.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import prod
from typing import Annotated

from pydantic import Field, StrictBool, StrictInt

from fwl_design import limits
from fwl_design.fixed.word import Fixed, StoredFractionBits
from fwl_design.graph.cuts import Cuts
from fwl_design.graph.nodes import Rate
from fwl_design.record import Record, updated
from fwl_design.spec.further_rates import RateKey, fastest_index
from fwl_design.spec.tables import MOST_CLOCKS, Factor, Hardware
from fwl_design.structures.structure import AnyStage

_MOST_TAP = 2**limits.COEFFICIENT_BITS


class RateRow(Record):
    """One rate. docs/design-file.md defines the keys."""

    rate: Factor
    clocks_per_sample: Annotated[StrictInt, Field(ge=1, le=MOST_CLOCKS)]
    fraction_bits: StoredFractionBits  # The CIC filter's.
    droop: Annotated[StrictInt, Field(ge=0, lt=_MOST_TAP)] = 0
    gain: Annotated[StrictInt, Field(ge=1, lt=_MOST_TAP)] = 1
    # The claims of the core's own design at this rate.
    error: float | None = None
    error_bound_lsb: Annotated[float, Field(ge=0, le=1)] = 1.0


class RateTable(Record):
    """All the rates of one core, in rising order. Every design for that core has the same table."""

    key: RateKey
    droop_stages: Annotated[StrictInt, Field(ge=0, le=limits.DROOP_STAGES)]
    has_gain_stage: StrictBool
    cuts: Cuts = Cuts()  # The CIC filter's, at the highest rate.
    rows: Annotated[tuple[RateRow, ...], Field(min_length=2, max_length=limits.RELOAD_RATES + 1)]

    def row(self, rate: int) -> RateRow:
        return next(row for row in self.rows if row.rate == rate)

    def shift(self, row: RateRow) -> int:
        """The bits by which the CIC filter's input is shifted up at a rate."""
        return self.rows[-1].fraction_bits - row.fraction_bits

    def cic_index(self, stages: int) -> int:
        return fastest_index(self.key, stages)

    def droop_indices(self, stages: int) -> list[int]:
        return [place if self.key == "decimate" else stages - 1 - place for place in range(1, self.droop_stages + 1)]

    def gain_indices(self, stages: int) -> list[int]:
        """There is at most one."""
        return [stages - 1 - self.cic_index(stages)] if self.has_gain_stage else []

    def tap_indices(self, stages: int) -> list[int]:
        """Those of all the stages that take their taps from the rows."""
        return self.droop_indices(stages) + self.gain_indices(stages)


def droop_taps(droop: int, fraction_bits: int) -> Fixed:
    """Three taps whose amplitude is 1 − 2 (1 − cos ω) · droop / 2^fraction_bits."""
    return Fixed(values=(droop, (1 << fraction_bits) - 2 * droop, droop), fraction_bits=fraction_bits)


def shifted_cuts(cuts: Cuts, shift: int) -> Cuts:
    """A CIC filter's cuts for an input that is shifted up. The zeros that come in take the place of dropped bits."""
    drops = tuple(max(drop - shift, 0) for drop in cuts.register_drops)
    return updated(cuts, register_drops=drops if any(drops) else ())


def rate_of(stages: Sequence[AnyStage]) -> int:
    """The whole factor of stages that only decimate, or only interpolate."""
    return prod(stage.rate.interpolate * stage.rate.decimate for stage in stages)


def _with_taps(stage: AnyStage, taps: Fixed) -> AnyStage:
    return replace(stage, coefficients=updated(stage.coefficients, taps=taps))


def stages_at(stages: Sequence[AnyStage], table: RateTable, row: RateRow) -> list[AnyStage]:
    """The stages at the rate of a row, from those at any other. The words stay."""
    changed = list(stages)
    own = rate_of(stages)
    index = table.cic_index(len(stages))
    cic = stages[index]
    length = cic.coefficients.length * row.rate // own
    changed[index] = replace(
        cic,
        coefficients=updated(cic.coefficients, length=length, fraction_bits=row.fraction_bits),
        rate=Rate(**{table.key: rate_of([cic]) * row.rate // own}),
        cuts=shifted_cuts(table.cuts, table.shift(row)),
    )
    for index in table.droop_indices(len(stages)):
        stage = stages[index]
        changed[index] = _with_taps(stage, droop_taps(row.droop, stage.coefficients.taps.fraction_bits))
    for index in table.gain_indices(len(stages)):
        stage = stages[index]
        changed[index] = _with_taps(stage, updated(stage.coefficients.taps, values=(row.gain,)))
    return changed


def hardware_at(hardware: Hardware, table: RateTable, row: RateRow) -> Hardware:
    """The [hardware] of the design at the rate of a row."""
    return updated(hardware, **{table.key: row.rate}, clocks_per_sample=row.clocks_per_sample)
