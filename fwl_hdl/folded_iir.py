"""An IIR filter on shared multipliers: a chain of units, each of which runs the program of a few sections.

A unit's stages are: read the program, read the RAM, pick the operand, multiply, accumulate, and store. A reset does not
clear the RAM: a count of the samples since then hides what is older.
"""

from dataclasses import replace

from amaranth import Cat, Const, Module, Mux, Signal, signed

from fwl_design.design import Design, graphs_of
from fwl_design.fixed.word import signed_bits, trailing_zeros
from fwl_design.graph.equations import Equation, equations
from fwl_design.graph.nodes import OUTPUT, Operand, Quantize, Range
from fwl_design.graph.ranges import ranges, scaled
from fwl_hdl.blocks.logic import Ram, Value, is_below, registered, selected, table
from fwl_hdl.datapath import draw_datapath
from fwl_hdl.engine import Cost, cost_of, slot_clocks
from fwl_hdl.feeder import draw_feeder
from fwl_hdl.microcode import Program, programs
from fwl_hdl.operations import Operation, low_bits, quantizer_operations, saturated
from fwl_hdl.schedule import most_adders, schedule

_STAGES = 6


def _half(quantizer: Quantize) -> int:
    """Inner quantizers round half up or down, so rounding is a start value for the sum."""
    assert quantizer.rounding in ("half-up", "floor")
    return 1 << quantizer.drop >> 1 if quantizer.rounding == "half-up" else 0


def _sum_range(equation: Equation, spans: dict[str, Range]) -> Range:
    ends = [scaled(spans[term.source], term.constant) for term in equation.terms]
    return Range(sum(end.low for end in ends), sum(end.high for end in ends) + (1 << equation.quantizer.drop))


class _Unit:
    def __init__(self, name: str, program: Program, spans: dict[str, Range], channels: int) -> None:
        self._name, self.program, own = name, program, program.equations
        terms = [term for equation in own for term in equation.terms]
        read = {term.source for term in terms}
        made = {"state": [each.name for each in own], "dropped": [each.residue or "" for each in own]}
        # A bank for each kind of value, since they are written at different times. A made value's slot is its equation.
        banks = {"input": sorted(read - {*made["state"], *made["dropped"]}), **made}
        self._bank_bits = {
            kind: max(spans[n].bits for n in read & set(names)) for kind, names in banks.items() if read & set(names)
        }
        homes = {n: (bank, slot) for bank, kind in enumerate(self._bank_bits) for slot, n in enumerate(banks[kind])}
        self._oldest = max((term.delay for term in terms), default=0) * channels
        self._place_bits = (self._oldest + 3).bit_length()
        # Each source's products are shifted alike, which keeps the multiplier as narrow as the coefficients are.
        shifts = {
            (each.name, source): min(trailing_zeros(term.constant) for term in each.terms if term.source == source)
            for each in own
            for source in {term.source for term in each.terms}
        }
        self._shifts = sorted({*shifts.values()} or {0})
        self._columns: dict[str, list[int]] = {}
        for row in program.rows:
            fields = {"equation": own.index(row.equation), "first": int(row.first), "last": int(row.last)}
            for lane in range(program.lanes):
                tap = back = bank = slot = shift = 0
                if lane < len(row.terms):
                    source, delay, constant = row.terms[lane]
                    (bank, slot), exponent = homes[source], shifts[row.equation.name, source]
                    tap, back, shift = constant >> exponent, delay * channels, self._shifts.index(exponent)
                values = {"tap": tap, "back": back, "bank": bank, "slot": slot, "shift": shift}
                fields |= {f"{key}{lane}": value for key, value in values.items()}
            for key, value in fields.items():
                self._columns.setdefault(key, []).append(value)
        self.sum_bits = max(_sum_range(each, spans).bits for each in own)

    def _depth(self, kind: str) -> int:
        return (1 if kind == "input" else len(self.program.equations)) << self._place_bits

    @property
    def memory_bits(self) -> int:
        rom = sum(len(values) * signed_bits(*values) for values in self._columns.values() if len(set(values)) > 1)
        return rom + self.program.lanes * sum(bits * self._depth(kind) for kind, bits in self._bank_bits.items())

    @property
    def luts(self) -> int:
        """A choice of shifts and a sum for each lane, a choice of results to store, and the counters."""
        return self.sum_bits * (self.program.lanes * (2 + len(self._shifts) // 2) + len(self.program.equations)) + 60

    @property
    def register_bits(self) -> int:
        operands = max(self._bank_bits.values(), default=0) + 2 * signed_bits(*self._columns["tap0"])
        return self.sum_bits + 2 * self.program.lanes * operands

    def _draw_rows(self, m: Module, start: Value, advance: Value) -> tuple[Value, Value, Value, Value]:
        """Whether a row is under way, which, and the place and the age of its sample."""
        name, rows = self._name, len(self.program.rows)
        running, row = Signal(name=f"{name}_running"), Signal(range(rows + 1), name=f"{name}_row")
        place, age = Signal(self._place_bits, name=f"{name}_place"), Signal(range(self._oldest + 2), name=f"{name}_age")
        with m.If(advance & start):
            m.d.sync += [running.eq(1), row.eq(0), place.eq(place + 1), age.eq(age + (age <= self._oldest))]
        with m.Elif(advance & running):
            m.d.sync += [running.eq(row != rows - 1), row.eq(Mux(row == rows - 1, 0, row + 1))]
        return running, row, place, age

    def draw(self, m: Module, start: Value, sample: Value, advance: Value) -> tuple[Value, Value]:
        """Takes a sample on `start`. Returns when its last equation's result is there, and that result."""
        name, own = self._name, self.program.equations

        def later(label: str, value: Value, clocks: int = 1, resets: bool = False) -> Value:
            return (
                value if isinstance(value, Const) else registered(m, f"{name}_{label}", value, advance, clocks, resets)
            )

        running, row, place, age = self._draw_rows(m, start, advance)
        fields = table(m, f"{name}_rom", self._columns, row, advance)
        rams = {
            kind: Ram(m, f"{name}_{kind}", signed(bits), self._depth(kind)) for kind, bits in self._bank_bits.items()
        }
        read_place, read_age, products = later("read_place", place), later("read_age", age), []
        for lane in range(self.program.lanes):
            tap, back, bank, slot, shift = (fields[f"{key}{lane}"] for key in ("tap", "back", "bank", "slot", "shift"))
            address = Cat((read_place - back)[: self._place_bits], slot)
            word = selected(later(f"bank{lane}", bank), [ram.read(address, advance) for ram in rams.values()] or [0])
            operand = later(
                f"operand{lane}", Mux(later(f"is_new{lane}", is_below(back, read_age)), word, Const(0, signed(1)))
            )
            product = later(f"product{lane}", operand * later(f"tap{lane}", tap, 2))
            products.append(selected(later(f"shift{lane}", shift, 3), [product.shift_left(s) for s in self._shifts]))
        summing, total = (
            later("summing", fields["equation"], 3),
            Signal(signed(self.sum_bits), name=f"{name}_sum", reset_less=True),
        )
        halves = selected(summing, [_half(each.quantizer) for each in own])
        with m.If(advance):
            m.d.sync += total.eq(sum(products, Mux(later("first", fields["first"], 3), halves, total)))

        states, dropped = [], []
        for equation in own:
            node = equation.quantizer
            kept = total.shift_right(node.drop)
            states.append(saturated(node.bits, kept) if node.overflow else low_bits(kept, node.bits).as_signed())
            dropped.append(low_bits(total, node.drop) - _half(node) if equation.residue else 0)
        ended = later("ended", later("running", running, resets=True) & fields["last"], 4, resets=True)
        storing = later("storing", summing)
        address = Cat(later("write_place", read_place, 4), storing)
        writes = {
            "input": (place + 1, sample, advance & start),
            "state": (address, selected(storing, states), advance & ended),
            "dropped": (address, selected(storing, dropped), advance & ended),
        }
        for kind, ram in rams.items():
            where, *rest = writes[kind]
            ram.write(where[: self._place_bits] if kind == "input" else where, *rest)
        return ended & (storing == len(own) - 1), states[-1]


class FoldedIir:
    def __init__(self, design: Design, units: list[_Unit], output: Quantize, span: Range) -> None:
        self._hardware, self._units, self.decimate = design.hardware, units, design.hardware.decimate
        ending = [Operation("exact", (), span.bits, 0, None), *quantizer_operations(OUTPUT, output, span)]
        self._plan = schedule(ending, most_adders(design.hardware))
        self._spacing, lanes = max(unit.program.period for unit in units), sum(unit.program.lanes for unit in units)
        self.cost = Cost(
            architecture="folded",
            latency=sum(len(unit.program.rows) + _STAGES - 1 for unit in units) + self._plan.stage[OUTPUT] + 2,
            clocks=self._spacing * design.hardware.interpolate,
            adders=lanes,
            luts=cost_of(self._plan, "", 0, 0).luts + sum(unit.luts for unit in units),
            multipliers=lanes,
            register_bits=sum(unit.register_bits for unit in units),
            longest_path=max(2, *(unit.program.lanes + 1 for unit in units)),
            memory_bits=sum(unit.memory_bits for unit in units),
        )

    @classmethod
    def of(cls, design: Design) -> "FoldedIir | None":
        """None if there are too few clocks for a section's loop."""
        graph = graphs_of(design)[0]
        spans, (*inner, last) = ranges(graph), equations(graph)
        (source, delay, constant), *more = last.terms
        if more or delay or constant != 1 << trailing_zeros(constant):
            # The output is a sum of its own. The units make it exactly, and it is rounded after them.
            span, shift = _sum_range(last, spans), 0
            inner.append(replace(last, quantizer=Quantize(last.quantizer.operand, 0, "floor", span.bits, None)))
        else:
            span, shift = spans[source], trailing_zeros(constant)
        if (found := programs(inner, slot_clocks(design.hardware), design.hardware.channels)) is None:
            return None
        units = [_Unit(f"unit{k}", each, spans, design.hardware.channels) for k, each in enumerate(found, 1)]
        return cls(design, units, replace(last.quantizer, operand=Operand("exact", shift=shift)), span)

    def draw(self, m: Module, port: Value, advance: Value) -> tuple[Value, Value]:
        slot = draw_feeder(m, self._hardware, port, advance, self._spacing, False)
        valid, value = slot.valid, slot.sample
        for unit in self._units:
            valid, value = unit.draw(m, valid, value, advance)
        values = draw_datapath(m, self._plan, {"exact": value}, {"valid": valid}, advance)
        return values["valid"], values[OUTPUT]
