"""The hardware that runs one program: its lanes, memories and accumulator, and the table that steers each lane."""

from functools import cached_property

from fwl_design.graph.nodes import Range
from fwl_hdl.schedule.folded.engine import Engine
from fwl_hdl.schedule.folded.lanes import Lane, ReadPort
from fwl_hdl.schedule.folded.memories import Memory, memories_of
from fwl_hdl.schedule.folded.program import Program
from fwl_hdl.targets.target import Target


class Layout(Engine):
    """One unit, as plain data."""

    def __init__(self, program: Program, target: Target) -> None:
        super().__init__(program, target)
        products = [product for row in program.rows for product in row.products if product]
        self._oldest = max(delay for product in products for delay in product.delays)
        # Results are stored in the order of their slots, so a counter gives their addresses. The input's comes last.
        self.slots = [*program.results, program.input] if program.stores_results else [program.input]

    @cached_property
    def memories(self) -> dict[ReadPort, Memory]:
        return memories_of(self.program, self.lanes, self.word_bits, self.target)

    @cached_property
    def takers(self) -> dict[ReadPort, ReadPort]:
        """For each operand that hands its samples on, the one whose memory takes them."""
        return {memory.giver: port for port, memory in self.memories.items() if memory.giver}

    @property
    def slot_bits(self) -> int:
        """An address is a value's slot, followed by the low bits of its sample's number."""
        return (len(self.slots) - 1).bit_length()

    def address_bits(self, port: ReadPort) -> int:
        return self.slot_bits + self.memories[port].place_bits

    def place_bits(self, port: ReadPort) -> int:
        """The low bits of a sample's number that this operand's memory needs, or the one that it hands on to."""
        return max(self.memories[each].place_bits for each in (port, self.takers.get(port, port)))

    @cached_property
    def number_bits(self) -> int:
        """The low bits of a sample's number that are counted. Once they have wrapped, no operand is stale."""
        reach = max(self._oldest + self.program.channels, self.program.stride)
        return max((reach - 1).bit_length(), *(memory.place_bits for memory in self.memories.values()))

    @property
    def output_range(self) -> Range:
        """The range of what the unit gives: its last result, or else the accumulator's whole word."""
        last = self.program.equations[-1]
        return self.accumulator.word_range(last) if self.program.gives_unrounded_sum else self.program.ranges[last.name]

    @property
    def latency(self) -> int:
        """The clocks from the first input to the first result."""
        job = self.program.jobs[0]
        output = self.program.equations[-1].name
        last_row = next(number for number, row in enumerate(job) if row.is_last and row.result == output)
        return 1 + last_row + self.accumulator_stage + 1 + min(self.program.echo_lag, 0)

    def control_columns(self, lane: Lane) -> list[str]:
        """The columns that leave a lane with its product. The last lane's steer the accumulator."""
        if lane is not self.lanes[-1]:
            return ["last"] if lane is self.lanes[0] and self.program.echo_lag else []
        return ["first", "shifts", "last"] if any(row.shifts for row in self.program.rows) else ["first", "last"]

    def _port_columns(self, lane: Lane, port: ReadPort) -> dict[str, list[int]]:
        """Where one operand is in each row."""
        products = [row.products[lane.number] for row in self.program.rows]
        reads = [product if product and port.side < len(product.delays) else None for product in products]
        any_read = next(filter(None, reads))
        columns = {"offset": [-(read or any_read).delays[port.side] for read in reads]}
        if self.slot_bits:
            columns["slot"] = [self.slots.index((read or any_read).source) for read in reads]
        if not all(reads):
            columns["reads"] = [int(read is not None) for read in reads]
        if port in self.takers:
            rows = self.memories[self.takers[port]].handover_rows
            columns["hands_on"] = [int(number in rows) for number in range(len(reads))]
        return {lane.named(name, port): values for name, values in columns.items()}
