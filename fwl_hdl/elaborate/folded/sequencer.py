"""The control of a unit: which row of its program starts in each clock, and for which sample."""

from statistics import mode

from amaranth import Cat, Const, Module, Mux, Signal, Value

from fwl_design.graph.nodes import SAME_RATE
from fwl_design.wording import counted
from fwl_hdl.blocks.block import ADVANCE, Block, Port, Section, held, input_port, named, output_port
from fwl_hdl.blocks.coefficients import SWITCH_IN
from fwl_hdl.blocks.logic import choice, counter
from fwl_hdl.schedule.folded.layout import Layout
from fwl_hdl.schedule.folded.memories import backlog

_STRIDE = "The inputs from one output of a channel to its next"


def row_bits(layout: Layout) -> int:
    return max(len(layout.program.rows) - 1, 1).bit_length()


def newest_port(layout: Layout, is_input: bool) -> Port:
    port = input_port if is_input else output_port
    return port(layout.number_bits + 1, "The number of this job's newest input. Its top bit stays set once it is")


def _description(layout: Layout) -> str:
    program = layout.program
    lengths = " or ".join(map(str, sorted({len(job) for job in program.jobs})))
    text = (
        f"Steps through the program. Inputs are numbered as they come, and each output is one job of {lengths} "
        "rows, one row in each clock. A job starts as soon as its newest input is there."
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
        "\n\n`newest` is how a reset clears the filter. It starts again at 0, so an operand from before the reset has "
        "a negative number, and is read as 0. Its top bit does not wrap, so no later operand has one."
    )
    return text


class Sequencer(Block):
    """Starts a job for each output as soon as its inputs are there."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._program = layout.program
        ports = {
            "advance": ADVANCE,
            "has_room": output_port(1, "There is room for an input"),
            "taken": input_port(1, "An input is taken"),
            "working": output_port(1, "A row starts in this clock"),
            "row": output_port(row_bits(layout), "The row that starts"),
            "newest": newest_port(layout, is_input=False),
        }
        if layout.program.is_reloadable:
            ports["i_switch"] = SWITCH_IN
            ports["newest_bank"] = input_port(1, "The bank of coefficients that holds that setting")
            ports["o_switch"] = output_port(1, "The mark goes on, after the last row of the old setting")
            ports["bank"] = output_port(1, "The bank for the row that starts")
        super().__init__("sequencer", _description(layout), ports)

    def elaborate(self, platform: object) -> Module:
        block = Module()
        program = self._program
        room = backlog(program)
        if program.rate == SAME_RATE:
            waiting_range = range(room + 1)
            remark = "The inputs whose jobs have not ended"
        else:
            waiting_range = range(-program.stride, room + program.channels + 2)
            remark = "Inputs taken, from `newest` on; negative after a jump past those still to come"
        waiting = named("waiting", waiting_range, remark, resets=True)

        heading = (
            f"The inputs. The memories have room for {room} that wait for their jobs. That is enough "
            f"never to stall a source that gives one input in {counted(program.clocks_for_an_input, 'clock')}."
        )
        inputs = Section(block, heading)
        inputs.m.d.comb += self.has_room.eq(waiting < room)
        inputs.m.d.comb += self.working.eq(self.advance & (waiting > 0))

        job_ends, frame_ends = self._rows(Section(block, "The rows of each job."))

        jobs = Section(block, "From one job to the next.")
        jump = Const(1) if program.rate == SAME_RATE else self._jump(jobs, frame_ends)
        used_up = jobs.wire("used_up", Mux(job_ends, jump, 0))
        jobs.m.d.sync += waiting.eq(waiting + self.taken - used_up)
        following = jobs.wire("following", self.newest + jump, self.newest.shape())
        jobs.load(self.newest, Cat(following[:-1], self.newest[-1] | following[-1]), job_ends)
        if program.is_reloadable:
            self._pick_bank(block, waiting, used_up)
        return block

    def _pick_bank(self, block: Module, waiting: Signal, used_up: Value) -> None:
        section = Section(block, "A job has the setting of its newest input. So the bank changes after the old jobs.")
        arrives = section.wire("mark_arrives", self.advance & self.i_switch)
        old_inputs = named("old_inputs", waiting.shape(), "As `waiting`, but without the inputs after the mark")
        counted_inputs = section.wire("counted_inputs", Mux(arrives, waiting, old_inputs))
        m = section.m
        m.d.sync += old_inputs.eq(counted_inputs - used_up)
        has_mark = named("has_mark", resets=True)
        are_used_up = old_inputs <= 0 if old_inputs.shape().signed else old_inputs == 0
        m.d.comb += self.o_switch.eq(has_mark & are_used_up)
        section.load(has_mark, self.i_switch | (has_mark & ~self.o_switch), self.advance)
        old_bank = held("old_bank")
        m.d.comb += self.bank.eq(Mux(self.o_switch, self.newest_bank, old_bank))
        m.d.sync += old_bank.eq(self.bank)

    def _rows(self, section: Section) -> tuple[Value, Value]:
        """Drives `row`. Returns the signals that are high as a job's and as a frame's last row starts."""
        program = self._program
        last_steps = [len(job) - 1 for job in program.jobs]
        last_step: Value = Const(mode(last_steps))
        others = {phase: Const(step) for phase, step in enumerate(last_steps) if step != mode(last_steps)}
        if others:
            phase = named("phase", range(len(program.jobs)), "Whose turn it is among the jobs", resets=True)
            last_step = choice(section, "last_step", range(max(last_steps) + 1), phase, others, last_step)

        step: Value = Const(0, 1)
        job_ends = self.working
        if any(last_steps):
            step = named("step", range(max(last_steps) + 1), "The row within the job", resets=True)
            job_ends = section.wire("job_ends", self.working & (step == last_step))
            section.load(step, Mux(job_ends, 0, step + 1), self.working)
        frame_ends = counter(section, "channel", program.channels, job_ends, wraps="frame_ends").wraps
        if others:
            section.load(phase, Mux(phase == len(program.jobs) - 1, 0, phase + 1), frame_ends)

        m = section.m
        if len(program.jobs) == 1:
            m.d.comb += self.row.eq(step)
            return job_ends, frame_ends
        with m.If(frame_ends):
            m.d.sync += self.row.eq(Mux(self.row == len(program.rows) - 1, 0, self.row + 1))
        if program.channels > 1:
            with m.Elif(job_ends):
                m.d.sync += self.row.eq(self.row - last_step)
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

    def _jump(self, section: Section, frame_ends: Value) -> Value:
        """How far `newest` moves after this job: to the next channel, or to the first channel of the next frame."""
        channels = self._program.channels
        frame_stride = self._frame_stride(section, frame_ends)
        if channels == 1:
            return frame_stride
        shape = range(1 - channels, self._program.stride + 1)
        remark = f"A frame's stride of inputs, less the {channels - 1} that `newest` has moved within the frame"
        to_next_frame: Signal = section.wire("to_next_frame", frame_stride - (channels - 1), shape, remark)
        remark = "How far `newest` moves: 1 to the next channel"
        return section.wire("jump", Mux(frame_ends, to_next_frame, 1), shape, remark)
