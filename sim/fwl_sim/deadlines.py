"""The most clocks that a run may take. Without stalls that is tight, and so checks the throughput and the latency."""

from dataclasses import dataclass
from fractions import Fraction
from math import ceil

from fwl_design.design import Design
from fwl_hdl.lowering import cost_of, lag_of, planned_stages, switch_clocks
from fwl_sim.run import Run

_STALLED_RUN_SLOWDOWN = 40  # The heaviest stalls make a run 10 times longer on average; the rest allows for chance.
_SPARE_CLOCKS = 2
_FRAMES_TO_SETTLE = 4  # Of outputs. A setting may take that long, beyond the lag, to get through a core.


@dataclass(frozen=True)
class _Timing:
    clocks_per_input: Fraction  # For each sample, whatever the lanes.
    lag: int  # The most clocks by which the last output may trail the inputs' pace.


def _timing(design: Design, stated_latency: int | None) -> _Timing:
    """The timing that a core is held to."""
    cost = cost_of(design)
    hardware = design.hardware
    planned = planned_stages(design)
    if design.stages or hardware.samples_per_clock > 1:
        clocks_for_a_sample = planned[0].clocks / planned[0].lanes.inputs
        return _Timing(clocks_for_a_sample, max(cost.latency, stated_latency or 0) + lag_of(planned))
    # A folded core may start on an output only when it has all of that frame's inputs.
    further_inputs = hardware.channels * hardware.decimate - 1
    clocks_allowed = max(hardware.clocks_per_sample, hardware.interpolate)
    if stated_latency is not None and stated_latency != cost.latency:
        # Another release made this RTL, perhaps in another architecture. It is held to its own word, and to the spec.
        return _Timing(Fraction(clocks_allowed), stated_latency + clocks_allowed * further_inputs)
    clocks_per_input = min(cost.clocks, clocks_allowed)
    is_time_shared = clocks_per_input > 1 or planned[0].plan.units
    wait = clocks_per_input * further_inputs if is_time_shared else 0
    return _Timing(Fraction(clocks_per_input), cost.latency + wait)


def _busy_clocks(design: Design, timing: _Timing) -> int:
    """The most clocks after a setting's last word for which a core may take no other, without stalls."""
    hardware = design.hardware
    frame = timing.clocks_per_input * hardware.channels * hardware.decimate
    return timing.lag + ceil(_FRAMES_TO_SETTLE * frame) + _SPARE_CLOCKS


def inputs_while_loading(design: Design, setting: Design) -> int:
    """The inputs that pass at full pace from a setting's last word until the core must have taken the next's."""
    timing = _timing(setting if design.stages else design, stated_latency=None)
    return ceil((_busy_clocks(setting, timing) + len(design.config)) / timing.clocks_per_input)


class Deadlines:
    """Gives the deadlines of a core's runs in their order, since a setting lasts from one run into the next."""

    def __init__(self, design: Design, stated_latency: int | None) -> None:
        self._design = design
        self._setting = design
        self._timing = _timing(design, stated_latency)

    def of_next_run(self, run: Run, input_count: int) -> int:
        """The most clocks that a run may take. Its inputs must keep their pace while a packet loads."""
        clocks = Fraction(0)
        inputs_before = 0
        busy = 0
        for packet in run.packets:
            place = min(packet.place, input_count)
            # The inputs before a packet and its words pass side by side, and the slower set the time.
            input_clocks = (place - inputs_before) * self._timing.clocks_per_input
            clocks += max(input_clocks, Fraction(busy + len(packet.words)))
            inputs_before = place
            busy = 0
            if packet.setting:
                clocks += switch_clocks(self._design)
                busy = self._load(packet.setting)
        clocks += (input_count - inputs_before) * self._timing.clocks_per_input
        most_clocks = ceil(clocks) + self._timing.lag + _SPARE_CLOCKS
        if run.input_stalls or run.output_stalls or run.config_stalls:
            return most_clocks * _STALLED_RUN_SLOWDOWN
        return most_clocks

    def _load(self, setting: Design) -> int:
        """Changes the setting, and returns the most clocks for which the core may then take no word."""
        busy = _busy_clocks(self._setting, self._timing)
        self._setting = setting
        if setting.stages:
            # Each rate of a chain has its own pace. New coefficients change none.
            self._timing = _timing(setting, stated_latency=None)
        return busy + switch_clocks(self._design)
