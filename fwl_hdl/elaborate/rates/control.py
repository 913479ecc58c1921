"""The control of a chain with further rates: it takes the packets, lets the old outputs out, and clears the stages."""

from collections.abc import Mapping

from amaranth import Cat, Module, Mux, Value

from fwl_design import limits
from fwl_hdl.blocks.block import Block, Section, held, input_port, named, output_port
from fwl_hdl.blocks.logic import counter
from fwl_hdl.blocks.packet_receiver import PacketReceiver
from fwl_hdl.elaborate.folded.program_table import ProgramTable, column_shapes
from fwl_hdl.schedule.rates.switch import LAST_OF_RATE, RateSwitch

_DESCRIPTION = (
    "Changes the rate. A packet is one word, which is the new rate. After a good one, no input is taken past the end "
    "of the frame. The outputs that the earlier inputs call for still come out. Then `clear` resets every stage for "
    "one clock, in which the table moves to the new rate's row. A packet that names the present rate does the same."
)
_TABLE = "What each rate sets in the stages."
_LAST_OF_RATE = "The rate, less 1"


class OwedOutputs(Block):
    """Counts the samples at the lower rate that have started and not ended."""

    def __init__(self, switch: RateSwitch) -> None:
        self._switch = switch
        description = "Counts the inputs whose outputs have not all left yet. Each calls for as many as the rate."
        if switch.decimates:
            description = (
                "Counts the outputs that are still to leave. A channel's first input of every `rate` calls for one."
            )
        ports = {
            LAST_OF_RATE: input_port(range(max(switch.rates)), _LAST_OF_RATE),
            "input_taken": input_port(1, "The core takes a sample"),
            "output_taken": input_port(1, "The receiver takes one"),
            "is_empty": output_port(1, "Nothing is owed"),
            "is_full": output_port(1, "The count can go no higher. Inputs at the stated pace never get it there"),
        }
        super().__init__("owed_outputs", description, ports)

    def elaborate(self, platform: object) -> Module:
        block = Module()
        switch = self._switch
        section = Section(block, f"The place of the next {'input' if switch.decimates else 'output'} in its period.")
        last_phase = getattr(self, LAST_OF_RATE)
        fast_step = self.input_taken if switch.decimates else self.output_taken
        frame_ends = counter(section, "channel", switch.channels, fast_step).wraps
        phase = counter(section, "phase", max(switch.rates), frame_ends, last=last_phase).value

        section = Section(block, "The count.")
        rises = self.input_taken
        falls = self.output_taken
        if switch.decimates:
            rises = section.wire("rises", rises & (phase == 0))
        else:
            falls = section.wire("falls", falls & (phase == last_phase))
        owed = named("owed", range(switch.most_owed + 1), resets=True)
        section.load(owed, Mux(rises, owed + 1, owed - 1), rises ^ falls)
        section.m.d.comb += self.is_empty.eq(owed == 0)
        section.m.d.comb += self.is_full.eq(owed == switch.most_owed)
        return block


class RateControl(Block):
    """It has an output for each column that a stage reads. `remarks` says what those hold."""

    def __init__(self, switch: RateSwitch, remarks: Mapping[str, str]) -> None:
        self._switch = switch
        self._remarks = remarks
        self._shapes = column_shapes(switch.columns)
        ports = {
            "i_valid": input_port(1, "A word of a packet is offered"),
            "i_ready": output_port(1, "It can be taken"),
            "i_last": input_port(1, "It ends its packet"),
            "i_word": input_port(limits.PACKET_WORD_BITS, ""),
            "error": output_port(1, "The last packet was dropped"),
            "input_taken": input_port(1, "The core takes a sample"),
            "output_taken": input_port(1, "The receiver takes one"),
            "is_open": output_port(1, "The core may take a sample"),
            "clear": output_port(1, "Resets the stages"),
            **{column: output_port(self._shapes[column], remark) for column, remark in remarks.items()},
        }
        super().__init__("rate_control", _DESCRIPTION, ports)

    def connect_columns(self, section: Section, stage: Block) -> None:
        """Connects the inputs with which a stage reads the table."""
        for column in self._remarks:
            if column in stage.signature.members:
                section.m.d.comb += getattr(stage, column).eq(getattr(self, column))

    def elaborate(self, platform: object) -> Module:
        block = Module()
        receiver = PacketReceiver(1, self._switch.channels, takes_rates=True)
        row = self._take_packets(Section(block, "The packets. Each rate has a row in the table."), receiver)
        last_of_rate = self._look_up(Section(block, "The table, which is read after a reset too."), row)

        section = Section(block, "The change.")
        m = section.m
        inputs = {LAST_OF_RATE: last_of_rate, "input_taken": self.input_taken, "output_taken": self.output_taken}
        owed = section.instance("owed", OwedOutputs(self._switch), cleared_by=self.clear, **inputs)
        m.d.comb += self.is_open.eq(~receiver.offers_mark & ~owed.is_full)
        m.d.sync += self.clear.eq(receiver.offers_mark & owed.is_empty & ~self.clear)
        return block

    def _take_packets(self, section: Section, receiver: PacketReceiver) -> Value:
        """Returns the row of the last good packet."""
        rates = self._switch.rates
        rate_bits = max(rates).bit_length()
        word = section.wire("word", self.i_word[:rate_bits], remark="The bits that a rate can have")
        matches = [section.wire(f"is_{rate}", word == rate) for rate in rates]
        is_known = section.wire("is_known", Cat(matches).any() & (self.i_word[rate_bits:] == 0))
        row_bits = []
        for bit in range((len(rates) - 1).bit_length()):
            with_this_bit = [match for row, match in enumerate(matches) if row >> bit & 1]
            row_bits.append(section.wire(f"row_bit{bit}", Cat(with_this_bit).any()))
        named_row = section.wire("named_row", Cat(row_bits), remark="The row of the rate in `word`")

        inputs = {"i_valid": self.i_valid, "i_last": self.i_last, "is_known": is_known, "switched": self.clear}
        if self._switch.channels > 1:
            inputs["input_taken"] = self.input_taken
        section.instance("receiver", receiver, **inputs)
        section.m.d.comb += self.i_ready.eq(receiver.i_ready)
        section.m.d.comb += self.error.eq(receiver.error)
        remark = f"The last good packet's row. At power-up the rate is {self._switch.power_up_rate}"
        row = held("row", len(named_row), remark, power_up=rates.index(self._switch.power_up_rate))
        section.load(row, named_row, receiver.accepts)
        return row

    def _look_up(self, section: Section, row: Value) -> Value:
        """Drives the columns' ports. Returns the column that has none."""
        switch = self._switch
        table = ProgramTable(
            kind="rates",
            description=_TABLE,
            columns=switch.columns,
            shapes=self._shapes,
            column_remarks={LAST_OF_RATE: _LAST_OF_RATE, **self._remarks},
            row_remarks=[f"{'decimate' if switch.decimates else 'interpolate'} by {rate}" for rate in switch.rates],
        )
        has_row = named("has_row", remark="It is low in the clock after a reset or power-up", resets=True)
        section.m.d.sync += has_row.eq(1)
        section.instance("rates", table, advance=self.clear | ~has_row, row=row)
        for column in self._remarks:
            section.m.d.comb += getattr(self, column).eq(getattr(table, column))
        return getattr(table, LAST_OF_RATE)
