"""A design as an Amaranth component."""

from amaranth import Module, Signal, signed
from amaranth.lib import stream, wiring

from fwl_design.design import Design
from fwl_hdl.engine import Engine
from fwl_hdl.parallel import Parallel
from fwl_hdl.shell import draw_output


def engine_of(design: Design) -> Engine:
    return Parallel(design)


class Core(wiring.Component):  # type: ignore[misc]
    """The filter, in the `sync` domain, whose reset clears it.

    `i` and `o` are streams of signed samples. Without stalls, an output can be taken `latency` clocks after its input.
    """

    def __init__(self, design: Design) -> None:
        self._engine = engine_of(design)
        self.latency = self._engine.cost.latency
        ports = {
            "i": wiring.In(stream.Signature(signed(design.data.input_bits))),
            "o": wiring.Out(stream.Signature(signed(design.data.output_bits))),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        advance = Signal(name="advance")
        valid, word = self._engine.draw(m, self.i, advance)
        draw_output(m, advance, valid, word, self.o.payload, self.o)
        return m
