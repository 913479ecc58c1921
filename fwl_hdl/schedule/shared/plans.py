"""The smallest shared unit for some neighbouring stages of a chain."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from math import ceil

from fwl_design.graph.equations import Equation
from fwl_design.graph.nodes import OUTPUT, SAME_RATE, Operand
from fwl_hdl.schedule.budget import Budget, Place
from fwl_hdl.schedule.folded.lanes import lanes_of
from fwl_hdl.schedule.folded.plans import arithmetics, output_pipeline
from fwl_hdl.schedule.folded.program import Arithmetic, Program
from fwl_hdl.schedule.folded.recursion import aligned, rescaled
from fwl_hdl.schedule.plan import RESULT, Plan
from fwl_hdl.schedule.shared.calls import period_of
from fwl_hdl.schedule.shared.layout import SharedLayout, Workload
from fwl_hdl.schedule.shared.lifting import Job, LiftedStage
from fwl_hdl.schedule.shared.steps import products_of, steps_of, sums_of

_MOST_ROWS = 8192  # A longer table would cost more than the lanes that it saves.
_WIDTHS_TRIED = 2  # Of the multipliers of adders that keep up, only the narrowest can win.


def _equations(stages: Sequence[LiftedStage]) -> Iterator[Equation]:
    """The sums of all jobs. The last stage's outputs leave the unit, and the others' are known to fit their words."""
    for stage in stages:
        for equation in (equation for job in stage.jobs for equation in job):
            if equation.name == stages[-1].output:
                yield replace(equation, name=OUTPUT)
            else:
                yield replace(equation, quantizer=replace(equation.quantizer, overflow=None))


def _blank_program(stages: Sequence[LiftedStage]) -> Program | None:
    """A program without rows, in which all stored sums drop the same bits, and so do all outputs.

    None if it would store nothing, or if a link saturates.
    """
    links = [job[-1] for stage in stages[:-1] for job in stage.jobs]
    ranges = {name: span for stage in stages for name, span in stage.ranges.items()}
    if len(ranges) == 1 or any(link.quantizer.overflow == "saturate" for link in links):
        return None
    system = tuple(_equations(stages))
    program = aligned(stages[0].input, system, Program(stages[0].input, system, (), ranges, 1, Arithmetic(False)))
    assert program
    drop = max(equation.quantizer.drop for equation in program.equations if equation.name == OUTPUT)
    scaled = [
        rescaled(equation, drop - equation.quantizer.drop, {}) if equation.name == OUTPUT else equation
        for equation in program.equations
    ]
    return replace(program, equations=tuple(scaled))


class _Planner:
    def __init__(self, blank: Program, workload: Workload, budget: Budget) -> None:
        self._blank = blank
        self._workload = workload
        self._budget = budget
        system = iter(blank.equations)
        self._jobs: dict[tuple[int, int], Job] = {
            (index, number): tuple(islice(system, len(job)))
            for index, stage in enumerate(workload.stages)
            for number, job in enumerate(stage.jobs)
        }

    def _keeps_up(self, job_rows: Sequence[int]) -> bool:
        """Whether there are the clocks for jobs of these lengths."""
        rows = dict(zip(self._jobs, job_rows, strict=True))
        period = self._workload.period
        clocks = sum(rows[call.stage, call.job] for call in period.calls)
        return clocks <= self._budget.clocks_for_an_input * period.frames and sum(job_rows) <= _MOST_ROWS

    def _layout(self, arithmetic: Arithmetic, pre_adder: int) -> SharedLayout | None:
        sums = sums_of(list(self._jobs.values()), arithmetic, bool(pre_adder))
        rows = tuple(tuple(row for each in job for row in each.rows) for job in sums)
        if not self._keeps_up([len(job) for job in rows]):
            return None
        target = self._budget.target
        program = replace(self._blank, jobs=rows, arithmetic=arithmetic, pre_adder=pre_adder)
        _, lag = lanes_of(program, max(span.bits for span in program.ranges.values()), target)
        jobs = {key: steps_of(job, lag) for key, job in zip(self._jobs, sums, strict=True)}
        program = replace(program, jobs=tuple(tuple(step.row for step in job) for job in jobs.values()))
        layout = SharedLayout(program, jobs, self._workload, target)
        return layout if layout.timetable.clocks_for_an_input <= self._budget.clocks_for_an_input else None

    def _layouts_with(self, pre_adder: int) -> Iterator[SharedLayout]:
        system = list(self._blank.equations)
        with_adders = arithmetics(system, replace(self._budget, uses_dsp=False))[::-1]
        yield from islice(filter(None, (self._layout(each, pre_adder) for each in with_adders)), _WIDTHS_TRIED)
        if self._budget.uses_dsp:
            yield from filter(None, (self._layout(each, pre_adder) for each in arithmetics(system, self._budget)))

    def layouts(self) -> Iterator[SharedLayout]:
        """The layouts worth weighing, of those that keep up."""
        products_before = None
        for pre_adder in (0, 1):
            jobs = self._jobs.values()
            products = [sum(len(products_of(equation, bool(pre_adder))) for equation in job) for job in jobs]
            if any(products) and products != products_before and self._keeps_up(products):
                yield from self._layouts_with(pre_adder)
            products_before = products


def _plan(layout: SharedLayout, budget: Budget, place: Place) -> Plan:
    drop = layout.accumulator.drop(layout.output)
    quantizer = replace(layout.output.quantizer, operand=Operand(RESULT), drop=drop)
    return Plan(
        input_bits=layout.input_bits,
        channels=budget.channels,
        rate=SAME_RATE,
        spacing=ceil(layout.timetable.clocks_for_an_input),
        output=output_pipeline(quantizer, layout.output_range, budget),
        shared=layout,
        follows_a_stage=not place.is_first,
        feeds_a_stage=not place.is_last,
    )


def shared_plans(stages: Sequence[LiftedStage], budget: Budget) -> Iterator[Plan]:
    """The plans in which one unit does the work of all these stages. `budget` is that of the first."""
    place = budget.place
    assert place
    period = period_of(stages)
    blank = _blank_program(stages) if period else None
    if period and blank:
        workload = Workload(stages, period, budget.channels, place.burst, registers_input=place.is_first)
        for layout in _Planner(blank, workload, budget).layouts():
            yield _plan(layout, budget, place)
