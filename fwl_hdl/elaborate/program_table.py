"""A time-shared unit's program, as a ROM with a commented line for each row."""

from amaranth import Module, ShapeLike, signed

from fwl_hdl.blocks.block import ADVANCE, Block, Port, Section, Table, input_port, output_port, shape_holding
from fwl_hdl.elaborate.sequencer import row_bits
from fwl_hdl.elaborate.unit_comments import sample_text
from fwl_hdl.schedule.layout import Bank, Layout
from fwl_hdl.schedule.program import LaneProduct, Program, Row


def _product_text(product: LaneProduct, program: Program, shift: int) -> str:
    """Such as "tap 7: 9 * (x[n-7] + x[n-53])"."""
    samples = [sample_text(product.source, delay) for delay in product.delays]
    operand = samples[0]
    if len(samples) == 2:
        operand = f"({samples[0]} {'+' if program.pre_adder > 0 else '-'} {samples[1]})"
    text = f"{product.coefficient >> shift} * {operand}"
    if shift:
        text += f" * 2^{shift}"
    return text if product.tap is None else f"tap {product.tap}: {text}"


def _row_remark(layout: Layout, row: Row, lane: int) -> str:
    """What a lane does in a row, and what becomes of the sum if the row completes it."""
    product = row.products[lane]
    equation = layout.program.equations[row.equation]
    text = "no product"
    if product:
        text = _product_text(product, layout.program, layout.shift_of(row, product))
    if len(layout.program.equations) == 1 and not equation.quantizer.drop:
        return text
    ending = f"; then / 2^{equation.quantizer.drop}" if row.is_last and equation.quantizer.drop else ""
    return f"{equation.name}: {text}{ending}"


def _column_remarks(layout: Layout, lane: int) -> dict[str, str]:
    """What each column that this lane's table may have means."""
    shifts = ", ".join(f"{index}: 2^{shift}" for index, shift in enumerate(layout.shifts[lane]))
    equations = ", ".join(f"{index}: {equation.name}" for index, equation in enumerate(layout.program.equations))
    remarks = {
        f"coefficient{lane}": f"What lane {lane} multiplies by",
        f"shift{lane}": f"Which factor its product gets ({shifts})",
        "first": "This row starts a sum",
        "last": "This row completes a sum",
        "equation": f"Which sum ({equations})",
    }
    for port in layout.lane_ports[lane]:
        banks = ", ".join(f"{index}: {bank.value}s" for index, bank in enumerate(port.banks))
        stored = " or ".join(bank.value for bank in port.banks if bank != Bank.INPUT)
        delay = port.column("delay")
        remarks[delay] = f"How many samples old operand {port.label} is"
        if any(row[delay] == layout.no_sample for row in layout.tables[lane]):
            remarks[delay] += f"; {layout.no_sample} means no sample, so an operand of 0"
        remarks[port.column("bank")] = f"Which memory holds operand {port.label} ({banks})"
        remarks[port.column("slot")] = f"Which sum's {stored} operand {port.label} is, numbered as in `equation`"
    return remarks


def _column_shapes(layout: Layout, lane: int) -> dict[str, ShapeLike]:
    rows = layout.tables[lane]
    shapes = {column: shape_holding([row[column] for row in rows]) for column in rows[0]}
    shapes[f"coefficient{lane}"] = signed(layout.coefficient_bits(lane))
    return shapes


class ProgramTable(Block):
    """Gives the columns of a row, one clock after its number. Each column is an output port of the same name."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._shapes = [_column_shapes(layout, lane) for lane in range(layout.program.lanes)]
        ports: dict[str, Port] = {"advance": ADVANCE, "row": input_port(row_bits(layout), "The row to look up")}
        for lane, shapes in enumerate(self._shapes):
            remarks = _column_remarks(layout, lane)
            ports |= {column: output_port(shape, remarks[column]) for column, shape in shapes.items()}
        description = (
            "The coefficients, and the program that says which sample each one multiplies. "
            "A row's columns come out one clock after its number goes in. The coefficients are integers, and a "
            "sum is scaled where it is rounded. A row with no product fills up a job, or waits for a result."
        )
        if layout.program.channels > 1:
            channels = layout.program.channels
            description += f" n counts the samples of all channels, so x[n-{channels}] is a channel's previous one."
        super().__init__("program", description, ports)

    def elaborate(self, platform: object) -> Module:
        block = Module()
        for lane, shapes in enumerate(self._shapes):
            rows = self._layout.tables[lane]
            remarks = [_row_remark(self._layout, row, lane) for row in self._layout.program.rows]
            if len(rows) == 1:
                rows = [rows[0], rows[0]]
                remarks.append("never read: it only gives the table an address bit")
            m = Section(block, f"Lane {lane}.").m
            m.submodules[f"lane{lane}"] = table = Table(shapes, rows, remarks)
            port = table.read_port()
            m.d.comb += port.en.eq(self.advance)
            m.d.comb += port.addr.eq(self.row)
            for column in shapes:
                m.d.comb += getattr(self, column).eq(port.data[column])
        return block
