"""Where a unit keeps the values that its program reads, and the table that tells each lane where they are.

Every operand of every lane has memories of its own, so that all can be read in one clock. A value's place in a memory
is the number of its sample, modulo the memory's depth. A reset does not clear the memories: a count of the samples
since then, the age, hides what is older.
"""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from math import ceil

from fwl_design.fixed.word import signed_bits, trailing_zeros
from fwl_design.graph.nodes import SAME_RATE
from fwl_hdl.schedule.program import LaneProduct, Program, Row

# A memory this small costs no less than a smaller one, so it need not wait behind a delay line.
_SMALLEST_RAM = 32
# A row reads its operands two clocks after it starts, so two more inputs can be written first. Two more are spare.
_INPUTS_BEFORE_THE_READ = 4
# Slack in the backlog, for the clocks that an input takes to start its job, and a job to free its inputs.
_SPARE_BACKLOG = 4


class Bank(Enum):
    """The kinds of value, which are written at different times and so lie in different memories."""

    INPUT = "input"
    STATE = "state"  # An equation's rounded result.
    RESIDUE = "residue"  # What that rounding dropped.


@dataclass(frozen=True)
class Window:
    """A memory of `depth` inputs, which gets each of them `start` inputs late."""

    start: int
    depth: int


@dataclass(frozen=True)
class ReadPort:
    """One operand of one lane."""

    lane: int
    side: int  # 1 for the second operand of a pre-adder.
    label: str
    banks: tuple[Bank, ...]  # Those that it reads.
    delays: tuple[int, ...]  # Those at which it reads the input.

    def column(self, name: str) -> str:
        """The name of one of its columns in the table."""
        return name + self.label


class Layout:
    """The memories and the table of one program."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self._homes = {program.input: (Bank.INPUT, 0)}
        for slot, equation in enumerate(program.equations):
            self._homes[equation.name] = (Bank.STATE, slot)
            if equation.residue:
                self._homes[equation.residue] = (Bank.RESIDUE, slot)
        self._products = [product for row in program.rows for product in row.products if product]
        self.sources = {product.source for product in self._products}

    @cached_property
    def bank_bits(self) -> dict[Bank, int]:
        """The width of each bank that is read."""
        bits: dict[Bank, int] = {}
        for source in sorted(self.sources):
            bank, _ = self._homes[source]
            bits[bank] = max(bits.get(bank, 0), self.program.ranges[source].bits)
        return bits

    @cached_property
    def ports(self) -> list[ReadPort]:
        ports = []
        for lane in range(self.program.lanes):
            products = [product for row in self.program.rows if (product := row.products[lane])]
            for side in range(2):
                reads = [(product.source, product.delays[side]) for product in products if side < len(product.delays)]
                if not reads:
                    continue
                banks_read = {self._homes[source][0] for source, _ in reads}
                label = f"{lane}{'ab'[side]}" if self.program.pre_adder else str(lane)
                banks = tuple(bank for bank in Bank if bank in banks_read)
                delays = tuple(delay for source, delay in reads if source == self.program.input)
                ports.append(ReadPort(lane, side, label, banks, delays))
        return ports

    @cached_property
    def oldest(self) -> int:
        """The longest delay that is read. The age stops counting once it has reached it."""
        return max([1, *(delay for product in self._products for delay in product.delays)])

    @property
    def stride(self) -> int:
        """The most inputs from one output of a channel to its next."""
        rate = self.program.rate
        return ceil(rate.decimate / rate.interpolate) * self.program.channels

    @property
    def no_sample(self) -> int:
        """A delay that the age never reaches, which stands for an operand of 0."""
        return self.oldest + self.stride

    @property
    def backlog(self) -> int:
        """How many inputs may wait for their jobs. It is enough never to stall a source that keeps to the budget."""
        program = self.program
        if program.rate == SAME_RATE:
            return 2  # The one whose job is running, and the next.
        # While one frame's jobs run, this many frames of inputs come. One more may be part way in at each end.
        frames = ceil(program.steps / program.clocks_for_an_input)
        return (frames + 2) * program.channels + _SPARE_BACKLOG

    @property
    def _headroom(self) -> int:
        """The most inputs that can be written after a job's own newest one, before that job has read its operands."""
        # With a change of rate, the jobs may go back to a frame's first channel, which is that many inputs more.
        rewind = 0 if self.program.rate == SAME_RATE else self.program.channels
        return self.backlog + rewind + _INPUTS_BEFORE_THE_READ

    @cached_property
    def windows(self) -> dict[ReadPort, Window]:
        """The stretch of the input that each port sees. So memory grows with the taps, and not with the lanes too.

        A word must last until its longest delay has been read, so a memory holds that delay plus the headroom. A port
        that reads delays 100 to 115, with a headroom of 6, would need 122 words, so 128. Behind a delay line of 100
        it needs 22, so 32. The ports are taken in the order of their delays, and their delay lines form one chain.
        """
        readers = sorted((port for port in self.ports if port.delays), key=lambda port: min(port.delays))
        windows = {}
        start = 0  # The length of the chain of delay lines so far.
        for port in readers:
            shortest = min(port.delays)
            reach = max(port.delays) + self._headroom
            depth_behind_own_line = max(1 << (reach - shortest).bit_length(), _SMALLEST_RAM)
            # With only two ports, a memory of twice that depth costs less than a delay line.
            deepest_without_line = 2 * depth_behind_own_line if len(readers) <= 2 else depth_behind_own_line
            if reach - start >= deepest_without_line:
                start = shortest
            windows[port] = Window(start, depth=1 << (reach - start).bit_length())
        return windows

    @cached_property
    def history_bits(self) -> int:
        """A result's address is its equation's slot, followed by this many low bits of its sample's number."""
        delays = [product.delays[0] for product in self._products if product.source != self.program.input]
        return max([1, *delays]).bit_length()

    @property
    def results_depth(self) -> int:
        """The depth of a memory of states or of residues."""
        return len(self.program.equations) << self.history_bits

    def place_bits(self, port: ReadPort) -> int:
        """How many low bits of a sample's number this port's memories use."""
        bits = [self.history_bits for bank in port.banks if bank != Bank.INPUT]
        if port in self.windows:
            bits.append((self.windows[port].depth - 1).bit_length())
        return max(bits)

    def operand_bits(self, port: ReadPort) -> int:
        return max(self.bank_bits[bank] for bank in port.banks)

    @cached_property
    def _exponents(self) -> dict[tuple[int, str], int]:
        """The power of two that an equation's coefficients on one source share.

        Sources have different binary points. Shifting their products keeps the multiplier as narrow as the
        coefficients really are.
        """
        exponents: dict[tuple[int, str], int] = {}
        for index, equation in enumerate(self.program.equations):
            for term in equation.terms:
                zeros = trailing_zeros(term.constant)
                exponents[index, term.source] = min(zeros, exponents.get((index, term.source), zeros))
        return exponents

    def shift_of(self, row: Row, product: LaneProduct) -> int:
        """The bits by which this product is shifted left after the multiplier, and its coefficient right before."""
        return self._exponents[row.equation, product.source]

    @cached_property
    def shifts(self) -> list[list[int]]:
        """For each lane, the shifts that its products can need. The table gives an index into these."""
        shifts = []
        for lane in range(self.program.lanes):
            used = {self.shift_of(row, product) for row in self.program.rows if (product := row.products[lane])}
            shifts.append(sorted(used))
        return shifts

    def _port_columns(self, port: ReadPort, product: LaneProduct | None) -> dict[str, int]:
        """Where one operand of a product is."""
        columns = {"delay": self.no_sample, "bank": 0, "slot": 0}
        if product and port.side < len(product.delays):
            bank, slot = self._homes[product.source]
            columns = {"delay": product.delays[port.side], "bank": port.banks.index(bank), "slot": slot}
        if len(port.banks) == 1:
            del columns["bank"]
        if port.banks == (Bank.INPUT,) or len(self.program.equations) == 1:
            del columns["slot"]
        return {port.column(name): value for name, value in columns.items()}

    def _lane_columns(self, row: Row, lane: int, ports: list[ReadPort]) -> dict[str, int]:
        product = row.products[lane]
        shifts = self.shifts[lane]
        shift = self.shift_of(row, product) if product else shifts[0]
        columns = {f"coefficient{lane}": product.coefficient >> shift if product else 0}
        if len(shifts) > 1:
            columns[f"shift{lane}"] = shifts.index(shift)
        for port in ports:
            columns |= self._port_columns(port, product)
        return columns

    def _control_columns(self, row: Row) -> dict[str, int]:
        columns = {"first": int(row.is_first), "last": int(row.is_last)}
        if len(self.program.equations) > 1:
            columns["equation"] = row.equation
        return columns

    @cached_property
    def lane_ports(self) -> list[list[ReadPort]]:
        """The ports of each lane."""
        ports: list[list[ReadPort]] = [[] for _ in range(self.program.lanes)]
        for port in self.ports:
            ports[port.lane].append(port)
        return ports

    @cached_property
    def tables(self) -> list[list[dict[str, int]]]:
        """Each lane's table, as the columns of each row. The first lane's table also steers the accumulator."""
        rows = self.program.rows
        tables = [[self._lane_columns(row, lane, ports) for row in rows] for lane, ports in enumerate(self.lane_ports)]
        tables[0] = [columns | self._control_columns(row) for columns, row in zip(tables[0], rows, strict=True)]
        return tables

    def coefficient_bits(self, lane: int) -> int:
        return max(signed_bits(*(columns[f"coefficient{lane}"] for columns in self.tables[lane])), 2)
