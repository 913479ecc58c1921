"""A time-shared unit's program, as a ROM with a commented line for each row."""

from amaranth import Module, ShapeLike, signed

from fwl_hdl.blocks.block import ADVANCE, Block, Port, Section, Table, input_port, output_port, shape_holding
from fwl_hdl.elaborate.sequencer import row_bits
from fwl_hdl.schedule.layout import Bank, Layout
from fwl_hdl.schedule.program import Product, Program, Row


def _sample_text(source: str, delay: int) -> str:
    return f"{source}[n-{delay}]" if delay else f"{source}[n]"


def _product_text(product: Product, program: Program, shift: int) -> str:
    """Such as "tap 7: 9 * (x[n-7] + x[n-53])"."""
    samples = [_sample_text(product.source, delay) for delay in product.delays]
    operand = samples[0]
    if len(samples) == 2:
        operand = f"({samples[0]} {'+' if program.pre_adder > 0 else '-'} {samples[1]})"
    text = f"{product.coefficient >> shift} * {operand}"
    if shift:
        text += f" * 2^{shift}"
    return text if product.tap is None else f"tap {product.tap}: {text}"


def _row_remark(layout: Layout, row: Row, lane: int) -> str:
    product = row.products[lane]
    if product is None:
        return "idle"
    text = _product_text(product, layout.program, layout.shift_of(row, product))
    return text if product.tap is not None else f"{layout.program.equations[row.equation].name} += {text}"


def _column_remarks(layout: Layout, lane: int) -> dict[str, str]:
    """What each column that this lane's table may have means."""
    shifts = ", ".join(map(str, layout.shifts[lane]))
    equations = ", ".join(f"{index}: {equation.name}" for index, equation in enumerate(layout.program.equations))
    remarks = {
        f"coefficient{lane}": f"What lane {lane} multiplies by",
        f"shift{lane}": f"Picks the left shift of its product from ({shifts})",
        "first": "This row starts a sum",
        "last": "This row completes a sum",
        "equation": f"Which sum ({equations})",
    }
    for port in layout.lane_ports[lane]:
        banks = ", ".join(f"{index}: {bank.value}s" for index, bank in enumerate(port.banks))
        stored = " or ".join(bank.value for bank in port.banks if bank != Bank.INPUT)
        remarks[port.column("delay")] = f"How many samples old operand {port.label} is; {layout.no_sample} makes it 0"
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
            "A row's columns come out one clock after its number goes in."
        )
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
