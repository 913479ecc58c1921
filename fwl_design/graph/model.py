"""The bit-true model."""

import numpy as np
from numpy.typing import ArrayLike

from fwl_design.arrays import Array
from fwl_design.errors import InputError, MismatchError
from fwl_design.fixed.word import signed_range
from fwl_design.graph.kernels import COUNTS, Kernel
from fwl_design.graph.nodes import OUTPUT, Graph
from fwl_design.spec.tables import Hardware


def checked_samples(samples: ArrayLike, bits: int) -> Array:
    """As an array of integers that fit the input."""
    low, high = signed_range(bits)
    try:
        values = np.asarray(samples)
        if values.dtype.kind == "f" and not isinstance(samples, np.ndarray) and np.any(np.abs(values) >= 2**53):
            values = np.array(samples, dtype=object)  # numpy would round a list of large integers.
    except ValueError:
        raise InputError("samples must be an array of integers, with rows of equal length") from None
    if values.dtype.kind not in "iufO" or values.ndim == 0:
        raise InputError(f"samples must be an array of integers, not {values.dtype} with shape {values.shape}")
    if values.dtype.kind in "fO":
        flat = values.ravel()
        is_float = values.dtype.kind == "f"
        whole = (
            np.isfinite(flat) & (flat == np.rint(flat)) if is_float else [isinstance(v, int | np.integer) for v in flat]
        )
        if not np.all(whole):
            index = int(np.argmin(whole))
            raise InputError(
                f"sample {index} is {flat[index]}, not an integer; for samples within ±1, multiply by {high} and round"
            )
    if values.size and (int(values.min()) < low or int(values.max()) > high):
        index, value = next((k, int(v)) for k, v in enumerate(values.flat) if not low <= int(v) <= high)
        raise InputError(
            f"sample {index} is {value}, outside the {bits}-bit input's range of {low} to {high}; "
            "scale the samples down, or design with more data.input_bits"
        )
    return values.astype(np.int64, copy=False)


class Model:
    """The bit-true model of a design, from `Design.model()`. Blocks of any size give the same bits as one run."""

    def __init__(self, graph: Graph, hardware: Hardware) -> None:
        self._hardware = hardware
        self._kernel = Kernel(graph)
        self._input_bits = graph.input_bits
        self._dtype = np.int64 if graph.quantizer(OUTPUT).bits <= 64 else object
        self.reset()

    def reset(self) -> None:
        """Clears the state and the counts, as the core's reset does."""
        self._states = [self._kernel.new_state() for _ in range(self._hardware.channels)]
        self._taken = 0
        self._counts = np.zeros(COUNTS, dtype=np.int64)

    @property
    def overflows(self) -> int:
        """How often an inner node has not fitted its word. Every node is checked, also those proved to fit."""
        return int(self._counts[0] + self._counts[2])

    @property
    def clipped(self) -> int:
        """How many outputs have been saturated or wrapped, counted before decimation."""
        return int(self._counts[1])

    def _slot(self, taken: Array) -> Array:
        """Where inputs fall among the samples at the filter's rate. A frame's zeros follow its last channel."""
        frame, channel = np.divmod(taken, self._hardware.channels)
        return np.asarray(frame * self._hardware.channels * self._hardware.interpolate + channel)

    def _run(self, values: Array) -> Array:
        hardware, channels = self._hardware, self._hardware.channels
        first, end = self._slot(np.array([self._taken, self._taken + len(values)])).tolist()
        if hardware.interpolate > 1:
            stuffed = np.zeros(end - first, dtype=np.int64)
            stuffed[self._slot(self._taken + np.arange(len(values))) - first] = values
        else:
            stuffed = values
        self._taken += len(values)
        if channels == 1:
            return self._kernel.run(stuffed, self._states[0], self._counts)[
                -first % hardware.decimate :: hardware.decimate
            ]
        outputs = np.empty(end - first, dtype=self._kernel.dtype)
        for channel, state in enumerate(self._states):
            own = slice((channel - first) % channels, None, channels)
            outputs[own] = self._kernel.run(stuffed[own], state, self._counts)
        return np.asarray(outputs[np.arange(first, end) // channels % hardware.decimate == 0])

    def run(self, samples: ArrayLike) -> Array:
        """The outputs for the next samples: int64, or Python integers where the output is wider than 64 bits.

        Channels are interleaved, or are the columns of a two-dimensional array; the outputs then have that form too.
        """
        values, channels = checked_samples(samples, self._input_bits), self._hardware.channels
        if values.ndim != 1 and (values.shape[1:] != (channels,) or self._taken % channels):
            raise InputError(
                f"samples must be a one-dimensional array, or whole frames with a column for each of the {channels} "
                f"channels; got shape {values.shape}"
            )
        outputs = self._run(values.ravel()).astype(self._dtype, copy=False)
        return outputs if values.ndim == 1 else outputs.reshape(-1, channels)


def check_proved_ranges(model: Model) -> None:
    """Raises MismatchError if a node has left the range that its design claims, so that the hardware would wrap."""
    if count := int(model._counts[2]):
        raise MismatchError(
            f"Mismatch with the design's own claims: states that should hold every input overflowed {count:,} times.\n"
            "The design is damaged; make it again with `fwl design`."
        )
