"""A lane's part of the program, as a ROM with a commented line for each row."""

from amaranth import Module, ShapeLike, signed

from fwl_hdl.blocks.block import ADVANCE, Block, Port, Section, Table, input_port, output_port, shape_holding
from fwl_hdl.elaborate.folded.comments import column_remarks, row_remark, table_description
from fwl_hdl.elaborate.folded.sequencer import row_bits
from fwl_hdl.schedule.folded.lanes import Lane
from fwl_hdl.schedule.folded.layout import Layout
from fwl_hdl.schedule.folded.multipliers import DspMultiplier


class ProgramTable(Block):
    """Gives the columns of a row, one clock after its number. Each column is an output port of the same name."""

    def __init__(self, layout: Layout, lane: Lane) -> None:
        self._layout = layout
        self._lane = lane
        self._columns = layout.tables[lane.number]
        self._shapes: dict[str, ShapeLike] = {name: shape_holding(values) for name, values in self._columns.items()}
        if isinstance(lane.multiplier, DspMultiplier):
            self._shapes["coefficient"] = signed(lane.multiplier.coefficient_bits)
        remarks = column_remarks(layout, lane)
        ports: dict[str, Port] = {"advance": ADVANCE, "row": input_port(row_bits(layout), "The row to look up")}
        ports |= {column: output_port(shape, remarks[column]) for column, shape in self._shapes.items()}
        kind = f"program{lane.number}" if len(layout.lanes) > 1 else "program"
        super().__init__(kind, table_description(layout), ports)

    def elaborate(self, platform: object) -> Module:
        block = Module()
        rows = [dict(zip(self._columns, values, strict=True)) for values in zip(*self._columns.values(), strict=True)]
        remarks = [row_remark(self._layout, row, self._lane) for row in self._layout.program.rows]
        if len(rows) == 1:
            rows.append(rows[0])
            remarks.append("never read: it only gives the table an address bit")
        m = Section(block, "The rows.").m
        m.submodules.rows = table = Table(self._shapes, rows, remarks)
        port = table.read_port()
        m.d.comb += port.en.eq(self.advance)
        m.d.comb += port.addr.eq(self.row)
        for column in self._shapes:
            m.d.comb += getattr(self, column).eq(port.data[column])
        return block
