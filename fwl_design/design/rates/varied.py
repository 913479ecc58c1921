"""A chain with its table of rates: putting the two together, and choosing words that serve at every rate."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from fwl_design.design.chain.finish import worded
from fwl_design.design.finish import SizeOf
from fwl_design.design.rate_table import RateRow, RateTable, droop_taps, stages_at
from fwl_design.design.rates.levelling import Taps
from fwl_design.design.spec import Spec
from fwl_design.fixed.word import Fixed
from fwl_design.graph.nodes import Rate
from fwl_design.record import updated
from fwl_design.spec.further_rates import RateKey, rate_key
from fwl_design.structures.registry import window_fitter
from fwl_design.structures.structure import AnyStage, bare_stage


class Varied(NamedTuple):
    """A chain's stages at its highest rate, in the order of the data; and what changes at the others."""

    stages: list[AnyStage]
    table: RateTable

    def at(self, rate: int) -> list[AnyStage]:
        return stages_at(self.stages, self.table, self.table.row(rate))


def cic_at(cic: AnyStage, key: RateKey, factor: int) -> AnyStage:
    """A CIC stage with another factor, and with a gain in (1/2, 1] again. Its length keeps its ratio to the factor."""
    rate = Rate(**{key: factor})
    length = cic.coefficients.length * factor // getattr(cic.rate, key)
    # The least power of two that is not below the gain.
    fraction_bits = (length**cic.coefficients.order // rate.interpolate - 1).bit_length()
    return replace(cic, coefficients=updated(cic.coefficients, length=length, fraction_bits=fraction_bits), rate=rate)


def _fir_stage(taps: Fixed) -> AnyStage:
    return bare_stage(window_fitter(), window_fitter().record(taps=taps))


class Front(NamedTuple):
    """The stages that change with the rate, before a chain's fixed ones are put between them."""

    specs: Mapping[int, Spec]  # For each rate, in rising order. The next three follow that order.
    cics: Sequence[AnyStage]
    droops: Taps | None
    gains: Taps | None

    def _rows(self) -> tuple[RateRow, ...]:
        rows = []
        for index, (rate, spec) in enumerate(self.specs.items()):
            row = RateRow(
                rate=rate,
                clocks_per_sample=spec.hardware.clocks_per_sample,
                fraction_bits=self.cics[index].coefficients.fraction_bits,
                droop=self.droops.values[index] if self.droops else 0,
                gain=self.gains.values[index] if self.gains else 1,
            )
            rows.append(row)
        return tuple(rows)

    def stages(self, index: int, fixed: Sequence[AnyStage] = ()) -> list[AnyStage]:
        """The chain at the rate with this index, from the fastest stage on, as `fixed` is too."""
        stages = [self.cics[index]]
        if self.droops:
            taps = droop_taps(self.droops.values[index], self.droops.fraction_bits)
            stages += [_fir_stage(taps)] * self.droops.stages
        stages += fixed
        if self.gains:
            stages.append(_fir_stage(Fixed(values=(self.gains.values[index],), fraction_bits=self.gains.fraction_bits)))
        return stages

    def around(self, fixed: Sequence[AnyStage]) -> Varied:
        """The whole chain, with these fixed stages from the fastest on."""
        key = rate_key(self.specs[max(self.specs)])
        assert key
        droop_stages = self.droops.stages if self.droops else 0
        table = RateTable(key=key, droop_stages=droop_stages, has_gain_stage=bool(self.gains), rows=self._rows())
        stages = self.stages(-1, fixed)
        return Varied(stages if key == "decimate" else stages[::-1], table)


def with_words(chain: Varied, specs: Mapping[int, Spec], size_of: SizeOf) -> Varied:
    """The chain with words that hold, and that keep it within 1 LSB, at the rate of each of these specs."""
    *lower, highest = specs
    stages = worded(chain.stages, specs[highest], size_of, lower_rates=[chain.at(rate) for rate in lower])
    return Varied(stages, updated(chain.table, cuts=stages[chain.table.cic_index(len(stages))].cuts))
