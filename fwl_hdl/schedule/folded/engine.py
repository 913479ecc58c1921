"""The arithmetic of a unit: its lanes, its accumulator, and the table that steers each lane."""

from abc import ABC, abstractmethod
from functools import cached_property
from itertools import accumulate

from fwl_design.fixed.word import signed_bits
from fwl_hdl.schedule.folded.accumulator import Accumulator
from fwl_hdl.schedule.folded.lanes import Lane, ReadPort, lanes_of
from fwl_hdl.schedule.folded.program import Program
from fwl_hdl.targets.target import Target

_CONTROL_FIELDS = {"first": "is_first", "shifts": "shifts", "last": "is_last"}  # The field of a Row for each column.


class Engine(ABC):
    """What all units have in common, as plain data. They differ in how they find their rows and their operands."""

    def __init__(self, program: Program, target: Target) -> None:
        self.program = program
        self.target = target
        self.sources = {product.source for row in program.rows for product in row.products if product}
        self.word_bits = max(program.ranges[source].bits for source in self.sources)  # Of every memory.
        self.lanes, self.accumulator_stage = lanes_of(program, self.word_bits, target)
        self.accumulator = Accumulator(program)

    @abstractmethod
    def control_columns(self, lane: Lane) -> list[str]:
        """The columns that leave a lane with its product."""

    @abstractmethod
    def _port_columns(self, lane: Lane, port: ReadPort) -> dict[str, list[int]]:
        """Where one operand is in each row."""

    def operand_bits(self, lane: Lane) -> int:
        return self.word_bits + lane.has_pre_adder

    def product_bits(self, lane: Lane) -> int:
        return min(lane.multiplier.product_bits(self.operand_bits(lane)), self.accumulator.bits)

    @cached_property
    def _chain_bits(self) -> dict[int, int]:
        magnitudes = accumulate(1 << self.product_bits(lane) - 1 for lane in self.summed_lanes)
        pairs = zip(self.summed_lanes, magnitudes, strict=True)
        return {lane.number: min(signed_bits(magnitude), self.accumulator.bits) for lane, magnitude in pairs}

    def chain_bits(self, lane: Lane) -> int:
        """The width of the sum of this lane's product and of those before it."""
        return self._chain_bits[lane.number]

    @property
    def result_bits(self) -> int:
        """The width of a rounded result, which is stored or leaves the unit."""
        return max(self.word_bits, *(equation.quantizer.bits for equation in self.program.stored_equations))

    @property
    def input_bits(self) -> int:
        return self.program.ranges[self.program.input].bits - self.program.input_shift

    @property
    def summed_lanes(self) -> list[Lane]:
        return self.lanes[1:] if self.program.echo_lag else self.lanes

    def _table(self, lane: Lane) -> dict[str, list[int]]:
        rows = self.program.rows
        products = [row.products[lane.number] for row in rows]
        coefficients = [product.coefficient if product else 0 for product in products]
        codes = {coefficient: lane.multiplier.columns(coefficient) for coefficient in set(coefficients)}
        table = {name: [codes[coefficient][name] for coefficient in coefficients] for name in codes[coefficients[0]]}
        if place_bits := lane.coefficient_place_bits:
            factors = [(product and product.loaded) or lane.loaded[0] for product in products]
            table["coefficient_place"] = [factor.number % (1 << place_bits) for factor in factors]
        if lane.loaded and self.program.arithmetic.plane_bits:
            table["plane"] = [row.plane for row in rows]
        for port in lane.ports:
            table |= self._port_columns(lane, port)
        for column in self.control_columns(lane):
            table[column] = [int(getattr(row, _CONTROL_FIELDS[column])) for row in rows]
        return table

    @cached_property
    def tables(self) -> list[dict[str, list[int]]]:
        """Each lane's table, as the values of each column."""
        return [self._table(lane) for lane in self.lanes]
