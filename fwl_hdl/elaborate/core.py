"""A design as an Amaranth component."""

from amaranth import Cat, Module, Signal, signed
from amaranth.lib import stream, wiring

from fwl_design.design import Design
from fwl_design.structures.fir.coefficients import Fir
from fwl_design.structures.iir.coefficients import Iir
from fwl_hdl.blocks.logic import counter
from fwl_hdl.engine import Engine
from fwl_hdl.folded_fir import FoldedFir, steps_allowed
from fwl_hdl.folded_iir import FoldedIir
from fwl_hdl.parallel import Parallel
from fwl_hdl.shell import draw_output

_latest: list[tuple[Design, Engine]] = []  # The report, the Verilog and the testbenches all ask for the same one.


def _engine(design: Design) -> Engine:
    hardware, coefficients = design.hardware, design.coefficients
    if hardware.multiplier == "dsp" and isinstance(coefficients, Fir) and steps_allowed(hardware) > 1:
        return FoldedFir(design, coefficients)
    parallel = Parallel(design)
    folded = FoldedIir.of(design) if hardware.multiplier == "dsp" and isinstance(coefficients, Iir) else None
    return folded if folded and folded.cost.multipliers < parallel.cost.multipliers else parallel


def engine_of(design: Design) -> Engine:
    for known, engine in _latest:
        if known is design:
            return engine
    engine = _engine(design)
    _latest[:] = [(design, engine)]
    return engine


class Core(wiring.Component):  # type: ignore[misc]
    """The filter, in the `sync` domain, whose reset clears it.

    `i` and `o` are streams of signed samples. Without stalls, the first output can be taken `latency` clocks after its
    input. With several channels, `last` is high while `o` offers the last one.
    """

    def __init__(self, design: Design) -> None:
        self._engine, self._channels = engine_of(design), design.hardware.channels
        self.latency = self._engine.cost.latency
        ports = {
            "i": wiring.In(stream.Signature(signed(design.data.input_bits))),
            "o": wiring.Out(stream.Signature(signed(design.data.output_bits))),
        }
        super().__init__(ports | ({"last": wiring.Out(1)} if self._channels > 1 else {}))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        advance = Signal(name="advance")
        valid, word = self._engine.draw(m, self.i, advance)
        channel, frame_ends = counter(m, "output_channel", self._channels, advance & valid)
        if self._engine.decimate > 1:
            valid &= counter(m, "output_phase", self._engine.decimate, frame_ends)[0] == 0
        port_word = self.o.payload
        if self._channels > 1:
            word, port_word = Cat(word, channel == self._channels - 1), Cat(port_word, self.last)
        draw_output(m, advance, valid, word, port_word, self.o)
        return m
