"""The bit-true model."""

import numpy as np
from numpy.typing import ArrayLike

from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.fixed.word import signed_range
from fwl_design.graph.kernels import Kernel
from fwl_design.graph.nodes import OUTPUT, Graph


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

    def __init__(self, graph: Graph) -> None:
        self._kernel = Kernel(graph)
        self._input_bits = graph.input_bits
        self._dtype = np.int64 if graph.quantizer(OUTPUT).bits <= 64 else object
        self.reset()

    def reset(self) -> None:
        """Clears the state and the counts, as the core's reset does."""
        self._state = self._kernel.new_state()
        self._counts = np.zeros(2, dtype=np.int64)

    @property
    def overflows(self) -> int:
        """How often an inner node has saturated. Always 0 where the design is `overflow_free`."""
        return int(self._counts[0])

    @property
    def clipped(self) -> int:
        """How many outputs have been saturated or wrapped."""
        return int(self._counts[1])

    def run(self, samples: ArrayLike) -> Array:
        """The outputs for the next samples: int64, or Python integers where the output is wider than 64 bits."""
        values = checked_samples(samples, self._input_bits)
        if values.ndim != 1:
            raise InputError(f"samples must be a one-dimensional array, not one of shape {values.shape}")
        return self._kernel.run(values, self._state, self._counts).astype(self._dtype, copy=False)
