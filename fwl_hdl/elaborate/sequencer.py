"""The control of a time-shared unit: which row of its program starts in each clock, and for which sample."""

from amaranth import Module, Mux, Signal, Value

from fwl_design.graph.nodes import SAME_RATE
from fwl_design.wording import counted
from fwl_hdl.blocks.block import ADVANCE, Block, Section, input_port, named, output_port
from fwl_hdl.blocks.logic import counter
from fwl_hdl.schedule.layout import Layout

_STRIDE = "The inputs from one output of a channel to its next"


def row_bits(layout: Layout) -> int:
    return max(len(layout.program.rows) - 1, 1).bit_length()


def _description(layout: Layout) -> str:
    program = layout.program
    text = (
        f"Steps through the program. Inputs are numbered as they come, and each output is one job of "
        f"{counted(program.steps, 'row')}, one row in each clock. A job starts as soon as its newest input is there."
    )
    if program.channels > 1:
        text += f" A frame is one job for each of the {program.channels} channels, all on the same rows."
    rate = program.rate
    if rate.decimate > 1:
        text += f" It decimates by {rate.decimate}: only the outputs that are kept get a job."
    if rate.interpolate > 1:
        text += f" It interpolates by {rate.interpolate}, with no products for the zeros between the inputs."
    if len(program.jobs) > 1:
        text += f" So there are {len(program.jobs)} phases, which take turns, each with rows of its own."
    text += (
        "\n\n`age` is how a reset clears the filter. It counts how far the past reaches back since the reset, in "
        f"inputs, and stops once it has reached {layout.oldest}, the longest delay. An operand with a longer delay "
        "than `age` is from before the reset, and is read as 0."
    )
    return text


class Sequencer(Block):
    """Counts a unit's inputs, and starts a job for each output as soon as its inputs are there."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._program = layout.program
        number_bits = max(map(layout.place_bits, layout.ports))
        ports = {
            "advance": ADVANCE,
            "i_valid": input_port(1, "An input is offered"),
            "i_ready": output_port(1, "There is room for an input"),
            "taken": output_port(1, "An input is taken"),
            "input_number": output_port(number_bits, "The number of the next input, in its low bits"),
            "working": output_port(1, "A row starts in this clock"),
            "row": output_port(row_bits(layout), "The row that starts"),
            "newest": output_port(number_bits, "The number of this job's newest input, in its low bits"),
            "age": output_port(range(layout.no_sample + 1), "The inputs since reset, before this job's frame"),
        }
        super().__init__("sequencer", _description(layout), ports)

    def elaborate(self, platform: object) -> Module:
        block = Module()
        layout = self._layout
        channels = self._program.channels
        if self._program.rate == SAME_RATE:
            waiting_range = range(layout.backlog + 1)
            remark = "The inputs whose jobs have not ended"
        else:
            waiting_range = range(-layout.stride, layout.backlog + channels + 2)
            remark = "Inputs taken, from `newest` on; negative after a jump past those still to come"
        waiting = named("waiting", waiting_range, remark, resets=True)

        heading = (
            f"The inputs. The memories have room for {layout.backlog} that wait for their jobs. That is enough "
            f"never to stall a source that gives one input in {counted(self._program.clocks_for_an_input, 'clock')}."
        )
        inputs = Section(block, heading)
        inputs.m.d.comb += self.i_ready.eq(self.advance & (waiting < layout.backlog))
        inputs.m.d.comb += self.taken.eq(self.i_valid & self.i_ready)
        inputs.m.d.comb += self.working.eq(self.advance & (waiting > 0))
        inputs.load(self.input_number, self.input_number + 1, self.taken)

        job_ends, frame_ends = self._rows(Section(block, "The rows of each job."))

        jobs = Section(block, "From one job to the next.")
        if self._program.rate == SAME_RATE:
            jump = job_ends
            frame_stride = Value.cast(channels)
        else:
            frame_stride = self._frame_stride(jobs, frame_ends)
            jump = self._jump(jobs, frame_stride, job_ends, frame_ends)
        jobs.m.d.sync += waiting.eq(waiting + self.taken - jump)
        jobs.m.d.sync += self.newest.eq(self.newest + jump)
        jobs.load(self.age, self.age + frame_stride, frame_ends & (self.age < layout.oldest))
        return block

    def _rows(self, section: Section) -> tuple[Value, Value]:
        """Drives `row`. Returns the signals that are high as a job's and as a frame's last row starts."""
        program = self._program
        step = counter(section, "step", program.steps, self.working, "The row within the job", wraps="job_ends")
        job_ends = step.wraps
        frame_ends = counter(section, "channel", program.channels, job_ends, wraps="frame_ends").wraps
        m = section.m
        if len(program.jobs) == 1:
            m.d.comb += self.row.eq(step.value)
            return job_ends, frame_ends
        with m.If(frame_ends):
            m.d.sync += self.row.eq(Mux(self.row == len(program.rows) - 1, 0, self.row + 1))
        if program.channels > 1:
            with m.Elif(job_ends):
                m.d.sync += self.row.eq(self.row - (program.steps - 1))
        with m.Elif(self.working):
            m.d.sync += self.row.eq(self.row + 1)
        return job_ends, frame_ends

    def _frame_stride(self, section: Section, frame_ends: Value) -> Value:
        """The inputs from this frame to the next: decimate / interpolate frames, with the fraction carried over."""
        rate = self._program.rate
        channels = self._program.channels
        whole, part = divmod(rate.decimate, rate.interpolate)
        if part == 0:
            return section.wire("stride", Value.cast(whole * channels), remark=_STRIDE)
        remark = f"How far this output lies past its newest input, in 1/{rate.interpolate} of a sample"
        fraction = named("fraction", range(rate.interpolate), remark, resets=True)
        carries = section.wire("carries", fraction >= rate.interpolate - part)
        section.load(fraction, Mux(carries, fraction - (rate.interpolate - part), fraction + part), frame_ends)
        stride = Mux(carries, (whole + 1) * channels, whole * channels)
        return section.wire("stride", stride, remark=_STRIDE)

    def _jump(self, section: Section, frame_stride: Value, job_ends: Value, frame_ends: Value) -> Signal:
        """How far `newest` moves in this clock: to the next channel, or to the first channel of the next frame."""
        channels = self._program.channels
        shape = range(1 - channels, self._layout.stride + 1)
        if channels == 1:
            return section.wire("jump", Mux(frame_ends, frame_stride, 0), shape, "How far `newest` moves")
        remark = f"A frame's stride of inputs, less the {channels - 1} that `newest` has moved within the frame"
        to_next_frame = section.wire("to_next_frame", frame_stride - (channels - 1), shape, remark)
        remark = "How far `newest` moves: 1 to the next channel"
        return section.wire("jump", Mux(frame_ends, to_next_frame, job_ends), shape, remark)
