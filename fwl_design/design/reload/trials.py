"""The settings with which a reloadable core is tested."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fwl_design.design.rate_table import RateTable, hardware_at, stages_at
from fwl_design.design.record import Design, stages_of, stored_stages
from fwl_design.design.reload.packet import coefficient_packet
from fwl_design.record import updated

_MOST_RATES = 8


class Trial(NamedTuple):
    """A setting for a test. Its design has the right packet and model, but its claims are not its own."""

    label: str
    design: Design


def _other_rates(design: Design, table: RateTable, seed: int) -> list[Trial]:
    """All the other rates. Of many: the lowest, the highest, and some between."""
    rows = [row for row in table.rows if (row.rate,) != design.config]
    if len(rows) > _MOST_RATES:
        between = np.random.default_rng(seed).choice(range(1, len(rows) - 1), _MOST_RATES - 2, replace=False)
        rows = [rows[index] for index in (0, -1, *between)]
    trials = []
    for row in rows:
        stages = stored_stages(stages_at(stages_of(design), table, row))
        setting = updated(design, stages=stages, hardware=hardware_at(design.hardware, table, row), config=(row.rate,))
        trials.append(Trial(f"{table.key} by {row.rate}", setting))
    return trials


def trial_settings(design: Design, seed: int = 0) -> list[Trial]:
    """Random and worst-case settings for the core of a reloadable design, or a chain's other rates."""
    if design.rates:
        return _other_rates(design, design.rates, seed)
    (stage,) = stages_of(design)
    reloading = stage.structure.reloading
    assert stage.room and reloading
    trials = []
    for label, values in reloading.trials(stage.room, np.random.default_rng(seed)).items():
        coefficients = reloading.filter_of(values, stage.room)
        packet = coefficient_packet(replace(stage, coefficients=coefficients))
        trials.append(Trial(label, updated(design, coefficients=coefficients, config=packet)))
    return trials
