"""What the search for a spec may spend, and what it must know of the target."""

from fwl_design.design import Spec
from fwl_design.design.finish import SizeOf
from fwl_design.search.budget import Budget, Progress, silent
from fwl_hdl import targets
from fwl_hdl.lowering import size_of, size_of_chain
from fwl_hdl.schedule.cost import multiplier_cost

SIZE_OF = SizeOf(size_of, size_of_chain)


def budget_for(spec: Spec, report: Progress = silent) -> Budget:
    """The spec's effort and time limit, with the shape of its target's DSP block."""
    target = targets.planned_for(spec.hardware.target)

    def blocks_in_a_product(sample_bits: int, coefficient_bits: int) -> int:
        return multiplier_cost(target, sample_bits, coefficient_bits).dsp_blocks

    return Budget(spec.design.effort, spec.design.time_limit, report, blocks_in_a_product)
