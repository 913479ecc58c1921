"""The bit-true model."""

from collections.abc import Callable, Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fwl_design.arrays import Array
from fwl_design.errors import InputError, MismatchError
from fwl_design.fixed.sample_word import SampleWord
from fwl_design.graph.kernels import BROKEN, CLIPPED, SATURATED
from fwl_design.graph.nodes import Graph
from fwl_design.graph.stage_models import ChainModel, StageModel

_LARGEST_EXACT_FLOAT = 2**53
_COMPILE_AFTER = 100_000  # Samples at the rate after any interpolation.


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


def _extremes(values: Array) -> tuple[int, int]:
    if values.dtype == np.int64 and values.size > _COMPILE_AFTER and values.flags.c_contiguous:
        from fwl_design.graph.convolution import extremes

        return extremes(values.ravel())
    return (int(values.min()), int(values.max())) if values.size else (0, 0)


def _checked_words(samples: ArrayLike, word: SampleWord) -> Array:
    """The samples as an array of integers. Raises InputError unless they are all such words."""
    low, high = word.word_range
    values = _as_array(samples, word)
    if values.dtype.kind in "fO":
        _check_whole(values.ravel(), word)
    least, greatest = _extremes(values)
    if least < low or greatest > high:
        index = next(index for index, value in enumerate(values.flat) if not low <= int(value) <= high)
        cure = "scale the samples down, or design with more data.input_bits" if word.is_signed else word.cure_for_values
        raise InputError(f"{word.out_of_range(index, int(values.flat[index]))}; {cure}")
    return values.astype(np.int64, copy=False)


class Settings(NamedTuple):
    """How a model takes a new setting."""

    graphs_of: Callable[[Any], Sequence[Graph]]  # It raises InputError for anything that is not for the model's core.
    frame: int  # A setting starts at a multiple of this many inputs.


class Model:
    """The bit-true model of a design, from `Design.model()`. Blocks of any size give the same bits as one run."""

    def __init__(
        self,
        graphs: Sequence[Graph],
        channels: int,
        word: SampleWord | None = None,
        *,
        is_chain: bool = False,
        settings: Settings | None = None,
    ) -> None:
        self._settings = settings
        self._waiting_setting: Sequence[Graph] | None = None
        self._channels = channels
        self._word = word or SampleWord(graphs[0].input_bits)
        self._dtype: type = np.int64 if graphs[-1].output_bits <= 64 else object
        self._filter: ChainModel | StageModel
        if is_chain or len(graphs) > 1:
            self._filter = ChainModel(graphs, channels, self._word, self._dtype)
        else:
            self._filter = StageModel(graphs[0], channels)
        self._interpolate = prod(graph.rate.interpolate for graph in graphs)
        self._samples_seen = 0

    def reset(self) -> None:
        """Clears the state and the counts, as the core's reset does. The setting that was last loaded stays."""
        self._filter.reset()
        self._switch_if_due()

    def load(self, design: object) -> None:
        """Changes to a design from `fwl.retune`, from the next input on, as its packet does in the core.

        New coefficients keep the filter's history, and a new rate clears it. With several channels, an interpolator
        and a chain wait for the start of a frame.
        """
        assert self._settings
        self._waiting_setting = self._settings.graphs_of(design)
        self._switch_if_due()

    def _inputs_to_the_switch(self) -> int:
        assert self._settings
        return -self._filter.inputs_taken % self._settings.frame

    def _switch_if_due(self) -> None:
        if self._waiting_setting and not self._inputs_to_the_switch():
            self._filter.load(self._waiting_setting)
            self._interpolate = prod(graph.rate.interpolate for graph in self._waiting_setting)
            self._waiting_setting = None
            self._samples_seen = 0  # A setting that lasts only a moment is not worth compiling.

    def _count(self, event: int) -> int:
        return int(self._filter.stage_counts[:, event].sum())

    @property
    def overflows(self) -> int:
        """How often an inner node has not fitted its word. Every node is checked, also those proved to fit."""
        return self._count(SATURATED) + self._broken

    @property
    def _broken(self) -> int:
        """How often a node, or a word between two stages, has left the range that was proved for it."""
        return self._count(BROKEN) + self._count(CLIPPED) - self.clipped

    @property
    def clipped(self) -> int:
        """How many outputs have been saturated or wrapped. A single filter counts them before decimation."""
        return int(self._filter.stage_counts[-1, CLIPPED])

    def run(self, samples: ArrayLike) -> Array:
        """The outputs for the next samples: int64, or Python integers where the output is wider than 64 bits.

        A sample is the word that the input's port carries.
        Channels are interleaved, or are the columns of a two-dimensional array; the outputs then have that form too.
        """
        values = _checked_words(samples, self._word)
        is_in_mid_frame = self._filter.inputs_taken % self._channels != 0
        if values.ndim != 1 and (values.shape[1:] != (self._channels,) or is_in_mid_frame):
            raise InputError(
                "samples must be a one-dimensional array, or whole frames with a column for each of the "
                f"{self._channels} channels; got shape {values.shape}"
            )
        if self._waiting_setting:
            pieces = np.split(values, [self._inputs_to_the_switch()])
            return np.concatenate([self._filtered(piece) for piece in pieces])
        outputs = self._filtered(values.ravel())
        return outputs if values.ndim == 1 else outputs.reshape(-1, self._channels)

    def _filtered(self, words: Array) -> Array:
        self._samples_seen += len(words) * self._interpolate
        # A chain turns its words into values a block at a time, while they are in the cache.
        stream = words if isinstance(self._filter, ChainModel) else self._word.values(words)
        outputs = self._filter.run(stream, compiles=self._samples_seen > _COMPILE_AFTER)
        self._switch_if_due()
        return outputs.astype(self._dtype, copy=False)


def check_proved_ranges(model: Model) -> None:
    """Raises MismatchError if a node has left the range that its design claims, so that the hardware would wrap."""
    if count := model._broken:
        raise MismatchError(
            f"Mismatch with the design's own claims: states that should hold every input overflowed {count:,} times.\n"
            "The design is damaged; make it again with `fwl design`."
        )
