"""The inputs with which a core is tried."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from fwl_design.arrays import Array
from fwl_design.design import Design, graphs_of, overall_transfer, stages_of
from fwl_design.design.record import chain_transfer
from fwl_design.fixed.sample_word import SampleWord
from fwl_design.fixed.word import signed_range
from fwl_design.structures.structure import input_word

_LONGEST_RESPONSE = 20_000
_LONGEST_CHAIN = 1 << 21
_SHORTEST_RESPONSE = 64
_RESPONSES_IN_STIMULUS = 16  # An impulse response may take up this fraction of the samples, as many runs repeat it.
_NEARLY_ALL = 1 - 1e-6  # Of a node's bound, which its worst-case signs reach if the run is long enough.
_SHORTEST_DRIVE = 32
_CHANNEL_OFFSET = 7  # Each channel starts this many samples further into a run, so that no two are alike.
_CUT_RUN_STALLS = ((0, 90), (30, 30), (0, 60))  # At the input and at the output.
_CUT_RUN_EXTRA_SAMPLES = 40  # Beyond the filter's memory, to fill the pipeline too.
_LEAST_NOISE_SAMPLES = 200
_FREE_OUTPUTS_AN_INPUT = 64
_MEMORIES_OF_NOISE = 3  # Half of the noise is one run.
_MOST_GROWTH = 8  # Times the samples that were asked for.
_MODULATED_BITS = 8  # PDM runs are made as signals of this width, and then modulated.


@dataclass(frozen=True)
class Run:
    """The inputs from a reset to the last output; or, if `cut`, to a reset while samples are still inside the core."""

    label: str
    samples: Array | Iterator[Array]  # A long file comes in blocks.
    input_stalls: int = 0  # Percent of clocks.
    output_stalls: int = 0
    cut: bool = False

    def blocks(self) -> Iterator[Array]:
        if isinstance(self.samples, np.ndarray):
            return iter([self.samples])
        return self.samples


def noise(count: int, bits: int, seed: int) -> Array:
    """Samples that are uniform over all words of that width. PCG64's raw stream is the same in every numpy release."""
    words = np.asarray(np.random.PCG64(seed).random_raw(count)).view(np.int64)
    return words >> (64 - bits)


def runs(design: Design, count: int) -> list[Run]:
    """The built-in stimulus, with at least `count` samples in all."""
    channels = design.hardware.channels
    word = input_word(design.data)
    return [_on_every_channel(_in_words(run, word), channels) for run in _one_channel_runs(design, count // channels)]


def _signal_bits(design: Design) -> int:
    """The width of the signed signals that the runs are made from."""
    return _MODULATED_BITS if design.data.input_format == "pdm" else design.data.input_bits


def _in_words(run: Run, word: SampleWord) -> Run:
    """The run with the port's words in place of its signal."""
    signal = next(run.blocks())
    if word.format != "pdm":
        return run if word.is_signed else replace(run, samples=signal + word.full_scale)
    # A first-order sigma-delta modulator. Full scale always gives its own sign, so a worst case stays one.
    low, high = signed_range(_MODULATED_BITS)
    ones_so_far = np.cumsum(signal - low) // (high - low)
    return replace(run, samples=np.diff(ones_so_far, prepend=0))


def _on_every_channel(run: Run, channels: int) -> Run:
    """Interleaves a copy of the run for each channel. A cut comes in mid-frame."""
    samples = next(run.blocks())
    columns = [np.roll(samples, _CHANNEL_OFFSET * channel) for channel in range(channels)]
    interleaved = np.column_stack(columns).ravel()
    if run.cut:
        interleaved = interleaved[: len(interleaved) - channels // 2]
    return replace(run, samples=interleaved)


def outputs_an_input(design: Design) -> float:
    """How many samples a core works out for each input. A single filter also computes those that it discards."""
    hardware = design.hardware
    return hardware.interpolate / hardware.decimate if design.stages else hardware.interpolate


def _affordable(design: Design, inputs: int) -> int:
    """So many inputs; or fewer for a chain in which each gives very many outputs."""
    if not design.stages:
        return inputs
    return max(round(inputs * min(_FREE_OUTPUTS_AN_INPUT / outputs_an_input(design), 1)), 1)


def _impulse_response(design: Design, inputs: int) -> Array:
    """The response at the filter's own rate. Unless it is a single FIR filter's, it ends after about so many inputs."""
    if design.stages:
        return overall_transfer(design).impulse_response(min(inputs * design.hardware.interpolate, _LONGEST_CHAIN))
    return overall_transfer(design).impulse_response(min(_LONGEST_RESPONSE, inputs))


def _one_channel_runs(design: Design, count: int) -> list[Run]:
    bits = _signal_bits(design)
    longest_response = max(count // _RESPONSES_IN_STIMULUS, _affordable(design, _SHORTEST_RESPONSE))
    response = _impulse_response(design, longest_response)
    response_at_input_rate = response[:: design.hardware.interpolate]
    memory = min(len(response_at_input_rate), longest_response) + 2  # The inputs after which the filter has settled.
    quiet_bits = _bits_that_do_not_clip(design, response_at_input_rate)

    directed = [
        _impulses(bits, first_pause=len(response_at_input_rate) + 2, later_pauses=memory),
        _steps(bits, memory),
        Run("worst-case signs", _worst_signs(response, design, len(response))),
        *_worst_cases_of_states(design, count),
        *_worst_cases_of_links(design, longest_response),
        *_resets(bits, quiet_bits, memory, _affordable(design, _CUT_RUN_EXTRA_SAMPLES)),
    ]
    used = sum(len(next(run.blocks())) for run in directed if not run.cut)
    noise_count = max(count - used, count // 4, _affordable(design, _LEAST_NOISE_SAMPLES))
    if design.stages:
        # A slow stage may remember more inputs than there are, and only a run that fills its memory tries every tap.
        whole_memory = overall_transfer(design).order // design.hardware.interpolate + 1
        noise_count = max(noise_count, min(_MEMORIES_OF_NOISE * whole_memory, _MOST_GROWTH * count))
    return [*directed, *_noise_runs(bits, quiet_bits, noise_count)]


def _bits_that_do_not_clip(design: Design, response: Array) -> int:
    """The width of noise that leaves the output unsaturated. Saturation would hide a small error."""
    bits = _signal_bits(design)
    worst_gain = np.abs(response).sum() + 1e-30  # The tiny term keeps the logarithm finite.
    growth = max(int(np.log2(worst_gain)) + design.data.output_fraction_bits, 0)
    return min(max(bits - 1 - growth, 2), bits)


def _impulses(bits: int, first_pause: int, later_pauses: int) -> Run:
    low, high = signed_range(bits)
    pulses = [np.pad([high], (0, first_pause)), np.pad([low], (0, later_pauses)), np.pad([1], (0, later_pauses))]
    return Run("impulses", np.concatenate(pulses))


def _steps(bits: int, length: int) -> Run:
    low, high = signed_range(bits)
    return Run("steps", np.repeat([high, low, 0, 1, -1], length))


def _worst_signs(response: Array, design: Design, longest: int) -> Array:
    """The inputs that drive a node with this impulse response to one of its bounds, and then to the other."""
    low, high = signed_range(_signal_bits(design))
    # Between an interpolator's zeros, each output sees only one phase of the taps. Take the strongest.
    factor = design.hardware.interpolate
    phases = [response[phase::factor] for phase in range(min(factor, len(response)))]
    taps = max(phases, key=lambda phase: np.abs(phase).sum())
    reached = np.cumsum(np.abs(taps))
    length = min(int(np.searchsorted(reached, _NEARLY_ALL * reached[-1])) + 1, longest)
    signs = np.where(taps[:length][::-1] < 0, low, high)
    # Long enough for what happened in any state to reach an output that is kept.
    pause = np.zeros(2 * len(design.formats) + design.hardware.decimate, dtype=np.int64)
    if design.stages and factor == 1:
        # A chain computes only the outputs that it keeps, so each run of signs must end on one.
        signs = np.pad(signs, ((1 - length) % design.hardware.decimate, 0))
        pause = np.zeros(2 * design.hardware.decimate - 1, dtype=np.int64)
    return np.concatenate([signs, pause, ~signs, pause])


def _worst_cases_of_links(design: Design, longest: int) -> list[Run]:
    """A run for each word between two stages of a chain, which drives that word to its bounds."""
    stages = stages_of(design)
    link_runs = []
    for count in range(1, len(stages)):
        later_zeros = prod(stage.rate.interpolate for stage in stages[count:])
        most = min(longest * design.hardware.interpolate, _LONGEST_CHAIN) // later_zeros
        response = chain_transfer(stages[:count]).impulse_response(max(most, 1))
        at_highest_rate = np.repeat(response, later_zeros)
        link_runs.append(Run("worst-case signs for each stage", _worst_signs(at_highest_rate, design, longest)))
    return link_runs


def _worst_cases_of_states(design: Design, count: int) -> list[Run]:
    """A run for each state, since a word that is one bit short shows only near that state's own bound."""
    if not design.formats:
        return []
    from fwl_design.graph.gains import LinearSystem

    longest = max(count // (2 * len(design.formats)), _SHORTEST_DRIVE)
    length = len(overall_transfer(design).impulse_response(longest * design.hardware.interpolate))
    responses = LinearSystem(graphs_of(design)[0]).impulse_responses(length)
    return [
        Run("worst-case signs for each state", _worst_signs(responses[state], design, longest))
        for state in design.formats
    ]


def _resets(bits: int, quiet_bits: int, memory: int, extra: int) -> list[Run]:
    """Pairs of runs: one leaves the core full at a reset, and the next shows whatever that did not clear."""
    pairs = []
    for number, (input_stalls, output_stalls) in enumerate(_CUT_RUN_STALLS):
        loud = noise(memory + extra + number, bits, seed=number)
        quiet = noise(memory, quiet_bits, seed=10 + number)
        pairs.append(Run("noise up to a reset in mid-stream", loud, input_stalls, output_stalls, cut=True))
        pairs.append(Run("the samples after a reset", quiet, input_stalls=10, output_stalls=10))
    return pairs


def _noise_runs(bits: int, quiet_bits: int, count: int) -> list[Run]:
    """Shares `count` samples among noise of several levels, under several kinds of stall."""
    quarter = count // 4 + 2
    eighth = count // 8 + 2
    return [
        Run("full-scale noise", noise(count // 2, bits, seed=20)),
        Run("noise with stalls on both sides", noise(quarter, bits, seed=21), input_stalls=40, output_stalls=40),
        Run("quieter noise with a slow receiver", noise(eighth, quiet_bits, seed=22), output_stalls=70),
        Run("faint noise with a slow sender", noise(eighth, min(bits, 4), seed=23), input_stalls=70),
    ]
