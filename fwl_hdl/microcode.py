"""Sharing multipliers among an IIR filter's difference equations: which product is made in which clock."""

from dataclasses import dataclass
from itertools import groupby

from fwl_design.graph.equations import Equation, Term
from fwl_design.graph.nodes import OUTPUT

TURNAROUND = 5  # Clocks from the row that ends an equation to the first that can read its result.


@dataclass(frozen=True)
class Row:
    equation: Equation
    terms: tuple[Term, ...]  # One for each lane, or fewer.
    first: bool
    last: bool


@dataclass(frozen=True)
class Program:
    """Some sections, for one unit. Its input is the state of the section before them."""

    equations: list[Equation]
    lanes: int
    rows: list[Row]
    period: int  # The clocks that a sample takes.


def _program(equations: list[Equation], lanes: int, channels: int) -> Program:
    rows: list[Row] = []
    maker = {name: each.name for each in equations for name in (each.name, each.residue) if name}
    ends: dict[str, int] = {}
    for equation in equations:
        # What is ready last is used last.
        waiting = sorted(equation.terms, key=lambda term: (term.source in maker) / (term.delay + 1))
        start = len(rows)
        while waiting or len(rows) == start:
            ready = [
                t
                for t in waiting
                if t.delay or t.source not in maker or ends[maker[t.source]] + TURNAROUND <= len(rows)
            ]
            waiting = [term for term in waiting if term not in ready[:lanes]]
            rows.append(Row(equation, tuple(ready[:lanes]), len(rows) == start, not waiting))
        ends[equation.name] = len(rows) - 1
    waits = [
        -((index - ends[maker[term.source]] - TURNAROUND) // (term.delay * channels))
        for index, row in enumerate(rows)
        for term in row.terms
        if term.delay and term.source in maker
    ]
    return Program(equations, lanes, rows, max([len(rows), *waits]))


def programs(equations: list[Equation], clocks: int, channels: int) -> list[Program] | None:
    """Units in a chain, each with as many sections as fit into the clocks. None if a section's loop does not fit."""
    sections = [list(group) for _, group in groupby(equations, lambda each: each.name.split("_")[0])]
    if len(sections) > 1 and sections[-1][0].name == OUTPUT:
        sections[-2:] = [sections[-2] + sections[-1]]
    found: list[Program] = []
    for section in sections:
        if found and (longer := _program(found[-1].equations + section, found[-1].lanes, channels)).period <= clocks:
            found[-1] = longer
            continue
        choices = (
            _program(section, lanes, channels) for lanes in range(1, max(len(each.terms) for each in section) + 2)
        )
        if (fitting := next((each for each in choices if each.period <= clocks), None)) is None:
            return None
        found.append(fitting)
    return found
