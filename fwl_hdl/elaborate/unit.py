"""A time-shared unit as a block: it runs one program on its lanes of multipliers."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed

from fwl_design.graph.equations import Equation
from fwl_hdl.blocks.block import ADVANCE, Block, Section, input_port, named, output_port
from fwl_hdl.blocks.logic import choice, chosen
from fwl_hdl.blocks.memory import DelayLine, SampleMemory
from fwl_hdl.blocks.rounding import low_bits, remainder, rounded, saturated
from fwl_hdl.elaborate.program_table import ProgramTable
from fwl_hdl.elaborate.row_pipeline import RowPipeline
from fwl_hdl.elaborate.sequencer import Sequencer
from fwl_hdl.elaborate.unit_comments import memories_heading, unit_description
from fwl_hdl.schedule.layout import Bank, Layout, ReadPort
from fwl_hdl.schedule.program import start_value


class Unit(Block):
    """Takes samples from a stream, and gives the result of its program's last equation for each output."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        program = layout.program
        result = program.equations[-1]
        ports = {
            "advance": ADVANCE,
            "i_valid": input_port(1, "An input is offered"),
            "i_ready": output_port(1, "There is room for an input"),
            "i_sample": input_port(signed(program.ranges[program.input].bits), program.input),
            "o_valid": output_port(1, "A result leaves"),
            "o_sample": output_port(signed(result.quantizer.bits), result.name),
        }
        super().__init__("unit", unit_description(layout), ports)

    def elaborate(self, platform: object) -> Module:
        return _UnitLogic(self, self._layout).elaborated()


class _UnitLogic:
    """Lays out the logic of a Unit, with a method for each pipeline stage."""

    def __init__(self, ports: Unit, layout: Layout) -> None:
        self._ports = ports
        self._layout = layout
        self._program = layout.program
        self._block = Module()
        self._row = RowPipeline(self._block, ports.advance)
        # The last stage writes the memories that an earlier one reads.
        self._stores = named("stores", remark="A sum is complete")
        self._store_address = named("store_address", range(layout.results_depth))
        self._stored: dict[Bank, Signal] = {
            bank: named(f"{bank.value}_to_store", signed(bits))
            for bank, bits in layout.bank_bits.items()
            if bank != Bank.INPUT
        }

    def elaborated(self) -> Module:
        sequencer = self._look_up_row()
        self._compute_addresses()
        self._read_memories(sequencer)
        self._pick_operands()
        if self._program.pre_adder:
            self._pre_add()
        self._multiply()
        terms = [f"product{lane}" for lane in range(self._program.lanes)]
        for level in range(self._program.tree_stages):
            terms = self._sum_lanes(level, terms)
        self._finish_sum(self._accumulate(terms))
        return self._block

    def _look_up_row(self) -> Sequencer:
        ports = self._ports
        section = self._row.next_stage("the sequencer picks a row, and the program looks it up")
        sequencer = section.instance("sequencer", Sequencer(self._layout), advance=ports.advance, i_valid=ports.i_valid)
        section.m.d.comb += ports.i_ready.eq(sequencer.i_ready)
        self._row.offer("valid", sequencer.working)
        self._row.offer("newest", sequencer.newest)
        self._row.offer("age", sequencer.age)
        program = section.instance("program", ProgramTable(self._layout), advance=ports.advance, row=sequencer.row)
        for table in self._layout.tables:
            for column in table[0]:
                self._row.offer(column, getattr(program, column), from_next_stage=True)
        return sequencer

    def _compute_addresses(self) -> None:
        row = self._row
        row.next_stage("where each operand is, and whether it came after the reset")
        for port in self._layout.ports:
            delay = row[port.column("delay")]
            row.register(port.column("address"), row["newest"] - delay, self._layout.place_bits(port))
            row.register(port.column("exists"), row["age"] >= delay)
        row.offer("store_place", row["newest"][: self._layout.history_bits])

    def _read_memories(self, sequencer: Sequencer) -> None:
        section = self._row.next_stage(memories_heading(self._layout))
        inputs = {0: self._ports.i_sample}  # The input, by how many samples late it is.
        for port, window in self._layout.windows.items():
            if window.start not in inputs:
                latest = max(inputs)
                line = DelayLine(len(self._ports.i_sample), window.start - latest)
                section.instance(f"late{window.start}", line, shift=sequencer.taken, sample=inputs[latest])
                inputs[window.start] = line.delayed
            offset = window.start % window.depth
            address = sequencer.input_number - offset if offset else sequencer.input_number
            write = {"write_enable": sequencer.taken, "write_address": address, "write_data": inputs[window.start]}
            self._add_memory(section, port, Bank.INPUT, window.depth, self._row[port.column("address")], write)
        for port in self._layout.ports:
            for bank in port.banks:
                if bank != Bank.INPUT:
                    self._add_result_memory(section, port, bank)

    def _add_result_memory(self, section: Section, port: ReadPort, bank: Bank) -> None:
        address = self._result_address(self._row[port.column("address")], port.column("slot"))
        write = {"write_enable": self._stores, "write_address": self._store_address, "write_data": self._stored[bank]}
        self._add_memory(section, port, bank, self._layout.results_depth, address, write)

    def _result_address(self, number: Value, slot: str) -> Value:
        place = number[: self._layout.history_bits]
        return Cat(place, self._row[slot]) if slot in self._row else place

    def _add_memory(
        self, section: Section, port: ReadPort, bank: Bank, depth: int, address: Value, write: dict[str, Value]
    ) -> None:
        name = port.column(f"{bank.value}s")
        memory = SampleMemory(self._layout.bank_bits[bank], depth)
        section.instance(name, memory, **write, read_enable=self._ports.advance, read_address=address)
        self._row.offer(name, memory.read_data, from_next_stage=True)

    def _pick_operands(self) -> None:
        row = self._row
        section = row.next_stage("the operands, with 0 for those that do not exist")
        for port in self._layout.ports:
            shape = signed(self._layout.operand_bits(port))
            words = {index: row[port.column(f"{bank.value}s")] for index, bank in enumerate(port.banks)}
            word = words[0]
            if len(words) > 1:
                word = choice(section, port.column("word"), shape, row[port.column("bank")], words)
            row.register(port.column("operand"), Mux(row[port.column("exists")], word, 0), shape)

    def _pre_add(self) -> None:
        row = self._row
        row.next_stage("the pre-adders join the two samples that share a coefficient")
        for lane, ports in enumerate(self._layout.lane_ports):
            operands = [row[port.column("operand")] for port in ports]
            pair = operands[0]
            if len(operands) == 2:
                pair = operands[0] + operands[1] if self._program.pre_adder > 0 else operands[0] - operands[1]
            row.register(f"pair{lane}", pair)

    def _multiply(self) -> None:
        row = self._row
        row.next_stage("the multipliers")
        for lane in range(self._program.lanes):
            operand = row[f"pair{lane}" if self._program.pre_adder else f"operand{lane}"]
            product = operand * row[f"coefficient{lane}"]
            row.register(f"product{lane}", product, signed(min(len(product), self._program.sum_bits)))

    def _terms(self, section: Section, names: list[str], are_products: bool) -> list[Value]:
        """The values of these names. The lanes' products are first shifted to the sum's binary point."""
        values = [self._row[name] for name in names]
        if not are_products:
            return values
        terms = []
        for lane, product in enumerate(values):
            shifts = self._layout.shifts[lane]
            options = {index: product.shift_left(shift) if shift else product for index, shift in enumerate(shifts)}
            if len(options) == 1:
                terms.append(options[0])
            else:
                shape = signed(self._program.sum_bits)
                terms.append(choice(section, f"shifted{lane}", shape, self._row[f"shift{lane}"], options))
        return terms

    def _sum_lanes(self, level: int, names: list[str]) -> list[str]:
        """One stage of the tree of adders. Returns the names of its sums."""
        section = self._row.next_stage("a tree of adders sums the lanes")
        terms = self._terms(section, names, are_products=level == 0)
        fan_in = 1 << self._program.tree_depth
        sums: list[str] = []
        for first in range(0, len(terms), fan_in):
            total = _balanced_sum(terms[first : first + fan_in])
            sums.append(f"partial{len(sums)}")
            self._row.register(sums[-1], total, signed(min(len(total), self._program.sum_bits)))
        return sums

    def _accumulate(self, names: list[str]) -> Signal:
        row = self._row
        section = row.next_stage(
            "the accumulator. It needs no `valid`: a job's rows come with no gap, and `first` starts each sum afresh"
        )
        terms = self._terms(section, names, are_products=self._program.tree_stages == 0)
        shape = signed(self._program.sum_bits)
        starts = {index: Const(start_value(equation)) for index, equation in enumerate(self._program.equations)}
        start = starts[0]
        if len({constant.value for constant in starts.values()}) > 1:
            remark = "Half an LSB of the result, so that dropping the low bits rounds half up"
            start = choice(section, "start", shape, row["equation"], starts, remark=remark)
        total = named("total", shape)
        so_far = section.wire("so_far", Mux(row["first"], start, total), shape)
        section.load(total, sum(terms, so_far), self._ports.advance)
        return total

    def _finish_sum(self, total: Signal) -> None:
        row = self._row
        equations = self._program.equations
        section = row.next_stage("a complete sum is rounded and stored" if self._stored else "a complete sum leaves")
        m = section.m
        is_complete = row["valid"] & row["last"]
        is_output = is_complete & (row["equation"] == len(equations) - 1) if "equation" in row else is_complete
        m.d.comb += self._ports.o_valid.eq(is_output)

        stored: dict[Bank, dict[int, Value]] = {Bank.STATE: {}, Bank.RESIDUE: {}}
        for index, equation in enumerate(equations):
            if equation.name in self._layout.sources or equation is equations[-1]:
                result = _result(section, equation, total)
                if equation.name in self._layout.sources:
                    stored[Bank.STATE][index] = result
                if equation is equations[-1]:
                    m.d.comb += self._ports.o_sample.eq(result)
            if equation.residue in self._layout.sources:
                stored[Bank.RESIDUE][index] = _residue(section, equation, total)
        if not self._stored:
            return
        m.d.comb += self._stores.eq(self._ports.advance & is_complete)
        m.d.comb += self._store_address.eq(self._result_address(row["store_place"], "equation"))
        for bank, signal in self._stored.items():
            cases = stored[bank]
            value = cases.pop(max(cases))
            if cases:
                value = chosen(section, signal.name, signal.shape(), row["equation"], cases, value)
            m.d.comb += signal.eq(value)


def _balanced_sum(terms: list[Value]) -> Value:
    if len(terms) == 1:
        return terms[0]
    half = len(terms) // 2
    return _balanced_sum(terms[:half]) + _balanced_sum(terms[half:])


def _result(section: Section, equation: Equation, total: Value) -> Value:
    """An equation's result, when `total` is its complete sum."""
    name = equation.name
    quantizer = equation.quantizer
    # The start value has already added the half.
    rounding = "floor" if quantizer.rounding == "half-up" else quantizer.rounding
    value = rounded(section, name, total, quantizer.drop, rounding)
    if quantizer.overflow == "saturate":
        value = saturated(section, name, section.wire(f"{name}_rounded", value), quantizer.bits)
    remark = f"The sum / 2^{quantizer.drop}, rounded {quantizer.rounding}" if quantizer.drop else ""
    return section.wire(name, value, signed(quantizer.bits), remark)


def _residue(section: Section, equation: Equation, total: Value) -> Value:
    """What the rounding of an equation takes away, when `total` is its complete sum."""
    assert equation.residue
    quantizer = equation.quantizer
    if start_value(equation):
        value = low_bits(total, quantizer.drop) - start_value(equation)
    else:
        value = remainder(section, equation.residue, total, quantizer.drop, quantizer.rounding)
    return section.wire(equation.residue, value, signed(quantizer.drop + 1), "What that rounding takes away")
