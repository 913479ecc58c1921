"""Blocks for a link whose two ends have different numbers of lanes."""

from amaranth import Cat, Module, Mux, Signal, Value

from fwl_design.wording import counted
from fwl_hdl.blocks.beats import stream_ports
from fwl_hdl.blocks.block import Block, Section, input_port, named, output_port
from fwl_hdl.blocks.logic import choice
from fwl_hdl.schedule.gearbox import Gears

_RELAY = (
    "Holds the mark of a new setting back until the filter has taken every beat that starts with an older sample, "
    "since those may still be on their way from the port. It counts in groups of {group}."
)


class Gearbox(Block):
    """Regroups a stream into beats of another size, at the full pace of both sides."""

    def __init__(self, gears: Gears) -> None:
        self._gears = gears
        description = (
            f"Takes beats of {counted(gears.input_lanes, 'sample')}, and gives the same samples in beats of "
            f"{gears.output_lanes}. They move in groups of {gears.group_lanes}: each input shifts in at the top of "
            "`held`, so the oldest group that is still to leave lies `level` groups below the top."
        )
        ports = stream_ports(gears.bits, gears.bits, (gears.input_lanes, gears.output_lanes))
        super().__init__(f"gearbox{gears.input_lanes}to{gears.output_lanes}", description, ports)

    def elaborate(self, platform: object) -> Module:
        gears = self._gears
        block = Module()
        section = Section(block, "An input is taken whenever no whole output will be left waiting.")
        m = section.m
        is_running = named("is_running", remark="It is low in reset, and so is the input's ready", resets=True)
        m.d.sync += is_running.eq(1)
        level = named("level", range(gears.held_groups + 1), "The groups that are still to leave", resets=True)
        has_output = section.wire("has_output", level >= gears.output_groups)
        is_free = self.o_ready | ~self.o_valid if gears.picks else self.o_ready
        gives = section.wire("gives", has_output & is_free)
        left = section.wire("left", Mux(gives, level - gears.output_groups, level), level.shape())
        m.d.comb += self.i_ready.eq(is_running & (left < gears.output_groups))
        takes = section.wire("takes", self.i_valid & self.i_ready)
        m.d.sync += level.eq(Mux(takes, left + gears.input_groups, left))

        section = Section(block, "The samples.")
        held = named("held", gears.held_groups * gears.group_lanes * gears.bits)
        older = held[len(self.i_payload) :]
        section.load(held, Cat(older, self.i_payload) if len(older) else self.i_payload, takes)
        if gears.picks:
            self._pick(section, held, level, gives)
        else:
            section.m.d.comb += self.o_valid.eq(has_output)
            section.m.d.comb += self.o_payload.eq(held)
        return block

    def _pick(self, section: Section, held: Signal, level: Signal, gives: Value) -> None:
        """Loads the oldest groups into the output's register."""
        gears = self._gears
        group_bits = gears.group_lanes * gears.bits
        starts = {
            groups: len(held) - groups * group_bits for groups in range(gears.output_groups, gears.held_groups + 1)
        }
        beats = {groups: held[start : start + len(self.o_payload)] for groups, start in starts.items()}
        oldest = choice(section, "oldest", self.o_payload.shape(), level, beats)
        section.m.d.comb += self.o_payload.eq(section.register("payload", oldest, gives))
        section.m.d.sync += self.o_valid.eq(gives | (self.o_valid & ~self.o_ready))


class MarkRelay(Block):
    """Takes the mark of a new setting past a link that holds at most `most_samples`."""

    def __init__(self, gears: Gears, most_samples: int) -> None:
        self._gears = gears
        self._groups = range(most_samples // gears.group_lanes + 1)
        ports = {
            "port_takes": input_port(1, "A beat enters the link"),
            "filter_takes": input_port(1, "A beat leaves it"),
            "i_switch": input_port(1, "The mark comes: beats that enter from this clock on have the new setting"),
            "offers_mark": output_port(1, "The mark is offered to the filter"),
            "switch_taken": input_port(1, "The filter can take it"),
        }
        super().__init__("mark_relay", _RELAY.format(group=counted(gears.group_lanes, "sample")), ports)

    def elaborate(self, platform: object) -> Module:
        entering = self._gears.input_groups
        leaving = self._gears.output_groups
        block = Module()
        section = Section(block, "The groups that are on their way.")
        waiting = named("waiting", self._groups, resets=True)
        staying = section.wire("staying", Mux(self.filter_takes, waiting - leaving, waiting), waiting.shape())
        section.m.d.sync += waiting.eq(Mux(self.port_takes, staying + entering, staying))

        section = Section(block, "Those of them that came before the mark.")
        m = section.m
        older = named("older", self._groups, resets=True)
        with m.If(self.i_switch):
            m.d.sync += older.eq(staying)
        with m.Elif(self.filter_takes):
            m.d.sync += older.eq(Mux(older > leaving, older - leaving, 0))
        has_mark = named("has_mark", resets=True)
        m.d.comb += self.offers_mark.eq(has_mark & (older == 0))
        m.d.sync += has_mark.eq(self.i_switch | (has_mark & ~(self.offers_mark & self.switch_taken)))
        return block
