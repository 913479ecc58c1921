"""The stream handshake around an engine."""

from amaranth import Module, Signal

from fwl_hdl.blocks.logic import Value


def draw_output(m: Module, advance: Value, valid: Value, word: Value, port_word: Value, port: Value) -> None:
    """Two registers take up a stall, so that `advance` is itself a register and no path crosses the core.

    The engine offers `word` whenever `valid` and `advance` are both high. Adds one clock of latency.
    """
    spare = Signal(len(word), name="spare_word", reset_less=True)
    spare_full = Signal(name="spare_full")
    output = Signal(len(word), name="output_word", reset_less=True)
    waiting = Signal(name="output_waiting")
    m.d.comb += [port_word.eq(output), waiting.eq(spare_full | (advance & valid))]
    with m.If(advance):
        m.d.sync += spare.eq(word)
    with m.If(port.ready | ~port.valid):
        m.d.sync += [port.valid.eq(waiting), spare_full.eq(0), advance.eq(1)]
        with m.If(spare_full):
            m.d.sync += output.eq(spare)
        with m.Else():
            m.d.sync += output.eq(word)
    with m.Else():
        m.d.sync += [spare_full.eq(waiting), advance.eq(~waiting)]
