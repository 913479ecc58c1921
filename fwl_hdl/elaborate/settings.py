"""The wires that bring new coefficients into a stage, and that take the mark of the new setting through it."""

from amaranth import Module, Value

from fwl_hdl.blocks.block import Block, Port, Section, held, input_port, named, output_port
from fwl_hdl.blocks.coefficients import CoefficientRegisters, bank_ports, word_ports
from fwl_hdl.blocks.packet_receiver import PacketReceiver
from fwl_hdl.elaborate.folded.unit import Unit
from fwl_hdl.schedule.pipeline import Pipeline
from fwl_hdl.schedule.plan import Plan


def setting_ports(plan: Plan) -> dict[str, Port]:
    """The ports of a stage that face the packet receiver."""
    bits = plan.loaded[0].bits
    ports = word_ports(bits)
    if plan.units:
        ports["number"] = bank_ports(bits, len(plan.loaded))["number"]
        ports["accepts"] = input_port(1, "The word completes a good packet")
    return ports | {
        "offers_mark": input_port(1, "The mark of a new setting is offered: inputs from this clock on have it"),
        "switch_taken": output_port(1, "The mark can be taken"),
        "switched": output_port(1, "The mark has passed all coefficients"),
    }


def _connect_words(section: Section, source: Block, word: Value, stage: Block) -> None:
    """Gives a stage the words of a packet. A coefficient is in the low bits of one."""
    section.m.d.comb += stage.word.eq(word)
    for name in ("writes", "number", "accepts"):
        if name in stage.signature.members:
            section.m.d.comb += getattr(stage, name).eq(getattr(source, name))


def connect_receiver(section: Section, receiver: PacketReceiver, word: Value, stage: Block, marker: Block) -> None:
    """Connects a stage's `setting_ports`. The mark comes from `marker`, which is the receiver or a relay."""
    _connect_words(section, receiver, word, stage)
    m = section.m
    m.d.comb += stage.offers_mark.eq(marker.offers_mark)
    m.d.comb += marker.switch_taken.eq(stage.switch_taken)
    m.d.comb += receiver.switched.eq(stage.switched)


def connect_copy(section: Section, outer: Block, stage: Block, is_first: bool) -> None:
    """Connects the `setting_ports` of one of several copies to those of the block around them."""
    _connect_words(section, outer, outer.word, stage)
    m = section.m
    m.d.comb += stage.offers_mark.eq(outer.offers_mark)
    if is_first:
        m.d.comb += outer.switch_taken.eq(stage.switch_taken)
        m.d.comb += outer.switched.eq(stage.switched)


class SettingWires:
    """Connects the `setting_ports` of a stage to its filter."""

    def __init__(self, stage: Block, plan: Plan, advance: Value) -> None:
        self._stage = stage
        self._plan = plan
        self._advance = advance
        self._mark: Value  # As the next unit gets it.
        self._newest_bank: Value

    def _take_mark(self, section: Section) -> Value:
        """A feeder takes the mark when it could take an input, so never among an interpolator's zeros."""
        stage = self._stage
        section.m.d.comb += stage.switch_taken.eq(stage.i_ready if self._plan.has_feeder else self._advance)
        return section.wire("mark", stage.offers_mark & stage.switch_taken)

    def _give_mark(self, section: Section, mark: Value) -> None:
        section.m.d.comb += self._stage.switched.eq(self._advance & mark)

    def registers(self, block: Module, datapath: Pipeline) -> dict[str, Value]:
        """Adds the registers for a datapath's coefficients, and returns each one's value by its name."""
        section = Section(block, "The coefficients.")
        stages = {each: datapath.stage[name] for name, each in datapath.loaded.items()}
        registers = CoefficientRegisters(self._plan.loaded, stages)
        inputs = {"writes": self._stage.writes, "word": self._stage.word, "i_switch": self._take_mark(section)}
        section.instance("coefficients", registers, advance=self._advance, **inputs)
        self._give_mark(section, registers.o_switch)
        return {each.name: getattr(registers, each.name) for each in sorted(stages)}

    def start_units(self, block: Module) -> None:
        """Adds what all units share. Call it before `connect_unit`."""
        section = Section(block, "Packets go to the two banks of coefficients in turn, and each sends a mark.")
        self._newest_bank = held("newest_bank", remark="The bank with the last good packet")
        section.load(self._newest_bank, ~self._newest_bank, self._stage.accepts)
        self._mark = self._take_mark(section)
        if self._plan.has_feeder:
            fed_mark = named("fed_mark", remark="It keeps step with the feeder's register", resets=True)
            section.load(fed_mark, self._mark, self._advance)
            self._mark = fed_mark

    def connect_unit(self, section: Section, unit: Unit, is_last: bool) -> None:
        """Connects the next unit in the order of the data."""
        m = section.m
        for name in ("writes", "word", "number"):
            m.d.comb += getattr(unit, name).eq(getattr(self._stage, name))
        m.d.comb += unit.newest_bank.eq(self._newest_bank)
        m.d.comb += unit.i_switch.eq(self._mark)
        self._mark = unit.o_switch
        if is_last:
            self._give_mark(section, self._mark)
