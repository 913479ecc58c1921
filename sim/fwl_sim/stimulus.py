"""The inputs with which a core is tried."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fwl_design.arrays import Array
from fwl_design.design import Design, graphs_of
from fwl_design.fixed.word import signed_range
from fwl_design.structures.coefficients import transfer_of

_LONGEST_MEMORY = 20_000
_NEARLY_ALL = 1 - 1e-6  # Of a node's bound, which its worst-case signs reach if the run is long enough.
_SHORTEST_DRIVE = 32


@dataclass(frozen=True)
class Run:
    """From a reset to the last output; or, if `cut`, to a reset while samples are still inside the core."""

    label: str
    samples: Array | Iterator[Array]  # A long file comes in blocks.
    input_stalls: int = 0  # Percent of clocks.
    output_stalls: int = 0
    cut: bool = False

    def blocks(self) -> Iterator[Array]:
        return iter([self.samples]) if isinstance(self.samples, np.ndarray) else self.samples


def noise(count: int, bits: int, seed: int) -> Array:
    """Uniform over all words of that width. PCG64's raw stream is the same in every numpy release."""
    return np.asarray(np.random.PCG64(seed).random_raw(count)).view(np.int64) >> 64 - bits


def runs(design: Design, count: int) -> list[Run]:
    """At least `count` samples in all."""
    channels, found = design.hardware.channels, []
    for run in _single_runs(design, count // channels):
        # Each channel gets the run from another place on, and a cut comes in mid-frame.
        frames = np.column_stack([np.roll(next(run.blocks()), 7 * channel) for channel in range(channels)]).ravel()
        found.append(replace(run, samples=frames[: len(frames) - run.cut * (channels // 2)]))
    return found


def _worst_signs(response: Array, design: Design, longest: int) -> Array:
    """The inputs that drive a node with this impulse response to one of its bounds, and then to the other."""
    low, high = signed_range(design.data.input_bits)
    factor = design.hardware.interpolate
    # Between an interpolator's zeros, each output sees only every factor-th tap.
    taps = max((response[phase::factor] for phase in range(factor)), key=lambda each: np.abs(each).sum())
    reached = np.cumsum(np.abs(taps))
    length = min(int(np.searchsorted(reached, _NEARLY_ALL * reached[-1])) + 1, longest)
    signs = np.where(taps[:length][::-1] < 0, low, high)
    # Long enough for what happened in any state to reach an output that is kept.
    pause = np.zeros(2 * len(design.formats) + design.hardware.decimate, dtype=np.int64)
    return np.concatenate([signs, pause, ~signs, pause])


def _worst_cases(design: Design, impulse: Array, count: int) -> list[Run]:
    """For the output, and for each state: a word that is one bit short shows only near that state's own bound."""
    runs = [Run("worst-case signs", _worst_signs(impulse, design, len(impulse)))]
    if not design.formats:
        return runs
    from fwl_design.graph.gains import LinearSystem

    longest = max(count // (2 * len(design.formats)), _SHORTEST_DRIVE)
    length = len(transfer_of(design.coefficients).impulse_response(longest * design.hardware.interpolate))
    responses = LinearSystem(graphs_of(design)[0]).impulse_responses(length)
    for name in design.formats:
        runs.append(Run("worst-case signs for each state", _worst_signs(responses[name], design, longest)))
    return runs


def _single_runs(design: Design, count: int) -> list[Run]:
    bits = design.data.input_bits
    low, high = signed_range(bits)
    response = transfer_of(design.coefficients).impulse_response(min(_LONGEST_MEMORY, max(count // 16, 64)))
    impulse = response[:: design.hardware.interpolate]
    memory = min(len(impulse), max(count // 16, 64)) + 2
    pulses = [
        np.pad([height], (0, length)) for height, length in ((high, len(impulse) + 2), (low, memory), (1, memory))
    ]
    steps = np.repeat([high, low, 0, 1, -1], memory)
    found = [
        Run("impulses", np.concatenate(pulses)),
        Run("steps", steps),
        *_worst_cases(design, response, count),
    ]
    # Quiet enough not to clip, which would hide what a reset left behind.
    quiet = max(bits - 1 - max(int(np.log2(np.abs(impulse).sum() + 1e-30)) + design.data.output_fraction_bits, 0), 2)
    for seed, stalls in enumerate([(0, 90), (30, 30), (0, 60)]):
        found.append(Run("noise up to a reset in mid-stream", noise(memory + 40 + seed, bits, seed), *stalls, cut=True))
        found.append(Run("the samples after a reset", noise(memory, min(quiet, bits), 10 + seed), 10, 10))
    rest = max(count - sum(len(block) for run in found if not run.cut for block in run.blocks()), count // 4, 200)
    return [
        *found,
        Run("full-scale noise", noise(rest // 2, bits, 20)),
        Run("noise with stalls on both sides", noise(rest // 4 + 2, bits, 21), 40, 40),
        Run("quieter noise with a slow receiver", noise(rest // 8 + 2, min(quiet, bits), 22), 0, 70),
        Run("faint noise with a slow sender", noise(rest // 8 + 2, min(bits, 4), 23), 70, 0),
    ]
