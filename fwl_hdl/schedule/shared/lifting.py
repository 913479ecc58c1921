"""A stage's equations at the rate of its input, without the work that its change of rate makes needless.

The filter runs at L times the input's rate. Its value at time n·L + p is called phase p of sample n. A term is left
out if it is always a stuffed zero, and a sum if it is always 0 or if no kept output depends on it. That gives any FIR
filter its polyphase form, and halves the work of a half-band lattice.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import lcm
from typing import TypeAlias

from fwl_design.fixed.word import signed_range
from fwl_design.graph.equations import Equation, Term, equations
from fwl_design.graph.nodes import INPUT, OUTPUT, Graph, Range

_Instant: TypeAlias = tuple[str, int]  # A value's name, and a time within some period.
Job: TypeAlias = tuple[Equation, ...]  # The sums of one instant, of which an output is the last.


@dataclass(frozen=True)
class LiftedStage:
    """One stage's work. Each name has the stage's number in it, and each delay counts the stage's inputs."""

    number: int
    jobs: tuple[Job, ...]
    turns: tuple[tuple[int, ...], ...]  # For each input until the pattern repeats, the jobs that it sets off.
    ranges: dict[str, Range]  # Of its input and of its states.

    @property
    def input(self) -> str:
        return input_name(self.number)

    @property
    def output(self) -> str:
        return input_name(self.number + 1)


def input_name(number: int) -> str:
    """The name of a stage's input, which is also that of the output of the stage before it."""
    return f"{INPUT}{number}"


def _is_plain(system: Mapping[str, Equation]) -> bool:
    """Whether it is made of sums alone, and none but the output's can overflow."""
    *states, _ = system.values()
    sources = {term.source for equation in system.values() for term in equation.terms}
    if not sources <= {INPUT, *(state.name for state in states)}:
        return False
    return not any(state.quantizer.overflow for state in states)


def _not_always_zero(system: Mapping[str, Equation], phases: int) -> set[_Instant]:
    """The phases of each value that some input reaches."""
    readers: dict[str, set[tuple[str, int]]] = {}
    for equation in system.values():
        for term in equation.terms:
            readers.setdefault(term.source, set()).add((equation.name, term.delay % phases))
    reached = {(INPUT, 0)}
    waiting = [(INPUT, 0)]
    for source, phase in waiting:
        further = {(name, (phase + delay) % phases) for name, delay in readers.get(source, ())} - reached
        reached |= further
        waiting += further
    return reached


class _Lifter:
    def __init__(self, graph: Graph, system: Mapping[str, Equation], number: int) -> None:
        self._graph = graph
        self._system = system
        self._number = number
        self._phases = graph.rate.interpolate
        self._period = lcm(graph.rate.interpolate, graph.rate.decimate)
        self._reached = _not_always_zero(system, self._phases)

    def _terms(self, name: str, time: int) -> list[Term]:
        """The terms of a sum that are not always 0 at this time."""
        terms = self._system[name].terms
        return [term for term in terms if (term.source, (time - term.delay) % self._phases) in self._reached]

    def _needed(self) -> set[_Instant]:
        """The sums within one period on which the kept outputs depend."""
        waiting = [(OUTPUT, time) for time in range(0, self._period, self._graph.rate.decimate)]
        needed = set(waiting)
        for name, time in waiting:
            states = [term for term in self._terms(name, time) if term.source != INPUT]
            further = {(term.source, (time - term.delay) % self._period) for term in states} - needed
            needed |= further
            waiting += further
        return needed

    def _name(self, name: str, time: int) -> str:
        if name in (INPUT, OUTPUT):
            return input_name(self._number + (name == OUTPUT))
        phase = f"_phase{time % self._phases}" if self._phases > 1 else ""
        return f"stage{self._number}_{name}{phase}"

    def _equation(self, name: str, phase: int) -> Equation:
        terms = tuple(
            Term(self._name(source, phase - delay), -((phase - delay) // self._phases), constant)
            for source, delay, constant, _ in self._terms(name, phase)
        )
        return replace(self._system[name], name=self._name(name, phase), terms=terms)

    def stage(self) -> LiftedStage:
        needed = self._needed()
        job_numbers: dict[tuple[int, tuple[str, ...]], int] = {}
        turns: list[list[int]] = [[] for _ in range(self._period // self._phases)]
        for time in sorted({time for _, time in needed}):
            sample, phase = divmod(time, self._phases)
            names = tuple(name for name in self._system if (name, time) in needed)
            turns[sample].append(job_numbers.setdefault((phase, names), len(job_numbers)))
        jobs = tuple(tuple(self._equation(name, phase) for name in names) for phase, names in job_numbers)

        ranges = {input_name(self._number): self._graph.input_range}
        for name, time in sorted(needed):
            if name != OUTPUT:
                ranges[self._name(name, time)] = Range(*signed_range(self._system[name].quantizer.bits))
        return LiftedStage(self._number, jobs, tuple(map(tuple, turns)), ranges)


def lifted(graph: Graph, number: int) -> LiftedStage | None:
    """The work of the stage of this number. None if a shared unit cannot do it."""
    system = {equation.name: equation for equation in equations(graph)}
    return _Lifter(graph, system, number).stage() if _is_plain(system) else None
