"""The bit-true model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fwl_design.arrays import Array
from fwl_design.errors import InputError, MismatchError
from fwl_design.fixed.sample_word import SampleWord
from fwl_design.graph.equations import convolution_taps, equations
from fwl_design.graph.kernels import BROKEN, CLIPPED, COUNTS, SATURATED, Kernel, sum_bits
from fwl_design.graph.nodes import INPUT, OUTPUT, Graph, Input, Operand
from fwl_design.graph.ranges import ranges, scaled
from fwl_design.graph.resampling import Cic, Polyphase, Resampler

_LARGEST_EXACT_FLOAT = 2**53


def _as_array(samples: ArrayLike, word: SampleWord) -> Array:
    try:
        values = np.asarray(samples)
        was_converted = values.dtype.kind == "f" and not isinstance(samples, np.ndarray)
        if was_converted and np.any(np.abs(values) >= _LARGEST_EXACT_FLOAT):
            values = np.array(samples, dtype=object)  # numpy would round a list of large integers.
    except ValueError:
        raise InputError("samples must be an array of integers, with rows of equal length") from None
    if values.dtype.kind == "b" and word.format == "pdm":
        values = values.astype(np.int64)
    if values.dtype.kind not in "iufO" or values.ndim == 0:
        raise InputError(f"samples must be an array of integers, not {values.dtype} with shape {values.shape}")
    return values


def _check_whole(values: Array, word: SampleWord) -> None:
    if values.dtype.kind == "f":
        is_whole = np.isfinite(values) & (values == np.rint(values))
    else:
        is_whole = np.array([isinstance(value, int | np.integer) for value in values])
    if not np.all(is_whole):
        index = int(np.argmin(is_whole))
        cure = f"for samples within ±1, multiply by {word.full_scale - 1} and round"
        raise InputError(
            f"sample {index} is {values[index]}, not an integer; {cure if word.is_signed else word.cure_for_values}"
        )


def _checked_words(samples: ArrayLike, word: SampleWord) -> Array:
    """The samples as an array of integers. Raises InputError unless they are all such words."""
    low, high = word.word_range
    values = _as_array(samples, word)
    if values.dtype.kind in "fO":
        _check_whole(values.ravel(), word)
    if values.size and (int(values.min()) < low or int(values.max()) > high):
        index = next(index for index, value in enumerate(values.flat) if not low <= int(value) <= high)
        cure = "scale the samples down, or design with more data.input_bits" if word.is_signed else word.cure_for_values
        raise InputError(f"{word.out_of_range(index, int(values.flat[index]))}; {cure}")
    return values.astype(np.int64, copy=False)


class _StageModel:
    """One graph with its change of rate, on interleaved channels."""

    def __init__(self, graph: Graph, channels: int) -> None:
        self._rate = graph.rate
        self._channels = channels
        self._kernel = Kernel(graph)
        self.reset()

    def reset(self) -> None:
        self._states = [self._kernel.new_state() for _ in range(self._channels)]
        self.inputs_taken = 0
        self.counts = np.zeros(COUNTS, dtype=np.int64)

    def _positions(self, inputs: Array) -> Array:
        """Where these inputs fall among the samples at the filter's rate. A frame's zeros follow its last channel."""
        frame, channel = np.divmod(inputs, self._channels)
        return np.asarray(frame * self._channels * self._rate.interpolate + channel)

    def run(self, values: Array) -> Array:
        taken = self.inputs_taken
        self.inputs_taken += len(values)
        first, end = self._positions(np.array([taken, self.inputs_taken])).tolist()
        stuffed = values
        if self._rate.interpolate > 1:
            stuffed = np.zeros(end - first, dtype=values.dtype)
            stuffed[self._positions(taken + np.arange(len(values))) - first] = values

        decimate = self._rate.decimate
        if self._channels == 1:
            outputs = self._kernel.run(stuffed, self._states[0], self.counts)
            return outputs[-first % decimate :: decimate]
        outputs = np.empty(end - first, dtype=self._kernel.dtype)
        for channel, state in enumerate(self._states):
            of_channel = slice((channel - first) % self._channels, None, self._channels)
            outputs[of_channel] = self._kernel.run(stuffed[of_channel], state, self.counts)
        frames = np.arange(first, end) // self._channels
        return np.asarray(outputs[frames % decimate == 0])


class _ResampledStageModel:
    """The same for a stage that computes only its kept outputs. A frame that is not whole waits for the next block."""

    def __init__(self, resampler: Resampler, rounding: Graph, channels: int) -> None:
        self._resampler = resampler
        self._rounding = Kernel(rounding)
        self._channels = channels
        self.reset()

    def reset(self) -> None:
        self._states = [self._resampler.new_state() for _ in range(self._channels)]
        self._waiting = np.zeros(0, dtype=np.int64)
        self.inputs_taken = 0
        self.counts = np.zeros(COUNTS, dtype=np.int64)

    def run(self, values: Array) -> Array:
        frames_taken = self.inputs_taken // self._channels
        self.inputs_taken += len(values)
        if len(self._waiting):
            values = np.concatenate([self._waiting, values])
        whole = len(values) - len(values) % self._channels
        self._waiting = values[whole:].copy()
        columns = values[:whole].reshape(-1, self._channels).T
        sums = [self._resampler.run(*pair, frames_taken) for pair in zip(columns, self._states, strict=True)]
        interleaved = sums[0] if self._channels == 1 else np.column_stack(sums).ravel()
        return self._rounding.run(interleaved, self._rounding.new_state(), self.counts)


def _chain_stage_model(graph: Graph, channels: int) -> _StageModel | _ResampledStageModel:
    """The quickest model of one stage of a chain."""
    output = graph.quantizer(OUTPUT)
    span = ranges(graph)[output.operand.node]
    resampler: Resampler
    if cic := graph.integrator_comb:
        resampler = Cic(cic, graph.rate)
        operand = output.operand._replace(node=INPUT)
    elif taps := convolution_taps(equations(graph)):
        resampler = Polyphase(taps, graph.rate, np.int64 if sum_bits(graph) <= 64 else object)
        span = scaled(span, output.operand.factor)
        operand = Operand(INPUT)
    else:
        return _StageModel(graph, channels)
    rounding = Graph({INPUT: Input(span), OUTPUT: replace(output, operand=operand)}, fraction_bits={})
    return _ResampledStageModel(resampler, rounding, channels)


class Model:
    """The bit-true model of a design, from `Design.model()`. Blocks of any size give the same bits as one run."""

    def __init__(
        self, graphs: Sequence[Graph], channels: int, word: SampleWord | None = None, *, is_chain: bool = False
    ) -> None:
        stage_model = _chain_stage_model if is_chain else _StageModel
        self._stages = [stage_model(graph, channels) for graph in graphs]
        self._channels = channels
        self._word = word or SampleWord(graphs[0].input_bits)
        self._dtype = np.int64 if graphs[-1].output_bits <= 64 else object

    def reset(self) -> None:
        """Clears the state and the counts, as the core's reset does."""
        for stage in self._stages:
            stage.reset()

    def _count(self, event: int) -> int:
        return sum(int(stage.counts[event]) for stage in self._stages)

    @property
    def overflows(self) -> int:
        """How often an inner node has not fitted its word. Every node is checked, also those proved to fit."""
        between_stages = self._count(CLIPPED) - self.clipped
        return self._count(SATURATED) + self._count(BROKEN) + between_stages

    @property
    def clipped(self) -> int:
        """How many outputs have been saturated or wrapped. A single filter counts them before decimation."""
        return int(self._stages[-1].counts[CLIPPED])

    def run(self, samples: ArrayLike) -> Array:
        """The outputs for the next samples: int64, or Python integers where the output is wider than 64 bits.

        A sample is the word that the input's port carries.
        Channels are interleaved, or are the columns of a two-dimensional array; the outputs then have that form too.
        """
        values = self._word.values(_checked_words(samples, self._word))
        is_in_mid_frame = self._stages[0].inputs_taken % self._channels != 0
        if values.ndim != 1 and (values.shape[1:] != (self._channels,) or is_in_mid_frame):
            raise InputError(
                "samples must be a one-dimensional array, or whole frames with a column for each of the "
                f"{self._channels} channels; got shape {values.shape}"
            )
        stream = values.ravel()
        for stage in self._stages:
            stream = stage.run(stream)
        outputs = stream.astype(self._dtype, copy=False)
        return outputs if values.ndim == 1 else outputs.reshape(-1, self._channels)


def check_proved_ranges(model: Model) -> None:
    """Raises MismatchError if a node has left the range that its design claims, so that the hardware would wrap."""
    if count := model._count(BROKEN):
        raise MismatchError(
            f"Mismatch with the design's own claims: states that should hold every input overflowed {count:,} times.\n"
            "The design is damaged; make it again with `fwl design`."
        )
