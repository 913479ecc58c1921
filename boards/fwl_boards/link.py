"""The filter behind a serial link: all of a board's top but its pins.

rx → receiver → queue ─┬─ data bytes → gatherer → core → splitter ─┬→ transmitter → tx
                       └─ commands → replies ──────────────────────┘

After LOAD, the data bytes go through a second gatherer to the core's config stream.
"""

from amaranth import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered

from fwl_boards import protocol
from fwl_boards.protocol import DATA_BITS
from fwl_boards.uart import Receiver, Transmitter
from fwl_design.design import Design
from fwl_hdl.elaborate.core import Core


class _Gatherer(wiring.Component):  # type: ignore[misc]
    """Makes a word of each `count` data bytes, lowest first."""

    def __init__(self, count: int) -> None:
        self._count = count
        byte = stream.Signature(DATA_BITS)
        word = stream.Signature(DATA_BITS * count)
        super().__init__({"i": wiring.In(byte), "o": wiring.Out(word)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        gathered = Signal(range(self._count + 1))
        m.d.comb += self.o.valid.eq(gathered == self._count)
        m.d.comb += self.i.ready.eq(~self.o.valid)
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += gathered.eq(0)
        with m.Elif(self.i.valid & self.i.ready):
            m.d.sync += self.o.payload.eq(Cat(self.o.payload[DATA_BITS:], self.i.payload))
            m.d.sync += gathered.eq(gathered + 1)
        return m


class _Splitter(wiring.Component):  # type: ignore[misc]
    """Makes `count` data bytes of each word, lowest first."""

    def __init__(self, count: int) -> None:
        self._count = count
        word = stream.Signature(DATA_BITS * count)
        byte = stream.Signature(DATA_BITS)
        super().__init__({"i": wiring.In(word), "o": wiring.Out(byte)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        word = Signal(DATA_BITS * self._count)
        bytes_left = Signal(range(self._count + 1))
        m.d.comb += self.i.ready.eq(bytes_left == 0)
        m.d.comb += self.o.valid.eq(bytes_left != 0)
        m.d.comb += self.o.payload.eq(word[:DATA_BITS])
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += word.eq(self.i.payload)
            m.d.sync += bytes_left.eq(self._count)
        with m.Elif(self.o.valid & self.o.ready):
            m.d.sync += word.eq(word[DATA_BITS:])
            m.d.sync += bytes_left.eq(bytes_left - 1)
        return m


def _connect(m: Module, source: stream.Interface, sink: stream.Interface) -> None:
    """Joins two streams whose payloads differ in width, which `wiring.connect` would refuse."""
    m.d.comb += sink.payload.eq(source.payload)
    m.d.comb += sink.valid.eq(source.valid)
    m.d.comb += source.ready.eq(sink.ready)


def _load(m: Module, words: _Gatherer, core: Core, *, restarts: Value, is_load: Value) -> Signal:
    """Passes a packet's words to the core. Returns a flag that is high from LOAD until its last word, or RESET."""
    _connect(m, words.o, core.config)
    m.d.comb += core.config_last.eq(words.o.payload[protocol.WORD_BITS - 1])
    is_loading = Signal()
    with m.If(restarts):
        m.d.sync += is_loading.eq(is_load)
    with m.Elif(core.config.valid & core.config.ready & core.config_last):
        m.d.sync += is_loading.eq(0)
    return is_loading


class Link(wiring.Component):  # type: ignore[misc]
    """A design's core, which speaks `protocol` on the serial pins `rx` and `tx`."""

    def __init__(self, design: Design, clocks_per_bit: int) -> None:
        self._design = design
        self._clocks_per_bit = clocks_per_bit
        super().__init__({"rx": wiring.In(1, init=1), "tx": wiring.Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        data = self._design.data
        clear = Signal()  # High for one clock after a RESET or a LOAD.
        clearable = ResetInserter(clear)
        m.submodules.receiver = receiver = Receiver(self._clocks_per_bit)
        m.submodules.queue = queue = SyncFIFOBuffered(width=8, depth=protocol.QUEUE_BYTES)
        m.submodules.gatherer = gatherer = clearable(_Gatherer(protocol.bytes_for(data.input_bits)))
        m.submodules.core = core = clearable(Core(self._design))
        m.submodules.splitter = splitter = clearable(_Splitter(protocol.bytes_for(data.output_bits)))
        m.submodules.transmitter = transmitter = Transmitter(self._clocks_per_bit)

        m.d.comb += receiver.rx.eq(self.rx)
        m.d.comb += queue.w_data.eq(receiver.data)
        m.d.comb += queue.w_en.eq(receiver.valid)
        _connect(m, gatherer.o, core.i)
        _connect(m, core.o, splitter.i)
        m.d.comb += self.tx.eq(transmitter.tx)

        # A command waits, like a data byte, until the core has taken the sample or the word before it.
        is_command = queue.r_data[DATA_BITS]
        has_byte = queue.r_rdy & gatherer.i.ready & ~clear
        is_sample = ~is_command
        clears = queue.r_data == protocol.RESET
        if self._design.config:
            m.submodules.words = words = clearable(_Gatherer(protocol.bytes_for(protocol.WORD_BITS)))
            has_byte &= words.i.ready
            is_load = queue.r_data == protocol.LOAD
            clears |= is_load
            is_loading = _load(m, words, core, restarts=queue.r_en & clears, is_load=is_load)
            is_sample &= ~is_loading
            m.d.comb += words.i.payload.eq(queue.r_data)
            m.d.comb += words.i.valid.eq(has_byte & ~is_command & is_loading)
        m.d.comb += gatherer.i.payload.eq(queue.r_data)
        m.d.comb += gatherer.i.valid.eq(has_byte & is_sample)
        m.d.comb += queue.r_en.eq(has_byte & (~is_command | transmitter.i.ready))

        # A reply goes out ahead of the core's bytes.
        is_replying = has_byte & is_command
        m.d.comb += transmitter.i.payload.eq(Mux(is_replying, self._reply(m, queue.r_data, core), splitter.o.payload))
        m.d.comb += transmitter.i.valid.eq(is_replying | (splitter.o.valid & ~clear))
        m.d.comb += splitter.o.ready.eq(transmitter.i.ready & ~is_replying)
        m.d.sync += clear.eq(is_replying & transmitter.i.ready & clears)
        return m

    def _reply(self, m: Module, command: Signal, core: Core) -> Signal:
        """The byte that answers a command."""
        reply = Signal(8)
        with m.Switch(command):
            for request, part in zip(protocol.IDENTIFY, protocol.identity(self._design), strict=True):
                with m.Case(request):
                    m.d.comb += reply.eq(part)
            if self._design.config:
                with m.Case(protocol.CHECK):
                    m.d.comb += reply.eq(Mux(core.config_error, protocol.REFUSED, protocol.CHECK))
            with m.Default():
                m.d.comb += reply.eq(command)
        return reply
