"""A design as an Amaranth component."""

from collections.abc import Iterator, Sequence

from amaranth import Cat, Const, Module, Value, signed, unsigned
from amaranth.lib import stream, wiring

from fwl_design.design import Design
from fwl_design.fixed.sample_word import SampleWord
from fwl_design.structures.structure import input_word
from fwl_hdl.blocks.block import REMARK, Block, Port, Section, output_port
from fwl_hdl.blocks.fifo import Fifo
from fwl_hdl.elaborate.stage import Stage
from fwl_hdl.lowering import PlannedStage, planned_stages, total_cost


def _value_of(block: Module, payload: Value, word: SampleWord) -> Value:
    """The signed value that a word of the input stands for."""
    if word.is_signed:
        return payload
    if word.format == "pdm":
        section = Section(block, f"The input is PDM: {word.meaning}. In two's complement those are 01 and 11.")
        return section.wire("value", Cat(Const(1, 1), ~payload).as_signed())
    section = Section(block, f"The input is offset binary: {word.meaning}. That inverts its top bit.")
    return section.wire("value", Cat(payload[:-1], ~payload[-1]).as_signed())


class StageChain(Block):
    """Stages one after the other, with an Amaranth stream at each end."""

    def __init__(self, stages: Sequence[PlannedStage], word: SampleWord | None = None) -> None:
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

    def elaborate(self, platform: object) -> Module:
        block = Module()
        value = _value_of(block, self.i.payload, self._word)
        previous: Block | None = None
        for name, heading, stage in self._blocks():
            section = Section(block, heading)
            section.instance(name, stage)
            m = section.m
            m.d.comb += stage.i_valid.eq(previous.o_valid if previous else self.i.valid)
            m.d.comb += stage.i_payload.eq(previous.o_payload if previous else value)
            m.d.comb += (previous.o_ready if previous else self.i.ready).eq(stage.i_ready)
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
    """

    def __init__(self, design: Design) -> None:
        super().__init__(planned_stages(design), input_word(design.data))
