"""Sums that carry out their own change of rate, so that no work goes into stuffed zeros or discarded outputs.

Each runs one channel, and holds no samples itself. It gives the exact value that the output is then rounded from.
"""

from textwrap import indent
from typing import Any, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fwl_design.arrays import Array
from fwl_design.graph.kernels import loop_from
from fwl_design.graph.nodes import IntegratorComb, Rate

_MOST_PRODUCTS = 1 << 20  # In memory at once, without numba.
_MOST_COMPILED_BITS = 62  # Two such words add up without overflow.


class Resampler(Protocol):
    def new_state(self) -> Array: ...

    def run(self, samples: Array, state: Array, taken: int, compiles: bool) -> Array:
        """The kept sums for the next samples of a channel, which has had `taken` before. Updates its `state`.

        `compiles` says that there are enough samples for numba to pay.
        """


def kept_outputs(rate: Rate, taken: int, inputs: int) -> tuple[int, int]:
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

    def new_state(self) -> Array:
        return np.zeros(self._phases.shape[1] - 1, dtype=self._phases.dtype)

    def run(self, samples: Array, state: Array, taken: int, compiles: bool) -> Array:
        first, count = kept_outputs(self._rate, taken, len(samples))
        padded = np.concatenate([state, samples.astype(state.dtype, copy=False)])
        state[:] = padded[len(samples) :]
        if state.dtype == np.int64 and compiles:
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


# The state is the integrators, the place in the combs' delays, and those delays.
# `wait` counts the samples, or a decimator's turns of the combs, until an output is kept.
_CIC_LOOP = """\
def loop(samples, output, state, counts):
    {variables} = {saved}
    wait, kept = counts
{body}
    {saved} = {variables}
    counts[0] = wait
    counts[1] = kept
"""

# It takes whole strides, since a known count makes the inner loop twice as quick.
_DECIMATOR = """\
for turn in range(len(samples) // {stride}):
    for n in range({stride}):
        value = samples[turn * {stride} + n]
{integrators}
{wraps}
{combs}
    if wait == 0:
        output[kept] = (value ^ {half}) - {half}
        kept += 1
        wait = {turns_an_output}
    wait -= 1
"""

_INTERPOLATOR = """\
for sample in samples:
    value = sample
    for _ in range({turns_an_input}):
{combs}
        for _ in range({stride}):
{integrators}
            if wait == 0:
                output[kept] = (value & 2 * {half} - 1 ^ {half}) - {half}
                kept += 1
                wait = {decimate}
            wait -= 1
            value = 0
{wraps}
"""


def _cic_source(node: IntegratorComb, rate: Rate) -> str:
    """The Python source of the loop. The integrators wrap only now and then: their low bits are right all the same."""
    order = node.order
    delay = node.length // node.stride
    shifts = np.diff(node.drops, prepend=0).tolist()
    masks = [(1 << node.span.bits + node.drops[-1] - drop) - 1 for drop in node.drops]
    first_integrator, first_comb = (order, 0) if node.interpolates else (0, order)

    variables = [*(f"sum{number}" for number in range(order)), "place"]
    integrators = []
    wraps = []
    combs = []
    for number in range(order):
        section = first_integrator + number
        integrators.append(f"value = sum{number} = sum{number} + (value >> {shifts[section]})")
        wraps.append(f"sum{number} &= {masks[section]}")
        section = first_comb + number
        stored = f"state[{order + 1 + number * delay} + place]"
        if delay == 1:  # The usual case, which is quicker in a variable.
            stored = f"comb{number}"
            variables.append(stored)
        combs.append(f"new = value >> {shifts[section]} & {masks[section]}")
        combs += [f"value = new - {stored} & {masks[section]}", f"{stored} = new"]
    combs.append(f"place = place + 1 if place < {delay - 1} else 0")

    def indented(lines: list[str], levels: int) -> str:
        return indent("\n".join(lines), "    " * levels)

    body = (_INTERPOLATOR if node.interpolates else _DECIMATOR).format(
        integrators=indented(integrators, 3 if node.interpolates else 2),
        wraps=indented(wraps, 1),
        combs=indented(combs, 2 if node.interpolates else 1),
        stride=node.stride,
        half=1 << node.span.bits - 1,
        decimate=rate.decimate,
        turns_an_output=rate.decimate // node.stride,
        turns_an_input=rate.interpolate // node.stride,
    )
    return _CIC_LOOP.format(
        variables=", ".join(variables),
        saved=", ".join(f"state[{index}]" for index in range(len(variables))),
        body=indented([body], 1),
    )


class Cic:
    """An IntegratorComb node. A decimator's inputs wait at the end of its state until they make a whole stride."""

    def __init__(self, node: IntegratorComb, rate: Rate) -> None:
        self._rate = rate
        self._group = 1 if node.interpolates else node.stride  # The inputs that the loop takes at a time.
        self._source = _cic_source(node, rate)
        self._registers = node.order + 1 + node.order * node.length // node.stride
        self._dtype = np.int64 if node.span.bits + node.drops[-1] <= _MOST_COMPILED_BITS else object

    def new_state(self) -> Array:
        return np.zeros(self._registers + self._group - 1, dtype=self._dtype)

    def _in_groups(self, samples: Array, waiting: Array, taken: int) -> list[Array]:
        """Runs of whole groups. The rest goes into `waiting`. Zeros before the first input make that end a group."""
        count = (taken - 1) % self._group
        first_end = self._group - count
        if len(samples) < first_end:
            waiting[count : count + len(samples)] = samples
            return []
        first = np.concatenate([waiting[:count], samples[:first_end]])
        end = len(samples) - (len(samples) - first_end) % self._group
        waiting[: len(samples) - end] = samples[end:]
        return [first, samples[first_end:end]]

    def run(self, samples: Array, state: Array, taken: int, compiles: bool) -> Array:
        first, count = kept_outputs(self._rate, taken, len(samples))
        runs = self._in_groups(samples, state[self._registers :], taken)
        wait_and_kept = [first // self._group, 0]
        if self._dtype is np.int64 and compiles:
            sums = np.empty(count, dtype=np.int64)
            counts = np.array(wait_and_kept)
            for run in runs:
                loop_from(self._source, True)(run.astype(np.int64, copy=False), sums, state, counts)
            return sums
        results = [0] * count
        registers = state[: self._registers].tolist()
        for run in runs:
            loop_from(self._source, False)(list(map(int, run)), results, registers, wait_and_kept)
        state[: self._registers] = registers
        return np.array(results, dtype=self._dtype)
