"""The testbench in Python, which both cocotb and Amaranth's simulator run. `checks.py` gives its rules.

The text of these classes is copied into each IP folder's cocotb test, with `CHECKS` and `BenchSettings`. They may use
nothing else of fwl's.
"""

from itertools import islice
from pathlib import Path
from typing import NamedTuple, Protocol

from fwl_sim.checks import CHECKS, BenchSettings


class Outputs(NamedTuple):
    """The core's output ports at one moment. One that has undefined bits is None."""

    ready: int | None
    valid: int | None
    data: int | None
    last: int | None


class Pins(Protocol):
    """A simulator's access to the core."""

    async def drive(self, *, resetn: bool, data: int, valid: bool, ready: bool) -> None:
        """Sets the core's inputs, and lets its logic settle."""

    async def tick(self) -> None:
        """Gives one rising clock edge, and lets the logic settle."""

    def read(self) -> Outputs: ...


class CheckFailedError(Exception):
    """Its text is the bench's line of FAIL."""


class Bench:
    """Streams the vectors through a core, and checks it on every clock."""

    def __init__(self, pins: Pins, settings: BenchSettings) -> None:
        self.pins = pins
        self.settings = settings
        self.random_state = 1
        self.clock = 0
        self.run = 0
        self.inputs: list[int] = []
        self.expected: list[int] = []
        self.sent = 0
        self.received = 0
        self.input_data = 0
        self.is_offering = False
        self.stalled: Outputs | None = None  # What the core offered on the clock before, if that was not taken.

    async def play(self, folder: Path) -> int:
        """Plays every run in a folder. Returns how many outputs it compared, or 0 if the vectors are cut short."""
        compared = 0
        with (folder / "input.hex").open() as inputs, (folder / "expected.hex").open() as expected:
            for line in (folder / "runs.txt").read_text().splitlines():
                input_count, output_count, input_stalls, output_stalls, is_cut, most_clocks = map(int, line.split())
                self.inputs = [int(word, 16) for word in islice(inputs, input_count)]
                self.expected = [int(word, 16) for word in islice(expected, output_count)]
                if len(self.inputs) < input_count or len(self.expected) < output_count:
                    return 0
                await self.play_run(input_stalls, output_stalls, bool(is_cut), most_clocks)
                compared += self.received
                self.run += 1
        return compared

    async def play_run(self, input_stalls: int, output_stalls: int, is_cut: bool, most_clocks: int) -> None:
        await self.reset()
        spent = 0
        while self.sent < len(self.inputs) or (not is_cut and self.received < len(self.expected)):
            self.require("deadline", spent <= most_clocks)
            offer = self.random_percent() >= input_stalls
            take = self.random_percent() >= output_stalls
            await self.step(offer=offer and self.sent < len(self.inputs), take=take, follows_reset=spent == 0)
            spent += 1
        # Before a cut, let the core fill up. Otherwise, watch for outputs that no input calls for.
        for _ in range(self.settings.fill_clocks if is_cut else self.settings.quiet_clocks):
            await self.step(offer=False, take=not is_cut)

    async def reset(self) -> None:
        self.sent = 0
        self.received = 0
        self.is_offering = False
        self.stalled = None
        await self.drive(resetn=False, take=False)
        await self.tick()

    async def step(self, *, offer: bool, take: bool, follows_reset: bool = False) -> None:
        """One clock out of reset."""
        if not self.is_offering:
            all_ones = (1 << self.settings.input_bits) - 1
            self.input_data = self.inputs[self.sent] if offer else self.input_data ^ all_ones
            self.is_offering = offer
        outputs = await self.drive(resetn=True, take=take)

        self.require("undefined", None not in (outputs.ready, outputs.valid))
        if outputs.valid:
            self.require("undefined", None not in (outputs.data, outputs.last))
        if follows_reset:
            self.require("reset", not outputs.valid and not outputs.ready)
        if self.stalled:
            self.require("withdrawn", outputs.valid == 1)
            self.require("changed", outputs.data == self.stalled.data and outputs.last == self.stalled.last)
        self.stalled = outputs if outputs.valid and not take else None

        if outputs.valid and take:
            self.receive(outputs)
        if self.is_offering and outputs.ready:
            self.sent += 1
            self.is_offering = False
        await self.tick()

    async def drive(self, *, resetn: bool, take: bool) -> Outputs:
        """Changes the core's inputs, which must not change its outputs. Returns those."""
        before = self.pins.read()
        await self.pins.drive(resetn=resetn, data=self.input_data, valid=self.is_offering, ready=take)
        after = self.pins.read()
        if self.clock > 0:
            self.require("combinational", after == before)
        return after

    def receive(self, outputs: Outputs) -> None:
        assert outputs.data is not None and outputs.last is not None
        self.require("extra", self.received < len(self.expected))
        wanted = self.expected[self.received]
        wanted_last, wanted_data = divmod(wanted, 1 << self.settings.output_bits)
        word = outputs.last << self.settings.output_bits | outputs.data
        detail = f": expected {wanted:x} got {word:x}"
        self.require("value", outputs.data == wanted_data, detail)
        self.require("last", outputs.last == wanted_last, detail)
        self.received += 1

    async def tick(self) -> None:
        await self.pins.tick()
        self.clock += 1

    def random_percent(self) -> int:
        self.random_state = self.random_state * self.settings.random_multiplier % self.settings.random_modulus
        return self.random_state % 100

    def require(self, check: str, holds: bool, detail: str = "") -> None:
        if not holds:
            place = f"run {self.run} output {self.received} clock {self.clock}"
            raise CheckFailedError(f"FAIL {place}: [{check}] {CHECKS[check]}{detail}")
