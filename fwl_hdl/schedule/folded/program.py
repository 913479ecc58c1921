"""Programs: a unit computes a graph's difference equations, one row of products in each clock.

A unit has one or more lanes, each with a multiplier, and one accumulator. A row gives each lane a product: a
coefficient times a past value from memory. The rows of a sum follow each other, and after its last one the sum is
rounded and stored. A job is the rows for one output. With a change of rate, each phase has a job of its own.

A multiplier may be narrower than the coefficients, which are then cut into planes of a few bits. A sum takes the
lowest plane of every coefficient first, and the accumulator shifts right before each further plane, as in Horner's
rule. With planes of two bits, the accumulator is the only adder.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, gcd
from typing import NamedTuple, TypeAlias

from fwl_design.graph.equations import Equation
from fwl_design.graph.nodes import OUTPUT, SAME_RATE, Loaded, Range, Rate
from fwl_design.graph.ranges import covering, scaled, summed, times_any
from fwl_hdl.schedule.folded.digits import in_planes


class Arithmetic(NamedTuple):
    """How a unit multiplies."""

    uses_dsp: bool
    plane_bits: int = 0  # The bits of a coefficient that one row takes. 0 means all of them.

    def planes_in(self, coefficient: Loaded) -> int:
        """The planes of a loaded coefficient. The top one has its sign too, and the others are plain bits."""
        return ceil((coefficient.bits - 1) / self.plane_bits) if self.plane_bits else 1

    def part_of(self, coefficient: Loaded) -> Loaded:
        """A loaded coefficient with the signed width that holds its part in any one plane."""
        return coefficient._replace(bits=self.plane_bits + 1) if self.plane_bits else coefficient


class LaneProduct(NamedTuple):
    """coefficient · source[n − delay]. With two delays, a pre-adder first joins those two samples."""

    coefficient: int  # Or its part in one plane.
    source: str
    delays: tuple[int, ...]  # In samples of all channels together.
    tap: int | None = None  # In a convolution, the index of its tap.
    loaded: Loaded | None = None  # A further factor, which can be loaded. `coefficient` is then a power of two.


Planes: TypeAlias = dict[int, list[LaneProduct]]
LaneProducts: TypeAlias = tuple[LaneProduct | None, ...]  # One for each lane, or None where a lane is idle.


class Row(NamedTuple):
    """What a unit starts in one clock."""

    products: LaneProducts
    result: str = ""  # The name of the sum that it works on. A row that only waits has none.
    plane: int = 0
    is_first: bool = False  # It starts the sum.
    shifts: bool = False  # It starts a further plane.
    is_last: bool = False  # It completes the sum.


@dataclass(frozen=True)
class Program:
    """The work of one unit. It reads the samples `input`, and gives the result of its last equation."""

    input: str
    equations: tuple[Equation, ...]
    jobs: tuple[tuple[Row, ...], ...]  # They take turns.
    ranges: dict[str, Range]  # Of every source, as the memory holds it.
    channels: int
    arithmetic: Arithmetic
    rate: Rate = SAME_RATE  # The change of rate that the jobs carry out.
    pre_adder: int = 0  # 1 if pairs of samples are added, −1 if they are subtracted, and 0 if there are no pairs.
    input_shift: int = 0  # The memory holds the input times 2^input_shift.
    # A half-band interpolator's every other output is just a sample times a power of two. The first lane then gives
    # that echo past the accumulator, this many clocks after each sum, or before it if negative. 0 means no echo.
    echo_lag: int = 0
    # Each job lasts until its results are stored, and the next input is taken only then. So it needs no register.
    takes_input_when_idle: bool = False
    # In a chain, a convolution's memory may be the queue of its inputs. It then takes them even while its output is
    # stalled, and has room for this many that come ahead of an even stream.
    burst: int | None = None

    @property
    def lanes(self) -> int:
        return len(self.jobs[0][0].products)

    @cached_property
    def rows(self) -> list[Row]:
        return [row for job in self.jobs for row in job]

    def products_of(self, lane: int) -> list[LaneProduct]:
        """All that one lane multiplies, without its idle rows."""
        return [product for row in self.rows if (product := row.products[lane])]

    def delays_of(self, lane: int, side: int) -> set[int]:
        """The delays at which a lane reads its first operand, or with `side` 1 its second."""
        return {product.delays[side] for product in self.products_of(lane) if side < len(product.delays)}

    @property
    def shortest_job(self) -> int:
        return min(map(len, self.jobs))

    @property
    def inputs_in_a_period(self) -> int:
        """The inputs of one channel that the jobs use up, until it is the first one's turn again."""
        return self.rate.decimate // gcd(self.rate.interpolate, self.rate.decimate)

    @property
    def clocks_for_an_input(self) -> int:
        return ceil(len(self.rows) / self.inputs_in_a_period) + self.takes_input_when_idle

    @property
    def clocks_between_outputs(self) -> int:
        """The fewest that there can be."""
        return abs(self.echo_lag) or self.shortest_job

    @property
    def stride(self) -> int:
        """The most inputs from one output of a channel to its next."""
        return ceil(self.rate.decimate / self.rate.interpolate) * self.channels

    @cached_property
    def is_reloadable(self) -> bool:
        return any(term.loaded for equation in self.equations for term in equation.terms)

    @property
    def stores_results(self) -> bool:
        return self.equations[0].name != OUTPUT

    @property
    def gives_unrounded_sum(self) -> bool:
        """Whether its last equation is the filter's output, whose rounding has a pipeline of its own."""
        return self.equations[-1].name == OUTPUT

    @cached_property
    def stored_equations(self) -> tuple[Equation, ...]:
        return tuple(equation for equation in self.equations if equation.name != OUTPUT)

    def sum_range(self, equation: Equation) -> Range:
        """The range of an equation's sum. In an interpolator, only the taps of one phase meet samples at a time."""
        phases = 2 if self.echo_lag else self.rate.interpolate
        by_phase: dict[int, list[Range]] = {0: []}
        for source, delay, constant, loaded in equation.terms:
            product = times_any(scaled(self.ranges[source], constant), loaded)
            by_phase.setdefault(delay // self.channels % phases, []).append(product)
        spans = [summed(products) for products in by_phase.values()]
        return covering(spans)

    @cached_property
    def results(self) -> list[str]:
        """The sums and residues, in the order in which a job completes them."""
        return [row.result for row in self.jobs[0] if row.is_last]

    def padded(self, steps: int) -> "Program":
        """The same program, with idle rows at the end of each job so that it takes this many clocks."""
        return replace(self, jobs=tuple(job + idle_rows(steps - len(job), self.lanes) for job in self.jobs))


def idle_rows(count: int, lanes: int) -> tuple[Row, ...]:
    return (Row((None,) * lanes),) * count


def planes_of(products: Iterable[LaneProduct], arithmetic: Arithmetic) -> Planes:
    """The products' parts in each plane that has any. They keep their order."""
    planes: Planes = {}
    for product in products:
        parts: Mapping[int, int]
        if product.loaded:
            parts = dict.fromkeys(range(arithmetic.planes_in(product.loaded)), product.coefficient)
        else:
            parts = in_planes(product.coefficient, arithmetic.plane_bits)
        for plane, part in parts.items():
            planes.setdefault(plane, []).append(product._replace(coefficient=part))
    return planes


def plane_numbers(planes: Planes, top_plane: int) -> range:
    """The planes that a sum goes through. An empty one among them still takes a row, for its shift."""
    return range(min(planes, default=top_plane), top_plane + 1)


def steps_for(planes: Planes, top_plane: int, lanes: int) -> int:
    """The rows that a sum takes on this many lanes."""
    return sum(max(ceil(len(planes.get(plane, [])) / lanes), 1) for plane in plane_numbers(planes, top_plane))


def sum_rows(result: str, grids: Mapping[int, Sequence[LaneProducts]]) -> tuple[Row, ...]:
    """The rows of one sum, from the lanes' products in each row of each plane."""
    rows: list[Row] = []
    for plane, grid in grids.items():
        for step, products in enumerate(grid):
            rows.append(Row(products, result, plane, is_first=not rows, shifts=bool(rows) and step == 0))
    return (*rows[:-1], rows[-1]._replace(is_last=True))
