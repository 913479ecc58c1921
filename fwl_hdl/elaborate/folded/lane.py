"""One lane of a unit as a block: from the number of a row to its product."""

from amaranth import Cat, Module, signed

from fwl_hdl.blocks.block import ADVANCE, Block, Port, Section, input_port, output_port
from fwl_hdl.blocks.coefficients import CoefficientMemory, bank_ports
from fwl_hdl.blocks.logic import choice
from fwl_hdl.blocks.memory import SampleMemory
from fwl_hdl.elaborate.folded.comments import (
    column_remarks,
    lane_description,
    memory_remark,
    row_remark,
    table_description,
)
from fwl_hdl.elaborate.folded.multiplier import multiply, prepare_operand
from fwl_hdl.elaborate.folded.program_table import ProgramTable, column_shapes
from fwl_hdl.elaborate.folded.row_pipeline import RowPipeline
from fwl_hdl.elaborate.folded.sequencer import newest_port, row_bits
from fwl_hdl.schedule.folded.lanes import Lane, ReadPort
from fwl_hdl.schedule.folded.layout import Layout
from fwl_hdl.schedule.folded.timing import READ_STAGE

WRITE_SIGNALS = ("enable", "address", "data")


def _memory_ports(layout: Layout, lane: Lane, port: ReadPort) -> dict[str, Port]:
    word = signed(layout.word_bits)
    ports = {
        "write_enable": input_port(1, "A value goes into the memory"),
        "write_address": input_port(layout.address_bits(port), ""),
        "write_data": input_port(word, ""),
    }
    if port in layout.takers:
        ports |= {
            "old_enable": output_port(1, "A sample that was read goes on to the next memory"),
            "old_address": output_port(layout.address_bits(layout.takers[port]), ""),
            "old_data": output_port(word, ""),
        }
    return {lane.named(name, port): member for name, member in ports.items()}


class LaneBlock(Block):
    """Gives each row's product, `lane.latency` clocks after the row's number."""

    def __init__(self, layout: Layout, lane: Lane, packet_words: int) -> None:
        self._packet_words = packet_words
        self._layout = layout
        self._lane = lane
        ports = {
            "advance": ADVANCE,
            "row": input_port(row_bits(layout), "The row that starts"),
            "newest": newest_port(layout, is_input=True),
        }
        for port in lane.ports:
            ports |= _memory_ports(layout, lane, port)
        if lane.loaded:
            ports["bank"] = input_port(1, "The bank that holds this row's coefficient")
            ports |= bank_ports(lane.loaded[0].bits, packet_words)
        ports["product"] = output_port(signed(layout.product_bits(lane)), "")
        if lane.multiplier.has_carry:
            ports["carry"] = output_port(1, "1 is still to be added to the product")
        remarks = column_remarks(layout, lane)
        ports |= {column: output_port(1, remarks[column]) for column in layout.control_columns(lane)}
        kind = f"lane{lane.number}" if len(layout.lanes) > 1 else "lane"
        super().__init__(kind, lane_description(layout, lane), ports)

    def elaborate(self, platform: object) -> Module:
        block = Module()
        row = RowPipeline(block, self.advance)
        self._look_up_row(row)
        self._read_memories(row)
        self._multiply(row)
        self._hand_on(block, row)
        return block

    def _table(self) -> ProgramTable:
        layout = self._layout
        lane = self._lane
        return ProgramTable(
            kind=f"program{lane.number}" if len(layout.lanes) > 1 else "program",
            description=table_description(layout),
            columns=layout.tables[lane.number],
            shapes=column_shapes(layout.tables[lane.number], lane.multiplier),
            column_remarks=column_remarks(layout, lane),
            row_remarks=[row_remark(layout, row, lane) for row in layout.program.rows],
        )

    def _look_up_row(self, row: RowPipeline) -> None:
        section = row.next_stage("the program looks the row up")
        table = section.instance("program", self._table(), advance=self.advance, row=self.row)
        row.offer("newest", self.newest)
        if self._lane.loaded:
            row.offer("bank", self.bank)
        for column in self._layout.tables[self._lane.number]:
            row.offer(column, getattr(table, column), from_next_stage=True)

    def _read_memories(self, row: RowPipeline) -> None:
        remarks = [memory_remark(self._layout, self._lane, port) for port in self._lane.ports]
        heading = "each operand is read from a memory of its own. Its number is negative if it came before the reset"
        section = row.next_stage(".\n".join([heading, *remarks]))
        for port in self._lane.ports:
            self._read_memory(section, row, port)

    def _read_memory(self, section: Section, row: RowPipeline, port: ReadPort) -> None:
        layout = self._layout

        def named(name: str) -> str:
            return self._lane.named(name, port)

        number = section.wire(named("number"), row["newest"] + row[named("offset")], signed(len(self.newest) + 1))
        row.offer(named("place"), number[: layout.place_bits(port)])
        row.register(named("exists"), ~number[-1] & row[named("reads")] if named("reads") in row else ~number[-1])

        address = number[: layout.memories[port].place_bits]
        if layout.slot_bits:
            address = Cat(address, row[named("slot")])
        memory = SampleMemory(layout.word_bits, 1 << layout.address_bits(port))
        write = {f"write_{name}": getattr(self, named(f"write_{name}")) for name in WRITE_SIGNALS}
        section.instance(named("memory"), memory, **write, read_enable=self.advance, read_address=address)
        row.offer(named("sample"), memory.read_data, from_next_stage=True)

    def _hand_on(self, block: Module, row: RowPipeline) -> None:
        """Drives the outputs that fill further memories."""
        lane = self._lane
        for port in lane.ports:
            if port not in self._layout.takers:
                continue
            m = Section(block, "A sample that has just been read for the last time goes on to the next memory.").m
            hands_on, place, sample = (
                row.at(lane.named(name, port), READ_STAGE + 1) for name in ("hands_on", "place", "sample")
            )
            m.d.comb += getattr(self, lane.named("old_enable", port)).eq(self.advance & hands_on)
            m.d.comb += getattr(self, lane.named("old_address", port)).eq(place)
            m.d.comb += getattr(self, lane.named("old_data", port)).eq(sample)

    def _read_coefficient(self, row: RowPipeline, name: str) -> None:
        """Reads a loaded coefficient in the latest stage, so that the next one has it under this name."""
        lane = self._lane
        address = row["bank"]
        if place_bits := lane.coefficient_place_bits:
            place = row.section.wire("coefficient_place", row["coefficient_place"], place_bits)
            address = Cat(place, address)
        kind = f"coefficients{lane.number}" if len(self._layout.lanes) > 1 else "coefficients"
        memory = CoefficientMemory(kind, lane.loaded, place_bits, self._packet_words)
        packet = {name: getattr(self, name) for name in bank_ports(lane.loaded[0].bits, self._packet_words)}
        row.section.instance("coefficients", memory, advance=self.advance, **packet, address=address)
        row.offer(name, memory.coefficient, from_next_stage=True)

    def _pick_plane(self, row: RowPipeline) -> None:
        arithmetic = self._layout.program.arithmetic
        bits = arithmetic.plane_bits
        whole = row["whole_coefficient"]
        top = arithmetic.planes_in(self._lane.loaded[0]) - 1
        parts = {plane: whole[plane * bits : (plane + 1) * bits] for plane in range(top)}
        parts[top] = whole.shift_right(top * bits)
        row.register("coefficient", choice(row.section, "part", signed(bits + 1), row["plane"], parts))

    def _operand_and_coefficient(self, row: RowPipeline) -> str:
        """Adds the stages before the multiplier, and returns the name of its operand.

        A loaded coefficient is read as late as it can be, since its address is narrower than itself.
        """
        has_planes = "plane" in row
        if has_planes:
            self._read_coefficient(row, "whole_coefficient")
        operand = prepare_operand(row, self._layout, self._lane)
        if has_planes:
            self._pick_plane(row)
        elif self._lane.loaded:
            self._read_coefficient(row, "coefficient")
        return operand

    def _multiply(self, row: RowPipeline) -> None:
        operand = self._operand_and_coefficient(row)
        section, addend = multiply(row, self._layout, self._lane, operand, "the product leaves")
        section.m.d.comb += self.product.eq(addend.value)
        if addend.carry is not None:
            section.m.d.comb += self.carry.eq(addend.carry)
        for column in self._layout.control_columns(self._lane):
            section.m.d.comb += getattr(self, column).eq(row[column])
