"""The kind of problem that each layout of taps gives."""

from fwl_design.spec.target import Target
from fwl_design.structures.fir.delay import DelayProblem
from fwl_design.structures.fir.layout import Layout, MinimumPhase
from fwl_design.structures.fir.minimum_phase import MinimumPhaseProblem
from fwl_design.structures.fir.problem import Problem


def problem_of(target: Target, layout: Layout) -> Problem:
    if layout.is_mirrored:
        return Problem(target, layout)
    if isinstance(layout, MinimumPhase):
        return MinimumPhaseProblem(target, layout)
    return DelayProblem(target, layout)
