"""Dividing a recursive filter's equations among a chain of units, where one unit is too slow for all of them."""

from collections.abc import Sequence

from fwl_design.graph.equations import Equation
from fwl_design.graph.nodes import INPUT, OUTPUT, Range
from fwl_hdl.schedule.program import Program, recursive_program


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


def unit_chain(
    equations: Sequence[Equation], ranges: dict[str, Range], channels: int, clocks: int
) -> list[Program] | None:
    """Units that each take as many sections as fit into this many clocks. None if some section's loop does not fit."""
    units: list[Program] = []
    for section in _sections(equations):
        if units:
            last = units[-1]
            longer = recursive_program(last.input, [*last.equations, *section], ranges, channels, last.lanes)
            if longer.steps <= clocks:
                units[-1] = longer
                continue
        source = units[-1].equations[-1].name if units else INPUT
        most_useful_lanes = max(1, *(len(equation.terms) for equation in section))
        options = (
            recursive_program(source, section, ranges, channels, lanes) for lanes in range(1, most_useful_lanes + 1)
        )
        unit = next((option for option in options if option.steps <= clocks), None)
        if unit is None:
            return None
        units.append(unit)
    # The first unit sets the pace. It is made the slowest, so that no later one ever has to hold it up.
    units[0] = units[0].padded(max(unit.steps for unit in units))
    return units
