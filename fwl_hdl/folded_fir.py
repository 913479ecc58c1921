"""An FIR filter on as few multipliers as its rate allows.

Inputs go into RAM as they come. Each output is one job of a few steps; in a step, each lane multiplies one tap by its
sample, or by the sum of two. A table lists the taps that are not zero, for each phase of a change of rate, so no other
product is computed. A reset does not clear the RAM: a count of the inputs since then hides what is older.
"""

from dataclasses import dataclass, replace
from math import gcd
from typing import NamedTuple

from amaranth import Const, Module, Mux, Signal, signed

from fwl_design.design import Design
from fwl_design.fixed.word import signed_bits
from fwl_design.graph.nodes import OUTPUT
from fwl_design.spec.tables import Hardware
from fwl_design.structures.fir.coefficients import Fir
from fwl_hdl.blocks.logic import Ram, Value, counter, delay_line, is_below, registered, table
from fwl_hdl.datapath import draw_datapath
from fwl_hdl.engine import cost_of
from fwl_hdl.operations import Operation, fir_output, fir_range
from fwl_hdl.schedule import most_adders, schedule

_SMALLEST_RAM = 32


class _Product(NamedTuple):
    tap: int
    delays: tuple[int, ...]  # In inputs of its channel: one, or two for a pre-adder.


@dataclass
class _Window:
    """A RAM that holds the samples from `start` inputs ago on."""

    start: int
    depth: int
    port: str  # The column of the table that addresses it.


def steps_allowed(hardware: Hardware) -> int:
    """The clocks that one output may take."""
    return max(hardware.clocks_per_sample, hardware.interpolate) * hardware.decimate // hardware.interpolate


def _jobs(taps: tuple[int, ...], hardware: Hardware, mirror_sign: int) -> list[list[_Product]]:
    """For each phase, in the order in which they come. With a sign, mirrored taps share a product."""
    up, down, jobs = hardware.interpolate, hardware.decimate, []
    used = [index for index, tap in enumerate(taps) if tap]
    for turn in range(up // gcd(up, down)):
        own, job = {index for index in used if index % up == turn * down % up}, []
        for index in sorted(own):
            mirror = used[0] + used[-1] - index
            if mirror == index or mirror not in own or taps[mirror] != mirror_sign * taps[index]:
                job.append(_Product(taps[index], (index // up,)))
            elif index < mirror:
                job.append(_Product(taps[index], (index // up, mirror // up)))
        jobs.append(job)
    return jobs


class FoldedFir:
    decimate = 1  # It makes only the outputs that are kept.

    def __init__(self, design: Design, fir: Fir) -> None:
        self._hardware = hardware = design.hardware
        self._bits, allowed = design.data.input_bits, steps_allowed(hardware)
        choices = {sign: _jobs(fir.taps.values, hardware, sign) for sign in (0, 1, -1)}
        self._sign = min(choices, key=lambda sign: -(-max(map(len, choices[sign])) // allowed))
        jobs = choices[self._sign]
        longest = max(*map(len, jobs), 1)
        self._lanes = -(-longest // allowed)
        self._steps = -(-longest // self._lanes)
        self._oldest = (len(fir.taps.values) - 1) // hardware.interpolate * hardware.channels
        # Inputs that may wait, so that a source with a steady rate is never stalled.
        clocks = -(-self._steps * hardware.interpolate // hardware.decimate)
        self._backlog = hardware.channels * (-(-self._steps // clocks) + 2) + 4
        self._columns = self._table(jobs)
        self._windows = self._planned_windows()
        self._plan = schedule(self._operations(design, fir), most_adders(hardware))
        rows = len(jobs) * self._steps
        stored = sum(window.depth for window in self._windows) + self._windows[-1].start
        rom = sum(rows * signed_bits(*values) for values in self._columns.values() if len(set(values)) > 1)
        architecture = "folded" + ", with pre-adders" * bool(self._sign)
        cost = cost_of(self._plan, architecture, self._steps + self._plan.stage["done"] + 4, clocks)
        self.cost = replace(cost, luts=cost.luts + 60 + 25 * len(self._windows), memory_bits=stored * self._bits + rom)

    def _table(self, jobs: list[list[_Product]]) -> dict[str, list[int]]:
        """Each lane's taps, and how many inputs back their samples are. One beyond the oldest stands for none."""
        columns: dict[str, list[int]] = {}
        for job in jobs:
            for place in range(self._lanes * self._steps):
                lane, (tap, delays) = place // self._steps, job[place] if place < len(job) else (0, ())
                columns.setdefault(f"tap{lane}", []).append(tap)
                for side, letter in enumerate("ab"[: 1 + bool(self._sign)]):
                    back = delays[side] * self._hardware.channels if side < len(delays) else self._oldest + 1
                    columns.setdefault(f"back{lane}{letter}", []).append(back)
        return columns

    def _planned_windows(self) -> list[_Window]:
        """Each read port sees only its own stretch of the past, so that memory grows with the taps, not the lanes."""
        spans = {}
        for key, values in self._columns.items():
            if key.startswith("back"):
                used = [back for back in values if back <= self._oldest] or [0]
                spans[key] = min(used), max(used) + self._backlog + self._hardware.channels + 4
        windows: list[_Window] = []
        for key, (low, high) in sorted(spans.items(), key=lambda item: item[1]):
            start, depth = windows[-1].start if windows else 0, max(1 << (high - low).bit_length(), _SMALLEST_RAM)
            if high - start >= (2 * depth if len(spans) <= 2 else depth):
                start = low
            windows.append(_Window(start, 1 << (high - start).bit_length(), key))
        return windows

    def _operations(self, design: Design, fir: Fir) -> list[Operation]:
        bits, zero = self._bits, Const(0, signed(1))
        total = fir_range(fir.taps.values, bits).bits
        found, level = [Operation(name, (), 1, 0, None) for name in ("first", "last")], []
        for lane in range(self._lanes):
            tap_bits, operands = signed_bits(*self._columns[f"tap{lane}"]), []
            for port in (f"{lane}a", f"{lane}b")[: 1 + bool(self._sign)]:
                found += [Operation(f"read{port}", (), bits, 1, None), Operation(f"since_reset{port}", (), 1, 0, None)]
                inputs = (f"since_reset{port}", 0), (f"read{port}", 0)
                found.append(Operation(f"x{port}", inputs, bits, 1, lambda new, read: Mux(new, read, zero)))
                operands.append((f"x{port}", 0))
            if self._sign:
                logic = (lambda a, b: a + b) if self._sign > 0 else (lambda a, b: a - b)
                found.append(Operation(f"pair{lane}", tuple(operands), bits + 1, 1, logic, "adder"))
                operands = [(f"pair{lane}", 0)]
            width = min(bits + bool(self._sign) + tap_bits, total)
            found.append(Operation(f"tap{lane}", (), tap_bits, 0, None))
            found.append(
                Operation(f"product{lane}", (*operands, (f"tap{lane}", 0)), width, 2, lambda a, b: a * b, "multiplier")
            )
            level.append(found[-1])
        while len(level) > 1:
            (one, other), level = level[:2], level[2:]
            width, inputs = min(max(one.bits, other.bits) + 1, total), ((one.name, 0), (other.name, 0))
            found.append(Operation(f"partial{len(level)}", inputs, width, 1, lambda a, b: a + b, "adder"))
            level.append(found[-1])
        sums = ("first", 0), ("total", 1), (level[0].name, 0)
        found.append(Operation("total", sums, total, 1, lambda first, old, new: Mux(first, zero, old) + new, "adder"))
        found += fir_output(design, fir, "total")
        return [*found, Operation("done", (("last", 0), (OUTPUT, 0)), 1, 0, lambda last, _: last)]

    def _draw_jobs(self, m: Module, port: Value, advance: Value, taken: Value, place_bits: int) -> dict[str, Value]:
        """The step under way: its row of the table, and the place and the age of its job's newest input."""
        hardware, steps = self._hardware, self._steps
        channels, up, (whole, rest) = (
            hardware.channels,
            hardware.interpolate,
            divmod(hardware.decimate, hardware.interpolate),
        )
        stride, rows = (whole + 1) * channels, len(self._columns["tap0"])
        ahead = Signal(range(-stride, self._backlog + channels + 2), name="inputs_ahead")
        newest, age = Signal(place_bits, name="newest_place"), Signal(range(self._oldest + stride + 1), name="age")
        row, phase, working = (
            Signal(range(rows + 1), name="row"),
            Signal(range(up + 1), name="job_phase"),
            Signal(name="working"),
        )
        m.d.comb += [port.ready.eq(advance & (ahead < self._backlog)), working.eq(advance & (ahead > 0))]
        step, job_ends = counter(m, "step", steps, working)
        frame_ends = counter(m, "job_channel", channels, job_ends)[1]
        carries = phase >= up - rest if rest else Const(0)
        moved = Mux(carries, stride, stride - channels)
        jump = Mux(frame_ends, Mux(carries, stride - channels + 1, stride - 2 * channels + 1), job_ends)
        m.d.sync += [ahead.eq(ahead + taken - jump), newest.eq(newest + jump)]
        with m.If(frame_ends):
            m.d.sync += [
                row.eq(Mux(row == rows - 1, 0, row + 1)),
                age.eq(Mux(is_below(age, self._oldest), age + moved, age)),
            ]
            m.d.sync += [phase.eq(Mux(carries, phase + rest - up, phase + rest))] * bool(rest)
        with m.Elif(working):
            m.d.sync += row.eq(Mux(job_ends, row - (steps - 1), row + 1))
        return {"working": working, "row": row, "newest": newest, "age": age, "first": step == 0, "last": job_ends}

    def draw(self, m: Module, port: Value, advance: Value) -> tuple[Value, Value]:
        place_bits = max(window.depth for window in self._windows).bit_length() - 1
        taken, place = Signal(name="taken"), Signal(place_bits, name="input_place")
        m.d.comb += taken.eq(port.valid & port.ready)
        m.d.sync += place.eq(place + taken)
        job = self._draw_jobs(m, port, advance, taken, place_bits)
        fields = table(m, "rom", self._columns, job["row"], advance)
        newest, age = (registered(m, key, job[key], advance) for key in ("newest", "age"))
        inputs = {key: registered(m, f"is_{key}", job[key], advance, 3) for key in ("first", "last")}
        inputs |= {key: registered(m, key, value, advance, 2) for key, value in fields.items() if key.startswith("tap")}
        sample, start = port.payload, 0
        for number, window in enumerate(self._windows):
            sample, start = delay_line(m, f"line{number}", sample, taken, window.start - start), window.start
            ram = Ram(m, f"samples{number}", signed(self._bits), window.depth)
            ram.write(place - start, sample, taken)
            back, name = fields[window.port], window.port.removeprefix("back")
            inputs[f"read{name}"] = ram.read(
                registered(m, f"place{name}", (newest - back)[:place_bits], advance), advance
            )
            is_new = ~is_below(age, back) & (back != self._oldest + 1)
            inputs[f"since_reset{name}"] = registered(m, f"is_new{name}", is_new, advance, 2)
        valid = registered(m, "working", job["working"], advance, 3, resets=True)
        values = draw_datapath(m, self._plan, inputs, {"valid": valid}, advance)
        return values["valid"] & values["done"][0], values[OUTPUT]
