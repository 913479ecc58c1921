"""numpy's .npy and .npz, and MATLAB's .mat."""

import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.formats.coefficients.arrays import from_arrays
from fwl_design.formats.coefficients.imported import (
    Imported,
)
from fwl_design.formats.coefficients.named import NamedArray
from fwl_design.formats.coefficients.source import Source
from fwl_design.formats.numbers import LARGEST

_KINDS_BY_MAGIC = {b"\x93NUMPY": "npy", b"PK\x03\x04": "npz", b"MATLAB": "mat"}


def kind_of(start: bytes) -> str | None:
    """The kind of a file that starts with these bytes: "npy", "npz", "mat", or None for any other."""
    kind = next((kind for magic, kind in _KINDS_BY_MAGIC.items() if start.startswith(magic)), None)
    if kind == "mat" and b"\0" not in start:
        return None  # Text may start with the word MATLAB too.
    return kind


def read_binary(path: Path, kind: str, source: Source) -> Imported:
    """The filter among the numeric arrays of a file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            loaded = {name: np.asarray(array) for name, array in _load(path, kind).items()}
    except NotImplementedError:
        raise InputError("is a version 7.3 .mat file; in MATLAB, save it with -v7") from None
    except InputError:
        raise
    except Exception as error:  # These libraries raise many kinds of error on a damaged file.
        raise InputError(f"is not a readable .{kind} file of plain arrays ({str(error)[:80]}); save it again") from None
    arrays = [_named(name, array) for name, array in loaded.items() if array.dtype.kind in "iufc" and array.size]
    return from_arrays(arrays, source)


def _load(path: Path, kind: str) -> dict[str, Any]:
    """The file's arrays by name."""
    if kind == "npy":
        return {"": np.load(path, mmap_mode="r")}
    return _load_mat(path) if kind == "mat" else _load_npz(path)


def _load_mat(path: Path) -> dict[str, Any]:
    """Loads only the plain arrays that are small enough to be a filter."""
    from scipy.io import loadmat, whosmat

    wanted = []
    for name, shape, class_name in whosmat(path):
        if np.prod(shape) <= limits.GIVEN_TAPS and class_name not in ("struct", "cell"):
            wanted.append(name)
    return {name: array for name, array in loadmat(path, variable_names=wanted).items() if name in wanted}


def _load_npz(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limits.COEFFICIENT_BYTES:
            raise InputError(f"unpacks to more than the limit of {limits.COEFFICIENT_BYTES >> 20} MiB")
    with np.load(path) as arrays:
        return dict(arrays.items())


def _named(name: str, array: Array) -> NamedArray:
    if array.dtype.kind == "c":
        fault = f"{name} is complex; fwl takes real values, so give each part its own filter"
        return NamedArray(name, fault=fault.strip())
    if array.dtype.kind == "f":
        array = array.astype(float)
    if array.size > limits.GIVEN_TAPS or array.squeeze().ndim > 2 or not (np.abs(array) < LARGEST).all():
        fault = f"{name} must be a vector or a table of at most {limits.GIVEN_TAPS} finite values"
        return NamedArray(name, fault=fault.strip())
    return NamedArray(name, np.atleast_2d(array.squeeze()).tolist())
