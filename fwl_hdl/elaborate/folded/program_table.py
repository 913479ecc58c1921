"""A part of a program, as a ROM with a commented line for each row."""

from collections.abc import Mapping, Sequence

from amaranth import Module, ShapeLike, signed

from fwl_hdl.blocks.block import ADVANCE, Block, Port, Section, Table, input_port, output_port, shape_holding
from fwl_hdl.schedule.folded.multipliers import DspMultiplier, Multiplier


def column_shapes(columns: Mapping[str, list[int]], multiplier: Multiplier | None = None) -> dict[str, ShapeLike]:
    """The narrowest shape for each column. A DSP block's coefficient is always signed."""
    shapes = {name: shape_holding(values) for name, values in columns.items()}
    if isinstance(multiplier, DspMultiplier) and "coefficient" in columns:
        shapes["coefficient"] = signed(multiplier.coefficient_bits)
    return shapes


class ProgramTable(Block):
    """Gives the columns of a row, one clock after its number. Each column is an output port of the same name."""

    def __init__(
        self,
        *,
        kind: str,
        description: str,
        columns: Mapping[str, list[int]],
        shapes: Mapping[str, ShapeLike],
        column_remarks: Mapping[str, str],
        row_remarks: Sequence[str],
    ) -> None:
        self._columns = columns
        self._shapes = shapes
        self._row_remarks = row_remarks
        row_bits = max(len(row_remarks) - 1, 1).bit_length()
        ports: dict[str, Port] = {"advance": ADVANCE, "row": input_port(row_bits, "The row to look up")}
        ports |= {column: output_port(shape, column_remarks[column]) for column, shape in shapes.items()}
        super().__init__(kind, description, ports)

    def elaborate(self, platform: object) -> Module:
        block = Module()
        rows = [dict(zip(self._columns, values, strict=True)) for values in zip(*self._columns.values(), strict=True)]
        remarks = list(self._row_remarks)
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
