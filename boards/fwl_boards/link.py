"""The filter behind a serial link: all of a board's top but its pins."""

from amaranth import Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.fifo import SyncFIFOBuffered

from fwl_boards import protocol
from fwl_boards.uart import draw_receiver, draw_transmitter
from fwl_design.design import Design
from fwl_hdl.blocks.logic import selected
from fwl_hdl.elaborate.core import Core


class Link(wiring.Component):  # type: ignore[misc]
    def __init__(self, design: Design, divisor: int) -> None:
        self._design, self._divisor = design, divisor
        super().__init__({"rx": wiring.In(1, init=1), "tx": wiring.Out(1)})

    def elaborate(self, platform: object) -> Module:
        m, clear = Module(), Signal()
        core, queue = Core(self._design), SyncFIFOBuffered(width=8, depth=protocol.QUEUE_BYTES)
        m.submodules.core, m.submodules.queue = ResetInserter(clear)(core), queue
        received, is_received = draw_receiver(m, self.rx, self._divisor)
        m.d.comb += [queue.w_data.eq(received), queue.w_en.eq(is_received)]

        taking, giving = (protocol.bytes_for(len(port.payload)) for port in (core.i, core.o))
        sample, bytes_in = Signal(7 * taking), Signal(range(taking + 1))
        result, bytes_out = Signal(7 * giving), Signal(range(giving + 1))
        m.d.comb += [core.i.payload.eq(sample), core.i.valid.eq(bytes_in == taking), core.o.ready.eq(bytes_out == 0)]
        is_next, is_command = queue.r_rdy & ~core.i.valid & ~clear, queue.r_data[7]
        replies = [protocol.RESET, protocol.MARK, *protocol.identity(self._design)]
        answering = is_next & is_command
        byte = Mux(answering, selected(queue.r_data, replies), result[:7])
        free = draw_transmitter(m, self.tx, self._divisor, byte, answering | ((bytes_out != 0) & ~clear))
        m.d.comb += queue.r_en.eq(is_next & (~is_command | free))
        m.d.sync += clear.eq(answering & free & (queue.r_data == protocol.RESET))

        with m.If(clear | (core.i.valid & core.i.ready)):
            m.d.sync += bytes_in.eq(0)
        with m.Elif(is_next & ~is_command):
            m.d.sync += [sample.eq(Cat(sample[7:], queue.r_data[:7])), bytes_in.eq(bytes_in + 1)]
        with m.If(clear):
            m.d.sync += bytes_out.eq(0)
        with m.Elif(core.o.valid & core.o.ready):
            m.d.sync += [result.eq(core.o.payload), bytes_out.eq(giving)]
        with m.Elif(free & ~answering & (bytes_out != 0)):
            m.d.sync += [result.eq(result[7:]), bytes_out.eq(bytes_out - 1)]
        return m
