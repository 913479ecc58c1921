"""A shared unit as a block: it runs the jobs of several stages on one lane."""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Value, signed

from fwl_hdl.blocks.block import ADVANCE, Block, Section, input_port, named, output_port
from fwl_hdl.blocks.logic import choice, counter, shifted_left
from fwl_hdl.blocks.memory import SampleMemory
from fwl_hdl.blocks.rounding import rounded, rounds_up
from fwl_hdl.elaborate.folded.accumulator import add_accumulator, whole_word
from fwl_hdl.elaborate.folded.multiplier import multiply, prepare_operand
from fwl_hdl.elaborate.folded.program_table import ProgramTable, column_shapes
from fwl_hdl.elaborate.folded.row_pipeline import RowPipeline
from fwl_hdl.elaborate.shared import comments
from fwl_hdl.elaborate.shared.sequencer import SharedSequencer, load_count
from fwl_hdl.schedule.folded.lanes import ReadPort
from fwl_hdl.schedule.folded.timing import READ_STAGE
from fwl_hdl.schedule.shared.layout import SharedLayout


class SharedUnit(Block):
    """Takes samples from a stream, and gives the last stage's sum for each output."""

    def __init__(self, layout: SharedLayout) -> None:
        self._layout = layout
        ports = {
            "advance": ADVANCE._replace(remark="While it is low, all here holds still but the taking of inputs"),
            "i_valid": input_port(1, "An input is offered"),
            "i_ready": output_port(1, "There is room for an input"),
            "i_sample": input_port(signed(layout.input_bits), layout.program.input),
            "o_valid": output_port(1, "A result leaves"),
            "o_sample": output_port(signed(layout.output_range.bits), layout.output.name),
        }
        super().__init__("shared_unit", comments.unit_description(layout), ports)

    def elaborate(self, platform: object) -> Module:
        return _UnitLogic(self, self._layout).elaborated()


class _Write(NamedTuple):
    """What one source would write to the memory."""

    enable: Value
    address: Value
    data: Value


class _UnitLogic:
    """Lays out the logic of a SharedUnit, in the order of its pipeline stages."""

    def __init__(self, ports: SharedUnit, layout: SharedLayout) -> None:
        self._ports = ports
        self._layout = layout
        self._block = Module()
        self._moves = named("moves", remark="Every row moves on")
        self._row = RowPipeline(self._block, self._moves)
        self._written = named("written", layout.count_bits[0], "The inputs of each channel so far", resets=True)
        self._sequencer = SharedSequencer(layout)
        self._memories = {port: SampleMemory(layout.word_bits, layout.depth) for port in layout.lane.ports}

    def elaborated(self) -> Module:
        layout = self._layout
        row = self._row
        new_input = self._take_inputs()
        self._look_up_row()
        stores, address = self._read_memories()
        operand = prepare_operand(row, layout, layout.lane)
        heading = "the accumulator. `first` starts each sum afresh"
        section, addend = multiply(row, layout, layout.lane, operand, heading)
        control = {column: row[column] for column in layout.control_columns(layout.lane)}
        total = add_accumulator(section, layout.accumulator, addend, control, self._moves)
        total = whole_word(self._block, layout.accumulator, total, control, self._moves)
        self._write(new_input, _Write(stores, address, self._rounded(total)))

        m = Section(self._block, "An output leaves before its rounding.").m
        m.d.comb += self._ports.o_valid.eq(row.at("valid", READ_STAGE) & row.at("gives", READ_STAGE))
        m.d.comb += self._ports.o_sample.eq(total)
        return self._block

    def _take_inputs(self) -> _Write:
        layout = self._layout
        ports = self._ports
        section = Section(self._block, "The inputs are numbered as they come, and go straight into their ring.")
        m = section.m
        m.d.comb += ports.i_ready.eq(self._sequencer.has_room)
        is_taken = ports.i_valid & ports.i_ready
        writes_input = named("writes_input", resets=True)
        sample = ports.i_sample
        if layout.workload.registers_input:
            m.d.sync += writes_input.eq(is_taken)
            sample = section.register("new_input", sample, ports.i_ready)
        else:
            m.d.comb += writes_input.eq(is_taken)
        channel = counter(section, "input_channel", layout.workload.channels, writes_input, wraps="frame_ends")
        written = self._written
        section.load(written, written + 1, channel.wraps)

        ring = layout.rings[layout.program.input]
        start = Const(ring.start >> ring.place_bits)
        address = Cat(channel.value[: layout.channel_bits], written[: ring.place_bits], start)
        address = section.wire("input_address", address, range(layout.depth))
        return _Write(writes_input, address, shifted_left(sample, layout.program.input_shift))

    def _look_up_row(self) -> None:
        layout = self._layout
        row = self._row
        section = row.next_stage("the sequencer picks a row, and the program looks it up")
        sequencer = section.instance("sequencer", self._sequencer, advance=self._moves, written=self._written)
        (columns,) = layout.tables
        table = ProgramTable(
            kind="program",
            description=comments.PROGRAM,
            columns=columns,
            shapes=column_shapes(columns, layout.lane.multiplier),
            column_remarks=comments.column_remarks(layout),
            row_remarks=[comments.row_remark(layout, step) for step in layout.steps],
        )
        section.instance("program", table, advance=self._moves, row=sequencer.row)
        row.offer("valid", sequencer.working)
        if layout.channel_bits:
            row.offer("channel", sequencer.channel)
        for column in columns:
            row.offer(column, getattr(table, column), from_next_stage=True)
        section.m.d.comb += sequencer.is_last_row.eq(row.at("valid", READ_STAGE) & table.next_ends)

    def _read_memories(self) -> tuple[Value, Value]:
        """Returns the signal that says that the row stores a sum, and the row's address."""
        heading = (
            "the row's address. Each value has a ring, in which a sample's place is the low bits of its number. A "
            "reset clears the counts and not the memory: a sample from before it has a negative number, and reads as 0"
        )
        section = self._row.next_stage(heading)
        stores = section.wire("stores", self._row["valid"] & self._row["stores"])
        count = self._count(section, stores)
        addresses = {port: self._address(section, port, count) for port in self._memories}

        section = Section(self._block, f"The memory.\n{comments.memory_map(self._layout)}")
        for port, memory in self._memories.items():
            lane = self._layout.lane
            section.instance(lane.named("memory", port), memory, read_enable=self._moves, read_address=addresses[port])
            self._row.offer(lane.named("sample", port), memory.read_data, from_next_stage=True)
        return stores, addresses[ReadPort(0, 0)]

    def _count(self, section: Section, stores: Value) -> Value:
        """Counts the inputs of each later stage. Returns the count that the row's offsets are added to."""
        layout = self._layout
        row = self._row
        counts = {0: self._sequencer.count}
        if "stage" not in row:
            return counts[0]
        hands_on = self._moves & stores & ~row[layout.lane.named("offset", ReadPort(0, 0))][-1]
        if layout.channel_bits:
            hands_on &= row["channel"] == layout.workload.channels - 1
        hands_on = section.wire("hands_on", hands_on, remark="A store at offset 0 gives a stage its next input")
        for index, stage in enumerate(layout.workload.stages[1:], 1):
            remark = f"The samples of {stage.input} so far. Its top bit stays set once it is"
            counts[index] = count = named(f"count{stage.number}", layout.count_bits[index] + 1, remark, resets=True)
            following = section.wire(f"count{stage.number}_next", count + 1, count.shape())
            load_count(section, count, following, hands_on & (row["stage"] == index))
        return choice(section, "count", max(layout.count_bits) + 1, row["stage"], counts)

    def _address(self, section: Section, port: ReadPort, count: Value) -> Value:
        layout = self._layout
        row = self._row

        def of_port(name: str) -> str:
            return layout.lane.named(name, port)

        number = section.wire(of_port("number"), count + row[of_port("offset")], signed(len(count) + 1))
        row.register(of_port("exists"), ~number[-1] & row[of_port("reads")])
        place = section.wire(of_port("place"), number[: len(row["mask"])] & row["mask"])
        word = section.wire(of_port("word"), row["ring"] | place, range(layout.depth >> layout.channel_bits))
        return section.wire(of_port("address"), Cat(row["channel"], word)) if layout.channel_bits else word

    def _rounded(self, total: Value) -> Value:
        """The sum as the memory holds it."""
        layout = self._layout
        section = Section(self._block, "The rounding. All stored sums are scaled so that they drop the same bits.")
        stored = layout.program.stored_equations[0]
        drop = layout.accumulator.drop(stored)
        remark = f"The sum / 2^{stored.quantizer.drop}, rounded {' or '.join(layout.roundings)}"
        if len(layout.roundings) == 1:
            result = rounded(section, "result", total, drop, layout.roundings[0])
            return section.wire("result", result, signed(layout.word_bits), remark)
        carries = {}
        for index, rounding in enumerate(layout.roundings):
            carry = rounds_up(section, rounding.replace("-", "_"), total, drop, rounding)
            carries[index] = Const(0) if carry is None else carry
        carry = choice(section, "carry", 1, self._row.at("rounding", READ_STAGE), carries)
        result = rounded(section, "result", total, drop, "floor") + carry
        return section.wire("result", result, signed(layout.word_bits), remark)

    def _write(self, new_input: _Write, result: _Write) -> None:
        section = Section(self._block, "The write port. An input goes first, and a sum then waits with all the rows.")
        m = section.m
        m.d.comb += self._moves.eq(self._ports.advance & ~(new_input.enable & result.enable))
        enable = section.wire("write_enable", new_input.enable | result.enable)
        address = section.wire("write_address", Mux(new_input.enable, new_input.address, result.address))
        data = section.wire("write_data", Mux(new_input.enable, new_input.data, result.data), result.data.shape())
        for memory in self._memories.values():
            m.d.comb += memory.write_enable.eq(enable)
            m.d.comb += memory.write_address.eq(address)
            m.d.comb += memory.write_data.eq(data)
