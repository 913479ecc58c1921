"""The runs that load settings into a core while its samples flow."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.design import Design, overall_transfer
from fwl_design.design.reload.trials import trial_settings
from fwl_design.spec.lanes import input_block, port_lanes
from fwl_design.structures.structure import input_word
from fwl_sim.deadlines import inputs_while_loading
from fwl_sim.run import Packet, Run
from fwl_sim.signals import (
    affordable,
    bits_that_do_not_clip,
    impulse_response,
    in_words,
    noise,
    on_every_channel,
    signal_bits,
    worst_signs,
)

# Percent of stalls at the input, at the output and on the config stream.
_NO_STALLS = (0, 0, 0)
_SOME_STALLS = (30, 30, 30)
_STALLS = {
    "at full pace": _NO_STALLS,
    "with stalls on all three streams": _SOME_STALLS,
    "with a slow receiver": (0, 80, 0),
    "with a slow sender": (70, 0, 0),
    "with slow packets": (0, 0, 70),
}
_SHARES_OF_STIMULUS = 24  # Each kind of run gets about one of these shares of the samples.
_LEAST_SWITCHES = 3
_MOST_SWITCHES = 300
_SHORTEST_MEMORY = 32
_MOST_GROWTH = 40  # Times its share, which a run may take to fill a long memory.
_FRAMES_AFTER_A_SWITCH = 3  # Of outputs, to show which setting is in use.


@dataclass(frozen=True)
class _Setting:
    label: str
    design: Design
    response: Array
    quiet_bits: int  # The width of noise that does not saturate its output.
    memory: int  # The inputs on which an output depends, or as many of them as can be afforded.
    frame: int  # The inputs, of all channels, that give each channel another output.
    loading: int  # The inputs that pass at full pace while the next packet loads.


def _setting(core: Design, label: str, design: Design, count: int) -> _Setting:
    hardware = design.hardware
    longest = max(count // hardware.channels, affordable(design, _SHORTEST_MEMORY))
    response = impulse_response(design, longest)
    at_input_rate = response[:: hardware.interpolate]
    # Only a run that fills the filter's memory tries every tap.
    memory = max(len(at_input_rate), overall_transfer(design).order // hardware.interpolate + 1)
    return _Setting(
        label=label,
        design=design,
        response=response,
        quiet_bits=bits_that_do_not_clip(design, at_input_rate),
        memory=min(memory, longest * _MOST_GROWTH) * hardware.channels,
        frame=max(hardware.channels * -(-hardware.decimate // hardware.interpolate), input_block(hardware)),
        loading=inputs_while_loading(core, design),
    )


class _Script:
    """Writes runs step by step, and knows which setting the core holds after each step."""

    def __init__(self, design: Design, settings: list[_Setting]) -> None:
        self.runs: list[Run] = []
        self.channels = design.hardware.channels
        self.block = input_block(design.hardware)
        self._lanes = port_lanes(design.hardware).inputs
        self._design = design
        self._settings = deque(settings)  # The core holds the first, and gets the others in turn.
        self._blocks: list[Array] = []
        self._packets: list[Packet] = []
        self._place = 0
        self._seed = 100

    @property
    def present(self) -> _Setting:
        return self._settings[0]

    @property
    def upcoming(self) -> _Setting:
        return self._settings[1]

    def random(self, count: int, bits: int) -> Array:
        self._seed += 1
        return noise(count, bits, self._seed)

    def samples(self, signal: Array) -> None:
        self._blocks.append(signal)
        self._place += len(signal)

    def noise(self, count: int) -> None:
        """Adds noise that saturates neither this setting nor the next, which finds it in its memory."""
        self.samples(self.random(count, min(self.present.quiet_bits, self.upcoming.quiet_bits)))

    def few_frames(self) -> None:
        """Adds enough noise to show which setting is in use. It ends anywhere in a frame."""
        frame = self.present.frame
        self.noise(_FRAMES_AFTER_A_SWITCH * frame + int(self.random(1, 32)[0]) % (frame + 1))

    def finish_frame(self) -> None:
        self.noise(-self._place % self.block)

    def _finish_beat(self) -> None:
        if missing := -self._place % self._lanes:
            self.noise(missing)

    def load(self) -> None:
        """Adds the next setting's packet."""
        self._finish_beat()
        self._settings.rotate(-1)
        setting = self.present.design
        self._packets.append(Packet(self._place, self._with_junk(setting.config), setting))

    def _with_junk(self, words: tuple[int, ...]) -> tuple[int, ...]:
        """Changes the bits above a coefficient's word, which the core must ignore."""
        if self._design.reload is None:
            return words
        unused_bits = (1 << limits.PACKET_WORD_BITS) - (1 << self._design.reload.coefficient_bits)
        junk = self.random(len(words), limits.PACKET_WORD_BITS) & unused_bits
        return tuple(word ^ int(bits) for word, bits in zip(words, junk, strict=True))

    def wrong_packet(self, length: int, *, has_last: bool = True) -> None:
        """Adds so many of the next setting's words, which must change nothing."""
        words = self.upcoming.design.config
        self.void_packet(tuple(words[index % len(words)] for index in range(length)), has_last=has_last)

    def void_packet(self, words: tuple[int, ...], *, has_last: bool = True) -> None:
        """Adds words that must change nothing."""
        self._finish_beat()
        self._packets.append(Packet(self._place, words, setting=None, has_last=has_last))

    def end(self, label: str, stalls: tuple[int, int, int], *, cut: bool = False) -> None:
        """Makes a run of the steps since the last one."""
        if cut:
            self._finish_beat()
        else:
            self.finish_frame()
        input_stalls, output_stalls, config_stalls = stalls
        signal = np.concatenate(self._blocks)
        run = Run(label, signal, input_stalls, output_stalls, cut, tuple(self._packets), config_stalls)
        self.runs.append(in_words(run, input_word(self._design.data)))
        self._blocks = []
        self._packets = []
        self._place = 0


def reload_runs(design: Design, count: int) -> list[Run]:
    """Runs for a core that holds its own setting at first. The more samples `count` allows, the more they switch."""
    share = count // _SHARES_OF_STIMULUS
    trials = trial_settings(design)
    settings = [_setting(design, "the design's own setting", design, share // len(trials))]
    settings += [_setting(design, trial.label, trial.design, share // len(trials)) for trial in trials]
    script = _Script(design, settings)
    for _ in settings:
        _hardest_inputs(script)
    switches = min(max(share // max(setting.loading for setting in settings), _LEAST_SWITCHES), _MOST_SWITCHES)
    _in_mid_stream(script, switches)
    _in_loud_noise(script, switches)
    _back_to_back(script)
    _wrong_lengths(script, len(design.config))
    if design.rates:
        _unknown_rates(script, {row.rate for row in design.rates.rows})
    _resets(script, len(design.config))
    return script.runs


def _hardest_inputs(script: _Script) -> None:
    """Loads the next setting, drives its output to both bounds, and then tries all of it after a reset."""
    script.load()
    setting = script.present
    signs = Run("", worst_signs(setting.response, setting.design, len(setting.response)))
    script.samples(next(on_every_channel(signs, script.channels).blocks()))
    script.end(f"worst-case signs for {setting.label}", _NO_STALLS)

    script.samples(script.random(setting.memory + _FRAMES_AFTER_A_SWITCH * setting.frame, setting.quiet_bits))
    script.end(f"noise after a reset that keeps {setting.label}", (10, 10, 0))


def _in_mid_stream(script: _Script, switches: int) -> None:
    """Packets that have time to load between two switches.

    So each switch finds the core full of samples, and without stalls the deadline leaves no clock to wait for a word.
    """
    for label, stalls in _STALLS.items():
        for _ in range(switches):
            script.noise(script.present.loading)
            script.few_frames()
            script.load()
        script.few_frames()
        script.end(f"new settings {label}", stalls)


def _in_loud_noise(script: _Script, switches: int) -> None:
    """Switches in quick succession, each of which finds large values in the filter's memory."""
    for _ in range(switches):
        setting = script.present
        script.samples(script.random(_FRAMES_AFTER_A_SWITCH * setting.frame + 1, signal_bits(setting.design)))
        script.load()
    script.few_frames()
    script.end("new settings in full-scale noise", _SOME_STALLS)


def _back_to_back(script: _Script) -> None:
    """Settings that no sample uses, and settings that one frame does."""
    for stalls in (_NO_STALLS, _SOME_STALLS):
        script.few_frames()
        # A core may keep a setting waiting until its frame is whole, and takes no other meanwhile.
        script.finish_frame()
        script.load()
        script.load()
        script.few_frames()
        script.load()
        script.noise(script.block)
        script.load()
        script.few_frames()
        script.end("packets back to back", stalls)


def _wrong_lengths(script: _Script, length: int) -> None:
    # The last two would pass for right if a count of the words started again at the right length, or wrapped.
    wrong_lengths = {1, length - 1, length + 1, 2 * length, length + (1 << length.bit_length())} - {0, length}
    for number, wrong_length in enumerate(sorted(wrong_lengths)):
        script.few_frames()
        script.wrong_packet(wrong_length)
        script.few_frames()
        if number % 2 == 0:
            script.load()
    script.few_frames()
    script.finish_frame()
    script.wrong_packet(length + 1)
    script.load()
    script.wrong_packet(length + 1)
    script.few_frames()
    script.end("packets of the wrong length", _SOME_STALLS)
    _after_reset(script, "a packet of the wrong length")


def _unknown_rates(script: _Script, rates: set[int]) -> None:
    """Words that are no rate of the core's, among them every one that differs from a rate in one bit."""
    (rate,) = script.upcoming.design.config
    near_misses = {rate ^ (1 << bit) for bit in range(limits.PACKET_WORD_BITS)}
    script.few_frames()
    for word in sorted({0, *near_misses} - rates):
        script.void_packet((word,))
    script.few_frames()
    script.load()
    script.few_frames()
    script.end("packets with an unknown rate", _SOME_STALLS)


def _resets(script: _Script, length: int) -> None:
    for stalls in (_NO_STALLS, (0, 90, 0)):
        script.few_frames()
        script.load()
        script.end("noise up to a whole packet and a reset", stalls, cut=True)
        _after_reset(script, "a whole packet")

    script.few_frames()
    script.load()
    script.noise(1)
    script.end("noise up to a reset while a setting is on its way", (0, 60, 0), cut=True)
    _after_reset(script, "a setting's first input")

    # Even all of a packet's words change nothing, without its TLAST.
    for part in sorted({1, length // 2 + 1, length}):
        script.few_frames()
        script.load()
        script.few_frames()
        script.wrong_packet(part, has_last=False)
        script.end("noise up to a reset in mid-packet", _SOME_STALLS, cut=True)
        _after_reset(script, "part of a packet")


def _after_reset(script: _Script, cause: str) -> None:
    """Shows which setting a reset has left, and that the next packet is counted from its first word."""
    script.noise(min(script.present.memory, _SHORTEST_MEMORY * script.present.frame))
    script.few_frames()
    script.load()
    script.few_frames()
    script.end(f"the samples after {cause} and a reset", (10, 10, 10))
