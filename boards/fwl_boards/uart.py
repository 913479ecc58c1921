"""A serial port: eight data bits, no parity, one stop bit."""

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer

_FRAME_BITS = 10  # A start bit, the byte, and a stop bit.


class Receiver(wiring.Component):  # type: ignore[misc]
    """Reads bytes from the pin `rx`. Each is on `data` for the one clock in which `valid` is high."""

    def __init__(self, clocks_per_bit: int) -> None:
        self._clocks_per_bit = clocks_per_bit
        super().__init__({"rx": wiring.In(1, init=1), "data": wiring.Out(8), "valid": wiring.Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Signal(init=1)
        m.submodules.synchronizer = FFSynchronizer(self.rx, line, init=1)
        countdown = Signal(range(self._clocks_per_bit))  # The clocks until the middle of the next bit.
        bits_left = Signal(range(_FRAME_BITS + 1))
        is_stop_bit = bits_left == 1
        is_glitch = (bits_left == _FRAME_BITS) & line  # The start bit has not lasted to its middle.

        m.d.sync += self.valid.eq(0)
        with m.If(bits_left == 0):
            with m.If(~line):
                m.d.sync += bits_left.eq(_FRAME_BITS)
                m.d.sync += countdown.eq(self._clocks_per_bit // 2 - 1)
        with m.Elif(countdown != 0):
            m.d.sync += countdown.eq(countdown - 1)
        with m.Elif(is_stop_bit | is_glitch):
            m.d.sync += bits_left.eq(0)
            m.d.sync += self.valid.eq(is_stop_bit & line)
        with m.Else():
            m.d.sync += bits_left.eq(bits_left - 1)
            m.d.sync += countdown.eq(self._clocks_per_bit - 1)
            m.d.sync += self.data.eq(Cat(self.data[1:], line))
        return m


class Transmitter(wiring.Component):  # type: ignore[misc]
    """Writes the bytes of the stream `i` to the pin `tx`."""

    def __init__(self, clocks_per_bit: int) -> None:
        self._clocks_per_bit = clocks_per_bit
        super().__init__({"i": wiring.In(stream.Signature(8)), "tx": wiring.Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shifter = Signal(_FRAME_BITS - 1, init=0b1_1111_1111)  # Ones follow the byte in, as the stop bit and the rest.
        countdown = Signal(range(self._clocks_per_bit))  # The clocks until the next bit.
        bits_left = Signal(range(_FRAME_BITS + 1))

        m.d.comb += self.tx.eq(shifter[0])
        m.d.comb += self.i.ready.eq(bits_left == 0)
        with m.If(self.i.ready):
            with m.If(self.i.valid):
                m.d.sync += shifter.eq(Cat(0, self.i.payload))
                m.d.sync += bits_left.eq(_FRAME_BITS)
                m.d.sync += countdown.eq(self._clocks_per_bit - 1)
        with m.Elif(countdown != 0):
            m.d.sync += countdown.eq(countdown - 1)
        with m.Else():
            m.d.sync += shifter.eq(Cat(shifter[1:], 1))
            m.d.sync += bits_left.eq(bits_left - 1)
            m.d.sync += countdown.eq(self._clocks_per_bit - 1)
        return m
