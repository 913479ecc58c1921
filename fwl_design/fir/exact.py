"""`method = "exact"`: branch and bound with HiGHS, on the reduced basis, from the lattice search's best filter.

A grid drops constraints, so a program that is infeasible on it is infeasible on the whole band. A solution that is
only good on the grid adds its peaks to the grid, and the program runs again.
"""

from dataclasses import dataclass, replace

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fir.minimax import shape_of
from fwl_design.fir.problem import Problem
from fwl_design.fir.scales import Candidate, Scale, best_of
from fwl_design.search.beam import Region
from fwl_design.search.budget import Budget
from fwl_design.search.integer_program import IntegerProgram

TOLERANCE = 0.999  # `optimal` promises that no error is lower than this share of the design's.
_GRID_DENSITY = 3


@dataclass(frozen=True)
class Proof:
    best: Candidate | None
    lower_bound: float
    finished: bool


def _program(problem: Problem, level: float, scale: Scale, basis: Array, origin: Array) -> IntegerProgram:
    """Unknowns: the gain and window tops, the lattice coordinates, and t, the error's excess over `level`."""
    word, reals, size = scale.word, problem.reals, problem.layout.size
    # A free gain may be anything at which taps within the problem's reach fill half of their word or more.
    gains = (scale.bounds[1] / 2 / problem.reach, scale.bounds[1] * problem.layout.length / problem.target.top_gain)
    polytope, give = problem.inequalities(level, gains)
    rows, limits = polytope.rows / level, polytope.limits / level
    program = IntegerProgram()
    free = program.add_reals(reals)
    steps = program.add_integers(size)
    excess = program.add_reals(1, high=0.0, cost=1.0)
    taps = rows[:, reals:] * scale.step
    program.add_rows(
        [(free, rows[:, :reals]), (steps, taps @ basis), (excess, -give[:, None])], high=limits - taps @ origin
    )
    program.add_rows([(steps, basis)], low=word.low - origin, high=word.high - origin)
    if problem.pinned_centre is not None:
        centre = round(problem.pinned_centre / scale.step) - origin[-1:]
        program.add_rows([(steps, basis[-1:])], low=centre, high=centre)
    if word.max_terms is not None:
        powers = 2.0 ** np.arange(max(word.high, -word.low).bit_length() + 1)
        digits = program.add_integers(2 * size * len(powers), low=0, high=1)
        value = np.kron(np.eye(size), np.concatenate([powers, -powers]))
        program.add_rows([(steps, basis), (digits, -value)], low=-origin, high=-origin)
        program.add_rows([(digits, value != 0)], high=np.full(size, word.max_terms))
    return program


def prove(problem: Problem, scale: Scale, best: Candidate | None, level: float, budget: Budget) -> Proof:
    """Finds the best taps at this scale with an error under `level`, or shows that there are none."""
    floor, nodes = problem.real.error * (1 - 1e-6), budget.pick(1, 15, 150) * 400_000 // problem.layout.size
    if floor >= level:
        return Proof(best, level, True)
    shape = shape_of(problem, level)
    if shape is None:
        return Proof(best, floor, False)
    basis = Region.of(shape.polytope, shape.ellipsoid, problem.reals).lattice.basis
    origin = scale.rounded(shape.ellipsoid.centre[problem.reals :])
    coarse = replace(problem, extra=(), density=_GRID_DENSITY)
    coarse = coarse.with_peaks_of(problem.real.taps if best is None else best.taps.astype(float))
    bound = floor
    while nodes > 0 and not budget.stopped():
        budget.report(f"Proving: the least error is between {bound:.5g} and {level:.5g}")
        solved = _program(coarse, level, scale, basis, origin).solve(nodes, budget)
        nodes -= solved.nodes + 1
        if solved.infeasible:
            return Proof(best, level, True)
        if not problem.target.free_gain:  # There t is in units of the gain, which is not known.
            bound = max(bound, min(level * (1 + solved.bound), level))
        if solved.values is None:
            break
        taps = origin + basis @ np.rint(solved.values[problem.reals :][: len(origin)]).astype(np.int64)
        coarse = coarse.with_peaks_of(taps.astype(float))
        best = best_of(problem, scale, taps[None], best)
        level = min(level, best.measured.rank * TOLERANCE) if best else level
        if bound >= level:
            return Proof(best, level, True)
    return Proof(best, bound, False)
