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


# The state is the integrators, the inputs until the combs' next turn, the place in their delays, and those delays.
# `wait` counts the samples, or a decimator's turns of the combs, until an output is kept.
_CIC_LOOP = """\
def loop(samples, output, state, counts):
    {variables} = {saved}
    wait = counts[0]
    kept = 0
{body}
    {saved} = {variables}
"""

_DECIMATOR = """\
start = 0
while start < len(samples):
    end = min(start + left + 1, len(samples))
    for n in range(start, end):
        value = samples[n & 2**62 - 1]  # The mask tells numba that the index is not negative, which is quicker.
{integrators}
    left -= end - start
    start = end
{wraps}
    if left < 0:
        left = {stride} - 1
        value = sum{last}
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

    integrators = []
    wraps = []
    combs = []
    for number in range(order):
        section = first_integrator + number
        integrators.append(f"value = sum{number} = sum{number} + (value >> {shifts[section]})")
        wraps.append(f"sum{number} &= {masks[section]}")
        section = first_comb + number
        stored = f"state[{order + 2 + number * delay} + place]"
        combs.append(f"new = value >> {shifts[section]}")
        combs += [f"value = new - {stored} & {masks[section]}", f"{stored} = new"]
    combs.append(f"place = place + 1 if place < {delay - 1} else 0")

    def indented(lines: list[str], levels: int) -> str:
        return indent("\n".join(lines), "    " * levels)

    body = (_INTERPOLATOR if node.interpolates else _DECIMATOR).format(
        integrators=indented(integrators, 3 if node.interpolates else 2),
        wraps=indented(wraps, 1),
        combs=indented(combs, 2),
        stride=node.stride,
        last=order - 1,
        half=1 << node.span.bits - 1,
        decimate=rate.decimate,
        turns_an_output=rate.decimate // node.stride,
        turns_an_input=rate.interpolate // node.stride,
    )
    return _CIC_LOOP.format(
        variables=", ".join([*(f"sum{number}" for number in range(order)), "left", "place"]),
        saved=", ".join(f"state[{index}]" for index in range(order + 2)),
        body=indented([body], 1),
    )


class Cic:
    """An IntegratorComb node. Between blocks, each integrator is held as an unsigned word of its own width."""

    def __init__(self, node: IntegratorComb, rate: Rate) -> None:
        self._rate = rate
        self._samples_a_wait = 1 if node.interpolates else node.stride
        self._source = _cic_source(node, rate)
        self._state_size = node.order + 2 + node.order * node.length // node.stride
        self._dtype = np.int64 if node.span.bits + node.drops[-1] <= _MOST_COMPILED_BITS else object

    def new_state(self) -> Array:
        return np.zeros(self._state_size, dtype=self._dtype)

    def run(self, samples: Array, state: Array, taken: int, compiles: bool) -> Array:
        first, count = kept_outputs(self._rate, taken, len(samples))
        wait = first // self._samples_a_wait
        if self._dtype is np.int64 and compiles:
            sums = np.empty(count, dtype=np.int64)
            loop_from(self._source, True)(samples.astype(np.int64, copy=False), sums, state, np.array([wait]))
            return sums
        results = [0] * count
        variables = state.tolist()
        loop_from(self._source, False)(samples.tolist(), results, variables, [wait])
        state[:] = variables
        return np.array(results, dtype=self._dtype)
