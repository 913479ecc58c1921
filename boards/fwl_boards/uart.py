"""A serial port: eight data bits, no parity, one stop bit."""

from amaranth import Cat, Module, Signal
from amaranth.lib.cdc import FFSynchronizer

from fwl_hdl.blocks.logic import Value


def draw_receiver(m: Module, pin: Value, divisor: int) -> tuple[Value, Value]:
    """A byte, and the one clock in which it is valid."""
    line, byte, valid = Signal(init=1, name="rx_line"), Signal(8, name="rx_byte"), Signal(name="rx_valid")
    wait, left = Signal(range(divisor), name="rx_wait"), Signal(range(11), name="rx_bits_left")
    m.submodules.rx_synchronizer = FFSynchronizer(pin, line, init=1)
    m.d.sync += valid.eq(0)
    with m.If(left == 0):
        with m.If(~line):
            m.d.sync += [left.eq(10), wait.eq(divisor // 2 - 1)]  # To the middle of the start bit.
    with m.Elif(wait != 0):
        m.d.sync += wait.eq(wait - 1)
    with m.Elif((left == 1) | ((left == 10) & line)):  # The stop bit, or a start bit that was only a glitch.
        m.d.sync += [left.eq(0), valid.eq(line & (left == 1))]
    with m.Else():
        m.d.sync += [left.eq(left - 1), wait.eq(divisor - 1), byte.eq(Cat(byte[1:], line))]
    return byte, valid


def draw_transmitter(m: Module, pin: Value, divisor: int, byte: Value, valid: Value) -> Value:
    """Returns when it is ready; it then takes a valid byte."""
    shifter = Signal(9, init=0x1FF, name="tx_shifter")
    wait, left = Signal(range(divisor), name="tx_wait"), Signal(range(11), name="tx_bits_left")
    m.d.comb += pin.eq(shifter[0])
    with m.If(left == 0):
        with m.If(valid):
            m.d.sync += [shifter.eq(Cat(0, byte)), left.eq(10), wait.eq(divisor - 1)]
    with m.Elif(wait != 0):
        m.d.sync += wait.eq(wait - 1)
    with m.Else():
        m.d.sync += [shifter.eq(Cat(shifter[1:], 1)), left.eq(left - 1), wait.eq(divisor - 1)]
    return left == 0
