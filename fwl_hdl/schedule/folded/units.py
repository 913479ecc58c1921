"""Dividing a recursive filter's equations among a chain of units, where one unit is too slow for all of them."""

from collections.abc import Iterable, Sequence

from fwl_design.graph.equations import Equation
from fwl_design.graph.nodes import INPUT, OUTPUT
from fwl_hdl.schedule.folded.program import Program
from fwl_hdl.schedule.folded.recursion import aligned, with_rows


def _sources(equations: Sequence[Equation]) -> set[str]:
    return {term.source for equation in equations for term in equation.terms}


def _results(equations: Sequence[Equation]) -> set[str]:
    residues = {equation.residue for equation in equations if equation.residue}
    return {equation.name for equation in equations} | residues


def _can_cut(before: Sequence[Equation], after: Sequence[Equation]) -> bool:
    """Whether the only value that crosses from one side to the other is the last result before the cut."""
    crossing_forward = _sources(after) - _results(after)
    crossing_back = _sources(before) & _results(after)
    return crossing_forward == {before[-1].name} and not crossing_back


def _sections(equations: Sequence[Equation]) -> list[list[Equation]]:
    """The smallest groups that can have a unit of their own. A cascade's are its sections."""
    sections = [[equations[0]]]
    for index, equation in enumerate(equations[1:], 1):
        # A final sum is short, and not worth a multiplier of its own.
        if equation.name != OUTPUT and _can_cut(equations[:index], equations[index:]):
            sections.append([])
        sections[-1].append(equation)
    return sections


def _unit(
    source: str, equations: Sequence[Equation], blank: Program, lanes: Iterable[int], clocks: int
) -> Program | None:
    """The program on the first of these numbers of lanes with which it fits into the clocks."""
    program = aligned(source, equations, blank)
    if program is None:
        return None
    options = (with_rows(program, count, clocks) for count in lanes)
    return next(filter(None, options), None)


def unit_chain(blank: Program, clocks: int) -> list[Program] | None:
    """Units that each take as many sections as fit into this many clocks. None if some section's loop does not fit.

    `blank` holds all equations, and no rows yet.
    """
    if whole := _unit(INPUT, blank.equations, blank, [1], clocks):
        return [whole]
    units: list[Program] = []
    taken: list[Equation] = []  # The equations of the last unit.
    for section in _sections(blank.equations):
        if units and (longer := _unit(units[-1].input, taken + section, blank, [units[-1].lanes], clocks)):
            units[-1] = longer
            taken += section
            continue
        source = taken[-1].name if units else INPUT
        most_useful_lanes = max(len(equation.terms) for equation in section)
        unit = _unit(source, section, blank, range(1, most_useful_lanes + 1), clocks)
        if unit is None:
            return None
        units.append(unit)
        taken = list(section)
    # The first unit sets the pace. It is made the slowest, so that no later one ever has to hold it up.
    units[0] = units[0].padded(max(len(unit.rows) for unit in units))
    return units
