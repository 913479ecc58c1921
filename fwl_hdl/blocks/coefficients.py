"""Blocks that hold coefficients which can be loaded. Each has the present setting, and room for the next."""

from collections.abc import Mapping, Sequence

from amaranth import Cat, Module, Value, signed

from fwl_design.graph.nodes import Loaded
from fwl_hdl.blocks.block import ADVANCE, Block, Port, Section, Table, held, input_port, named, output_port

SWITCH_IN = input_port(1, "The mark of a new setting: samples from this clock on have it")
SWITCH_OUT = output_port(1, "The mark leaves")

_REGISTERS = (
    "The coefficients, each in a register that powers up with the design's own value. A reset keeps them.\n"
    "\n"
    "A packet's words shift through a chain of spare registers, and end in their places. The mark of the new setting "
    "then moves along with the datapath, just ahead of the first new sample. As it enters a pipeline stage, that "
    "stage's coefficients are loaded from the chain. So each sample meets one setting in all stages."
)
_MEMORY = (
    "Coefficients {first} to {last} of the packet, in a RAM with two banks. The filter reads one bank while a packet "
    "is written to the other. Bank 0 powers up with the design's own values, and a reset keeps both."
)


def word_ports(bits: int) -> dict[str, Port]:
    """The ports on which a packet's words arrive."""
    return {"writes": input_port(1, "A word of a packet arrives"), "word": input_port(signed(bits), "")}


def bank_ports(bits: int, words: int) -> dict[str, Port]:
    """The same for a memory, which must know where each word goes."""
    return word_ports(bits) | {
        "number": input_port(range(words + 1), "The word's place in its packet"),
        "newest_bank": input_port(1, "The bank with the last good packet. Words go to the other"),
    }


class CoefficientRegisters(Block):
    """`stages` gives the pipeline stage that reads each coefficient. Those have an output, by their name.

    The `packet` may have more, which nothing reads.
    """

    def __init__(self, packet: Sequence[Loaded], stages: Mapping[Loaded, int]) -> None:
        self._stages = dict(sorted(stages.items()))
        self._shifted = packet[packet.index(min(stages)) :]  # Any earlier words may fall off the chain's end.
        shape = signed(next(iter(stages)).bits)
        ports = {"advance": ADVANCE, **word_ports(shape.width), "i_switch": SWITCH_IN, "o_switch": SWITCH_OUT}
        ports |= {coefficient.name: output_port(shape, "") for coefficient in self._stages}
        super().__init__("coefficients", _REGISTERS, ports)

    def elaborate(self, platform: object) -> Module:
        block = Module()
        section = Section(block, "The next setting. A packet's first word goes furthest.")
        spares = {}
        word = self.word
        for coefficient in reversed(self._shifted):
            word = spares[coefficient] = section.register(f"next_{coefficient.name}", word, self.writes)

        mark: Value = self.i_switch
        last_stage = max(self._stages.values())
        for stage in range(last_stage + 1):
            section = Section(block, f"The mark enters pipeline stage {stage}.")
            if due := [coefficient for coefficient, reader in self._stages.items() if reader == stage]:
                self._load(section, stage, mark, {coefficient: spares[coefficient] for coefficient in due})
            if stage < last_stage:
                following = named(f"switch_p{stage}", resets=True)
                section.load(following, mark, self.advance)
                mark = following
        section.m.d.comb += self.o_switch.eq(mark)
        return block

    def _load(self, section: Section, stage: int, mark: Value, spares: Mapping[Loaded, Value]) -> None:
        loads = section.wire(f"loads_p{stage}", self.advance & mark)
        for coefficient, spare in spares.items():
            register = held(f"present_{coefficient.name}", signed(coefficient.bits), power_up=coefficient.value)
            section.load(register, spare, loads)
            section.m.d.comb += getattr(self, coefficient.name).eq(register)


class CoefficientMemory(Block):
    """Gives the coefficient at a place, one clock later. That place is the low `place_bits` of its number."""

    def __init__(self, kind: str, coefficients: Sequence[Loaded], place_bits: int, words: int) -> None:
        self._coefficients = coefficients
        self._place_bits = place_bits
        bits = coefficients[0].bits
        ports = {
            "advance": ADVANCE,
            **bank_ports(bits, words),
            "address": input_port(place_bits + 1, "The bank to read, above the low bits of a coefficient's number"),
            "coefficient": output_port(signed(bits), ""),
        }
        description = _MEMORY.format(first=coefficients[0].number, last=coefficients[-1].number)
        super().__init__(kind, description, ports)

    def _table(self) -> Table:
        places = 1 << self._place_bits
        rows = [{"value": 0}] * (2 * places)
        remarks = [""] * (2 * places)
        for coefficient in self._coefficients:
            rows[coefficient.number % places] = {"value": coefficient.value}
            remarks[coefficient.number % places] = coefficient.name
        return Table({"value": self.word.shape()}, rows, remarks)

    def elaborate(self, platform: object) -> Module:
        block = Module()
        section = Section(block, "The words, and their two ports.")
        m = section.m
        is_here = self.number <= self._coefficients[-1].number
        if first := self._coefficients[0].number:
            is_here &= self.number >= first
        m.submodules.words = words = self._table()
        write = words.write_port()
        m.d.comb += write.en.eq(self.writes & is_here)
        m.d.comb += write.addr.eq(Cat(self.number[: self._place_bits], ~self.newest_bank))
        m.d.comb += Value.cast(write.data).eq(self.word)
        read = words.read_port()
        m.d.comb += read.en.eq(self.advance)
        m.d.comb += read.addr.eq(self.address)
        m.d.comb += self.coefficient.eq(read.data["value"])
        return block
