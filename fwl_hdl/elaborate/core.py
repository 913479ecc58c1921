"""A design as an Amaranth component."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from amaranth import Cat, Const, Module, Shape, Value, signed, unsigned
from amaranth.lib import data, stream, wiring

from fwl_design import limits
from fwl_design.design import Design
from fwl_design.design.record import switch_frame
from fwl_design.fixed.sample_word import SampleWord
from fwl_design.structures.structure import input_word
from fwl_hdl.blocks.beats import beat_remark, joined, last_remark
from fwl_hdl.blocks.block import REMARK, Block, Port, Section, input_port, named, output_port
from fwl_hdl.blocks.fifo import Fifo
from fwl_hdl.blocks.gearbox import Gearbox, MarkRelay
from fwl_hdl.blocks.logic import counter
from fwl_hdl.blocks.packet_receiver import PacketReceiver
from fwl_hdl.elaborate.copies import Copies
from fwl_hdl.elaborate.rates.control import RateControl
from fwl_hdl.elaborate.settings import connect_receiver
from fwl_hdl.elaborate.stage import Stage
from fwl_hdl.lowering import PlannedStage, planned_stages, total_cost
from fwl_hdl.passes.lanes.beats import lane_names
from fwl_hdl.schedule.links import Link
from fwl_hdl.schedule.planned import outer_lanes
from fwl_hdl.schedule.rates.switch import RateSwitch


class _Part(NamedTuple):
    """A block of a core, with a stream on each side."""

    name: str
    heading: str
    block: Block


def _values_of(block: Module, payload: Value, word: SampleWord, lanes: int) -> Value:
    """The signed values that the words of a beat of inputs stand for."""
    if word.is_signed:
        return payload
    words = [payload[lane * word.bits : (lane + 1) * word.bits] for lane in range(lanes)]
    if word.format == "pdm":
        section = Section(block, f"The input is PDM: {word.meaning}. In two's complement those are 01 and 11.")
        values = [Cat(Const(1, 1), ~each) for each in words]
    else:
        section = Section(block, f"The input is offset binary: {word.meaning}. That inverts its top bit.")
        values = [Cat(each[:-1], ~each[-1]) for each in words]
    names = lane_names("value", lanes)
    return joined([section.wire(name, value.as_signed()) for name, value in zip(names, values, strict=True)])


def _stream(sample: Shape, lanes: int) -> stream.Signature:
    return stream.Signature(sample if lanes == 1 else data.ArrayLayout(sample, lanes))


def _link_blocks(link: Link | None, place: str, taker: str) -> list[_Part]:
    """The FIFO and the gearbox of a link, as far as it has them, in the order of the data."""
    if link is None:
        return []
    gears = link.gears
    parts = []
    if link.fifo_depth:
        fifo = Fifo(gears.bits, link.fifo_depth, link.fifo_lanes)
        parts.append(_Part(f"fifo{place}", f"Bursts wait here for {taker}.", fifo))
    if link.has_gearbox:
        heading = f"Beats of {gears.input_lanes} become beats of {gears.output_lanes}, for {taker}."
        parts.append(_Part(f"gearbox{place}", heading, Gearbox(gears)))
    return parts[::-1] if gears.gathers else parts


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
        self._channels = stages[0].plan.channels * stages[0].copies
        self._has_last = self._channels > 1
        self._lanes = lanes = outer_lanes(stages)
        self.latency = total_cost(stages).latency
        input_shape = signed(word.bits) if word.is_signed else unsigned(word.bits)
        ports = {
            "i": Port(wiring.In(_stream(input_shape, lanes.inputs)), ""),
            "o": Port(wiring.Out(_stream(signed(stages[-1].plan.output_bits), lanes.outputs)), ""),
        }
        if self._has_last:
            ports["last"] = output_port(1, last_remark(lanes.outputs))
        if packets:
            ports |= _config_ports()
        samples = "signed samples" if word.is_signed else "samples"
        description = (
            f"The filter, on plain streams of {samples}. A sample moves on a rising clock edge at which its valid "
            "and its ready are both high. One clock of reset clears the filter."
        )
        super().__init__("", description, ports)
        Value.cast(self.i.payload).attrs[REMARK] = beat_remark(word.bits, lanes.inputs)
        Value.cast(self.o.payload).attrs[REMARK] = beat_remark(stages[-1].plan.output_bits, lanes.outputs)
        self.i.valid.attrs[REMARK] = "An input is offered"
        self.i.ready.attrs[REMARK] = "It can be taken"
        self.o.valid.attrs[REMARK] = "An output is offered"
        self.o.ready.attrs[REMARK] = "The receiver can take it"
        if self._has_last:
            self.last.name = "o_last"
        if packets:
            self.config.valid.attrs[REMARK] = "A word of a packet is offered"
            self.config.ready.attrs[REMARK] = "It can be taken"

    def _blocks(self) -> Iterator[_Part]:
        """The stages and their links, in the order of the data."""
        for planned in self._stages:
            first = planned.numbers[0]
            yield from _link_blocks(planned.entrance, str(first), f"stage {first}")
            kind = planned.structure.replace("-", "_")
            name = kind
            scope = ""
            if len(planned.numbers) > 1:
                name = scope = f"stages{first}to{planned.numbers[-1]}"
            elif len(self._stages) > 1:
                scope = f"stage{first}"
                name = f"{scope}_{kind}"
            if planned.copies > 1:
                yield _Part(name, f"{planned.title}.", Copies(name, planned, scope))
            else:
                yield _Part(name, f"{planned.title}.", Stage(name, planned.title, planned.plan, scope))
            yield from _link_blocks(planned.exit, "_out", "the output")

    def _receiver(self, block: Module, packets: Packets) -> PacketReceiver:
        section = Section(block, "The packets that bring new settings.")
        beats_in_a_frame = max(packets.frame // self._lanes.inputs, 1)
        receiver = PacketReceiver(packets.words, beats_in_a_frame)
        section.instance("receiver", receiver, i_valid=self.config.valid, i_last=self.config_last)
        m = section.m
        m.d.comb += self.config.ready.eq(receiver.i_ready)
        m.d.comb += self.config_error.eq(receiver.error)
        if beats_in_a_frame > 1:
            m.d.comb += receiver.input_taken.eq(self.i.valid & self.i.ready)
        return receiver

    def _marker(self, section: Section, receiver: PacketReceiver, stage: Block) -> Block:
        """The block that offers the stage the mark of a new setting. Behind a gearbox it is a relay."""
        link = self._stages[0].entrance
        if link is None or not link.has_gearbox:
            return receiver
        section.m.d.comb += receiver.switch_taken.eq(1)
        return section.instance(
            "mark_relay",
            MarkRelay(link.gears, link.most_samples),
            port_takes=self.i.valid & self.i.ready,
            filter_takes=stage.i_valid & stage.i_ready,
            i_switch=receiver.offers_mark,
        )

    def _last_channel(self, block: Module) -> None:
        """Marks the beats that end a frame, where no stage can, since it does not see all channels."""
        beats = max(self._channels // self._lanes.outputs, 1)
        if beats == 1:
            Section(block, "Every beat ends with the last channel.").m.d.comb += self.last.eq(1)
            return
        section = Section(block, "A count of the beats, to mark the one that ends with the last channel.")
        beat = counter(section, "beat", beats, section.wire("gives", self.o.valid & self.o.ready)).value
        section.m.d.comb += self.last.eq(beat == beats - 1)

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
        value = _values_of(block, Value.cast(self.i.payload), self._word, self._lanes.inputs)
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
            if receiver and isinstance(stage, Stage | Copies):
                connect_receiver(section, receiver, self.config.payload, stage, self._marker(section, receiver, stage))
            previous = stage
        m.d.comb += self.o.valid.eq(stage.o_valid)
        m.d.comb += Value.cast(self.o.payload).eq(stage.o_payload)
        m.d.comb += stage.o_ready.eq(self.o.ready)
        if self._stages[-1].plan.has_last:
            m.d.comb += self.last.eq(stage.o_last)
        elif self._has_last:
            self._last_channel(block)
        return block


class Core(StageChain):
    """The filter, in the `sync` domain, whose reset clears it.

    `i` and `o` are streams of samples, which are signed unless the input is offset binary or PDM. Without stalls, the
    first output can be taken `latency` clocks after its input. With several channels, `last` is high while `o` offers
    the last one. A payload of several lanes is a `data.ArrayLayout`, with the earliest sample at index 0.

    A reloadable core takes packets on the stream `config`, with `config_last` high on a packet's last word.
    `config_error` is high after one that was not valid.
    """

    def __init__(self, design: Design) -> None:
        packets = Packets(len(design.config), switch_frame(design)) if design.config else None
        super().__init__(planned_stages(design), input_word(design.data), packets)
