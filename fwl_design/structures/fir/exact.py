"""`method = "exact"`: branch and bound on the reduced basis, from the lattice search's best filter.

The programs use a grid, which only drops constraints: what is ruled out on it is ruled out on the whole band. Every
filter that it lets through is measured on the whole band.
"""

from dataclasses import dataclass, replace

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed import csd
from fwl_design.search.beam import Region
from fwl_design.search.branching import Branching
from fwl_design.search.budget import Budget
from fwl_design.search.closest import Choices
from fwl_design.search.polytope import Polytope
from fwl_design.structures.fir.minimax import shape_of
from fwl_design.structures.fir.problem import Problem
from fwl_design.structures.fir.scales import Candidate, Scale, best_of

TOLERANCE = 0.9991  # `optimal` promises that no error is lower by 0.1%.
_GRID_DENSITY = 2
_DEEPEST = 300  # Free taps. Past this a proof is out of reach, and one program takes seconds.
# The bound is raised in steps towards the best error. Each costs a fraction of the next, and stands if that fails.
_STEPS = (0.1, 0.4, 1.0)


@dataclass(frozen=True)
class Proof:
    best: Candidate | None
    lower_bound: float
    finished: bool


def _polytope(problem: Problem, level: float, scale: Scale, basis: Array, origin: Array) -> tuple[Polytope, Array]:
    """In the coordinates k of the taps origin + basis @ k."""
    reals, top = problem.reals, scale.bounds[1]
    # Taps can be doubled until they fill half their word, which bounds a free gain from below.
    gains = (top / 2 / problem.reach, top * problem.layout.length / problem.target.top_gain)
    bands, give = problem.inequalities(level, gains)
    rows = np.vstack([bands.rows / level, (box := problem.box(*scale.bounds)).rows])
    limits, taps = np.concatenate([bands.limits / level, box.limits]), rows[:, reals:] * scale.step
    polytope = Polytope(np.hstack([rows[:, :reals], taps @ basis]), limits - taps @ origin)
    return polytope, np.concatenate([give, np.zeros(len(box.limits))])


def prove(problem: Problem, scale: Scale, best: Candidate | None, level: float, budget: Budget) -> Proof:
    """Finds the best taps at this scale with an error under `level`, or shows that there are none."""
    problem = replace(problem, is_relaxation=True)
    size, table = problem.layout.size, csd.allowed_values(scale.word)
    bound = floor = problem.real.error * (1 - 1e-5) if np.abs(problem.real.taps).max() < 0.99 * problem.reach else 0.0
    if floor >= level:
        return Proof(best, level, True)
    shape = shape_of(problem, level) if size <= _DEEPEST else None
    if shape is None:
        return Proof(best, bound, False)
    centre = shape.ellipsoid.centre[problem.reals :]
    order = None if table is None else np.argsort(np.abs(centre), kind="stable")
    basis = Region.of(shape.polytope, shape.ellipsoid, problem.reals, order).lattice.basis
    origin = scale.rounded(centre) * (table is None)
    coarse = replace(problem, extra=(), density=_GRID_DENSITY).with_peaks_of(problem.real.taps)
    programs = int(budget.pick(1, 12, 120) * 25_000 * min(1.0, (24 / size) ** 2.5))
    for share in _STEPS:
        aim = level - (1 - share) * (level - floor)
        budget.report(f"Proving: the least error is between {bound:.5g} and {level:.5g}")
        tree = Branching(problem.reals, Choices(table=table), programs, budget)
        tree.use(*_polytope(coarse, aim, scale, basis, origin))
        for point in tree.points():
            taps = origin + basis @ point
            found = best_of(problem, scale, taps[None], best)
            if found is not None and found is not best and found.measured.rank * TOLERANCE < level:
                best, level = found, found.measured.rank * TOLERANCE
                aim = min(aim, level)
            coarse = coarse.with_worst_of(taps * scale.step)
            tree.use(*_polytope(coarse, aim, scale, basis, origin))
        if not tree.complete:
            break
        bound, programs = aim, tree.programs_left
        if bound >= level:
            return Proof(best, level, True)
    return Proof(best, min(bound, level), False)
