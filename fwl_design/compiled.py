"""numba, with one set of options and with types that mypy can follow. Importing this is slow: do it late."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compiled on first use, and cached on disk."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def vectorized(function: Function) -> Function:
    """As `compiled`, but sums may be reordered. For heuristics only, never for a claim."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=True)(function))


def compiled_now(function: Function) -> Function:
    """For generated source, which has no file to cache beside."""
    return cast(Function, numba.njit(nogil=True)(function))
