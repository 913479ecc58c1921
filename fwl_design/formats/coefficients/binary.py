"""numpy's .npy and .npz, and MATLAB's .mat."""

import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.formats.coefficients.arrays import from_arrays
from fwl_design.formats.coefficients.found import Found, Source
from fwl_design.formats.coefficients.named import NamedArray
from fwl_design.formats.numbers import LARGEST

_MAGIC = {b"\x93NUMPY": "npy", b"PK\x03\x04": "npz", b"MATLAB": "mat"}


def _loaded(path: Path, kind: str) -> Iterator[tuple[str, Any]]:
    if kind == "mat":
        from scipy.io import loadmat, whosmat

        small = [
            name
            for name, shape, type_ in whosmat(path)
            if np.prod(shape) <= limits.GIVEN_TAPS and type_ not in ("struct", "cell")
        ]
        yield from ((name, array) for name, array in loadmat(path, variable_names=small).items() if name in small)
    elif kind == "npy":
        yield "", np.load(path, mmap_mode="r")
    else:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > limits.COEFFICIENT_BYTES:
                raise InputError(f"unpacks to more than the limit of {limits.COEFFICIENT_BYTES >> 20} MiB")
        with np.load(path) as arrays:
            yield from arrays.items()


def kind_of(start: bytes) -> str | None:
    """From a file's first bytes. Text may start with the word MATLAB too, but has no zero byte."""
    kind = next((kind for magic, kind in _MAGIC.items() if start.startswith(magic)), None)
    return None if kind == "mat" and b"\0" not in start else kind


def _named(name: str, array: Array) -> NamedArray:
    if array.dtype.kind == "c":
        fault = f"{name} is complex; fwl takes real values, so give each part its own filter"
        return NamedArray(name, fault=fault.strip())
    if array.size > limits.GIVEN_TAPS or array.squeeze().ndim > 2 or not (np.abs(array) < LARGEST).all():
        fault = f"{name} must be a vector or a table of at most {limits.GIVEN_TAPS} finite values"
        return NamedArray(name, fault=fault.strip())
    return NamedArray(name, np.atleast_2d(array.squeeze()).tolist())


def binary(path: Path, kind: str, source: Source) -> Found:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            loaded = {name: np.asarray(array) for name, array in _loaded(path, kind)}
    except NotImplementedError:
        raise InputError("is a version 7.3 .mat file; in MATLAB, save it with -v7") from None
    except InputError:
        raise
    except Exception as error:  # These libraries raise many kinds of error on a damaged file.
        raise InputError(f"is not a readable .{kind} file of plain arrays ({str(error)[:80]}); save it again") from None
    numeric = {name: array for name, array in loaded.items() if array.dtype.kind in "iufc" and array.size}
    arrays = [
        _named(name, array.astype(float) if array.dtype.kind == "f" else array) for name, array in numeric.items()
    ]
    return from_arrays(arrays, source)
