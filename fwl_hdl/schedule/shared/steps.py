"""The rows of a shared unit's jobs.

A sum's rows are those of any folded unit. A fixed number of rows after its last one comes a row that stores it. That
row has no product, so its address columns are free to say where the result goes.
"""

from collections.abc import Sequence
from typing import NamedTuple

from fwl_design.graph.equations import Equation
from fwl_design.graph.nodes import OUTPUT
from fwl_hdl.schedule.folded.program import Arithmetic, LaneProduct, Row, plane_numbers, planes_of, sum_rows
from fwl_hdl.schedule.shared.lifting import Job

_IDLE = Row((None,))


class Sum(NamedTuple):
    equation: Equation
    rows: tuple[Row, ...]


class Step(NamedTuple):
    """A row, and the sum that is complete as that row reaches the memory."""

    row: Row
    completed: Equation | None = None


def products_of(equation: Equation, has_pre_adder: bool) -> list[LaneProduct]:
    """A sum's products, with those of past values first. A pre-adder joins two samples that have one coefficient."""
    groups: dict[tuple[str, int], list[int]] = {}
    for source, delay, constant, _ in equation.terms:
        groups.setdefault((source, constant), []).append(delay)
    size = 2 if has_pre_adder else 1
    products = [
        LaneProduct(constant, source, tuple(delays[start : start + size]))
        for (source, constant), delays in groups.items()
        for start in range(0, len(delays), size)
    ]
    return sorted(products, key=lambda product: -product.delays[0])


def sums_of(jobs: Sequence[Job], arithmetic: Arithmetic, has_pre_adder: bool) -> list[list[Sum]]:
    """Each job's sums. All that are stored end in one plane, and so do all outputs, so that none needs a shift."""
    planes = [[planes_of(products_of(equation, has_pre_adder), arithmetic) for equation in job] for job in jobs]
    pairs = [list(zip(job, job_planes, strict=True)) for job, job_planes in zip(jobs, planes, strict=True)]
    top_planes = {True: 0, False: 0}
    for equation, parts in (pair for job_pairs in pairs for pair in job_pairs):
        is_output = equation.name == OUTPUT
        top_planes[is_output] = max([top_planes[is_output], *parts])

    sums: list[list[Sum]] = []
    for job_pairs in pairs:
        sums.append([])
        for equation, parts in job_pairs:
            numbers = plane_numbers(parts, top_planes[equation.name == OUTPUT])
            grids = {plane: [(part,) for part in parts.get(plane, [None])] for plane in numbers}
            sums[-1].append(Sum(equation, sum_rows(equation.name, grids)))
    return sums


def steps_of(sums: Sequence[Sum], lag: int) -> list[Step]:
    """A job's rows, with each store `lag` rows after its sum. A row waits if it reads a result that is on its way."""
    steps: list[Step] = []
    due: dict[int, Equation] = {}  # The sums on their way, by the row that stores each.

    def must_wait(row: Row) -> bool:
        (product,) = row.products
        if len(steps) in due:
            return True
        return bool(product and 0 in product.delays and any(product.source == each.name for each in due.values()))

    def wait() -> None:
        steps.append(Step(_IDLE, due.pop(len(steps), None)))

    for equation, rows in sums:
        for row in rows:
            while must_wait(row):
                wait()
            steps.append(Step(row))
        due[len(steps) - 1 + lag] = equation
    while due:
        wait()
    return steps
