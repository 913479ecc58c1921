"""The testbench in Python, which both cocotb and Amaranth's simulator run. `checks.py` gives its rules.

The text of these classes is copied into each IP folder's cocotb test, with `CHECKS` and `BenchSettings`. They may use
nothing else of fwl's.
"""

from itertools import islice
from pathlib import Path
from typing import NamedTuple, Protocol

from fwl_sim.checks import CHECKS, BenchSettings


class RunLine(NamedTuple):
    """One line of runs.txt. Only a core that reloads has the last two numbers."""

    input_count: int
    output_count: int
    input_stalls: int
    output_stalls: int
    is_cut: int
    most_clocks: int
    word_count: int = 0
    config_stalls: int = 0


class ConfigWord(NamedTuple):
    """One line of config.txt."""

    data: int
    is_last: int
    is_refused: int  # Whether it ends a packet that must change nothing.
    place: int  # How many of the run's inputs come before its packet.


class Inputs(NamedTuple):
    """The core's input ports at one moment."""

    resetn: bool
    data: int
    valid: bool
    ready: bool
    config_data: int
    config_valid: bool
    config_last: int


class Outputs(NamedTuple):
    """The core's output ports at one moment. One that has undefined bits is None."""

    ready: int | None
    valid: int | None
    data: int | None
    last: int | None
    config_ready: int | None = 0
    config_error: int | None = 0


class Pins(Protocol):
    """A simulator's access to the core."""

    async def drive(self, inputs: Inputs) -> None:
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
        self.words: list[ConfigWord] = []
        self.words_sent = 0
        self.config_data = 0
        self.config_last = 0
        self.is_offering_word = False
        self.wanted_error = 0

    async def play(self, folder: Path) -> int:
        """Plays every run in a folder. Returns how many outputs it compared, or 0 if the vectors are cut short."""
        compared = 0
        config_lines = iter((folder / "config.txt").read_text().splitlines() if self.settings.has_config else [])
        with (folder / "input.hex").open() as inputs, (folder / "expected.hex").open() as expected:
            for line in (folder / "runs.txt").read_text().splitlines():
                run = RunLine(*map(int, line.split()))
                self.inputs = [int(word, 16) for word in islice(inputs, run.input_count)]
                self.expected = [int(word, 16) for word in islice(expected, run.output_count)]
                rows = map(str.split, islice(config_lines, run.word_count))
                self.words = [ConfigWord(int(data, 16), *map(int, numbers)) for data, *numbers in rows]
                counts = (len(self.inputs), len(self.expected), len(self.words))
                if counts != (run.input_count, run.output_count, run.word_count):
                    return 0
                await self.play_run(run)
                compared += self.received
                self.run += 1
        return compared

    async def play_run(self, run: RunLine) -> None:
        await self.reset()
        spent = 0
        while self.has_more_to_send() or (not run.is_cut and self.received < run.output_count):
            self.require("deadline", spent <= run.most_clocks)
            offer = self.random_percent() >= run.input_stalls
            take = self.random_percent() >= run.output_stalls
            offer_word = self.settings.has_config and self.random_percent() >= run.config_stalls
            await self.step(offer=offer, offer_word=offer_word, take=take, follows_reset=spent == 0)
            spent += 1
        if run.is_cut and run.word_count:
            return
        # Before a cut, let the core fill up. Otherwise, watch for outputs that no input calls for.
        for _ in range(self.settings.fill_clocks if run.is_cut else self.settings.quiet_clocks):
            await self.step(offer=False, offer_word=False, take=not run.is_cut)

    def has_more_to_send(self) -> bool:
        return self.sent < len(self.inputs) or self.words_sent < len(self.words)

    async def reset(self) -> None:
        self.sent = 0
        self.received = 0
        self.is_offering = False
        self.stalled = None
        self.words_sent = 0
        self.is_offering_word = False
        self.wanted_error = 0
        await self.drive(resetn=False, take=False)
        await self.tick()

    def choose_input(self, offer: bool) -> None:
        """Offers the next input, unless it must wait for a packet."""
        has_word = self.words_sent < len(self.words)
        limit = self.words[self.words_sent].place if has_word else len(self.inputs)
        self.is_offering = offer and self.sent < limit
        if self.is_offering:
            self.input_data = self.inputs[self.sent]
        else:
            self.input_data ^= (1 << self.settings.input_bits) - 1

    def choose_word(self, offer: bool) -> None:
        """Offers the next word, unless it ends a packet and must wait for an input."""
        if offer and self.words_sent < len(self.words):
            word = self.words[self.words_sent]
            is_input_taken = self.is_offering and self.pins.read().ready == 1
            if not word.is_last or self.sent + is_input_taken == word.place:
                self.config_data = word.data
                self.config_last = word.is_last
                self.is_offering_word = True
                return
        self.config_data ^= 0xFFFFFFFF
        self.config_last ^= 1

    async def step(self, *, offer: bool, offer_word: bool, take: bool, follows_reset: bool = False) -> None:
        """One clock out of reset."""
        if not self.is_offering:
            self.choose_input(offer)
        if not self.is_offering_word:
            self.choose_word(offer_word)
        outputs = await self.drive(resetn=True, take=take)

        self.require("undefined", None not in (outputs.ready, outputs.valid))
        self.require("undefined", None not in (outputs.config_ready, outputs.config_error))
        if outputs.valid:
            self.require("undefined", None not in (outputs.data, outputs.last))
        if follows_reset:
            self.require("reset", not outputs.valid and not outputs.ready and not outputs.config_ready)
        self.require("error", outputs.config_error == self.wanted_error)
        if self.stalled:
            self.require("withdrawn", outputs.valid == 1)
            self.require("changed", outputs.data == self.stalled.data and outputs.last == self.stalled.last)
        self.stalled = outputs if outputs.valid and not take else None

        if outputs.valid and take:
            self.receive(outputs)
        if self.is_offering and outputs.ready:
            self.sent += 1
            self.is_offering = False
        if self.is_offering_word and outputs.config_ready:
            if self.config_last:
                self.wanted_error = self.words[self.words_sent].is_refused
            self.words_sent += 1
            self.is_offering_word = False
        await self.tick()

    async def drive(self, *, resetn: bool, take: bool) -> Outputs:
        """Changes the core's inputs, which must not change its outputs. Returns those."""
        before = self.pins.read()
        inputs = Inputs(
            resetn=resetn,
            data=self.input_data,
            valid=self.is_offering,
            ready=take,
            config_data=self.config_data,
            config_valid=self.is_offering_word,
            config_last=self.config_last,
        )
        await self.pins.drive(inputs)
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
