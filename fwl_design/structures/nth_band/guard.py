"""An Nth-band filter as a guard of a chain."""

from dataclasses import replace

from fwl_design.arrays import Array
from fwl_design.search.budget import Budget
from fwl_design.structures.all_pass import polyphase
from fwl_design.structures.all_pass.guard_search import cheapest, word_of
from fwl_design.structures.guard import Guard
from fwl_design.structures.nth_band.coefficients import MOST_ADAPTORS, NthBand
from fwl_design.structures.nth_band.workload import scale_for, workload


def design_guard(guard: Guard, budget: Budget) -> NthBand | None:
    """The cheapest filter found that meets the guard in every stretch."""
    if workload(guard) is None:
        return None
    scale = scale_for(guard)
    if not guard.is_compensated:
        guard = replace(guard, ripple=guard.ripple - abs(scale.real[0] * guard.factor - 1))

    def stored(branches: list[Array]) -> NthBand:
        all_passes = tuple(tuple(word_of([gamma]) for gamma in branch) for branch in branches)
        return NthBand(all_passes=all_passes, sum_scale=scale)

    return cheapest(guard, polyphase.problems(guard, MOST_ADAPTORS, stored), budget)
