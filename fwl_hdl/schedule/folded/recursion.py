"""Programs for equations that read each other's results. One memory holds the input and all results."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil
from random import Random

from fwl_design.fixed.word import signed_range, trailing_zeros
from fwl_design.graph.equations import Equation, Term
from fwl_design.graph.nodes import OUTPUT, Range
from fwl_design.graph.ranges import scaled
from fwl_hdl.schedule.folded.multipliers import most_logic_stages
from fwl_hdl.schedule.folded.program import (
    LaneProduct,
    LaneProducts,
    Program,
    Row,
    idle_rows,
    plane_numbers,
    planes_of,
    sum_rows,
)
from fwl_hdl.schedule.folded.timing import READ_STAGE, chain_stages, lane_latency

_MOST_STORES_IN_A_ROW = 3  # An input waits for a clock in which no result is stored.
_REORDERINGS = 2000  # The orders of the sums that are tried, in search of one with few waits.


def rescaled(equation: Equation, exponent: int, held_shifts: dict[str, int]) -> Equation:
    """The same result from a sum 2^exponent times as large, whose sources are held shifted left by these bits."""
    terms = tuple(
        term._replace(constant=term.constant << exponent >> held_shifts.get(term.source, 0)) for term in equation.terms
    )
    quantizer = replace(equation.quantizer, drop=equation.quantizer.drop + exponent)
    return replace(equation, terms=terms, quantizer=quantizer)


def _spare_zeros(equations: Sequence[Equation], source: str, drop: int) -> int | None:
    """The low zero bits of all coefficients on a source, once each sum drops this many bits. None if there are none."""
    zeros = [
        trailing_zeros(term.constant) + drop - equation.quantizer.drop
        for equation in equations
        for term in equation.terms
        if term.source == source
    ]
    return min(zeros, default=None)


def aligned(source: str, equations: Sequence[Equation], blank: Program) -> Program | None:
    """A program without rows, whose stored sums all drop the same number of bits, so that no shifter is needed.

    The input goes as far left in the memory's word as its coefficients allow, which keeps those short. A residue
    stays where the sum leaves it. None if that makes a coefficient fractional.
    """
    stored = [equation for equation in equations if equation.name != OUTPUT]
    drop = max(equation.quantizer.drop for equation in stored)
    ranges = blank.ranges
    held = dict(ranges)
    shifts = {}
    for equation in stored:
        if equation.residue:
            shifts[equation.residue] = drop - equation.quantizer.drop
            held[equation.residue] = Range(*signed_range(drop + 1))
            zeros = _spare_zeros(stored, equation.residue, drop)
            if zeros is not None and zeros < shifts[equation.residue]:
                return None
    room = max(equation.quantizer.bits for equation in stored) - ranges[source].bits
    shifts[source] = max(min(room, _spare_zeros(stored, source, drop) or 0), 0)
    held[source] = scaled(ranges[source], 1 << shifts[source])

    def exponent(equation: Equation) -> int:
        if equation.name != OUTPUT:
            return drop - equation.quantizer.drop
        return max([0, *(shifts.get(term.source, 0) - trailing_zeros(term.constant) for term in equation.terms)])

    system = tuple(rescaled(equation, exponent(equation), shifts) for equation in equations)
    return replace(blank, input=source, equations=system, ranges=held, input_shift=shifts[source])


def _newest_last(products: Sequence[LaneProduct], lanes: int) -> list[LaneProducts]:
    """Fills the rows from the last lane of the last row backward, where a value may be read latest."""
    steps = max(ceil(len(products) / lanes), 1)
    slots = [*[None] * (steps * lanes - len(products)), *products]
    return [tuple(slots[step * lanes : (step + 1) * lanes]) for step in range(steps)]


def _rows_of_sums(program: Program, lanes: int) -> list[tuple[Row, ...]]:
    """The rows of each equation. A residue is stored by one more row, which adds nothing."""
    rank = {equation.name: number for number, equation in enumerate(program.equations)}

    def readiness(term: Term) -> tuple[bool, int, int]:
        """The input is there first, then old results, and then new ones in their order."""
        return term.source != program.input, -term.delay, rank.get(term.source, -1)

    planes_by_name = {}
    for equation in program.equations:
        terms = sorted(equation.terms, key=readiness)
        products = [LaneProduct(term.constant, term.source, (term.delay,), loaded=term.loaded) for term in terms]
        planes_by_name[equation.name] = planes_of(products, program.arithmetic)
    # Stored sums all end in one plane, so that their results lie in the same bits of the accumulator.
    stored_top = max(max(planes_by_name[equation.name], default=0) for equation in program.stored_equations)

    sums = []
    for equation in program.equations:
        planes = planes_by_name[equation.name]
        top = max(planes, default=0) if equation.name == OUTPUT else stored_top
        grids = {plane: _newest_last(planes.get(plane, []), lanes) for plane in plane_numbers(planes, top)}
        rows = sum_rows(equation.name, grids)
        if equation.residue:
            rows += (Row((None,) * lanes, equation.residue, top, is_last=True),)
        sums.append(rows)
    return sums


@dataclass(frozen=True)
class _Sum:
    """An equation's rows, and what decides when they may start."""

    rows: tuple[Row, ...]
    ends: dict[str, int]  # The row that completes each of its results.
    # For each (result, delay) that it reads: the fewest clocks from the row that completes that to its own first row.
    gaps: dict[tuple[str, int], int]
    earliest: int  # Before this row of the job, the input may not be in the memory yet.


def _timed(rows: tuple[Row, ...], source: str, turnarounds: Sequence[int], input_row: int) -> _Sum:
    gaps: dict[tuple[str, int], int] = {}
    earliest = 1 if rows[0].is_last else 0  # A job's first row stores nothing, which parts it from the job before.
    for number, row in enumerate(rows):
        for product, turnaround in zip(row.products, turnarounds, strict=True):
            if product and product.source != source:
                read = (product.source, product.delays[0])
                gaps[read] = max(gaps.get(read, -number), turnaround - number)
            elif product and product.delays[0] == 0:
                earliest = max(earliest, input_row - number)
    ends = {row.result: number for number, row in enumerate(rows) if row.is_last}
    return _Sum(rows, ends, gaps, earliest)


def _placed(order: Sequence[_Sum]) -> tuple[int, list[int]] | None:
    """The clocks for a job, and the first row of each sum. None if a sum comes before a result that it needs."""
    starts = []
    ends: dict[str, int] = {}
    free_row = 0
    stores_in_a_row = 0
    for current in order:
        start = max(free_row, current.earliest)
        for (result, delay), gap in current.gaps.items():
            if delay == 0 and result not in ends:
                return None
            if delay == 0:
                start = max(start, ends[result] + gap)
        if not current.rows[0].is_last or start > free_row:
            stores_in_a_row = 0
        elif stores_in_a_row + len(current.ends) > _MOST_STORES_IN_A_ROW:
            start += 1
            stores_in_a_row = 0
        stores_in_a_row += len(current.ends)
        starts.append(start)
        ends |= {result: start + number for result, number in current.ends.items()}
        free_row = start + len(current.rows)

    period = max(free_row, _MOST_STORES_IN_A_ROW + 2)  # An input is in the memory before the next one comes.
    for current, start in zip(order, starts, strict=True):
        for (result, delay), gap in current.gaps.items():
            if delay:
                period = max(period, ceil((ends[result] + gap - start) / delay))
    return period, starts


def _best_job(sums: list[_Sum]) -> tuple[Row, ...]:
    """Moves one sum at a time to another place in the order, and keeps each move that makes the job no longer."""
    random = Random(0)
    busy_rows = sum(len(each.rows) for each in sums)
    placement = _placed(sums)
    assert placement
    for _ in range(min(_REORDERINGS, len(sums) ** 3)):
        if placement[0] == busy_rows:
            break
        order = list(sums)
        moved = order.pop(random.randrange(len(order)))
        order.insert(random.randrange(len(sums)), moved)
        attempt = _placed(order)
        if attempt and attempt[0] <= placement[0]:
            sums = order
            placement = attempt

    period, starts = placement
    lanes = len(sums[0].rows[0].products)
    job: tuple[Row, ...] = ()
    for current, start in zip(sums, starts, strict=True):
        job += idle_rows(start - len(job), lanes) + current.rows
    return job + idle_rows(period - len(job), lanes)


def with_rows(program: Program, lanes: int, clocks: int) -> Program | None:
    """An aligned program with its job, on this many lanes. None if that takes more clocks, or leaves a lane idle."""
    all_rows = _rows_of_sums(program, lanes)
    rows = [row for rows_of_a_sum in all_rows for row in rows_of_a_sum]
    if len(rows) > clocks or not any(row.products[0] for row in rows):
        return None
    coefficients = {product.coefficient for row in rows for product in row.products if product}
    stages = 1 if program.arithmetic.uses_dsp else most_logic_stages(coefficients)
    latency = lane_latency(stages, registers_operand=program.arithmetic.uses_dsp, has_pre_adder=False)
    # A result is written at the end of the stage after the accumulator's, and a later row must read it after that.
    turnarounds = [latency + chain_stages(lane, lanes) + 2 - READ_STAGE for lane in range(lanes)]

    lone_stores = sum(row.is_last and (row.is_first or not any(row.products)) for row in rows)
    input_row = min(1 + lone_stores, _MOST_STORES_IN_A_ROW) + 1 - READ_STAGE
    job = _best_job([_timed(rows_of_a_sum, program.input, turnarounds, input_row) for rows_of_a_sum in all_rows])
    return replace(program, jobs=(job,)) if len(job) <= clocks else None
