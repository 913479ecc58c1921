"""Programs: a few multipliers compute a graph's difference equations, one row of products in each clock.

A unit has one or more lanes, each with a multiplier, and one accumulator. A row gives each lane a product: a
coefficient times a past value from memory. The rows of an equation follow each other, and after its last one the sum
is rounded and stored. A job is the rows for one output. With a change of rate, each phase has a job of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, gcd

from fwl_design.graph.equations import Equation, Term
from fwl_design.graph.nodes import SAME_RATE, Range, Rate
from fwl_design.graph.ranges import scaled, summed

# The fewest clocks from the last row of an equation to a row that reads its result: one each to read the memory,
# pick the operand, multiply, accumulate, and store.
TURNAROUND = 5


@dataclass(frozen=True)
class LaneProduct:
    """coefficient · source[n − delay]. With two delays, a pre-adder first joins those two samples."""

    coefficient: int
    source: str
    delays: tuple[int, ...]  # In samples of all channels together.
    tap: int | None = None  # In a convolution, the index of its tap.


@dataclass(frozen=True)
class Row:
    """What a unit starts in one clock."""

    equation: int  # An index into the program's equations.
    products: tuple[LaneProduct | None, ...]  # One for each lane, or None where a lane is idle.
    is_first: bool = False  # It starts its equation's sum.
    is_last: bool = False  # It completes that sum.


@dataclass(frozen=True)
class Program:
    """The work of one unit. It reads the samples `input`, and gives the result of its last equation."""

    input: str
    equations: tuple[Equation, ...]
    jobs: tuple[tuple[Row, ...], ...]  # They take turns, and all have the same length.
    ranges: dict[str, Range]  # Of every source and result.
    channels: int
    rate: Rate = SAME_RATE  # The change of rate that the jobs carry out.
    pre_adder: int = 0  # 1 if pairs of samples are added, −1 if they are subtracted, and 0 if there are no pairs.
    tree_stages: int = 0  # The pipeline stages that sum the lanes. With none, the accumulator adds all at once.

    @property
    def lanes(self) -> int:
        return len(self.jobs[0][0].products)

    @property
    def steps(self) -> int:
        """The clocks that one job takes."""
        return len(self.jobs[0])

    @property
    def tree_depth(self) -> int:
        """The levels of adders in each of the stages that sum the lanes."""
        return ceil((self.lanes - 1).bit_length() / self.tree_stages) if self.tree_stages else 0

    @property
    def clocks_for_an_input(self) -> int:
        return ceil(self.steps * self.rate.interpolate / self.rate.decimate)

    @cached_property
    def rows(self) -> list[Row]:
        return [row for job in self.jobs for row in job]

    @cached_property
    def sum_bits(self) -> int:
        """The accumulator's width. A sum may wrap on the way, since it is known to fit in the end."""
        sums = [
            summed([Range(0, start_value(equation)), products_range(equation, self.ranges)])
            for equation in self.equations
        ]
        return max(span.bits for span in sums)

    def padded(self, steps: int) -> "Program":
        """The same program, with idle rows at the end of each job so that it takes this many clocks."""
        idle = Row(len(self.equations) - 1, (None,) * self.lanes)
        return replace(self, jobs=tuple(job + (idle,) * (steps - len(job)) for job in self.jobs))


def start_value(equation: Equation) -> int:
    """What an equation's sum starts from. Half an LSB there makes rounding half up a plain cut."""
    quantizer = equation.quantizer
    if quantizer.rounding == "half-up" and quantizer.drop > 0:
        return 1 << (quantizer.drop - 1)
    return 0


def products_range(equation: Equation, ranges: dict[str, Range]) -> Range:
    """The range of the sum of an equation's products."""
    return summed(scaled(ranges[term.source], term.constant) for term in equation.terms)


def _equation_rows(
    index: int, early: Sequence[LaneProduct], late: Sequence[LaneProduct], lanes: int, steps: int
) -> tuple[Row, ...]:
    """Lays one equation's products out in `steps` rows.

    The `late` ones fill the rows from the last one upward. The `early` ones then fill one lane after another, so
    that each lane reads only a short stretch of the past, and needs only a small memory.
    """
    grid: list[list[LaneProduct | None]] = [[None] * lanes for _ in range(steps)]
    for number, product in enumerate(late):
        rows_from_the_end, lane = divmod(number, lanes)
        grid[-1 - rows_from_the_end][lane] = product
    free = [(step, lane) for lane in range(lanes) for step in range(steps) if grid[step][lane] is None]
    for (step, lane), product in zip(free, early, strict=False):
        grid[step][lane] = product
    return tuple(
        Row(index, tuple(products), is_first=step == 0, is_last=step == steps - 1) for step, products in enumerate(grid)
    )


def _phase_products(terms: Sequence[Term], rate: Rate, channels: int, pre_adder: int) -> list[list[LaneProduct]]:
    """The products of a convolution, for each kept output in turn. Taps that meet stuffed zeros are left out."""
    source = terms[0].source
    taps = {term.delay // channels: term.constant for term in terms}
    twice_the_centre = min(taps) + max(taps)
    by_phase: dict[int, list[LaneProduct]] = {}
    for index, tap in taps.items():
        phase = index % rate.interpolate
        mirror = twice_the_centre - index
        has_a_mirror = mirror != index and mirror in taps and mirror % rate.interpolate == phase
        is_paired = pre_adder != 0 and has_a_mirror and taps[mirror] == pre_adder * tap
        if is_paired and mirror < index:
            continue
        indices = (index, mirror) if is_paired else (index,)
        delays = tuple(place // rate.interpolate * channels for place in indices)
        by_phase.setdefault(phase, []).append(LaneProduct(tap, source, delays, index))
    outputs = range(rate.interpolate // gcd(rate.interpolate, rate.decimate))
    return [by_phase.get(output * rate.decimate % rate.interpolate, []) for output in outputs]


def convolution_program(
    equation: Equation, ranges: dict[str, Range], channels: int, rate: Rate, clocks: int, adders_in_a_stage: int
) -> Program:
    """The program with the fewest lanes for one sum over the input's past, with this many clocks for an output."""
    options = {pre_adder: _phase_products(equation.terms, rate, channels, pre_adder) for pre_adder in (0, 1, -1)}
    most_products = {pre_adder: max(1, *map(len, phases)) for pre_adder, phases in options.items()}
    lanes_needed = {pre_adder: ceil(count / clocks) for pre_adder, count in most_products.items()}
    # Pre-adders take a second memory for each lane, so they are used only where they save a lane.
    pre_adder = min(options, key=lambda pre_adder: (lanes_needed[pre_adder], pre_adder != 0))
    lanes = lanes_needed[pre_adder]
    steps = ceil(most_products[pre_adder] / lanes)
    return Program(
        input=equation.terms[0].source,
        equations=(equation,),
        jobs=tuple(_equation_rows(0, products, [], lanes, steps) for products in options[pre_adder]),
        ranges=ranges,
        channels=channels,
        rate=rate,
        pre_adder=pre_adder,
        tree_stages=ceil((lanes - 1).bit_length() / adders_in_a_stage),
    )


def _period(rows: Sequence[Row], last_row_of: dict[str, int]) -> int:
    """The clocks for a sample: enough for its rows, and for each result to be stored before a later job reads it."""
    period = len(rows)
    for number, row in enumerate(rows):
        for product in row.products:
            if product and product.source in last_row_of and product.delays[0] > 0:
                clocks_short = last_row_of[product.source] + TURNAROUND - number
                period = max(period, ceil(clocks_short / product.delays[0]))
    return period


def recursive_program(
    source: str, equations: Sequence[Equation], ranges: dict[str, Range], channels: int, lanes: int
) -> Program:
    """The program for equations that read each other's results, in their order, on this many lanes."""
    rows: list[Row] = []
    last_row_of: dict[str, int] = {}
    for index, equation in enumerate(equations):
        products = [LaneProduct(term.constant, term.source, (term.delay,)) for term in equation.terms]
        early = [product for product in products if product.source == source]
        # The unit's own results are read as late as can be, and the newest last of all.
        late = [product for product in products if product.source != source]
        late.sort(key=lambda product: (product.delays[0], -last_row_of.get(product.source, 0)))

        steps = max(ceil(len(products) / lanes), 1)
        for number, product in enumerate(late):
            if product.delays[0] == 0:
                first_possible_step = last_row_of[product.source] + TURNAROUND - len(rows)
                rows_after_it = number // lanes
                steps = max(steps, first_possible_step + 1 + rows_after_it)
        rows += _equation_rows(index, early, late, lanes, steps)
        last_row_of[equation.name] = len(rows) - 1
        if equation.residue:
            last_row_of[equation.residue] = len(rows) - 1
    program = Program(source, tuple(equations), (tuple(rows),), ranges, channels)
    return program.padded(_period(rows, last_row_of))
