"""A folded unit as a block: it runs one program on its lanes, and sums their products."""

from amaranth import Module, Mux, Value, signed

from fwl_hdl.blocks.block import ADVANCE, Block, Port, Section, input_port, named, output_port
from fwl_hdl.blocks.coefficients import SWITCH_IN, SWITCH_OUT, bank_ports
from fwl_hdl.blocks.logic import counter
from fwl_hdl.elaborate.folded.accumulator import add_accumulator, whole_word
from fwl_hdl.elaborate.folded.comments import unit_description
from fwl_hdl.elaborate.folded.lane import WRITE_SIGNALS, LaneBlock
from fwl_hdl.elaborate.folded.multiplier import Addend, added
from fwl_hdl.elaborate.folded.results import Results
from fwl_hdl.elaborate.folded.row_pipeline import RowPipeline
from fwl_hdl.elaborate.folded.sequencer import Sequencer
from fwl_hdl.schedule.folded.lanes import Lane, ReadPort
from fwl_hdl.schedule.folded.layout import Layout


def _packet_ports(layout: Layout, words: int) -> dict[str, Port]:
    return bank_ports(layout.lanes[0].loaded[0].bits, words)


class Unit(Block):
    """Takes samples from a stream, and gives the result of its program's last equation for each output."""

    def __init__(self, layout: Layout, packet_words: int = 0) -> None:
        self._layout = layout
        self._packet_words = packet_words
        program = layout.program
        ports = {
            "advance": ADVANCE,
            "i_valid": input_port(1, "An input is offered"),
            "i_ready": output_port(1, "There is room for an input"),
            "i_sample": input_port(signed(layout.input_bits), program.input),
            "o_valid": output_port(1, "A result leaves"),
            "o_sample": output_port(signed(layout.output_range.bits), program.equations[-1].name),
        }
        if packet_words:
            ports |= {**_packet_ports(layout, packet_words), "i_switch": SWITCH_IN, "o_switch": SWITCH_OUT}
        super().__init__("unit", unit_description(layout), ports)

    def elaborate(self, platform: object) -> Module:
        return _UnitLogic(self, self._layout, self._packet_words).elaborated()


class _UnitLogic:
    """Lays out the logic of a Unit, in the order of its pipeline stages."""

    def __init__(self, ports: Unit, layout: Layout, packet_words: int) -> None:
        self._packet_words = packet_words
        self._ports = ports
        self._layout = layout
        self._program = layout.program
        self._block = Module()
        self._row = RowPipeline(self._block, ports.advance)
        self._lanes = [LaneBlock(layout, lane, packet_words) for lane in layout.lanes]
        # It comes last, and writes the memories that earlier stages read.
        self._results = Results(layout) if self._program.stores_results else None

    def elaborated(self) -> Module:
        layout = self._layout
        taken = self._start_rows()
        writes = self._writes(taken)
        last_stage = layout.accumulator_stage + 1 + max(self._program.echo_lag, 0)
        self._row.wait_until(last_stage, "the row's number reaches each lane in time, and `valid` follows the row")
        for lane in layout.lanes:
            self._add_lane(lane, writes)
        self._give_out(taken, self._accumulate(self._sum_lanes()))
        return self._block

    def _start_rows(self) -> Value:
        """Adds the sequencer. Returns the signal that is high as an input is taken."""
        ports = self._ports
        section = self._row.next_stage("the sequencer picks a row")
        taken = section.wire("taken", ports.i_valid & ports.i_ready)
        sequencer = section.instance("sequencer", Sequencer(self._layout), advance=ports.advance, taken=taken)
        is_open = ports.advance
        if self._program.burst is not None:
            is_open = named("is_open", remark="It is low in reset. Inputs are taken even in a stall", resets=True)
            section.m.d.sync += is_open.eq(1)
        is_ready = is_open & sequencer.has_room
        if self._results and not self._program.takes_input_when_idle:
            is_ready &= ~self._results.holds_input
        section.m.d.comb += ports.i_ready.eq(is_ready)
        self._row.offer("valid", sequencer.working)
        self._row.offer("row", sequencer.row)
        self._row.offer("newest", sequencer.newest)
        if self._packet_words:
            section.m.d.comb += sequencer.i_switch.eq(ports.i_switch)
            section.m.d.comb += sequencer.newest_bank.eq(ports.newest_bank)
            self._row.offer("bank", sequencer.bank)
            self._row.offer("switch", sequencer.o_switch)
        return taken

    def _writes(self, taken: Value) -> dict[ReadPort, list[Value]]:
        """The enable, the address and the data with which each memory is written."""
        layout = self._layout
        if self._results:
            return {
                port: [getattr(self._results, f"write_{name}") for name in WRITE_SIGNALS] for port in layout.memories
            }
        section = Section(self._block, "The inputs are numbered as they come, and go straight into memory.")
        bits = max(memory.place_bits for memory in layout.memories.values() if memory.giver is None)
        input_number = counter(section, "input_number", 1 << bits, taken).value
        writes = {}
        for port, memory in layout.memories.items():
            writes[port] = [taken, input_number, self._ports.i_sample]
            if giver := memory.giver:
                names = [layout.lanes[giver.lane].named(f"old_{name}", giver) for name in WRITE_SIGNALS]
                writes[port] = [getattr(self._lanes[giver.lane], name) for name in names]
        return writes

    def _add_lane(self, lane: Lane, writes: dict[ReadPort, list[Value]]) -> None:
        inputs = {name: self._row.at(name, lane.skew) for name in ("row", "newest")}
        if lane.loaded:
            inputs["bank"] = self._row.at("bank", lane.skew)
            inputs |= {name: getattr(self._ports, name) for name in _packet_ports(self._layout, self._packet_words)}
        for port in lane.ports:
            for name, value in zip(WRITE_SIGNALS, writes[port], strict=True):
                inputs[lane.named(f"write_{name}", port)] = value
        name = f"lane{lane.number}" if len(self._lanes) > 1 else "lane"
        title = f"Lane {lane.number}" if len(self._lanes) > 1 else "The lane"
        section = Section(self._block, f"{title}, in pipeline stages {lane.skew} to {lane.skew + lane.latency}.")
        section.instance(name, self._lanes[lane.number], advance=self._ports.advance, **inputs)

    def _addend(self, lane: Lane) -> Addend:
        block = self._lanes[lane.number]
        return Addend(block.product, block.carry if lane.multiplier.has_carry else None)

    def _sum_lanes(self) -> Addend:
        """The sum of a row's products. The first lane's carry is left to the accumulator."""
        first, *rest = self._layout.summed_lanes
        total, carry = self._addend(first)
        if not rest:
            return Addend(total, carry)
        advance = self._ports.advance
        section = Section(self._block, "A chain of adders sums the lanes, one in each clock.")
        for lane in rest:
            shape = signed(self._layout.chain_bits(lane))
            total = section.register(f"sum_to_lane{lane.number}", added(total, self._addend(lane)), advance, shape)
            if carry is not None:
                carry = section.register(f"carry_at_lane{lane.number}", carry, advance)
        return Addend(total, carry)

    def _accumulate(self, addend: Addend) -> tuple[Value, Value]:
        """Returns the whole word of the sum, and the signal that says that it is complete."""
        layout = self._layout
        advance = self._ports.advance
        heading = (
            f"Pipeline stage {layout.accumulator_stage}: the accumulator. It needs no `valid`: a job's rows come with "
            "no gap, and `first` starts each sum afresh."
        )
        section = Section(self._block, heading)
        control = {name: getattr(self._lanes[-1], name) for name in layout.control_columns(layout.lanes[-1])}
        if len(layout.summed_lanes) > 1:
            control = {name: section.register(name, flag, advance) for name, flag in control.items()}

        total = add_accumulator(section, layout.accumulator, addend, control, advance)
        is_last = section.register("was_last", control["last"], advance)
        is_complete = section.wire("is_complete", self._row.at("valid", layout.accumulator_stage + 1) & is_last)
        return whole_word(self._block, layout.accumulator, total, control, advance), is_complete

    def _give_out(self, taken: Value, accumulated: tuple[Value, Value]) -> None:
        ports = self._ports
        total, is_complete = accumulated
        valid = is_complete
        sample = total
        if self._results:
            section = Section(self._block, "A complete sum is rounded and stored.")
            inputs = {"taken": taken, "i_sample": ports.i_sample, "is_complete": is_complete, "total": total}
            section.instance("results", self._results, advance=ports.advance, **inputs)
            valid = self._results.is_output
            sample = total if self._program.gives_unrounded_sum else self._results.result
        elif lag := self._program.echo_lag:
            when = f"{abs(lag)} clocks {'after' if lag > 0 else 'before'}"
            section = Section(self._block, f"A complete sum leaves. Lane 0 gives the other output, {when} it.")
            echo = self._lanes[0]
            is_echo = section.wire(
                "is_echo", self._row.at("valid", self._layout.accumulator_stage + 1 + lag) & echo.last
            )
            valid = is_complete | is_echo
            sample = Mux(is_echo, echo.product, total)
        else:
            section = Section(self._block, "A complete sum leaves.")
        section.m.d.comb += ports.o_valid.eq(valid)
        section.m.d.comb += ports.o_sample.eq(sample)
        if self._packet_words:
            section.m.d.comb += ports.o_switch.eq(self._row.at("switch", self._layout.accumulator_stage + 1))
