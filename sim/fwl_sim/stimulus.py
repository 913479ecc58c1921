"""The inputs with which a core is tried."""

from math import prod

import numpy as np

from fwl_design.design import Design, graphs_of, overall_transfer, stages_of
from fwl_design.design.record import chain_transfer
from fwl_design.fixed.word import signed_range
from fwl_design.spec.lanes import port_lanes
from fwl_design.structures.structure import input_word
from fwl_sim.reloads import reload_runs
from fwl_sim.run import Run
from fwl_sim.signals import (
    LONGEST_CHAIN,
    affordable,
    bits_that_do_not_clip,
    impulse_response,
    in_every_lane,
    in_words,
    noise,
    on_every_channel,
    signal_bits,
    worst_signs,
)

_SHORTEST_RESPONSE = 64
_RESPONSES_IN_STIMULUS = 16  # An impulse response may take up this fraction of the samples, as many runs repeat it.
_SHORTEST_DRIVE = 32
_CUT_RUN_STALLS = ((0, 90), (30, 30), (0, 60))  # At the input and at the output.
_CUT_RUN_EXTRA_BEATS = 40  # Beyond the filter's memory, to fill the pipeline too.
_LEAST_NOISE_SAMPLES = 200
_MEMORIES_OF_NOISE = 3  # Half of the noise is one run.
_MOST_GROWTH = 8  # Times the samples that were asked for.


def runs(design: Design, count: int) -> list[Run]:
    """The built-in stimulus, with at least `count` samples in all."""
    channels = design.hardware.channels
    word = input_word(design.data)
    own = [on_every_channel(in_words(run, word), channels) for run in _one_channel_runs(design, count // channels)]
    if not design.config:
        return own
    # The runs that load settings come last, so that the others try the one with which the core powers up.
    return [*own, *reload_runs(design, count)]


def _one_channel_runs(design: Design, count: int) -> list[Run]:
    bits = signal_bits(design)
    longest_response = max(count // _RESPONSES_IN_STIMULUS, affordable(design, _SHORTEST_RESPONSE))
    response = impulse_response(design, longest_response)
    response_at_input_rate = response[:: design.hardware.interpolate]
    memory = min(len(response_at_input_rate), longest_response) + 2  # The inputs after which the filter has settled.
    quiet_bits = bits_that_do_not_clip(design, response_at_input_rate)

    directed = [
        _impulses(bits, first_pause=len(response_at_input_rate) + 2, later_pauses=memory),
        _steps(bits, memory),
        Run("worst-case signs", in_every_lane(worst_signs(response, design, len(response)), design.hardware)),
        *_worst_cases_of_states(design, count),
        *_worst_cases_of_links(design, longest_response),
        *_resets(
            bits, quiet_bits, memory, affordable(design, _CUT_RUN_EXTRA_BEATS) * port_lanes(design.hardware).inputs
        ),
    ]
    used = sum(len(next(run.blocks())) for run in directed if not run.cut)
    noise_count = max(count - used, count // 4, affordable(design, _LEAST_NOISE_SAMPLES))
    if design.stages:
        # A slow stage may remember more inputs than there are, and only a run that fills its memory tries every tap.
        whole_memory = overall_transfer(design).order // design.hardware.interpolate + 1
        noise_count = max(noise_count, min(_MEMORIES_OF_NOISE * whole_memory, _MOST_GROWTH * count))
    return [*directed, *_noise_runs(bits, quiet_bits, noise_count)]


def _impulses(bits: int, first_pause: int, later_pauses: int) -> Run:
    low, high = signed_range(bits)
    pulses = [np.pad([high], (0, first_pause)), np.pad([low], (0, later_pauses)), np.pad([1], (0, later_pauses))]
    return Run("impulses", np.concatenate(pulses))


def _steps(bits: int, length: int) -> Run:
    low, high = signed_range(bits)
    return Run("steps", np.repeat([high, low, 0, 1, -1], length))


def _worst_cases_of_links(design: Design, longest: int) -> list[Run]:
    """A run for each word between two stages of a chain, which drives that word to its bounds."""
    stages = stages_of(design)
    link_runs = []
    for count in range(1, len(stages)):
        later_zeros = prod(stage.rate.interpolate for stage in stages[count:])
        most = min(longest * design.hardware.interpolate, LONGEST_CHAIN) // later_zeros
        response = chain_transfer(stages[:count]).impulse_response(max(most, 1))
        at_highest_rate = np.repeat(response, later_zeros)
        link_runs.append(Run("worst-case signs for each stage", worst_signs(at_highest_rate, design, longest)))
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
        Run("worst-case signs for each state", worst_signs(responses[state], design, longest))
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
