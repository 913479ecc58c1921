"""The input side of an engine that works at the filter's own rate: channels in turn, and zeros to interpolate."""

from dataclasses import dataclass

from amaranth import Module, Mux, Signal

from fwl_design.spec.tables import Hardware
from fwl_hdl.blocks.logic import Value, counter, registered


@dataclass(frozen=True)
class Slot:
    """One sample at the filter's rate, in registers."""

    valid: Value
    sample: Value
    phase: Value  # Of the interpolation if there is any, and otherwise of the decimation.
    odd: Value  # Whether it is an odd-numbered sample of its channel.


def draw_feeder(m: Module, hardware: Hardware, port: Value, advance: Value, spacing: int, phased: bool) -> Slot:
    """Slots are at least `spacing` clocks apart. Without `phased`, the decimation's phase is not counted."""
    free, goes = advance, Signal(name="feeding")
    if spacing > 1:
        wait = Signal(range(spacing), name="wait_clocks")
        free = advance & (wait == 0)
        with m.If(goes):
            m.d.sync += wait.eq(spacing - 1)
        with m.Elif(advance & (wait != 0)):
            m.d.sync += wait.eq(wait - 1)
    count = hardware.interpolate if hardware.interpolate > 1 or not phased else hardware.decimate
    frame_ends = counter(m, "input_channel", hardware.channels if count > 1 else 1, goes)[1]
    phase = counter(m, "input_phase", count, frame_ends)[0]
    odd = phase[0] if count % 2 == 0 or not phased else counter(m, "input_parity", 2, frame_ends)[0]
    if hardware.interpolate > 1:
        m.d.comb += [port.ready.eq(free & (phase == 0)), goes.eq(free & (port.valid | (phase != 0)))]
        sample = Mux(phase == 0, port.payload, 0)
    else:
        m.d.comb += [port.ready.eq(free), goes.eq(free & port.valid)]
        sample = port.payload
    valid = registered(m, "fed", goes, advance, resets=True)
    if phased:
        phase, odd = registered(m, "fed_phase", phase, advance), registered(m, "fed_odd", odd, advance)
    return Slot(valid, registered(m, "sample", sample, advance), phase, odd)
