"""Sums that carry out their own change of rate, so that no work goes into stuffed zeros or discarded outputs.

Each runs one channel, and holds no samples itself. It gives the exact value that the output is then rounded from.
"""

from typing import Any, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fwl_design.arrays import Array
from fwl_design.graph.kernels import COMPILE_AFTER, loop_from
from fwl_design.graph.nodes import IntegratorComb, Rate

_MOST_PRODUCTS = 1 << 20  # In memory at once, without numba.
_MOST_COMPILED_BITS = 62  # Two such words add up without overflow.


class Resampler(Protocol):
    def new_state(self) -> Array: ...

    def run(self, samples: Array, state: Array, taken: int) -> Array:
        """The kept sums for the next samples of a channel, which has had `taken` before. Updates its `state`."""


def _kept(rate: Rate, taken: int, inputs: int) -> tuple[int, int]:
    """Among the samples at the filter's rate that these inputs give: the first that is kept, and how many are."""
    first = -taken * rate.interpolate % rate.decimate
    return first, len(range(first, inputs * rate.interpolate, rate.decimate))


class Polyphase:
    """A convolution, in which each kept output meets one phase of the taps."""

    def __init__(self, taps: list[int], rate: Rate, dtype: Any) -> None:
        self._rate = rate
        padded = np.array(taps + [0] * (-len(taps) % rate.interpolate), dtype=dtype)
        # A row for each phase, with the tap of the oldest sample first.
        self._phases = np.ascontiguousarray(padded.reshape(-1, rate.interpolate).T[:, ::-1])
        self._outputs_seen = 0

    def new_state(self) -> Array:
        return np.zeros(self._phases.shape[1] - 1, dtype=self._phases.dtype)

    def run(self, samples: Array, state: Array, taken: int) -> Array:
        first, count = _kept(self._rate, taken, len(samples))
        padded = np.concatenate([state, samples.astype(state.dtype, copy=False)])
        state[:] = padded[len(samples) :]
        self._outputs_seen += count
        if state.dtype == np.int64 and self._outputs_seen > COMPILE_AFTER:
            from fwl_design.graph.convolution import resample

            return resample(padded, self._phases, first, self._rate.decimate, count)
        length = self._phases.shape[1]
        newest, phase = np.divmod(first + self._rate.decimate * np.arange(count), self._rate.interpolate)
        sums = np.zeros(count, dtype=state.dtype)
        step = max(_MOST_PRODUCTS // length, 1)
        for start in range(0, count, step):
            part = slice(start, start + step)
            sums[part] = (sliding_window_view(padded, length)[newest[part]] * self._phases[phase[part]]).sum(axis=1)
        return sums


_CIC_LOOP = """\
def loop(samples, output, state, counts):
    {integrators}, phase, place = {saved}
    wait = counts[0]
    kept = 0
    for n in range(len(samples)):
{step}
    {saved} = {integrators}, phase, place
"""


def _cic_source(node: IntegratorComb, rate: Rate) -> str:
    """The Python source of a loop over inputs. `wait` counts the samples until an output is kept.

    The state is the integrators, the phase within the stride, the place in the combs' delays, and those delays.
    """
    order = node.order
    delay = node.length // node.stride
    top = node.span.bits + node.drops[-1]
    shifts = np.diff(node.drops, prepend=0).tolist()
    masks = [(1 << top - drop) - 1 for drop in node.drops]
    first_integrator, first_comb = (order, 0) if node.interpolates else (0, order)

    integrators = []
    combs = []
    for number in range(order):
        section = first_integrator + number
        integrators.append(f"value = sum{number} = sum{number} + (value >> {shifts[section]}) & {masks[section]}")
        section = first_comb + number
        stored = f"state[{order + 2 + number * delay} + place]"
        combs.append(f"new = value >> {shifts[section]}")
        combs += [f"value = new - {stored} & {masks[section]}", f"{stored} = new"]
    combs.append(f"place = place + 1 if place < {delay - 1} else 0")
    half = 1 << node.span.bits - 1
    keep = [f"output[kept] = (value ^ {half}) - {half}", "kept += 1", f"wait = {rate.decimate}"]

    def block(heading: str, lines: list[str]) -> list[str]:
        return [heading, *(f"    {line}" for line in lines)]

    if node.interpolates:
        at_high_rate = [*integrators, *block("if wait == 0:", keep), "wait -= 1", "value = 0"]
        at_low_rate = [*combs, *block(f"for _ in range({node.stride}):", at_high_rate)]
        step = block(f"for _ in range({rate.interpolate // node.stride}):", at_low_rate)
    else:
        at_low_rate = [*combs, *block("if wait == 0:", keep), f"phase = {node.stride}"]
        step = [*integrators, *block("if phase == 0:", at_low_rate), "phase -= 1", "wait -= 1"]
    return _CIC_LOOP.format(
        integrators=", ".join(f"sum{number}" for number in range(order)),
        saved=", ".join(f"state[{index}]" for index in range(order + 2)),
        step="\n".join(f"        {line}" for line in ["value = samples[n]", *step]),
    )


class Cic:
    """An IntegratorComb node. Each register is held as an unsigned word of its own width."""

    def __init__(self, node: IntegratorComb, rate: Rate) -> None:
        self._rate = rate
        self._source = _cic_source(node, rate)
        self._state_size = node.order + 2 + node.order * node.length // node.stride
        self._dtype = np.int64 if node.span.bits + node.drops[-1] <= _MOST_COMPILED_BITS else object
        self._samples_seen = 0

    def new_state(self) -> Array:
        return np.zeros(self._state_size, dtype=self._dtype)

    def run(self, samples: Array, state: Array, taken: int) -> Array:
        first, count = _kept(self._rate, taken, len(samples))
        self._samples_seen += len(samples) * self._rate.interpolate
        if self._dtype is np.int64 and self._samples_seen > COMPILE_AFTER:
            sums = np.empty(count, dtype=np.int64)
            loop_from(self._source, True)(np.ascontiguousarray(samples, np.int64), sums, state, np.array([first]))
            return sums
        results = [0] * count
        variables = state.tolist()
        loop_from(self._source, False)(samples.tolist(), results, variables, [first])
        state[:] = variables
        return np.array(results, dtype=self._dtype)
