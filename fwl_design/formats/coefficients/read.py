"""Telling a coefficient file's format from its content, and reading it."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.formats.coefficients import code, memories, tables
from fwl_design.formats.coefficients.binary import MAGIC, binary
from fwl_design.formats.coefficients.found import Found, Source, ambiguous
from fwl_design.formats.coefficients.matrices import LAYOUTS
from fwl_design.formats.numbers import is_number, is_word
from fwl_design.formats.text import check_file, naming, read_text

_READERS: dict[str, tuple[str, Callable[[Source], Found]]] = {
    "coe": ("Xilinx .coe", memories.coe),
    "mif": ("Intel .mif", memories.mif),
    "intel-hex": ("Intel HEX", memories.intel_hex),
    "readmemh": ("hexadecimal words", partial(memories.readmem, radix=16)),
    "readmemb": ("binary words", partial(memories.readmem, radix=2)),
    "fcf": ("MATLAB .fcf", tables.fcf),
    "minidsp": ("miniDSP biquads", tables.minidsp),
    "gnuradio": ("labelled rows", tables.labelled_rows),
    "console": ("printed variables", tables.console),
    "csv": ("a table", tables.plain),
    **dict.fromkeys(("c-header", "cmsis-fir", "cmsis-biquad", "cmsis-q15", "cmsis-q31"), ("source code", code.arrays)),
}
FORMATS = (*_READERS, *LAYOUTS)
_MARKED = {
    "coe": memories.is_coe,
    "mif": memories.is_mif,
    "intel-hex": memories.is_intel_hex,
    "fcf": tables.is_fcf,
    "minidsp": tables.is_minidsp,
    "c-header": code.has_arrays,
    "console": tables.is_console,
    "gnuradio": tables.has_labelled_rows,
}


def _memory_or_table(source: Source, suffix: str) -> str:
    texts = memories.memory_texts(source.text)
    words = [text.replace("_", "") for text in texts if not text.startswith("@")]
    if source.format in LAYOUTS or not words or not all(is_word(word.lower().removeprefix("0x"), 16) for word in words):
        return "csv"
    width = len(words[0]) if len(set(map(len, words))) == 1 else 0
    if source.stated("radix") == "16":
        return "readmemh"
    if all(is_word(word, 2) for word in words) and (width > 5 or (width > 1 and suffix == ".mif")):
        return "readmemb"
    lettered = [not is_number(word) or word[:2].lower() == "0x" for word in words]
    is_marked = len(words) < len(texts) or suffix in (".hex", ".mem") or any("_" in text for text in texts)
    if is_marked or (any(lettered) and (width or sum(lettered[1:]) > 0.2 * len(words))):
        return "readmemh"
    if width > 1 and any(word.startswith("0") for word in words):
        raise ambiguous({"readmemh": "hexadecimal words", "taps": "decimal numbers"})
    return "csv"


def _described(found: Found) -> str:
    keys = found.keys
    if "taps" in keys:
        return f"{len(keys['taps'])} {'integer' if all(type(tap) is int for tap in keys['taps']) else 'real'} taps"
    if "branches" in keys:
        return "the branches of an LWD filter"
    return (
        f"{len(keys['sos'])} sections" if "sos" in keys else f"{len(keys['b'])} values of b and {len(keys['a'])} of a"
    )


def _stated_options(source: Source, found: Found) -> dict[str, object]:
    if "taps" in found.keys:
        bits = source.stated_number("fraction_bits")
        return {} if bits is None else {"fraction_bits": bits}
    stated = {"coefficient_bits": source.stated_number("coefficient_bits"), "form": source.stated("form")}
    return {key: value for key, value in stated.items() if value and "branches" not in found.keys}


def _checked_text(path: Path) -> str:
    """Refuses at once what no filter could fill, which also bounds the time that the readers take."""
    text = read_text(path, limits.COEFFICIENT_BYTES)
    words = re.findall(r"[\w.+-]+", text)
    if not text.strip():
        raise InputError("is empty")
    if max(len(words), text.count("\n")) > 8 * limits.GIVEN_TAPS or max(map(len, words), default=0) > 1000:
        raise InputError(f"holds far more than the limit of {limits.GIVEN_TAPS} coefficients; is it a file of samples?")
    return re.sub(r"[ \t]{40,}", " " * 40, text)


def read_coefficients(path: Path, format: str | None = None, word_bits: int | None = None) -> Found:
    """The remark says what was read, and how."""
    with naming(path):
        check_file(path, limits.COEFFICIENT_BYTES)
        with path.open("rb") as file:
            start = file.read(128)
        kind = next(
            (
                kind
                for magic, kind in MAGIC.items()
                if start.startswith(magic) and b"\0" in start + b"\0" * (kind != "mat")
            ),
            None,
        )
        if kind:
            label, found, options = f".{kind}", binary(path, kind, format), dict[str, object]()
        else:
            source = Source(_checked_text(path), format, word_bits)
            marked = next((key for key, is_it in _MARKED.items() if is_it(source.text)), None)
            is_xilinx_mif = format == "mif" and marked is None
            key = "readmemb" if is_xilinx_mif else format if format in _READERS else marked
            label, reader = _READERS[key or _memory_or_table(source, path.suffix.lower())]
            found = reader(source)
            options = _stated_options(source, found)
        if not all(found.keys.values()):
            raise InputError("holds no coefficients")
        remark = f"{path.name}, read as {label}: {_described(found)}" + f"; {found.remark}" * bool(found.remark)
        return Found(found.keys, remark, found.options | options)
