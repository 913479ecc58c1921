"""The state of a running filter, or of a chain. In each `run`, `compiles` says that numba would pay."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed.sample_word import SampleWord
from fwl_design.graph.equations import convolution_taps, equations
from fwl_design.graph.kernels import COUNTS, Kernel
from fwl_design.graph.nodes import INPUT, OUTPUT, Graph, Input, Operand, Range
from fwl_design.graph.ranges import scaled
from fwl_design.graph.resampling import Cic, Polyphase, Resampler, kept_outputs

# A chain takes at most so many at a time, so that they stay in the cache.
_INPUTS_A_BLOCK = 1 << 19
_RESULTS_A_BLOCK = 1 << 17  # Of one stage and one channel.


class StageModel:
    """One graph with its change of rate, on interleaved channels. It computes every sample at the filter's rate."""

    def __init__(self, graph: Graph, channels: int) -> None:
        self._rate = graph.rate
        self._channels = channels
        self._kernel = Kernel(graph)
        self.reset()

    def reset(self) -> None:
        self._states = [self._kernel.new_state() for _ in range(self._channels)]
        self.inputs_taken = 0
        self.counts = np.zeros(COUNTS, dtype=np.int64)

    def load(self, graphs: Sequence[Graph]) -> None:
        """Goes on with another setting of the same core, and with the same history."""
        (graph,) = graphs
        self._kernel = Kernel(graph)
        self._states = [state.astype(self._kernel.dtype) for state in self._states]

    @property
    def stage_counts(self) -> Array:
        return self.counts[None]

    def _positions(self, inputs: Array) -> Array:
        """Where these inputs fall among the samples at the filter's rate. A frame's zeros follow its last channel."""
        frame, channel = np.divmod(inputs, self._channels)
        return np.asarray(frame * self._channels * self._rate.interpolate + channel)

    def run(self, values: Array, compiles: bool) -> Array:
        taken = self.inputs_taken
        self.inputs_taken += len(values)
        first, end = self._positions(np.array([taken, self.inputs_taken])).tolist()
        stuffed = values
        if self._rate.interpolate > 1:
            stuffed = np.zeros(end - first, dtype=values.dtype)
            stuffed[self._positions(taken + np.arange(len(values))) - first] = values

        decimate = self._rate.decimate
        if self._channels == 1:
            outputs = self._kernel.run(stuffed, self._states[0], self.counts, compiles)
            return outputs[-first % decimate :: decimate]
        outputs = np.empty(end - first, dtype=self._kernel.dtype)
        for channel, state in enumerate(self._states):
            of_channel = slice((channel - first) % self._channels, None, self._channels)
            outputs[of_channel] = self._kernel.run(stuffed[of_channel], state, self.counts, compiles)
        frames = np.arange(first, end) // self._channels
        return np.asarray(outputs[frames % decimate == 0])


class _ResampledStage:
    """The same for one channel of a stage that computes only the outputs which it keeps."""

    def __init__(self, resampler: Resampler, rounding: Kernel) -> None:
        self._resampler = resampler
        self._rounding = rounding
        self.reset()

    def reset(self) -> None:
        self._state = self._resampler.new_state()
        self.inputs_taken = 0
        self.counts = np.zeros(COUNTS, dtype=np.int64)

    def run(self, values: Array, compiles: bool) -> Array:
        sums = self._resampler.run(values, self._state, self.inputs_taken, compiles)
        self.inputs_taken += len(values)
        return self._rounding.run(sums, self._rounding.new_state(), self.counts, compiles)


def _rounding(graph: Graph, sums: Range, shift: int) -> Kernel:
    """The kernel that only rounds sums in this range, as the graph's output does."""
    output = replace(graph.quantizer(OUTPUT), operand=Operand(INPUT, shift=shift))
    return Kernel(Graph({INPUT: Input(sums), OUTPUT: output}, fraction_bits={}))


def _for_each_channel(graph: Graph, channels: int) -> Sequence[StageModel | _ResampledStage]:
    """The quickest model of one stage of a chain."""
    resampler: Resampler
    if cic := graph.integrator_comb:
        resampler = Cic(cic, graph.rate)
        rounding = _rounding(graph, cic.span, graph.quantizer(OUTPUT).operand.shift)
    elif taps := convolution_taps(equations(graph)):
        largest = scaled(graph.input_range, sum(map(abs, taps))).low
        rounding = _rounding(graph, Range(largest, -largest), shift=0)
        resampler = Polyphase(taps, graph.rate, rounding.dtype)
    else:
        return [StageModel(graph, 1) for _ in range(channels)]
    return [_ResampledStage(resampler, rounding) for _ in range(channels)]


class ChainModel:
    """Graphs one after another, on the words of interleaved channels. A part of a frame waits for the next block."""

    def __init__(self, graphs: Sequence[Graph], channels: int, word: SampleWord, dtype: type) -> None:
        self._word = word
        self._dtype = dtype
        self._build(graphs, channels)
        self.reset()

    def _build(self, graphs: Sequence[Graph], channels: int) -> None:
        self._rates = [graph.rate for graph in graphs]
        self._channels = list(zip(*(_for_each_channel(graph, channels) for graph in graphs), strict=True))
        most_results = max(np.cumprod([rate.interpolate / rate.decimate for rate in self._rates]))
        self._frames_a_block = ceil(min(_INPUTS_A_BLOCK / channels, _RESULTS_A_BLOCK / most_results))

    def reset(self) -> None:
        for stages in self._channels:
            for stage in stages:
                stage.reset()
        self._waiting = np.zeros(0, dtype=np.int64)
        self._earlier_counts = np.zeros((len(self._rates), COUNTS), dtype=np.int64)  # At other rates.
        self.inputs_taken = 0

    def load(self, graphs: Sequence[Graph]) -> None:
        """Starts afresh at another rate, between two frames. Only the counts go on."""
        self._earlier_counts = self.stage_counts
        self._build(graphs, len(self._channels))

    @property
    def stage_counts(self) -> Array:
        """A row of counts for each stage."""
        counts = np.sum([[stage.counts for stage in stages] for stages in self._channels], axis=0)
        return np.asarray(self._earlier_counts + counts)

    def _output_frames(self, frames: int) -> int:
        for rate, stage in zip(self._rates, self._channels[0], strict=True):
            _, frames = kept_outputs(rate, stage.inputs_taken, frames)
        return frames

    def run(self, words: Array, compiles: bool) -> Array:
        self.inputs_taken += len(words)
        if len(self._waiting):
            words = np.concatenate([self._waiting, words])
        channels = len(self._channels)
        whole = len(words) - len(words) % channels
        self._waiting = words[whole:].copy()
        frames = words[:whole].reshape(-1, channels)
        outputs: Array = np.empty((self._output_frames(len(frames)), channels), dtype=self._dtype)
        done = 0
        for start in range(0, len(frames), self._frames_a_block):
            for channel, stages in enumerate(self._channels):
                stream = self._word.values(frames[start : start + self._frames_a_block, channel])
                for stage in stages:
                    stream = stage.run(stream, compiles)
                outputs[done : done + len(stream), channel] = stream
            done += len(stream)
        return outputs.ravel()
