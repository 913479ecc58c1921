"""The AXI4-Lite registers through which a processor writes a core's packets."""

from enum import IntEnum

from amaranth import Cat, Const, Module, Mux, Value

from fwl_design import limits
from fwl_hdl.blocks.block import Block, Port, Section, input_port, named, output_port

_DATA_BITS = limits.PACKET_WORD_BITS
_ADDRESS_BITS = 5
_BYTE_SELECT_BITS = 2  # An address's low bits, which choose no register.
_ALL_BYTES = 0b1111


class Register(IntEnum):
    """Each register's offset in bytes."""

    DATA = 0x00
    LAST = 0x04
    STATUS = 0x08
    LENGTH = 0x0C
    IDENTITY = 0x10


AXI_LITE_PORTS: dict[str, Port] = {
    "awaddr": input_port(_ADDRESS_BITS, "The offset to write, in bytes"),
    "awvalid": input_port(1, "It is offered"),
    "awready": output_port(1, "It is taken"),
    "wdata": input_port(_DATA_BITS, "The word to write"),
    "wstrb": input_port(_DATA_BITS // 8, "Its bytes, all of which must be written"),
    "wvalid": input_port(1, "It is offered"),
    "wready": output_port(1, "It is taken"),
    "bresp": output_port(2, "OKAY, or SLVERR if the write was refused"),
    "bvalid": output_port(1, "That response is offered"),
    "bready": input_port(1, "It can be taken"),
    "araddr": input_port(_ADDRESS_BITS, "The offset to read, in bytes"),
    "arvalid": input_port(1, "It is offered"),
    "arready": output_port(1, "It can be taken"),
    "rdata": output_port(_DATA_BITS, "The word that was read"),
    "rresp": output_port(2, "Always OKAY"),
    "rvalid": output_port(1, "It is offered"),
    "rready": input_port(1, "It can be taken"),
}

_DESCRIPTION = (
    "An AXI4-Lite slave that turns writes into a packet's words. It never waits for the core: a word that the core "
    "cannot take at once is refused with SLVERR, so a stalled filter cannot hang the bus."
)


def _selects(address: Value, register: Register) -> Value:
    return address[_BYTE_SELECT_BITS:] == register >> _BYTE_SELECT_BITS


class AxiRegisters(Block):
    """The registers of a core whose packets have `length` words, and whose checksum is `identity`."""

    def __init__(self, length: int, identity: int) -> None:
        self._length = length
        self._identity = identity
        ports = AXI_LITE_PORTS | {
            "word": output_port(_DATA_BITS, "A word of a packet"),
            "word_valid": output_port(1, "It goes to the core in this clock"),
            "word_last": output_port(1, "It is its packet's last"),
            "word_ready": input_port(1, "The core can take a word"),
            "packet_error": input_port(1, "The core has dropped the last packet"),
        }
        super().__init__("axi_registers", _DESCRIPTION, ports)

    def elaborate(self, platform: object) -> Module:
        block = Module()
        was_refused = self._write(Section(block, "Writes. The address and the data are taken together."))
        self._read(Section(block, "Reads. An offset with nothing to read gives 0."), was_refused)
        return block

    def _write(self, section: Section) -> Value:
        """Returns a flag that is high from a refused write until a packet's last word is taken."""
        m = section.m
        writes = named("writes", remark="Both have come, and the last response has gone", resets=True)
        m.d.sync += writes.eq(self.awvalid & self.wvalid & ~writes & ~self.bvalid)
        m.d.comb += self.awready.eq(writes)
        m.d.comb += self.wready.eq(writes)

        m.d.comb += self.word.eq(self.wdata)
        m.d.comb += self.word_last.eq(_selects(self.awaddr, Register.LAST))
        is_word = section.wire("is_word", _selects(self.awaddr, Register.DATA) | self.word_last)
        is_allowed = section.wire("is_allowed", is_word & (self.wstrb == _ALL_BYTES) & self.word_ready)
        m.d.comb += self.word_valid.eq(writes & is_allowed)

        m.d.sync += self.bvalid.eq(writes | (self.bvalid & ~self.bready))
        section.load(self.bresp, Cat(Const(0, 1), ~is_allowed), writes)
        was_refused = named("was_refused", remark="For firmware that does not see the response", resets=True)
        section.load(was_refused, ~is_allowed, writes & (self.word_last | ~is_allowed))
        return was_refused

    def _read(self, section: Section, was_refused: Value) -> None:
        m = section.m
        status = section.wire("status", Cat(~self.word_ready, self.packet_error | was_refused), remark="ERROR and BUSY")
        contents = {Register.STATUS: status, Register.LENGTH: self._length, Register.IDENTITY: self._identity}
        selected = Const(0, _DATA_BITS)
        for register, content in reversed(contents.items()):
            selected = Mux(_selects(self.araddr, register), content, selected)
        m.d.comb += self.arready.eq(~self.rvalid)
        reads = section.wire("reads", self.arvalid & self.arready)
        section.load(self.rdata, selected, reads)
        m.d.comb += self.rresp.eq(0)
        m.d.sync += self.rvalid.eq(reads | (self.rvalid & ~self.rready))
