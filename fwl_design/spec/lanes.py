"""Several samples in a clock: the lanes of a core's beats, the pace that they allow, and the checks of both."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from math import ceil, lcm
from typing import NamedTuple

from fwl_design import limits
from fwl_design.record import updated
from fwl_design.spec.tables import Hardware
from fwl_design.wording import listed


class Lanes(NamedTuple):
    """The samples in a beat on each side of a core, or of a stage."""

    inputs: int = 1
    outputs: int = 1


def lanes_around(lanes: int, interpolate: int, decimate: int) -> Lanes:
    """The lanes on each side of a filter that works on so many samples at its own rate, stuffed zeros included."""
    return Lanes(max(lanes // interpolate, 1), max(lanes // decimate, 1))


def port_lanes(hardware: Hardware) -> Lanes:
    """The samples in a beat of the core's input, and of its output."""
    return lanes_around(hardware.samples_per_clock, hardware.interpolate, hardware.decimate)


def nest(first: int, second: int) -> bool:
    """Whether one of two counts is a multiple of the other."""
    return first % second == 0 or second % first == 0


def fitting_lanes(least: int, most: float, *factors: int) -> Iterator[int]:
    """The counts of lanes, from `least` to `most`, that fit a change of rate by each of these factors."""
    counts = range(least, int(min(most, limits.STAGE_LANES)) + 1)
    return (lanes for lanes in counts if all(nest(lanes, factor) for factor in factors))


def input_block(hardware: Hardware) -> int:
    """After a multiple of this many inputs, of all channels, no output waits for more to fill a beat or a frame."""
    if hardware.samples_per_clock == 1:
        return hardware.channels
    lanes = port_lanes(hardware)
    return hardware.channels * lcm(lanes.inputs, hardware.decimate * lanes.outputs)


def chain_clocks(hardware: Hardware) -> Fraction:
    """The clocks for each input sample of a chain. It gives at most one beat of outputs in a clock."""
    lanes = port_lanes(hardware)
    for_the_outputs = Fraction(hardware.interpolate, hardware.decimate * lanes.outputs)
    return max(Fraction(hardware.clocks_per_sample, lanes.inputs), for_the_outputs)


def input_clocks(hardware: Hardware, is_chain: bool) -> Fraction:
    """The clocks for each input sample. A single filter's stuffed zeros take their lanes too."""
    if is_chain:
        return chain_clocks(hardware)
    return max(chain_clocks(hardware), Fraction(hardware.interpolate, hardware.samples_per_clock))


def _misfit(hardware: Hardware) -> str | None:
    """Why the lanes do not suit the change of rate or the channels, if they do not."""
    count = hardware.samples_per_clock
    for key in ("interpolate", "decimate"):
        factor = getattr(hardware, key)
        if count > factor and count % factor:
            return f"do not fit {key} = {factor}, which would leave {count / factor:.3g} lanes on the slower side"
    for side, lanes in zip(("input", "output"), port_lanes(hardware), strict=True):
        if not nest(lanes, hardware.channels):
            return f"do not fit channels = {hardware.channels}, which would move about among the {lanes} {side} lanes"
    return None


def _fitting(hardware: Hardware) -> list[Hardware]:
    """The same hardware with each count of lanes that fits it."""
    options = (updated(hardware, samples_per_clock=count) for count in range(1, limits.LANES + 1))
    return [option for option in options if _misfit(option) is None]


def fewer_lanes(hardware: Hardware, works: Callable[[Hardware], bool]) -> str | None:
    """Such as "1, 2 or 4": the smaller counts of lanes that fit, and with which `works` holds. None if none do."""
    fewer = [option for option in _fitting(hardware) if option.samples_per_clock < hardware.samples_per_clock]
    counts = [option.samples_per_clock for option in fewer if works(option)]
    return listed(counts, "or") if counts else None


def check_lanes(hardware: Hardware) -> None:
    """Raises ValueError unless each side has whole lanes, in which each channel keeps its place."""
    if misfit := _misfit(hardware):
        counts = listed([option.samples_per_clock for option in _fitting(hardware)], "or")
        raise ValueError(f"hardware.samples_per_clock: {hardware.samples_per_clock} lanes {misfit}; give {counts}")


def fewest_lanes(hardware: Hardware, samples_a_clock: float) -> int | None:
    """The fewest lanes that fit, and that carry so many samples of the highest rate in a clock. None if none do."""

    def carried(option: Hardware) -> Fraction:
        return option.interpolate / input_clocks(updated(option, clocks_per_sample=1), is_chain=False)

    return next((option.samples_per_clock for option in _fitting(hardware) if carried(option) >= samples_a_clock), None)


def lanes_needed(hardware: Hardware, samples_an_input: Fraction, is_chain: bool) -> Fraction:
    """The samples of one channel that a filter gets in a clock, if it gets so many for each input of the core."""
    return samples_an_input / (input_clocks(hardware, is_chain) * hardware.channels)


def slower_paces(hardware: Hardware, samples_an_input: Fraction, most_lanes: int, is_chain: bool) -> str:
    """The cures for a filter that would need more than `most_lanes` for a channel."""
    counts = [
        option.samples_per_clock
        for option in _fitting(hardware)
        if lanes_needed(option, samples_an_input, is_chain) <= most_lanes
    ]
    clocks = ceil(samples_an_input * port_lanes(hardware).inputs / hardware.channels)
    cures = [f"samples_per_clock = {listed(counts, 'or')}"] if counts else []
    return "give " + ", or ".join([*cures, f"clocks_per_sample = {clocks} or more"])


def loop_refusal(hardware: Hardware, what: str, samples_an_input: Fraction, loop_delay: int, is_chain: bool) -> str:
    """The message for a filter whose shortest loop has a delay of fewer samples than it gets in a clock."""
    needed = lanes_needed(hardware, samples_an_input, is_chain)
    other_filter = "put it at a lower rate, behind FIR or CIC stages" if is_chain else 'use structure = "fir"'
    return (
        f"hardware.samples_per_clock: {what} would get {float(needed):.3g} samples of a channel in a clock, but its "
        f"feedback loop can take only {loop_delay}; {slower_paces(hardware, samples_an_input, loop_delay, is_chain)}; "
        f"or {other_filter}"
    )


def check_loop(hardware: Hardware, what: str, loop_delay: int) -> None:
    """Raises ValueError if a single filter whose shortest loop has this delay cannot keep up with the lanes."""
    samples_an_input = Fraction(hardware.interpolate)
    if lanes_needed(hardware, samples_an_input, is_chain=False) > loop_delay:
        raise ValueError(loop_refusal(hardware, what, samples_an_input, loop_delay, is_chain=False))
