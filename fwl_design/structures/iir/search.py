"""IIR design from bands."""

from fwl_design.search.budget import Budget
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.target import Target
from fwl_design.structures.iir.approximation import approximate
from fwl_design.structures.iir.mask_search import meet_mask
from fwl_design.structures.outcome import Outcome


def search(spec: FilterSpec, budget: Budget) -> Outcome:
    """The cheapest filter that meets a mask, or the one that is nearest to weighted bands."""
    target = Target.of(spec)
    if target.is_mask:
        return meet_mask(target, spec.design, budget)
    return approximate(target, spec.design, budget)
