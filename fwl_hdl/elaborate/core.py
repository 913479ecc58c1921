"""A design as an Amaranth component."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from amaranth import Cat, Const, Module, Value, signed, unsigned
from amaranth.lib import stream, wiring

from fwl_design import limits
from fwl_design.design import Design
from fwl_design.design.record import switch_frame
from fwl_design.fixed.sample_word import SampleWord
from fwl_design.structures.structure import input_word
from fwl_hdl.blocks.block import REMARK, Block, Port, Section, input_port, named, output_port
from fwl_hdl.blocks.fifo import Fifo
from fwl_hdl.blocks.packet_receiver import PacketReceiver
from fwl_hdl.elaborate.rates.control import RateControl
from fwl_hdl.elaborate.settings import connect_receiver
from fwl_hdl.elaborate.stage import Stage
from fwl_hdl.lowering import PlannedStage, planned_stages, total_cost
from fwl_hdl.schedule.rates.switch import RateSwitch


def _value_of(block: Module, payload: Value, word: SampleWord) -> Value:
    """The signed value that a word of the input stands for."""
    if word.is_signed:
        return payload
    if word.format == "pdm":
        section = Section(block, f"The input is PDM: {word.meaning}. In two's complement those are 01 and 11.")
        return section.wire("value", Cat(Const(1, 1), ~payload).as_signed())
    section = Section(block, f"The input is offset binary: {word.meaning}. That inverts its top bit.")
    return section.wire("value", Cat(payload[:-1], ~payload[-1]).as_signed())


def _config_ports() -> dict[str, Port]:
    return {
        "config": Port(wiring.In(stream.Signature(unsigned(limits.PACKET_WORD_BITS))), ""),
        "config_last": input_port(1, "The word is its packet's last"),
        "config_error": output_port(1, "The last packet was not valid, and changed nothing"),
    }


class Packets(NamedTuple):
    """The packets of a reloadable core."""

    words: int
    frame: int  # A setting starts at a multiple of this many inputs.


class StageChain(Block):
    """Stages one after the other, with an Amaranth stream at each end."""

    def __init__(
        self, stages: Sequence[PlannedStage], word: SampleWord | None = None, packets: Packets | None = None
    ) -> None:
        self._packets = packets
        self._stages = stages
        self._word = word = word or SampleWord(stages[0].plan.input_bits)
        self._has_last = stages[0].plan.channels > 1
        self.latency = total_cost(stages).latency
        input_shape = signed(word.bits) if word.is_signed else unsigned(word.bits)
        ports = {
            "i": Port(wiring.In(stream.Signature(input_shape)), ""),
            "o": Port(wiring.Out(stream.Signature(signed(stages[-1].plan.output_bits))), ""),
        }
        if self._has_last:
            ports["last"] = output_port(1, "The output is of the last channel")
        if packets:
            ports |= _config_ports()
        samples = "signed samples" if word.is_signed else "samples"
        description = (
            f"The filter, on plain streams of {samples}. A sample moves on a rising clock edge at which its valid "
            "and its ready are both high. One clock of reset clears the filter."
        )
        super().__init__("", description, ports)
        self.i.valid.attrs[REMARK] = "An input is offered"
        self.i.ready.attrs[REMARK] = "It can be taken"
        self.o.valid.attrs[REMARK] = "An output is offered"
        self.o.ready.attrs[REMARK] = "The receiver can take it"
        if self._has_last:
            self.last.name = "o_last"
        if packets:
            self.config.valid.attrs[REMARK] = "A word of a packet is offered"
            self.config.ready.attrs[REMARK] = "It can be taken"

    def _blocks(self) -> Iterator[tuple[str, str, Block]]:
        """The stages and the FIFOs in the order of the data, each with its name and its heading."""
        for planned in self._stages:
            first = planned.numbers[0]
            if planned.fifo_depth:
                fifo = Fifo(planned.plan.input_bits, planned.fifo_depth)
                yield f"fifo{first}", f"Bursts wait here for stage {first}.", fifo
            kind = planned.structure.replace("-", "_")
            name = kind
            scope = ""
            if len(planned.numbers) > 1:
                name = scope = f"stages{first}to{planned.numbers[-1]}"
            elif len(self._stages) > 1:
                scope = f"stage{first}"
                name = f"{scope}_{kind}"
            yield name, f"{planned.title}.", Stage(name, planned.title, planned.plan, scope)

    def _receiver(self, block: Module, packets: Packets) -> PacketReceiver:
        section = Section(block, "The packets that bring new settings.")
        receiver = PacketReceiver(packets.words, packets.frame)
        section.instance("receiver", receiver, i_valid=self.config.valid, i_last=self.config_last)
        m = section.m
        m.d.comb += self.config.ready.eq(receiver.i_ready)
        m.d.comb += self.config_error.eq(receiver.error)
        if packets.frame > 1:
            m.d.comb += receiver.input_taken.eq(self.i.valid & self.i.ready)
        return receiver

    def _rate_control(self, block: Module, switch: RateSwitch) -> tuple[RateControl, Value, Value]:
        """Returns it, and the valid and the ready of the input stream that it lets through."""
        section = Section(block, "The packets that bring new rates. Inputs wait while one takes effect.")
        remarks = {name: column.remark for stage in self._stages for name, column in stage.plan.rate_columns.items()}
        control = section.instance(
            "control",
            RateControl(switch, remarks),
            i_valid=self.config.valid,
            i_last=self.config_last,
            i_word=self.config.payload,
            input_taken=self.i.valid & self.i.ready,
            output_taken=self.o.valid & self.o.ready,
        )
        m = section.m
        m.d.comb += self.config.ready.eq(control.i_ready)
        m.d.comb += self.config_error.eq(control.error)
        valid = section.wire("first_valid", self.i.valid & control.is_open)
        ready = named("first_ready", remark="The first stage can take an input")
        m.d.comb += self.i.ready.eq(ready & control.is_open)
        return control, valid, ready

    def elaborate(self, platform: object) -> Module:
        block = Module()
        receiver = None
        control = None
        valid = self.i.valid
        ready = self.i.ready
        if switch := self._stages[0].rate_switch:
            control, valid, ready = self._rate_control(block, switch)
        elif self._packets:
            receiver = self._receiver(block, self._packets)
        value = _value_of(block, self.i.payload, self._word)
        previous: Block | None = None
        for name, heading, stage in self._blocks():
            section = Section(block, heading)
            section.instance(name, stage, cleared_by=control.clear if control else None)
            m = section.m
            m.d.comb += stage.i_valid.eq(previous.o_valid if previous else valid)
            m.d.comb += stage.i_payload.eq(previous.o_payload if previous else value)
            m.d.comb += (previous.o_ready if previous else ready).eq(stage.i_ready)
            if control:
                control.connect_columns(section, stage)
            if receiver:
                connect_receiver(section, receiver, self.config.payload, stage)
            previous = stage
        m.d.comb += self.o.valid.eq(stage.o_valid)
        m.d.comb += self.o.payload.eq(stage.o_payload)
        m.d.comb += stage.o_ready.eq(self.o.ready)
        if self._has_last:
            m.d.comb += self.last.eq(stage.o_last)
        return block


class Core(StageChain):
    """The filter, in the `sync` domain, whose reset clears it.

    `i` and `o` are streams of samples, which are signed unless the input is offset binary or PDM. Without stalls, the
    first output can be taken `latency` clocks after its input. With several channels, `last` is high while `o` offers
    the last one.

    A reloadable core takes packets on the stream `config`, with `config_last` high on a packet's last word.
    `config_error` is high after one that was not valid.
    """

    def __init__(self, design: Design) -> None:
        packets = Packets(len(design.config), switch_frame(design)) if design.config else None
        super().__init__(planned_stages(design), input_word(design.data), packets)
