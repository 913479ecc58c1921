"""The signals that runs are made from, and how they become a port's words."""

from dataclasses import replace

import numpy as np

from fwl_design.arrays import Array
from fwl_design.design import Design, overall_transfer
from fwl_design.fixed.sample_word import SampleWord
from fwl_design.fixed.word import signed_range
from fwl_design.spec.lanes import port_lanes
from fwl_design.spec.tables import Hardware
from fwl_sim.run import Run

_LONGEST_RESPONSE = 20_000
LONGEST_CHAIN = 1 << 21
_NEARLY_ALL = 1 - 1e-6  # Of a node's bound, which its worst-case signs reach if the run is long enough.
_CHANNEL_OFFSET = 7  # Each channel starts this many samples further into a run, so that no two are alike.
_FREE_OUTPUTS_AN_INPUT = 64
_MODULATED_BITS = 8  # PDM runs are made as signals of this width, and then modulated.


def noise(count: int, bits: int, seed: int) -> Array:
    """Samples that are uniform over all words of that width. PCG64's raw stream is the same in every numpy release."""
    words = np.asarray(np.random.PCG64(seed).random_raw(count)).view(np.int64)
    return words >> (64 - bits)


def signal_bits(design: Design) -> int:
    """The width of the signed signals that the runs are made from."""
    return _MODULATED_BITS if design.data.input_format == "pdm" else design.data.input_bits


def in_words(run: Run, word: SampleWord) -> Run:
    """The run with the port's words in place of its signal."""
    signal = np.concatenate(list(run.blocks()))
    if word.format != "pdm":
        return run if word.is_signed else replace(run, samples=signal + word.full_scale)
    # A first-order sigma-delta modulator. Full scale always gives its own sign, so a worst case stays one.
    low, high = signed_range(_MODULATED_BITS)
    ones_so_far = np.cumsum(signal - low) // (high - low)
    return replace(run, samples=np.diff(ones_so_far, prepend=0))


def on_every_channel(run: Run, channels: int) -> Run:
    """Interleaves a copy of the run for each channel. A cut comes in mid-frame."""
    samples = next(run.blocks())
    columns = [np.roll(samples, _CHANNEL_OFFSET * channel) for channel in range(channels)]
    interleaved = np.column_stack(columns).ravel()
    if run.cut:
        interleaved = interleaved[: len(interleaved) - channels // 2]
    return replace(run, samples=interleaved)


def in_every_lane(signal: Array, hardware: Hardware) -> Array:
    """One channel's signal again and again, each time a kept output later in its beat. Each lane has its own sums."""
    instants = max(port_lanes(hardware).inputs // hardware.channels, 1)
    step = hardware.decimate if hardware.interpolate == 1 else 1
    if instants <= step:
        return signal
    return np.tile(np.pad(signal, (0, (step - len(signal)) % instants)), instants // step)


def outputs_an_input(design: Design) -> float:
    """How many samples a core works out for each input. A single filter also computes those that it discards."""
    hardware = design.hardware
    return hardware.interpolate / hardware.decimate if design.stages else hardware.interpolate


def affordable(design: Design, inputs: int) -> int:
    """So many inputs; or fewer for a chain in which each gives very many outputs."""
    if not design.stages:
        return inputs
    return max(round(inputs * min(_FREE_OUTPUTS_AN_INPUT / outputs_an_input(design), 1)), 1)


def impulse_response(design: Design, inputs: int) -> Array:
    """The response at the filter's own rate. Unless it is a single FIR filter's, it ends after about so many inputs."""
    if design.stages:
        return overall_transfer(design).impulse_response(min(inputs * design.hardware.interpolate, LONGEST_CHAIN))
    return overall_transfer(design).impulse_response(min(_LONGEST_RESPONSE, inputs))


def bits_that_do_not_clip(design: Design, response: Array) -> int:
    """The width of noise that leaves the output unsaturated. Saturation would hide a small error."""
    bits = signal_bits(design)
    worst_gain = np.abs(response).sum() + 1e-30  # The tiny term keeps the logarithm finite.
    growth = max(int(np.log2(worst_gain)) + design.data.output_fraction_bits, 0)
    return min(max(bits - 1 - growth, 2), bits)


def worst_signs(response: Array, design: Design, longest: int) -> Array:
    """The inputs that drive a node with this impulse response to one of its bounds, and then to the other."""
    low, high = signed_range(signal_bits(design))
    # Between an interpolator's zeros, each output sees only one phase of the taps. Take the strongest.
    factor = design.hardware.interpolate
    phases = [response[phase::factor] for phase in range(min(factor, len(response)))]
    taps = max(phases, key=lambda phase: np.abs(phase).sum())
    reached = np.cumsum(np.abs(taps))
    length = min(int(np.searchsorted(reached, _NEARLY_ALL * reached[-1])) + 1, longest)
    signs = np.where(taps[:length][::-1] < 0, low, high)
    # Long enough for what happened in any state to reach an output that is kept.
    pause = np.zeros(2 * len(design.formats) + design.hardware.decimate, dtype=np.int64)
    if (design.stages or design.hardware.samples_per_clock > 1) and factor == 1:
        # Such a core computes only the outputs that it keeps, so each run of signs must end on one.
        signs = np.pad(signs, ((1 - length) % design.hardware.decimate, 0))
        pause = np.zeros(2 * design.hardware.decimate - 1, dtype=np.int64)
    return np.concatenate([signs, pause, ~signs, pause])
