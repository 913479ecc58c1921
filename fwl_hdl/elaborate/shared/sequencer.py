"""The control of a shared unit: which row starts in each clock, for which channel, and when an input may come."""

from amaranth import Cat, Module, Mux, Signal, Value, signed

from fwl_hdl.blocks.block import ADVANCE, Block, Section, input_port, named, output_port
from fwl_hdl.blocks.logic import counter
from fwl_hdl.elaborate.folded.program_table import ProgramTable, column_shapes
from fwl_hdl.elaborate.shared import comments
from fwl_hdl.schedule.shared.layout import SharedLayout

_DESCRIPTION = (
    "Steps through the table of calls, and through the rows of each call's job, one row in each clock. A job starts as "
    "soon as the one before it has ended and its inputs are in the memory. Each has at least four rows, which is the "
    "time that it takes to look up the next call and to see whether it is due."
)


def load_count(section: Section, count: Signal, following: Value, enable: Value) -> None:
    """Moves a count of samples on. Its top bit stays set once it is, so that it never looks as if just reset."""
    section.load(count, Cat(following[:-1], count[-1] | following[-1]), enable)


class SharedSequencer(Block):
    """Runs the calls in turn, each once for every channel."""

    def __init__(self, layout: SharedLayout) -> None:
        self._layout = layout
        count_bits = layout.count_bits[0]
        ports = {
            "advance": ADVANCE,
            "written": input_port(count_bits, "The inputs of each channel that are in the memory"),
            "has_room": output_port(1, "There is room for an input"),
            "is_last_row": input_port(1, "The row that starts is its job's last"),
            "working": output_port(1, "A row starts in this clock"),
            "row": output_port(range(len(layout.steps)), "The row that starts"),
            "count": output_port(count_bits + 1, "The sum of `takes` so far. Its top bit stays set once it is"),
        }
        description = _DESCRIPTION
        if layout.channel_bits:
            ports["channel"] = output_port(layout.channel_bits, "The channel of the job that runs")
            description += f" A call runs its job for each of the {layout.workload.channels} channels in turn."
        super().__init__("sequencer", description, ports)

    def elaborate(self, platform: object) -> Module:
        block = Module()
        starts = named("starts", remark="A job starts")
        first_row, takes = self._next_job(Section(block, "The job that comes next."), starts)
        is_due = self._weigh_inputs(block, takes, starts)

        section = Section(block, "The rows of the job that runs.")
        m = section.m
        goes_on = section.wire("goes_on", self.working & ~self.is_last_row)
        m.d.comb += starts.eq(self.advance & is_due & ~goes_on)
        section.load(self.working, is_due | goes_on, self.advance)
        with m.If(starts):
            m.d.sync += self.row.eq(first_row)
        with m.Elif(self.advance & goes_on):
            m.d.sync += self.row.eq(self.row + 1)
        return block

    def _next_job(self, section: Section, starts: Value) -> tuple[Value, Value]:
        """Returns its first row, and the further inputs that it needs."""
        layout = self._layout
        channel = counter(section, "next_channel", layout.workload.channels, starts, wraps="call_ends")
        call = counter(section, "call", len(layout.workload.period.calls), channel.wraps).value
        table = ProgramTable(
            kind="calls",
            description=comments.CALLS,
            columns=layout.call_table,
            shapes=column_shapes(layout.call_table),
            column_remarks=comments.CALL_COLUMNS,
            row_remarks=comments.call_remarks(layout),
        )
        section.instance("calls", table, advance=self.advance, row=call)
        if not layout.channel_bits:
            return table.first_row, table.takes
        section.load(self.channel, channel.value, starts)
        is_new = section.register("is_new_call", channel.value == 0, self.advance)
        takes = section.wire("takes", Mux(is_new, table.takes, 0), remark="The first channel takes them for all")
        return table.first_row, takes

    def _weigh_inputs(self, block: Module, takes: Value, starts: Value) -> Value:
        """Drives `count` and `has_room`. Returns the register that says that the next job has its inputs."""
        layout = self._layout
        section = Section(block, "The count moves on a clock after a job starts, once the last job has used it.")
        has_started = named("has_started", resets=True)
        section.load(has_started, starts, self.advance)
        wanted = section.wire("wanted", self.count + takes, self.count.shape(), "The count for the next job")
        load_count(section, self.count, wanted, self.advance & has_started)

        spare = layout.first_take - 1
        heading = (
            f"The memory has room for {layout.backlog} inputs of each channel beyond those that the next job needs."
        )
        if spare:
            heading += f" The first call after a reset needs only one, so the count runs {spare} ahead of the need."
        section = Section(block, heading)
        is_open = named("is_open", remark="The first call has been looked up", resets=True)
        section.load(is_open, 1, self.advance)
        surplus = section.wire("surplus", self.written - wanted[:-1], signed(len(self.written)))
        is_due = named("is_due", remark="The next job has its inputs", resets=True)
        section.load(is_due, is_open & (surplus >= -spare), self.advance)
        section.m.d.sync += self.has_room.eq(is_open & (surplus < layout.backlog - spare))
        return is_due
