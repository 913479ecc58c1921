"""The array type of all signatures. Samples may be int64 or Python integers, so the element type stays open."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
